//! The files for clients that know nothing of our signatures: a VEX Repository 0.1, OSV records and Zoi's indexes.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{Cursor, Write};
use std::sync::Arc;

use jiff::Timestamp;
use rayon::prelude::*;
use serde_json::json;

use super::{Content, Plan};
use crate::collections::Map;
use crate::error::{Error, Result};
use crate::format::openvex::{self, Header, StatementOut};
use crate::format::osv;
use crate::format::vex_repository::{
    INDEX, Index, IndexEntry, Location, MANIFEST, Manifest, ManifestVersion, WELL_KNOWN_MANIFEST,
    index_id,
};
use crate::model::{Advisory, Identity, Purl, Selector, Statement, id, in_one_document};
use crate::parse::{List, json, keyword, text};

pub(super) const ARCHIVE_STEM: &str = "vex-data.";

keyword! {
    #[derive(Default)]
    pub(crate) enum ArchiveFormat as "archive format" {
        #[default]
        TarGz = "tar.gz",
        Tgz = "tgz",
        TarBz2 = "tar.bz2",
        Tbz2 = "tbz2",
        TarXz = "tar.xz",
        Txz = "txz",
        Zip = "zip",
        Gz = "gz",
        Bz2 = "bz2",
        Xz = "xz",
    }
}

/// An archive that is being written into memory, the same byte for byte each time.
enum Archive {
    Gzip(tar::Builder<flate2::write::GzEncoder<Vec<u8>>>),
    Bzip2(tar::Builder<bzip2::write::BzEncoder<Vec<u8>>>),
    Xz(Box<tar::Builder<lzma_rust2::XzWriter<Vec<u8>>>>),
    Zip(Box<zip::ZipWriter<Cursor<Vec<u8>>>>),
}

impl Archive {
    fn new(format: ArchiveFormat) -> Result<Self> {
        use ArchiveFormat::*;
        Ok(match format {
            TarGz | Tgz | Gz => Self::Gzip(tar::Builder::new(flate2::write::GzEncoder::new(
                Vec::new(),
                flate2::Compression::default(),
            ))),
            TarBz2 | Tbz2 | Bz2 => Self::Bzip2(tar::Builder::new(bzip2::write::BzEncoder::new(
                Vec::new(),
                bzip2::Compression::default(),
            ))),
            TarXz | Txz | Xz => Self::Xz(Box::new(tar::Builder::new(lzma_rust2::XzWriter::new(
                Vec::new(),
                lzma_rust2::XzOptions::with_preset(2),
            )?))),
            Zip => Self::Zip(Box::new(zip::ZipWriter::new(Cursor::new(Vec::new())))),
        })
    }

    fn add(&mut self, path: &str, bytes: &[u8], time: Timestamp) -> Result<()> {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        header.set_mode(0o644);
        header.set_mtime(time.as_second().max(0) as u64);
        Ok(match self {
            Self::Gzip(tar) => tar.append_data(&mut header, path, bytes),
            Self::Bzip2(tar) => tar.append_data(&mut header, path, bytes),
            Self::Xz(tar) => tar.append_data(&mut header, path, bytes),
            Self::Zip(zip) => {
                zip.start_file(
                    path,
                    zip::write::SimpleFileOptions::DEFAULT
                        .compression_method(zip::CompressionMethod::Deflated),
                )
                .map_err(Error::new)?;
                zip.write_all(bytes)
            }
        }?)
    }

    fn finish(self) -> Result<Vec<u8>> {
        Ok(match self {
            Self::Gzip(tar) => tar.into_inner()?.finish()?,
            Self::Bzip2(tar) => tar.into_inner()?.finish()?,
            Self::Xz(tar) => tar.into_inner()?.finish()?,
            Self::Zip(zip) => zip.finish().map_err(Error::new)?.into_inner(),
        })
    }
}

pub(super) struct Plain {
    /// The archive first, and the manifests last.
    pub files: Vec<(String, Vec<u8>)>,
    pub warnings: Vec<String>,
}

