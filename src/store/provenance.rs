//! What the store remembers of how a source was fetched.
//!
//! It is stored as JSON in which every field has a default, so it can gain fields within one
//! version of the store. A field is never renamed or retyped.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::parse::time::Period;

/// How a source's data was got and how long it holds. Unlike the data, it changes at every check.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Provenance {
    /// The last check that succeeded.
    pub checked_at: Option<Timestamp>,
    /// When the publisher last changed it.
    pub updated_at: Option<Timestamp>,
    pub expires_at: Option<Timestamp>,
    pub update_interval: Option<Period>,
    pub verified: bool,
    /// What tells whether the content has changed: a digest, a commit, or a hash of file times.
    pub revision: Option<String>,
    /// For a local source, a hash of its files' sizes and times.
    pub local_stamp: Option<String>,
    pub validators: Option<Validators>,
    /// When the first of the changes was applied that the copy has had since it was read whole.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub patched_since: Option<Timestamp>,
    /// Git mirrors that the registry has named, as URL and branch.
    pub mirrors: Vec<(String, Option<String>)>,
    pub is_git: bool,
    /// The handle that `registries.json` gave, for when that file cannot be had.
    pub handle: Option<String>,
    /// The limits that it was read under. A record that they made it skip is tried again once they
    /// change.
    pub limits: Option<String>,
    /// The revision of the readers that built it.
    pub readers: u32,
    /// The data came over the network, though the source's location may be a local file that points
    /// there.
    pub is_remote: bool,
    /// The last check, if it failed.
    pub failure: Option<(Timestamp, String)>,
}

/// What makes an HTTP request conditional.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Validators {
    pub location: String,
    /// Where the redirects ended, less its query.
    pub answered_by: Option<String>,
    pub etag: Option<String>,
    pub last_modified: Option<String>,
}

impl Validators {
    pub fn modified_at(&self) -> Option<Timestamp> {
        let time = httpdate::parse_http_date(self.last_modified.as_ref()?).ok()?;
        Timestamp::try_from(time).ok()
    }
}
