//! What the caller gives the site: the data to show, and a place for the files.

use jiff::Timestamp;

use crate::error::Result;
use crate::model::Dataset;
use crate::trust::Fingerprint;

/// What the site's pages are made from.
pub(crate) struct SiteFacts<'a> {
    /// The repository's name.
    pub name: &'a str,
    pub description: &'a str,
    pub data: &'a Dataset,
    /// Where the repository is served, with no slash at the end.
    pub base_url: &'a str,
    /// The key that the front page tells readers to pin.
    pub fingerprint: Fingerprint,
    /// When the data last changed.
    pub updated_at: Timestamp,
}

/// Takes each file's path and bytes. It is called from many threads.
pub(crate) type Sink<'a> = &'a (dyn Fn(String, Vec<u8>) -> Result<()> + Sync);
