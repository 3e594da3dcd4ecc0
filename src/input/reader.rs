//! The interface that each input format implements.

use std::path::Path;

use serde_json::Value;

use super::cleared::Cleared;
use super::file::{InputFile, Syntax, file_name};
use super::neighbours::Neighbours;
use crate::error::Result;
use crate::model::Inventory;

/// How to recognise and read one format.
///
/// A typical lockfile implements the first four methods. The others have defaults that do nothing.
pub(super) trait Reader: Sync {
    /// What the format is written in. A file in another syntax is never offered to this reader.
    fn syntaxes(&self) -> &'static [Syntax];

    /// The names that its tool gives the file. In a folder, a file of such a name is always
    /// audited, so that a broken one is an error and is not passed over.
    fn file_names(&self) -> &'static [&'static str] {
        &[]
    }

    /// Whether the content has something that only this format has. That outranks any file name.
    fn has_signature(&self, _file: &InputFile) -> bool {
        false
    }

    fn read(&self, file: &InputFile) -> Result<Inventory>;

    /// Completes an inventory from the files around the input, such as a manifest. It is not called
    /// for an input that has no folder, such as standard input.
    fn read_neighbours(&self, _inventory: &mut Inventory, _neighbours: &Neighbours) {}

    /// Whether the file could be in this format. It is asked only if no format knows the file by
    /// its signature or its name.
    fn resembles(&self, _file: &InputFile) -> bool {
        false
    }

    /// Whether an empty file of this name lists no packages. Any other empty file is an error.
    fn may_be_empty(&self, _file_name: &str) -> bool {
        false
    }

    /// For a format with no fixed name: the extensions, in lower case, of the files in a folder
    /// that are worth opening.
    fn extensions(&self) -> &'static [&'static str] {
        &[]
    }

    /// Whether a name, in lower case, is one that projects give to further files of the format. In
    /// a folder, such a file is audited if its content is an input.
    fn is_likely_name(&self, _name: &str) -> bool {
        false
    }

    /// What the path of a file in a folder says. Override it for names that follow a pattern.
    fn discovery(&self, path: &Path) -> Discovery {
        let name = file_name(path);
        let extension = name.rsplit('.').next().unwrap_or_default();
        let mut extensions = self.extensions().iter();

        if self.file_names().contains(&name) {
            Discovery::ByName
        } else if extensions.any(|known| known.eq_ignore_ascii_case(extension))
            || self.is_likely_name(&name.to_ascii_lowercase())
        {
            Discovery::ByContent
        } else {
            Discovery::No
        }
    }

    /// Strings that show an unreadable file in a folder to be a damaged one of this format. Such a
    /// file is audited, so that its error is seen.
    fn markers(&self) -> &'static [&'static str] {
        &[]
    }

    /// Whether a sound JSON file of this format is nevertheless to be left out of a folder's audit.
    fn is_passed_over(&self, _file: &InputFile) -> bool {
        false
    }

    /// Whether this document has findings of its own, which `remove_findings` can take out.
    fn lists_findings(&self, _report: &Value) -> bool {
        false
    }

    /// Takes cleared findings out of a report, for `--format original`.
    fn remove_findings(&self, _report: &mut Value, _cleared: &[Cleared]) -> Result<()> {
        Ok(())
    }
}

/// Whether a file in a folder is audited, as far as its path tells. A later variant is stronger.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Discovery {
    No,
    /// The file is opened, and audited if its content is an input.
    ByContent,
    /// The file is audited whatever it holds.
    ByName,
}
