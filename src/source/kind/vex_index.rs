//! Reads the documents that a VEX repository's `index.json` lists, once `vex_repository` has found
//! that index. Each document may speak only for the packages that it is listed under.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::collection::{Collection, below};
use crate::collections::{Map, Set};
use crate::error::{Context, Error, Result, error, fail};
use crate::format::vex_repository::{INDEX, Index, IndexEntry, index_id};
use crate::model::{
    Document, Identity, PackageKey, Purl, Selector, Skipped, Statement, canonical_repository,
};
use crate::parse::text::percent_decode;
use crate::store::Builder;
use crate::{format, fs};

/// The qualifier that names an image's registry and path.
const REPOSITORY_URL: &str = "repository_url";
/// An entry's `format` is one of these, in any letter case. An empty one counts as absent.
const FORMATS: [&str; 3] = ["", "openvex", "csaf"];

/// `root` is the folder of the collection that holds the index.
pub(super) fn index_documents(
    collection: &Collection,
    root: &str,
    index: &Index,
    builder: &Builder,
) -> Result<()> {
    let mut reader = DocumentReader::new(root, builder);
    for entry in index.packages.iter() {
        reader.add_entry(entry)?;
    }

    let limit = collection.container.limits().vex();
    let mut absent: Set<&String> = reader.packages.keys().collect();
    let mut unlisted_check = Ok(());
    collection.container.in_parallel(
        |path| {
            let location = reader.location_of(path);
            if let Some(location) = location {
                absent.remove(location);
            } else if unlisted_check.is_ok() {
                unlisted_check = collection.check_belongs_to(root, path);
            }
            location.is_some()
        },
        |path, content| {
            let content = content.and_then(|bytes| limit.check(bytes.len() as u64).map(|()| bytes));
            reader.index_document(path, content)
        },
    )?;

    for location in absent {
        let error = error!("the index lists it, but the file is absent").in_file(location);
        reader.skip(&reader.packages[location], &error)?;
    }
    if !index.packages.is_empty() {
        reader.check_has_read_any()?;
    }
    unlisted_check
}

struct DocumentReader<'a> {
    root: &'a str,
    builder: &'a Builder,
    /// The packages that are listed at each location, by that location as the index writes it.
    packages: Map<String, Vec<Purl>>,
    /// Leads from a file's name to its location, which may or may not be URL-encoded.
    locations: Map<String, String>,
    has_read_any: AtomicBool,
}

impl<'a> DocumentReader<'a> {
    fn new(root: &'a str, builder: &'a Builder) -> Self {
        Self {
            root,
            builder,
            packages: Map::default(),
            locations: Map::default(),
            has_read_any: AtomicBool::new(false),
        }
    }

    /// An entry that cannot be used is recorded as skipped, and does not stop the update.
    fn add_entry(&mut self, entry: &IndexEntry) -> Result<()> {
        let package = match entry.id.parse::<Purl>().in_file(INDEX) {
            Ok(package) => package,
            Err(error) => {
                return self.builder.skip(Skipped {
                    message: error.headline(),
                    package: None,
                });
            }
        };
        self.builder.add_listing(0, &index_id(&package)?)?;

        let [location, decoded] = entry.file_names();
        if let Err(error) = check_entry(entry, &decoded) {
            return self.skip(&[package], &error.in_file(location));
        }

        // A location as it is written wins over another that only decodes to the same name.
        self.locations
            .entry(decoded)
            .or_insert_with(|| location.clone());
        self.locations.insert(location.clone(), location.clone());
        self.packages.entry(location).or_default().push(package);
        Ok(())
    }

    /// The location under which the index lists a file of the collection.
    fn location_of(&self, path: &str) -> Option<&String> {
        let name = below(self.root, path)?;
        self.locations
            .get(name)
            .or_else(|| self.locations.get(&*percent_decode(name)))
    }

