//! The VEX Repository client: from the manifest to the documents.

use std::sync::Arc;

use url::Url;

use super::Container;
use super::collection::below;
use super::fetch::shown;
use super::job::{Job, Update};
use crate::collections::Map;
use crate::error::{Context, Error, ErrorKind, Result, error, fail};
use crate::format;
use crate::format::vex_repository::{
    INDEX, Index, MANIFEST, Manifest, WELL_KNOWN_MANIFEST, index_id, split_subdirectory,
};
use crate::model::{
    Document, Identity, PackageKey, Purl, Selector, Skipped, Statement, canonical_repository,
};
use crate::parse::json;
use crate::store::{Builder, Provenance};

/// Where a repository's manifest may be, in the order to try.
pub(super) fn manifest_urls(repository: &Url) -> Vec<Url> {
    let segments: Vec<&str> = repository
        .path()
        .split('/')
        .filter(|segment| !segment.is_empty())
        .collect();
    match (repository.host_str(), &segments[..]) {
        (Some("github.com"), [owner, name]) => Url::parse(&format!(
            "https://raw.githubusercontent.com/{owner}/{}/main/{MANIFEST}",
            name.trim_end_matches(".git")
        ))
        .into_iter()
        .collect(),
        _ => [WELL_KNOWN_MANIFEST, MANIFEST]
            .iter()
            .map(|path| inside(repository, path))
            .collect(),
    }
}

/// A path below a URL, which keeps its query.
pub(super) fn inside(folder: &Url, path: &str) -> Url {
    let mut url = folder.clone();
    url.set_path(&format!("{}/{path}", folder.path().trim_end_matches('/')));
    url
}

/// Tries the locations in order. `base` is what relative ones are resolved against; a local manifest has none.
pub(super) fn update(job: &Job, manifest: &Manifest, base: Option<&Url>) -> Result<Update> {
    let version = manifest.supported_version()?;
    let mut failures: Vec<Error> = Vec::new();
    for location in version.locations.iter() {
        let (address, subdirectory) = split_subdirectory(location.url.trim());
        let url = Url::options()
            .base_url(base)
            .parse(&address)
            .map_err(|_| error!("`{address}` is not a URL"));
        let attempt = url.and_then(|url| {
            job.client
                .check_scheme(&url)
                .in_file(shown(&url))
                .and_then(|()| job.download_collection(&url, subdirectory.as_deref(), true))
        });
        match attempt {
            Ok(mut update) => {
                if failures.is_empty() || !is_behind(update.provenance(), job.previous) {
                    update.provenance().update_interval = version.interval();
                    return Ok(update);
                }
                failures.push(error!(
                    "fallback location {} is behind the stored copy",
                    failures.len() + 1
                ));
            }
            Err(error) => failures.push(error),
        }
    }
    match &failures[..] {
        [] => fail!("the manifest lists no location"),
        [only] => Err(only.clone().of_kind(ErrorKind::Other)),
        all => fail!(
            "every location failed: {}",
            all.iter()
                .map(Error::headline)
                .collect::<Vec<_>>()
                .join("; ")
        ),
    }
}

/// Whether another location than the stored copy's has older data, which would undo what was said since.
fn is_behind(fetched: &Provenance, stored: Option<&Provenance>) -> bool {
    let location = |provenance: &Provenance| {
        provenance
            .validators
            .as_ref()
            .map(|known| known.location.clone())
    };
    stored.is_some_and(|stored| {
        location(stored) != location(fetched)
            && fetched
                .updated_at
                .is_some_and(|time| Some(time) < stored.updated_at)
    })
}

pub(super) fn read_manifest(bytes: &[u8]) -> Result<Manifest> {
    json::read(bytes)
}

/// Whether a document that is listed under `entry` may speak for this product.
pub(crate) fn speaks_for(entry: &Purl, product: &Purl) -> bool {
    let same_package = product.key() == entry.key()
        || (product.subpath().is_some()
            && PackageKey::new(product.package_type(), product.path()) == *entry.key());
    let repository = |purl: &Purl| {
        purl.qualifier("repository_url")
            .map(|url| canonical_repository(url, purl.name()))
    };
    same_package
        && repository(entry)
            .zip(repository(product))
            .is_none_or(|(listed, own)| listed == own)
}

