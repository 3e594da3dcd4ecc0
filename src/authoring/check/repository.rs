//! Checks a folder or an archive that is not a Zoi registry.
//!
//! If it has an `index.json`, it is a VEX repository, and the index says which documents to check.
//! If not, every file that may be of a known kind is checked.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::mem;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use super::file::{Expected, File, IndexedAs};
use super::lint::Lint;
use super::results::Results;
use super::rules::vex_repository::IndexEntry;
use crate::collections::{Map, Set};
use crate::error::{Result, error};
use crate::format::vex_repository::{INDEX, MANIFEST, WELL_KNOWN_MANIFEST};
use crate::format::zoi::{
    ADVISORIES_FILE, PACKAGES_FILE, REGISTRIES_FILE, REPO_FILE, is_advisory_name,
};
use crate::model::problem::{Code, Problem};
use crate::parse::{Limits, text};
use crate::source::Container;

pub(super) fn check_container(path: &Path, limits: &Limits) -> Result<Results> {
    let repository = Repository {
        path,
        container: Container::new(path, &path.display().to_string(), *limits),
    };

    let results = match repository.find_index()? {
        Some(index) => repository.check_with_index(&index)?,
        None => repository.check_files(may_be_known_kind, expected_of_loose_file)?,
    };

    if results.files == 0 {
        return Err(error!("it holds nothing to check")
            .hint("see `vexary check --help` for the kinds of file"));
    }
    Ok(results)
}

struct Repository<'a> {
    /// The folder or archive, as the user named it.
    path: &'a Path,
    container: Container,
}

impl Repository<'_> {
    fn find_index(&self) -> Result<Option<IndexFile>> {
        let mut index = None;
        self.container.each(|path, _, content| {
            if !self.is_index(path) {
                return Ok(ControlFlow::Continue(()));
            }
            index = Some(IndexFile {
                path: path.to_owned(),
                bytes: content()?,
            });
            Ok(ControlFlow::Break(()))
        })?;
        Ok(index)
    }

    /// The index is at the top, or else inside one wrapping folder, as in GitHub's archives.
    fn is_index(&self, path: &str) -> bool {
        match path.split_once('/') {
            None => path == INDEX,
            Some((_, inner_path)) => inner_path == INDEX && !self.path.join(INDEX).exists(),
        }
    }

    fn check_with_index(&self, index: &IndexFile) -> Result<Results> {
        let index_name = self.display(&index.path);
        let mut results = File::new(&index_name, &index.path).check(index.bytes.clone());
        let entries = mem::take(&mut results.index_entries);
        let documents = index.documents(&entries);

        let mut found = Set::default();
        let is_wanted = |path: &str| {
            index.is_manifest(path)
                || (documents.contains_key(&decode(path)) && found.insert(decode(path)))
        };
        let expected_of = |path: &str| match documents.get(&decode(path)) {
            Some(entries) if !entries.is_empty() => Expected::IndexedVex(entries),
            _ => Expected::KnownKind,
        };
        results.merge(self.check_files(is_wanted, expected_of)?);

        let absent = index.report_absent_documents(&index_name, &entries, &found);
        results.problems.extend(absent);
        Ok(results)
    }

    /// Checks the wanted files in parallel, and merges their results in the order of their paths.
    fn check_files<'e>(
        &self,
        is_wanted: impl FnMut(&str) -> bool,
        expected_of: impl Fn(&str) -> Expected<'e> + Sync,
    ) -> Result<Results> {
        let by_path = Mutex::new(BTreeMap::new());
        self.container.in_parallel(is_wanted, |path, bytes| {
            let name = self.display(path);
            let file = File {
                expected: expected_of(path),
                ..File::new(&name, text::without_compression_ending(path))
            };
            let limit = self.container.limits().document();
            let unpacked = bytes.and_then(|bytes| text::decompress(bytes, limit));
            let results = file.check(unpacked.map(Cow::into_owned));

            let mut by_path = by_path.lock().unwrap_or_else(PoisonError::into_inner);
            by_path.insert(path.to_owned(), results);
            Ok(())
        })?;

        let by_path = by_path.into_inner().unwrap_or_else(PoisonError::into_inner);
        let mut results = Results::default();
        for file_results in by_path.into_values() {
            results.merge(file_results);
        }
        Ok(results)
    }

    /// A file's name in messages.
    fn display(&self, inner_path: &str) -> String {
        if self.path == Path::new(".") {
            inner_path.to_owned()
        } else {
            self.path.join(inner_path).display().to_string()
        }
    }
}

/// A VEX repository's `index.json`.
struct IndexFile {
    path: String,
    bytes: Result<Vec<u8>>,
}

impl IndexFile {
    /// The repository's root within the container: nothing, or a folder and its slash.
    fn root(&self) -> &str {
        self.path.strip_suffix(INDEX).unwrap_or_default()
    }

    fn is_manifest(&self, path: &str) -> bool {
        matches!(
            path.strip_prefix(self.root()),
            Some(MANIFEST | WELL_KNOWN_MANIFEST)
        )
    }

    fn document_path(&self, entry: &IndexEntry) -> String {
        decode(&format!("{}{}", self.root(), entry.location))
    }

    /// What the entries say of each document, by its decoded path. An entry whose id cannot be read
    /// says nothing, but still names its document.
    fn documents(&self, entries: &[IndexEntry]) -> Map<String, Vec<IndexedAs>> {
        let mut documents: Map<String, Vec<IndexedAs>> = Map::default();
        for entry in entries {
            let indexed_as = documents.entry(self.document_path(entry)).or_default();
            if let Some(package) = &entry.package {
                indexed_as.push(IndexedAs {
                    package: package.clone(),
                    format: entry.format,
                });
            }
        }
        documents
    }

    fn report_absent_documents(
        &self,
        name: &str,
        entries: &[IndexEntry],
        found: &Set<String>,
    ) -> Vec<Problem> {
        let bytes = self.bytes.as_deref().unwrap_or_default();
        let text = text::decode(bytes).unwrap_or_default();

        let mut lint = Lint::new(name, &text);
        for entry in entries {
            if !found.contains(&self.document_path(entry)) {
                lint.error(
                    Code::MissingTarget,
                    entry.location_span.clone(),
                    format!("the file `{}` is absent", entry.location),
                    "add the file, or remove its entry",
                );
            }
        }
        lint.problems
    }
}

/// Either a location or a file's name may be percent-encoded, so the two are compared decoded.
fn decode(path: &str) -> String {
    text::percent_decode(path).into_owned()
}

fn may_be_known_kind(path: &str) -> bool {
    let path = text::without_compression_ending(path);
    path.ends_with(".json")
        || path.ends_with(".xml")
        || is_advisory_name(path)
        || path.ends_with(REPO_FILE)
}

fn expected_of_loose_file(path: &str) -> Expected<'static> {
    let well_known_names = [REGISTRIES_FILE, ADVISORIES_FILE, PACKAGES_FILE, MANIFEST];
    if well_known_names.iter().any(|name| path.ends_with(name)) {
        Expected::KnownKind
    } else {
        Expected::Anything
    }
}