/// A plain client knows nothing of tiers and takes the newest statement. So what a higher tier outranks is left
/// out, and a clearance is left out whole even where only part of it is outranked.
fn without_outranked<'a>(
    statements: &'a [Statement],
    advisories: &[Advisory],
) -> Vec<&'a Statement> {
    let lowest = statements
        .iter()
        .map(|statement| statement.document.tier)
        .max()
        .unwrap_or(0);
    let mut by_id: Map<String, Vec<&Advisory>> = Map::default();
    for advisory in advisories.iter().filter(|_| lowest > 0) {
        advisory.ids().for_each(|id| {
            by_id
                .entry(id.to_ascii_uppercase())
                .or_default()
                .push(advisory)
        });
    }
    // An open statement under an advisory's own id also outranks a clearance under that advisory's CVE.
    let with_aliases = |statement: &Statement| {
        let is_telling = statement.status().is_cleared()
            || statement.vulnerability.iter().any(|name| id::is_cve(name));
        let known = statement
            .vulnerability
            .iter()
            .filter(|_| !is_telling)
            .filter_map(|name| by_id.get(&name.to_ascii_uppercase()))
            .flatten();
        let names = statement
            .vulnerability
            .iter()
            .map(String::as_str)
            .chain(known.flat_map(|advisory| advisory.ids()));
        Statement {
            vulnerability: id::distinct(names).into(),
            ..statement.clone()
        }
    };
    let widened: Vec<Statement> = statements
        .iter()
        .filter(|statement| statement.document.tier < lowest)
        .map(with_aliases)
        .collect();
    let mut higher: Map<_, Vec<&Statement>> = Map::default();
    for statement in &widened {
        let keys = [
            Some(statement.product.key()),
            statement
                .subcomponent
                .as_ref()
                .filter(|_| !statement.status().is_cleared())
                .map(|part| part.key()),
        ];
        for key in keys.into_iter().flatten() {
            statement.vulnerability.iter().for_each(|id| {
                higher
                    .entry((key.clone(), id.to_ascii_uppercase()))
                    .or_default()
                    .push(statement)
            });
        }
    }
    let outranks = |high: &Statement, low: &Statement| {
        let subject = |statement: &'_ Statement| {
            statement
                .subcomponent
                .clone()
                .unwrap_or_else(|| statement.product.clone())
        };
        let same_component = || {
            (high.subcomponent.is_none() || low.subcomponent.is_none())
                && high.shares_vulnerability(low)
                && subject(high).overlaps(&subject(low))
        };
        let undoes_open = low.status().is_cleared()
            && !high.status().is_cleared()
            && (high.overlaps(low) || same_component());
        let is_covered = high.covers(low)
            || (high.covers(&Statement {
                vulnerability: high.vulnerability.clone(),
                ..low.clone()
            }) && high.shares_vulnerability(low));
        high.document.tier < low.document.tier && (undoes_open || is_covered)
    };
    let is_outranked = |low: &Statement| {
        let keys = [
            Some(low.product.key()),
            low.subcomponent.as_ref().map(|part| part.key()),
        ]
        .into_iter()
        .flatten();
        let mut rivals = keys.flat_map(|key| {
            low.vulnerability
                .iter()
                .filter_map(|id| higher.get(&(key.clone(), id.to_ascii_uppercase())))
                .flatten()
                .collect::<Vec<_>>()
        });
        rivals.any(|high| outranks(high, low))
    };
    statements
        .par_iter()
        .filter(|statement| higher.is_empty() || !is_outranked(statement))
        .collect()
}

/// Trivy matches no statement that has a range, so it would keep to a clearance that such a statement takes back.
/// Gives how many are dropped for that.
fn withhold_reopened(statements: &mut Vec<&Statement>) -> usize {
    let has_range = |statement: &Statement| {
        statement
            .subcomponent
            .iter()
            .chain([&statement.product])
            .any(|one| one.has_range())
    };
    let mut reopening: Map<_, Vec<&Statement>> = Map::default();
    for &open in statements
        .iter()
        .filter(|statement| !statement.status().is_cleared() && has_range(statement))
    {
        for id in open.vulnerability.iter() {
            reopening
                .entry((open.product.key(), id.to_ascii_uppercase()))
                .or_default()
                .push(open);
        }
    }
    if reopening.is_empty() {
        return 0;
    }
    let is_reopened = |cleared: &Statement| {
        let on = |id: &String| {
            reopening.get(&(
                cleared.product.key().into_owned().into(),
                id.to_ascii_uppercase(),
            ))
        };
        let rivals = cleared.vulnerability.iter().filter_map(on).flatten();
        let is_later = |open: &&&Statement| match open.timestamp.cmp(&cleared.timestamp) {
            Ordering::Equal => {
                open.document != cleared.document || open.position > cleared.position
            }
            order => order.is_gt(),
        };
        rivals
            .filter(is_later)
            .any(|open| open.document.tier == cleared.document.tier && open.overlaps(cleared))
    };
    let before = statements.len();
    statements.retain(|statement| {
        !statement.status().is_cleared() || has_range(statement) || !is_reopened(statement)
    });
    before - statements.len()
}