/// The statement as far as its document's entries allow. An image with no registry gets its entry's.
fn confine(statement: Statement, entries: &[Purl], kept: &mut Vec<Statement>) {
    let Some(product) = statement.product.purl() else {
        return;
    };
    for entry in entries.iter().filter(|entry| speaks_for(entry, product)) {
        match entry
            .qualifier("repository_url")
            .filter(|_| product.qualifier("repository_url").is_none())
        {
            Some(url) => {
                let narrowed = Selector {
                    identity: Identity::Purl(product.with_qualifier("repository_url", url)),
                    ..Selector::clone(&statement.product)
                };
                kept.push(Statement {
                    product: Arc::new(narrowed),
                    ..statement.clone()
                });
            }
            None => return kept.push(statement),
        }
    }
}

/// `passed_over` is told of each file that the index does not list.
pub(super) fn index_documents(
    container: &Container,
    folder: &str,
    index: &Index,
    builder: &Builder,
    mut passed_over: impl FnMut(&str),
) -> Result<()> {
    let skip = |entries: &[Purl], error: Error| {
        entries.iter().try_for_each(|entry| {
            builder.skip(Skipped {
                message: error.headline(),
                package: Some(entry.key().clone()),
            })
        })
    };
    let mut listed: Map<String, Vec<Purl>> = Map::default();
    let mut spellings: Map<String, String> = Map::default();
    for entry in index.packages.iter() {
        let purl = match entry.id.parse::<Purl>().in_file(INDEX) {
            Ok(purl) => purl,
            Err(error) => {
                builder.skip(Skipped {
                    message: error.headline(),
                    package: None,
                })?;
                continue;
            }
        };
        builder.add_listing(0, &index_id(&purl)?)?;
        let [written, decoded] = entry.file_names();
        match entry.format.as_deref().filter(|format| {
            !["", "openvex", "csaf"]
                .iter()
                .any(|known| format.eq_ignore_ascii_case(known))
        }) {
            Some(format) => skip(
                &[purl],
                error!("the format `{format}` is not one of the specification's").in_file(written),
            )?,
            None if !crate::fs::stays_inside(&decoded) => skip(
                &[purl],
                error!("the location is outside the repository").in_file(written),
            )?,
            None => {
                spellings.entry(decoded).or_insert_with(|| written.clone());
                spellings.insert(written.clone(), written.clone());
                listed.entry(written).or_default().push(purl);
            }
        }
    }
    let location_of = |path: &str| {
        below(folder, path).and_then(|path| {
            spellings
                .get(path)
                .or_else(|| spellings.get(&*crate::parse::text::percent_decode(path)))
        })
    };
    let mut absent: crate::collections::Set<&String> = listed.keys().collect();
    let has_read_one = std::sync::atomic::AtomicBool::new(index.packages.is_empty());
    container.in_parallel(
        |path| {
            location_of(path)
                .map(|location| absent.remove(location))
                .ok_or_else(|| passed_over(path))
                .is_ok()
        },
        |path, content| {
            let Some((location, entries)) =
                location_of(path).and_then(|location| listed.get_key_value(location))
            else {
                return Ok(());
            };
            let mut document = match content.and_then(|bytes| {
                format::read_vex(
                    &bytes,
                    Document {
                        name: location.clone(),
                        ..Document::default()
                    },
                )
            }) {
                Ok(document) => document,
                Err(error) => return skip(entries, error.in_file(location)),
            };
            has_read_one.store(true, std::sync::atomic::Ordering::Relaxed);
            // A bom-ref or a hash cannot be shown to be the entry's package.
            document.unmatchable.extend(
                document
                    .statements
                    .iter()
                    .filter(|statement| statement.product.purl().is_none())
                    .map(|statement| statement.product.to_string()),
            );
            builder.add_unmatchable(&document.unmatchable);
            let mut kept = Vec::with_capacity(document.statements.len());
            document
                .statements
                .into_iter()
                .for_each(|statement| confine(statement, entries, &mut kept));
            builder.add_statements(&kept)
        },
    )?;
    for location in absent {
        skip(
            &listed[location],
            error!("the index lists it, but the file is absent").in_file(location),
        )?;
    }
    // Data that is all unreadable must not replace a good copy.
    match builder
        .summary()
        .first_skipped
        .filter(|_| !has_read_one.into_inner())
    {
        Some(first) => fail!("none of its documents can be read; the first is {first}"),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_github_repositorys_manifest_is_on_its_main_branch() {
        let first = |repository: &str| manifest_urls(&repository.parse().unwrap())[0].to_string();
        assert_eq!(
            first("https://github.com/acme/hub/"),
            "https://raw.githubusercontent.com/acme/hub/main/vex-repository.json"
        );
        assert_eq!(
            first("https://example.com/acme/hub"),
            "https://example.com/acme/hub/.well-known/vex-repository.json"
        );
    }
}
