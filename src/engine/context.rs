//! Everything that an audit goes by, apart from its input: the sources, the policy and the time.

use std::sync::Arc;

use jiff::Timestamp;

use super::lookup::{Entry, Lookup};
use crate::error::Result;
use crate::model::{Component, Justification, Purl, PurlPattern, Statement};
use crate::parse::keyword;
use crate::parse::time::Period;

pub(crate) struct AuditContext<'a> {
    /// Highest priority first.
    pub sources: Vec<ConsultedSource<'a>>,
    pub policy: &'a Policy,
    pub now: Timestamp,
}

/// A source, with how far it is believed.
#[derive(Clone)]
pub(crate) struct ConsultedSource<'a> {
    pub name: &'a str,
    pub lookup: &'a dyn Lookup,
    /// The products that it may speak for. If there are none, it may speak for any.
    pub scope: &'a [PurlPattern],
    pub trust: SourceTrust,
    /// It is past its maximum age or its expiry.
    pub is_stale: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum SourceTrust {
    /// The user's own `--vex` files.
    Own,
    /// Signed by a key that the user has pinned.
    Verified,
    Unverified,
}

/// Which statements may clear a finding.
#[derive(Debug, Clone, Default)]
pub(crate) struct Policy {
    pub priority: Priority,
    /// If any are listed, `not_affected` counts only with one of them.
    pub justifications: Vec<Justification>,
    pub verified_only: bool,
    pub max_statement_age: Option<Period>,
    pub allow_stale: bool,
}

keyword! {
    /// What it means for the sources below when one lists a package but is silent on a finding.
    #[derive(Default)]
    pub(crate) enum Priority as "priority" {
        /// The next source may speak.
        #[default]
        Statement = "statement",
        /// The next source is hidden.
        Package = "package",
    }
}

/// A source's place in the order of priority. A lower one outranks a higher one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct SourceId(pub usize);

/// The priority of a statement: that of its source and then, within a mirror, that of the source
/// that was mirrored. A lower one outranks a higher one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Rank {
    pub source: SourceId,
    pub tier: u16,
}

impl Rank {
    pub fn of(source: SourceId, statement: &Statement) -> Self {
        Self {
            source,
            tier: statement.document.tier,
        }
    }
}

/// What one source has on a package.
#[derive(Clone)]
pub(super) struct SourceEntry {
    pub source: SourceId,
    pub entry: Arc<Entry>,
}

impl<'a> AuditContext<'a> {
    pub(super) fn source(&self, id: SourceId) -> &ConsultedSource<'a> {
        &self.sources[id.0]
    }

    pub(super) fn each_source(&self) -> impl Iterator<Item = (SourceId, &ConsultedSource<'a>)> {
        (0..).map(SourceId).zip(&self.sources)
    }

    /// What the report calls the origin of a record. One with no source came with the input.
    pub(super) fn origin_name(&self, source: Option<SourceId>) -> &'a str {
        source.map_or("input", |id| self.source(id).name)
    }

    /// What each source has filed under a key.
    pub(super) fn entries(&self, key: &str) -> Result<Vec<SourceEntry>> {
        let mut entries = Vec::new();
        for (id, source) in self.each_source() {
            if let Some(entry) = source.lookup.entry(key)? {
                entries.push(SourceEntry { source: id, entry });
            }
        }
        Ok(entries)
    }

    /// The same for the key of a bom-ref, a hash or a CPE, which few sources have any of.
    pub(super) fn non_purl_entries(&self, key: &str) -> Result<Vec<SourceEntry>> {
        let mut entries = Vec::new();
        for (id, source) in self.each_source() {
            if source.lookup.has_non_purl_products()
                && let Some(entry) = source.lookup.entry(key)?
            {
                entries.push(SourceEntry { source: id, entry });
            }
        }
        Ok(entries)
    }
}

impl ConsultedSource<'_> {
    pub(super) fn is_own(&self) -> bool {
        self.trust == SourceTrust::Own
    }

    pub(super) fn may_speak_for(&self, product: &Component) -> bool {
        self.scope.is_empty()
            || product.purl.iter().any(|purl| self.has_in_scope(purl))
            || (product.is_os_package()
                && product
                    .other_spellings()
                    .iter()
                    .any(|purl| self.has_in_scope(purl)))
    }

    fn has_in_scope(&self, purl: &Purl) -> bool {
        self.scope.iter().any(|pattern| pattern.matches(purl))
    }
}
