//! The statements as a VEX Repository 0.1, which is what Trivy reads: a manifest that points to an
//! archive, which holds an index and one OpenVEX document for each package.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use jiff::Timestamp;
use rayon::prelude::*;
use serde_json::json;

use crate::collections::Map;
use crate::error::Result;
use crate::format::openvex::{self, Header, StatementOut};
use crate::format::vex_repository::{
    INDEX, Index, IndexEntry, Location, Manifest, ManifestVersion, index_id,
};
use crate::model::{Identity, Purl, Selector, Statement, in_one_document};
use crate::parse::{List, json};
use crate::publish::archive::{Archive, ArchiveFormat};
use crate::publish::content::{Content, OutputFile};
use crate::publish::layout;
use crate::publish::plan::Plan;
use crate::trust::DESCRIPTOR;

/// This many documents are written in parallel, and no more are held in memory at once.
const DOCUMENTS_PER_BATCH: usize = 16;

/// The qualifier that says which registry an image is in.
const REPOSITORY_URL: &str = "repository_url";

pub(super) struct VexRepository<'a> {
    content: &'a Content,
    /// In the order of their ids.
    packages: Vec<Package<'a>>,
    /// How many statements name no purl, or say what OpenVEX cannot.
    pub left_out: usize,
}

impl<'a> VexRepository<'a> {
    /// Files each statement under its product's package.
    pub fn new(content: &'a Content, statements: &'a mut Vec<&'a Statement>) -> Result<Self> {
        let all = statements.len();
        statements.retain(|it| it.product.purl().is_some() && openvex::can_express(it));
        let left_out = all - statements.len();

        let mut ids = IndexIds::default();
        let mut packages: BTreeMap<String, Package> = BTreeMap::new();
        for run in statements.chunk_by(|left, right| left.product == right.product) {
            let Some(product) = run[0].product.purl() else {
                continue;
            };

            let id = ids.of(product)?;
            let package = packages.entry(id.to_string()).or_insert_with(|| Package {
                id: id.clone(),
                runs: Vec::new(),
            });
            package.runs.push(run);
        }

        Ok(Self {
            content,
            packages: packages.into_values().collect(),
            left_out,
        })
    }

    /// The archive as a tar.gz, then in the `extra` format. The tar.gz is always there and always
    /// first: Trivy keeps the first manifest that it sees for good, cannot unpack every format,
    /// and loses its copy if the first location fails and the next one is unchanged.
    pub fn archives(&self, extra: ArchiveFormat, updated_at: Timestamp) -> Result<Vec<OutputFile>> {
        let index = self.index(updated_at)?;
        let mut formats = vec![ArchiveFormat::TarGz, extra];
        formats.dedup();

        let mut archives = Archives::new(&formats, updated_at)?;
        archives.add(INDEX, &index)?;
        for batch in self.packages.chunks(DOCUMENTS_PER_BATCH) {
            let documents: Vec<String> = batch
                .par_iter()
                .map(|package| package.document(&self.content.name))
                .collect::<Result<_>>()?;

            for (package, document) in batch.iter().zip(documents) {
                archives.add(&document_path(&package.id)?, &document)?;
            }
        }
        archives.finish()
    }

    fn index(&self, updated_at: Timestamp) -> Result<String> {
        let mut entries = Vec::new();
        for package in &self.packages {
            entries.push(IndexEntry {
                id: package.id.to_string(),
                location: document_path(&package.id)?,
                format: None,
            });
        }

        json::pretty(&Index {
            updated_at: Some(updated_at),
            packages: List(entries),
        })
    }

    /// Lists each archive at each base URL. A client tries these locations in order.
    pub fn manifest(&self, plan: &Plan, archives: &[OutputFile]) -> Result<String> {
        let mut locations = Vec::new();
        for archive in archives {
            for base_url in plan.base_urls {
                let url = format!("{base_url}/{}", archive.path);
                locations.push(Location { url });
            }
        }

        let version = ManifestVersion {
            spec_version: "0.1".to_owned(),
            locations: List(locations),
            update_interval: Some(plan.update_interval.to_string()),
            repository_specific: json!({ "vexary": { "descriptor": DESCRIPTOR } }),
        };
        json::pretty(&Manifest {
            name: self.content.name.clone(),
            description: self.content.description.clone(),
            versions: List(vec![version]),
        })
    }
}

/// The same files in several formats at once, so that each document is written only once.
struct Archives {
    by_format: Vec<(ArchiveFormat, Archive)>,
    modified: Timestamp,
}

impl Archives {
    fn new(formats: &[ArchiveFormat], modified: Timestamp) -> Result<Self> {
        let mut by_format = Vec::new();
        for &format in formats {
            by_format.push((format, Archive::new(format)?));
        }
        Ok(Self {
            by_format,
            modified,
        })
    }

    fn add(&mut self, path: &str, text: &str) -> Result<()> {
        for (_, archive) in &mut self.by_format {
            archive.add(path, text.as_bytes(), self.modified)?;
        }
        Ok(())
    }

    fn finish(self) -> Result<Vec<OutputFile>> {
        let mut files = Vec::new();
        for (format, archive) in self.by_format {
            let path = layout::archive(format);
            files.push(OutputFile::new(path, archive.finish()?));
        }
        Ok(files)
    }
}

/// Remembers each product's id in the index, since thousands of statements may share one.
#[derive(Default)]
struct IndexIds<'a>(Map<IdParts<'a>, Purl>);