/// `pkg/<type>/<namespace>/<name>/vex.json`, URL-encoded; for an image, its `repository_url` is the path.
fn location(id: &Purl) -> Result<String> {
    let path = Purl::build(
        id.package_type(),
        id.qualifier("repository_url").unwrap_or(id.path()),
        None,
    )?
    .canonical();
    let encode = |segment: &str| match segment {
        "." | ".." | "vex.json" => segment.replace('.', "%2E"),
        _ => segment.replace(':', "%3A"),
    };
    Ok(format!(
        "pkg/{}/vex.json",
        path.trim_start_matches("pkg:")
            .split('/')
            .map(encode)
            .collect::<Vec<_>>()
            .join("/")
    ))
}

/// Trivy compares `repository_url` as text, and does not know that a Go subpath is part of the module.
fn as_trivy_spells(selector: &Arc<Selector>, id: Option<&Purl>) -> Arc<Selector> {
    let respelled =
        selector.purl().and_then(
            |purl| match id.and_then(|id| id.qualifier("repository_url")) {
                Some(url) => (purl.qualifier("repository_url") != Some(url))
                    .then(|| purl.with_qualifier("repository_url", url)),
                None if purl.package_type() == "golang"
                    && purl.subpath().is_some()
                    && purl.qualifiers().next().is_none() =>
                {
                    Purl::build("golang", &purl.label(), purl.version()).ok()
                }
                None => None,
            },
        );
    respelled.map_or_else(
        || selector.clone(),
        |purl| {
            Arc::new(Selector {
                identity: Identity::Purl(purl),
                ..Selector::clone(selector)
            })
        },
    )
}

fn document(id: &Purl, statements: &[&Statement], fallback_author: &str) -> Result<String> {
    let respell = |statement: &Statement| Statement {
        product: as_trivy_spells(&statement.product, Some(id)),
        subcomponent: statement
            .subcomponent
            .as_ref()
            .map(|part| as_trivy_spells(part, None)),
        ..statement.clone()
    };
    let ordered: Vec<Statement> = in_one_document(statements.to_vec())
        .into_iter()
        .map(respell)
        .collect();
    let authors: BTreeSet<Option<&str>> = ordered
        .iter()
        .map(|statement| statement.document.author.as_deref())
        .collect();
    let author = authors
        .first()
        .filter(|_| authors.len() == 1)
        .copied()
        .flatten()
        .unwrap_or(fallback_author);
    let timestamp = ordered
        .last()
        .and_then(|newest| newest.timestamp)
        .unwrap_or(Timestamp::UNIX_EPOCH);
    openvex::write(
        &Header { author, timestamp },
        &ordered
            .iter()
            .filter_map(|statement| StatementOut::new(statement, author))
            .collect::<Vec<_>>(),
    )
}

fn osv_archive(content: &Content, updated_at: Timestamp) -> Result<Vec<u8>> {
    let mut archive = Archive::new(ArchiveFormat::Zip)?;
    let mut uses: Map<String, usize> = Map::default();
    for advisory in &content.data.advisories {
        let stem = advisory.id.replace(
            |c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c),
            "_",
        );
        let count = uses
            .entry(stem.clone())
            .and_modify(|count| *count += 1)
            .or_insert(1);
        let name = if *count == 1 {
            format!("{stem}.json")
        } else {
            format!("{stem}.{count}.json")
        };
        archive.add(
            &name,
            &json::compact(&osv::write(advisory, updated_at))?,
            updated_at,
        )?;
    }
    archive.finish()
}

