//! The list of a commit's files, as `git ls-tree -r -l -z` prints it.

use crate::error::{Result, fail};
use crate::parse::Limit;

const LINK_MODE: &str = "120000";

pub(crate) struct Tree {
    listing: String,
}

impl Tree {
    pub(super) fn new(listing: &[u8]) -> Self {
        Self {
            listing: String::from_utf8_lossy(listing).into_owned(),
        }
    }

    pub fn entries(&self) -> impl Iterator<Item = TreeEntry<'_>> {
        self.listing.split('\0').filter_map(TreeEntry::parse)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum EntryKind {
    File,
    Link,
    Submodule,
}

pub(crate) struct TreeEntry<'a> {
    pub path: &'a str,
    pub kind: EntryKind,
    /// Git gives no size for a submodule, or for an object that it cannot read.
    pub size: Option<u64>,
    object_id: &'a str,
}

/// A regular file that is small enough to be read into memory.
pub(crate) struct Blob<'a> {
    pub path: &'a str,
    pub size: u64,
    pub(super) object_id: &'a str,
}

impl<'a> TreeEntry<'a> {
    /// A line is `MODE TYPE OBJECT SIZE`, then a tab and the path.
    fn parse(line: &'a str) -> Option<Self> {
        let (details, path) = line.split_once('\t')?;
        let fields: Vec<&str> = details.split_whitespace().collect();
        let [mode, object_type, object_id, size] = fields[..] else {
            return None;
        };

        let kind = match (object_type, mode) {
            ("blob", LINK_MODE) => EntryKind::Link,
            ("blob", _) => EntryKind::File,
            _ => EntryKind::Submodule,
        };
        Some(Self {
            path,
            kind,
            size: size.parse().ok(),
            object_id,
        })
    }

    /// Refuses a link, and a file that is not known to be within the limit.
    pub fn as_blob(&self, limit: Limit) -> Result<Blob<'a>> {
        if self.kind == EntryKind::Link {
            fail!("it is a link, which is never followed");
        }
        let size = self.size.ok_or_else(|| limit.exceeded())?;
        limit.check(size)?;

        Ok(Blob {
            path: self.path,
            size,
            object_id: self.object_id,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_links_and_submodules_are_told_apart() {
        let lines = [
            "100644 blob a1     12\ta b",
            "120000 blob b2      3\tc",
            "160000 commit c3      -\td",
        ];
        let tree = Tree::new(lines.join("\0").as_bytes());
        let entries: Vec<_> = tree
            .entries()
            .map(|entry| (entry.path, entry.kind, entry.size))
            .collect();

        let expected = [
            ("a b", EntryKind::File, Some(12)),
            ("c", EntryKind::Link, Some(3)),
            ("d", EntryKind::Submodule, None),
        ];
        assert_eq!(entries, expected);
    }
}
