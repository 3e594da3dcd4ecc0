//! What a publisher needs of a destination: files, and a way to be the only one who commits.

use std::collections::BTreeMap;

use crate::error::{Error, ErrorKind, Result, error};
use crate::parse::Limit;
use crate::trust::FileRef;

/// An opaque value that changes when a file's content is replaced.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ETag(pub String);

pub(crate) struct StoredFile {
    pub bytes: Vec<u8>,
    pub etag: ETag,
}

/// A place that holds a repository. Paths are relative to its root, and have `/` between parts.
///
/// A publisher calls [`claim`](Self::claim), writes its files, and ends with
/// [`replace_descriptor`](Self::replace_descriptor). Of two publishers at once, one gets
/// [`lost_the_race`] or [`overtaken`] on the way.
pub(crate) trait Destination: Sync {
    /// The file's full path or URL, for messages.
    fn name_of(&self, path: &str) -> String;

    /// Returns `None` if there is no such file.
    fn read(&self, path: &str, limit: Limit) -> Result<Option<StoredFile>>;

    /// The paths of the files below a folder, with their sizes.
    fn list(&self, folder: &str) -> Result<BTreeMap<String, u64>>;

    fn write(&self, path: &str, bytes: Vec<u8>) -> Result<()>;

    fn remove(&self, path: &str) -> Result<()>;

    /// Whether a file that is known to have the right size also has the right content.
    fn is_intact(&self, file: &FileRef) -> bool;

    /// Becomes the one publisher. `previous` is the tag of the descriptor that it builds on.
    fn claim(&self, previous: Option<&ETag>) -> Result<()>;

    /// Whether no other publisher has taken over since [`claim`](Self::claim).
    fn has_claim(&self) -> Result<bool>;

    fn check_claim(&self) -> Result<()> {
        if !self.has_claim()? {
            return Err(overtaken());
        }
        Ok(())
    }

    /// Writes a file that a publisher who has lost must not replace, however slow its upload.
    fn write_under_claim(&self, path: &str, bytes: Vec<u8>) -> Result<()>;

    /// Replaces the descriptor only if its tag is still `previous`, or if it is still absent.
    fn replace_descriptor(&self, bytes: Vec<u8>, previous: Option<&ETag>) -> Result<()>;

    /// The file's bytes, if it can be read and is as it was signed.
    fn read_signed(&self, file: &FileRef) -> Option<Vec<u8>> {
        let Ok(Some(stored)) = self.read(&file.url, Limit::signed(file.size)) else {
            return None;
        };
        file.check(&stored.bytes).is_ok().then_some(stored.bytes)
    }
}

pub(super) fn lost_the_race() -> Error {
    error!(
        "another publisher is writing to this repository at the same time, and this one has lost"
    )
    .hint("nothing was committed; publish again once the other has finished")
    .of_kind(ErrorKind::Transient)
}

/// A bucket cannot tell whether the publisher that has written to it is still running.
pub(super) fn overtaken() -> Error {
    error!("another publisher has written here since this one began; it may have stopped by now")
        .hint("nothing was committed, and there is no lock to clear: publish again")
        .of_kind(ErrorKind::Transient)
}
