//! What version 2 adds to a source's stored index.
//!
//! The index stays one that a released Vexary can read. Additions follow the version 1 bytes of a
//! value, which that reader ignores, or are filed under keys that it never looks up.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

/// Follows the header. It spares an audit the look-ups for what the index does not have.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct HeaderAdditions {
    pub has_conditional_statements: bool,
    pub has_distro_statements: bool,
    pub has_binary_packages: bool,
    /// The releases, as `Red Hat:9`, that a distribution's own CSAF is an advisory feed for.
    pub releases_with_csaf: BTreeSet<String>,
    pub exploitation: ExploitationCounts,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct ExploitationCounts {
    pub kev_entries: usize,
    pub epss_scores: usize,
}

/// Filed under a binary package's key: a source package that it is built from.
#[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct BuiltFrom {
    /// The key itself, since another may have the same hash.
    pub binary: String,
    pub release: Option<String>,
    pub source_name: String,
}
