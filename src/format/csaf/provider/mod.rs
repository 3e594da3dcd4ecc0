//! The files by which a CSAF provider distributes its documents (CSAF 2.0 and 2.1, section 7.1).
//!
//! `metadata` names the provider's directories and feeds. `directory` reads the lists of a
//! directory, and `rolie` a feed. `hash` reads the hash file beside a document.

mod directory;
mod hash;
mod metadata;
mod rolie;

use jiff::Timestamp;
use serde::Deserialize;

pub(crate) use directory::{CHANGES, DELETIONS, Directory, INDEX, LATEST_ARCHIVE};
pub(crate) use hash::{HASH_ENDINGS, check_hash};
pub(crate) use metadata::{
    METADATA, Metadata, WELL_KNOWN_FOLDER, WELL_KNOWN_METADATA, metadata_in_security_txt,
};
pub(crate) use rolie::{Feed, FeedEntry};

use crate::parse::json::{self, Json};
use crate::parse::time;

/// Whether a JSON file only leads to documents: metadata, or a ROLIE feed, service or category.
pub(crate) fn is_distribution_file(json: &Json) -> bool {
    Metadata::is(json)
        || ["feed", "service", "categories"]
            .iter()
            .any(|key| json.has(key))
}

/// A document's `current_release_date`, which is the time that a provider is to list it with.
pub(crate) fn release_date(document: &[u8]) -> Option<Timestamp> {
    #[derive(Deserialize)]
    struct Root {
        document: Header,
    }
    #[derive(Deserialize)]
    struct Header {
        tracking: Tracking,
    }
    #[derive(Deserialize)]
    struct Tracking {
        current_release_date: String,
    }

    let root: Root = json::read(document).ok()?;
    time::parse(&root.document.tracking.current_release_date).ok()
}