/// The parts of a purl from which its id in the index is made.
#[derive(PartialEq, Eq, Hash)]
struct IdParts<'a> {
    package_type: &'a str,
    path: &'a str,
    subpath: Option<&'a str>,
    repository_url: Option<&'a str>,
}

impl<'a> IndexIds<'a> {
    fn of(&mut self, product: &'a Purl) -> Result<&Purl> {
        let parts = IdParts {
            package_type: product.package_type(),
            path: product.path(),
            subpath: product.subpath(),
            repository_url: product.qualifier(REPOSITORY_URL),
        };
        match self.0.entry(parts) {
            Entry::Occupied(known) => Ok(known.into_mut()),
            Entry::Vacant(new) => Ok(new.insert(index_id(product)?)),
        }
    }
}

/// One entry of the index, with the statements of every document about it.
struct Package<'a> {
    id: Purl,
    /// Its statements, in runs, which take less memory than a reference to each.
    runs: Vec<&'a [&'a Statement]>,
}

impl Package<'_> {
    /// Merges the statements into one OpenVEX document. If they have several authors, or none, the
    /// document is `publisher`'s.
    fn document(&self, publisher: &str) -> Result<String> {
        let statements: Vec<Statement> = in_one_document(self.runs.concat())
            .into_iter()
            .map(|statement| self.spelled_for_trivy(statement))
            .collect();

        let author = sole_author(&statements).unwrap_or(publisher);
        let newest = statements.last().and_then(|statement| statement.timestamp);
        let header = Header {
            author,
            timestamp: newest.unwrap_or(Timestamp::UNIX_EPOCH),
        };

        let written: Vec<_> = statements
            .iter()
            .filter_map(|statement| StatementOut::new(statement, author))
            .collect();
        openvex::write(&header, &written)
    }

    fn spelled_for_trivy(&self, statement: &Statement) -> Statement {
        let repository_url = self.id.qualifier(REPOSITORY_URL);
        let subcomponent = statement.subcomponent.as_ref();

        Statement {
            product: selector_for_trivy(&statement.product, repository_url),
            subcomponent: subcomponent.map(|selector| selector_for_trivy(selector, None)),
            ..statement.clone()
        }
    }
}

fn sole_author(statements: &[Statement]) -> Option<&str> {
    let author = &statements.first()?.document.author;
    let is_shared = statements
        .iter()
        .all(|statement| statement.document.author == *author);

    if is_shared { author.as_deref() } else { None }
}

fn selector_for_trivy(selector: &Arc<Selector>, repository_url: Option<&str>) -> Arc<Selector> {
    let purl = selector.purl();
    let Some(respelled) = purl.and_then(|purl| purl_for_trivy(purl, repository_url)) else {
        return Arc::clone(selector);
    };

    Arc::new(Selector {
        identity: Identity::Purl(respelled),
        ..Selector::clone(selector)
    })
}

/// The purl as Trivy needs it spelled, or `None` if it needs no change.
fn purl_for_trivy(purl: &Purl, repository_url: Option<&str>) -> Option<Purl> {
    // Trivy compares `repository_url` as text, so an image must spell it as the index does.
    if let Some(url) = repository_url {
        let differs = purl.qualifier(REPOSITORY_URL) != Some(url);
        return differs.then(|| purl.with_qualifier(REPOSITORY_URL, url));
    }

    // Trivy does not know that a Go purl's subpath is part of the module's path.
    let has_go_subpath = purl.package_type() == "golang" && purl.subpath().is_some();
    if has_go_subpath && purl.qualifiers().next().is_none() {
        return Purl::build("golang", &purl.label(), purl.version()).ok();
    }
    None
}

/// `pkg/<type>/<namespace>/<name>/vex.json`, URL-encoded. For an image, its `repository_url` takes
/// the place of the namespace and name.
fn document_path(id: &Purl) -> Result<String> {
    let name = id.qualifier(REPOSITORY_URL).unwrap_or(id.path());
    let purl = Purl::build(id.package_type(), name, None)?.canonical();

    let folders: Vec<String> = purl
        .trim_start_matches("pkg:")
        .split('/')
        .map(folder_name)
        .collect();
    Ok(format!("pkg/{}/vex.json", folders.join("/")))
}

/// Encodes what a canonical purl leaves as it is, but is not safe in the name of a folder.
fn folder_name(segment: &str) -> String {
    match segment {
        "." | ".." | "vex.json" => segment.replace('.', "%2E"),
        _ => segment.replace(':', "%3A"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn purl(text: &str) -> Purl {
        text.parse().unwrap()
    }

    #[test]
    fn an_image_is_filed_under_its_repository_url() {
        let image = purl("pkg:oci/app?repository_url=example.com:5000/team/app");
        assert_eq!(
            document_path(&image).unwrap(),
            "pkg/oci/example.com%3A5000/team/app/vex.json"
        );
    }

    #[test]
    fn a_folder_neither_climbs_out_nor_takes_a_documents_name() {
        assert_eq!(folder_name(".."), "%2E%2E");
        assert_eq!(folder_name("vex.json"), "vex%2Ejson");
        assert_eq!(folder_name("example.com"), "example.com");
    }

    #[test]
    fn a_go_subpath_joins_the_module_path() {
        let module = purl("pkg:golang/example.com/app@v2.0.0#v2");
        let respelled = purl_for_trivy(&module, None).unwrap();
        assert_eq!(respelled.as_str(), "pkg:golang/example.com/app/v2@v2.0.0");
        assert!(purl_for_trivy(&respelled, None).is_none());
    }
}
