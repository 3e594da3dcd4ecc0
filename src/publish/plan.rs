//! The publisher's choices for one publication.

use jiff::Timestamp;

use super::archive::ArchiveFormat;
use crate::parse::time::Period;
use crate::trust::SigningKey;

pub(crate) struct Plan<'a> {
    /// Where clients will find the repository: the main URL, then fallbacks. None ends in a slash.
    pub base_urls: &'a [String],
    pub key: &'a SigningKey,
    pub offline_key: Option<&'a SigningKey>,
    /// The format of the archive that is written beside the tar.gz, unless it is that.
    pub archive: ArchiveFormat,
    /// How long clients accept the descriptor.
    pub lifetime: Period,
    /// How often clients should check for a new descriptor.
    pub update_interval: Period,
    /// Whether to write the web pages.
    pub with_site: bool,
    /// Whether to remove the files that no recent descriptor uses.
    pub prune: bool,
    pub now: Timestamp,
}

impl Plan<'_> {
    pub fn main_url(&self) -> &str {
        self.base_urls.first().map_or("", String::as_str)
    }
}