    fn index_document(&self, path: &str, content: Result<Vec<u8>>) -> Result<()> {
        let Some(location) = self.location_of(path) else {
            return Ok(());
        };
        let packages = &self.packages[location];

        let document = Document {
            name: location.clone(),
            ..Document::default()
        };
        let mut vex = match content.and_then(|bytes| format::read_vex(&bytes, document)) {
            Ok(vex) => vex,
            Err(error) => return self.skip(packages, &error.in_file(location)),
        };
        self.has_read_any.store(true, Ordering::Relaxed);

        let mut kept = Vec::with_capacity(vex.statements.len());
        for statement in vex.statements {
            if statement.product.purl().is_some() {
                keep_for_packages(statement, packages, &mut kept);
            } else if let Some(package) = statement.product.distro_package() {
                let is_listed = |purl| packages.iter().any(|entry| speaks_for(entry, purl));
                if package.spellings().iter().any(is_listed) {
                    kept.push(statement);
                }
            } else {
                // A bom-ref or a hash cannot be shown to be a listed package.
                vex.unmatchable.push(statement.product.to_string());
            }
        }

        self.builder.add_unmatchable(&vex.unmatchable);
        self.builder.add_statements(&kept)
    }

    /// Records for each package that its document could not be read.
    fn skip(&self, packages: &[Purl], error: &Error) -> Result<()> {
        for package in packages {
            self.builder.skip(Skipped {
                message: error.headline(),
                package: Some(package.key().clone()),
            })?;
        }
        Ok(())
    }

    /// A repository in which no document can be read must not replace a good copy.
    fn check_has_read_any(&self) -> Result<()> {
        if !self.has_read_any.load(Ordering::Relaxed)
            && let Some(first) = self.builder.summary().first_skipped
        {
            fail!("none of its documents can be read; the first is {first}");
        }
        Ok(())
    }
}

fn check_entry(entry: &IndexEntry, decoded_location: &str) -> Result<()> {
    if let Some(format) = &entry.format
        && !FORMATS
            .iter()
            .any(|known| format.eq_ignore_ascii_case(known))
    {
        fail!("the format `{format}` is not one of the specification's");
    }
    if !fs::stays_inside(decoded_location) {
        fail!("the location is outside the repository");
    }
    Ok(())
}

/// Keeps a statement only as far as it is about the packages that its document is listed under.
/// A statement on an image that names no registry is narrowed to each listed registry.
fn keep_for_packages(statement: Statement, packages: &[Purl], kept: &mut Vec<Statement>) {
    let Some(product) = statement.product.purl() else {
        return;
    };

    for package in packages {
        if !speaks_for(package, product) {
            continue;
        }
        match package.qualifier(REPOSITORY_URL) {
            Some(url) if product.qualifier(REPOSITORY_URL).is_none() => {
                let narrowed = product.with_qualifier(REPOSITORY_URL, url);
                kept.push(with_product(&statement, narrowed));
            }
            _ => {
                kept.push(statement);
                return;
            }
        }
    }
}

fn with_product(statement: &Statement, product: Purl) -> Statement {
    let product = Selector {
        identity: Identity::Purl(product),
        ..Selector::clone(&statement.product)
    };
    Statement {
        product: Arc::new(product),
        ..statement.clone()
    }
}

/// Whether a document that an index lists under `entry` may speak for this product.
pub(crate) fn speaks_for(entry: &Purl, product: &Purl) -> bool {
    let is_same_package = product.key() == entry.key()
        || (product.subpath().is_some()
            && PackageKey::new(product.package_type(), product.path()) == *entry.key());
    if !is_same_package {
        return false;
    }

    match (repository_of(entry), repository_of(product)) {
        (Some(listed), Some(own)) => listed == own,
        _ => true,
    }
}

fn repository_of(image: &Purl) -> Option<String> {
    let url = image.qualifier(REPOSITORY_URL)?;
    Some(canonical_repository(url, image.name()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn speaks(entry: &str, product: &str) -> bool {
        speaks_for(&entry.parse().unwrap(), &product.parse().unwrap())
    }

    #[test]
    fn a_document_speaks_for_any_version_of_its_own_package_only() {
        assert!(speaks("pkg:npm/a", "pkg:npm/a@1.0.0"));
        assert!(!speaks("pkg:npm/a", "pkg:npm/b@1.0.0"));
    }

    #[test]
    fn a_document_does_not_speak_for_an_image_in_another_registry() {
        let entry = "pkg:oci/app?repository_url=ghcr.io/acme/app";
        assert!(speaks(entry, "pkg:oci/app"));
        assert!(speaks(entry, entry));
        assert!(!speaks(
            entry,
            "pkg:oci/app?repository_url=quay.io/acme/app"
        ));
    }
}