pub(super) fn write(content: &Content, plan: &Plan, updated_at: Timestamp) -> Result<Plain> {
    let (mut packages, mut ids, mut left_out) = (
        BTreeMap::<String, (Purl, Vec<&Statement>)>::new(),
        Map::default(),
        0,
    );
    let mut kept = without_outranked(&content.data.statements, &content.data.advisories);
    let withheld = withhold_reopened(&mut kept);
    for statement in kept {
        match statement
            .product
            .purl()
            .filter(|_| openvex::expresses(statement))
        {
            Some(product) => {
                let id: &Result<Purl> = ids
                    .entry((
                        product.package_type(),
                        product.path(),
                        product.subpath(),
                        product.qualifier("repository_url"),
                    ))
                    .or_insert_with(|| index_id(product));
                let id = id.as_ref().map_err(Error::clone)?;
                packages
                    .entry(id.to_string())
                    .or_insert_with(|| (id.clone(), Vec::new()))
                    .1
                    .push(statement);
            }
            None => left_out += 1,
        }
    }
    let packages: Vec<_> = packages
        .into_values()
        .map(|(id, statements)| Ok((location(&id)?, id, statements)))
        .collect::<Result<_>>()?;
    let entries = packages.iter().map(|(location, id, _)| IndexEntry {
        id: id.to_string(),
        location: location.clone(),
        format: None,
    });
    let index = json::pretty(&Index {
        updated_at: Some(updated_at),
        packages: List(entries.collect()),
    })?;
    // Trivy keeps the first manifest that it sees for good, so the tar.gz must always be there.
    let mut formats = vec![plan.archive, ArchiveFormat::TarGz];
    formats.dedup();
    let mut archives = formats
        .iter()
        .map(|&format| Archive::new(format))
        .collect::<Result<Vec<_>>>()?;
    let mut add = |path: &str, text: &str| {
        archives
            .iter_mut()
            .try_for_each(|archive| archive.add(path, text.as_bytes(), updated_at))
    };
    add(INDEX, &index)?;
    for batch in packages.chunks(16) {
        let documents = batch
            .par_iter()
            .map(|(_, id, statements)| document(id, statements, &content.name))
            .collect::<Result<Vec<_>>>()?;
        batch
            .iter()
            .zip(documents)
            .try_for_each(|((location, ..), text)| add(location, &text))?;
    }
    let names: Vec<String> = formats
        .iter()
        .map(|format| format!("{ARCHIVE_STEM}{format}"))
        .collect();
    let locations = names.iter().flat_map(|name| {
        plan.base_urls.iter().map(move |base| Location {
            url: format!("{base}/{name}"),
        })
    });
    let version = ManifestVersion {
        spec_version: "0.1".to_owned(),
        locations: List(locations.collect()),
        update_interval: Some(plan.update_interval.to_string()),
        repository_specific: json!({ "vexary": { "descriptor": crate::trust::DESCRIPTOR } }),
    };
    let manifest = json::pretty(&Manifest {
        name: content.name.clone(),
        description: content.description.clone(),
        versions: List(vec![version]),
    })?
    .into_bytes();
    let mut files = names
        .iter()
        .cloned()
        .zip(archives)
        .map(|(name, archive)| Ok((name, archive.finish()?)))
        .collect::<Result<Vec<_>>>()?;
    files.push(("osv/all.zip".to_owned(), osv_archive(content, updated_at)?));
    files.extend(content.zoi_files.iter().cloned());
    // Without `.nojekyll`, GitHub Pages leaves out `.well-known`.
    files.extend([
        (".nojekyll".to_owned(), Vec::new()),
        (MANIFEST.to_owned(), manifest.clone()),
        (WELL_KNOWN_MANIFEST.to_owned(), manifest),
    ]);
    let warning = format!(
        "{} cannot be filed under a purl, so only Vexary's clients get them",
        text::count(left_out, "statement")
    );
    let reopened = format!(
        "Trivy reads no ranges, so the archive leaves out {} that a later range reopens in part",
        text::count(withheld, "clearance")
    );
    let warnings = [
        (left_out > 0).then_some(warning),
        (withheld > 0).then_some(reopened),
    ];
    Ok(Plain {
        files,
        warnings: warnings.into_iter().flatten().collect(),
    })
}
