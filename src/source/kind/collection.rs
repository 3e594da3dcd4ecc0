//! A folder or archive that is being read as a source, and the rules on its paths that several
//! kinds share.

use super::link::{Expected, LocalFile};
use crate::error::{Error, Result, error};
use crate::format::vex_repository::{INDEX, MANIFEST};
use crate::model::Skipped;
use crate::parse::{Limits, yaml};
use crate::source::transport::archive::{Container, is_archive_name};

pub(crate) struct Collection<'a> {
    pub container: Container,
    /// The `folder` of `archive.tar.gz//folder`. No file outside it is read.
    pub subdirectory: Option<&'a str>,
    expected: Expected,
    /// Whether it is a folder on disk with an `index.json` at its top.
    has_top_index: bool,
}

impl<'a> Collection<'a> {
    pub fn new(local: &'a LocalFile, limits: Limits) -> Self {
        let container = Container::new(&local.path, &local.name, limits);
        let has_top_index = local.subdirectory.is_none()
            && container
                .folder()
                .is_some_and(|folder| folder.join(INDEX).exists());

        Self {
            container,
            subdirectory: local.subdirectory.as_deref(),
            expected: local.expected,
            has_top_index,
        }
    }

    /// The subdirectory, or else the empty path that stands for the top.
    pub fn chosen_folder(&self) -> &'a str {
        self.subdirectory.unwrap_or_default()
    }

    /// Whether a source may start in this folder: the subdirectory if one was named, or else the
    /// top or a folder just below it, since GitHub's archives wrap their files in one.
    pub fn may_be_root(&self, folder: &str) -> bool {
        match self.subdirectory {
            Some(subdirectory) => folder == subdirectory,
            None => !folder.contains('/'),
        }
    }

    /// Whether a file has the name and the place of a VEX repository's index.
    pub fn may_be_index(&self, folder: &str, name: &str) -> bool {
        name == INDEX && self.may_be_root(folder) && (folder.is_empty() || !self.has_top_index)
    }

    /// Refuses a document outside `root`, the folder in which a source was found. A collection
    /// that holds more than that source must not pass for that source alone.
    pub fn check_belongs_to(&self, root: &str, path: &str) -> Result<()> {
        let is_outside = self.subdirectory.is_none() && below(root, path).is_none();
        if is_outside && is_document(path) && !path.ends_with(MANIFEST) && !is_hidden(path) {
            return Err(
                error!("it holds several sources: `{root}`, and `{path}` outside that")
                    .hint("name each as a source of its own; in an archive, as ARCHIVE//FOLDER"),
            );
        }
        Ok(())
    }

    /// Refuses to read what should be a VEX repository as another kind. A single document passes:
    /// the specification allows a bare `gz`, `bz2` or `xz`, which has no room for an index.
    pub fn check_needs_no_index(&self) -> Result<()> {
        if self.expected == Expected::VexRepository && !self.container.is_single_file()? {
            return Err(self.missing_index());
        }
        Ok(())
    }

    pub fn missing_index(&self) -> Error {
        match self.subdirectory {
            Some(folder) => error!("the archive has no {INDEX} in its subdirectory `{folder}`"),
            None => error!("the archive has no {INDEX} at its root"),
        }
    }
}

/// The note that a link was not followed, though documents may lie behind it.
pub(super) fn unfollowed_link(path: &str) -> Skipped {
    Skipped {
        message: format!("{path}: it is a link, which is never followed"),
        package: None,
    }
}

/// A path's folder, which is empty at the top, and its file name.
pub(super) fn split_path(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}

/// The rest of a path that is inside `folder`.
pub(super) fn below<'a>(folder: &str, path: &'a str) -> Option<&'a str> {
    if folder.is_empty() {
        return Some(path);
    }
    path.strip_prefix(folder)?.strip_prefix('/')
}

pub(super) fn is_hidden(path: &str) -> bool {
    path.split('/')
        .any(|part| part.starts_with('.') || part == "__MACOSX")
}

/// Whether a file's name suggests advisories or VEX. An archive counts, so that one inside a
/// source is reported and not passed over.
pub(super) fn is_document(path: &str) -> bool {
    let lowercase = path.to_ascii_lowercase();
    let is_json = [".json", ".jsonld", ".openvex", ".vex"]
        .iter()
        .any(|ending| lowercase.ends_with(ending));
    let mut words = split_path(&lowercase).1.split(['.', '-', '_']);
    let is_named_as_vex = words.any(|word| matches!(word, "vex" | "openvex" | "cdx"))
        && (lowercase.ends_with(".xml") || lowercase.ends_with(".jsonl"));

    is_json || is_named_as_vex || yaml::is_yaml_name(path) || is_archive_name(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_is_matched_by_whole_names() {
        assert_eq!(below("hub", "hub/index.json"), Some("index.json"));
        assert_eq!(below("hub", "hubs/index.json"), None);
        assert_eq!(below("", "hub/index.json"), Some("hub/index.json"));
    }

    #[test]
    fn a_file_in_a_hidden_folder_is_hidden() {
        assert!(is_hidden("repo/.github/ci.yaml"));
        assert!(is_hidden("__MACOSX/a.json"));
        assert!(!is_hidden("repo/a.json"));
    }
}
