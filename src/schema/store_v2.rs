//! What version 2 adds to a source's stored index.
//!
//! Additions follow the version 1 bytes of a value, which a released Vexary ignores, or are filed
//! under keys that it never looks up. Only an index with packed advisories is closed to it.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

/// Follows the header. It spares an audit the look-ups for what the index does not have.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct HeaderAdditions {
    /// Other than those on a distribution's packages.
    pub has_conditional_statements: bool,
    pub has_distro_statements: bool,
    pub has_binary_packages: bool,
    pub has_packed_advisories: bool,
    /// Whether any advisory has a severity or a CVSS vector.
    pub has_ratings: bool,
    /// The releases, as `Red Hat:9`, that a distribution's own CSAF is an advisory feed for.
    pub releases_with_csaf: BTreeSet<String>,
    pub exploitation: ExploitationCounts,
    /// Present in a patch, whose header speaks for the patch and its base together.
    pub patch: Option<Patch>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct ExploitationCounts {
    pub kev_entries: usize,
    pub epss_scores: usize,
}

/// Filed under a binary package's key: a source package that it is built from.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct BuiltFrom {
    /// The key itself, since another may have the same hash.
    pub binary: String,
    pub release: Option<String>,
    pub source_name: String,
}

/// What ties a patch to the index that it is laid over.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Patch {
    pub base_generation: String,
    pub hidden: Hidden,
}

/// What no longer counts in an index, since a patch has replaced or removed it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Hidden {
    /// By name.
    pub documents: BTreeSet<String>,
    /// By id.
    pub advisories: BTreeSet<String>,
    pub binaries: BTreeSet<BuiltFrom>,
}

/// What the header's sums are made of, so that a patch can take a record out of them. Only an
/// update reads it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    /// By name.
    pub documents: BTreeMap<String, DocumentCounts>,
    /// How many times advisories name each ecosystem, as its coverage spells it.
    pub ecosystems: BTreeMap<String, usize>,
    /// How many times advisories name each binary package.
    pub binaries: BTreeMap<BuiltFrom, usize>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct DocumentCounts {
    pub statements: usize,
    pub unmatchable: usize,
    pub first_unmatchable: Option<String>,
    /// Its part of [`HeaderAdditions::releases_with_csaf`].
    pub releases_with_csaf: Vec<String>,
}

/// Which edition of an advisory is stored. A file has a list of these for all of its advisories,
/// one after the other and compressed together.
#[derive(Serialize, Deserialize)]
pub(crate) struct Edition<'a> {
    pub id: &'a str,
    /// In nanoseconds since the Unix epoch.
    pub modified: Option<i128>,
}

/// A whole advisory in a pack. A pack is these, one after the other, compressed together.
#[derive(Serialize, Deserialize)]
pub(crate) struct PackedAdvisory<'a> {
    /// All of its ids, so that a reader need not decode the others of the pack.
    #[serde(borrow)]
    pub ids: Vec<&'a str>,
    /// The value that it would be if it were stored alone.
    #[serde(serialize_with = "as_bytes")]
    pub record: &'a [u8],
}

/// Serde would write a slice byte by byte, to the same effect.
fn as_bytes<S: serde::Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bytes(bytes)
}
