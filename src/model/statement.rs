//! VEX statements.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;

use super::{Selector, id};
use crate::parse::keyword;

keyword! {
    /// What is known of a finding. Orders from best to worst.
    #[non_exhaustive]
    pub enum Status as "status" {
        /// The product contains a fix.
        Fixed = "fixed",
        /// The vulnerability cannot be exploited in the product.
        NotAffected = "not_affected",
        /// Someone is looking into it.
        UnderInvestigation = "under_investigation",
        /// No statement speaks of it.
        Untriaged = "untriaged",
        /// The product is confirmed to be affected.
        Affected = "affected",
    }
}

impl Status {
    /// Whether the finding is cleared, and so never reaches the gate.
    pub fn is_cleared(self) -> bool {
        matches!(self, Self::Fixed | Self::NotAffected)
    }

    /// The words that a statement may use.
    pub(crate) const STATED: &'static [&'static str] =
        &["not_affected", "affected", "fixed", "under_investigation"];

    pub(crate) fn stated(word: &str) -> crate::error::Result<Self> {
        let status = Self::from_word(word)
            .ok()
            .filter(|status| *status != Self::Untriaged);
        status.ok_or_else(|| {
            crate::error::error!(
                "unknown status `{word}`, expected one of: {}",
                Self::STATED.join(", ")
            )
        })
    }
}

keyword! {
    /// Why a product is not affected: the five reasons of OpenVEX and CSAF, then CycloneDX's nine.
    #[non_exhaustive]
    pub enum Justification as "justification" {
        /// The vulnerable component is not in the product.
        ComponentNotPresent = "component_not_present",
        /// The component is there, but its vulnerable code is not.
        VulnerableCodeNotPresent = "vulnerable_code_not_present",
        /// The vulnerable code never runs.
        VulnerableCodeNotInExecutePath = "vulnerable_code_not_in_execute_path",
        /// An attacker cannot steer the vulnerable code.
        VulnerableCodeCannotBeControlledByAdversary = "vulnerable_code_cannot_be_controlled_by_adversary",
        /// The product has protections that cannot be turned off.
        InlineMitigationsAlreadyExist = "inline_mitigations_already_exist",
        /// The code was removed.
        CodeNotPresent = "code_not_present",
        /// The code is not invoked.
        CodeNotReachable = "code_not_reachable",
        /// Exploiting it needs a setting that is off.
        RequiresConfiguration = "requires_configuration",
        /// Exploiting it needs a dependency that is absent.
        RequiresDependency = "requires_dependency",
        /// Exploiting it needs another environment.
        RequiresEnvironment = "requires_environment",
        /// A compiler flag prevents it.
        ProtectedByCompiler = "protected_by_compiler",
        /// It is prevented at run time.
        ProtectedAtRuntime = "protected_at_runtime",
        /// It is blocked at the perimeter.
        ProtectedAtPerimeter = "protected_at_perimeter",
        /// Another control prevents it.
        ProtectedByMitigatingControl = "protected_by_mitigating_control",
    }
}

impl Justification {
    pub(crate) const OPENVEX_WORDS: &'static [&'static str] = Self::WORDS.split_at(5).0;

    /// The nearest of OpenVEX's five.
    pub(crate) fn in_openvex(self) -> Self {
        match self {
            Self::CodeNotPresent => Self::VulnerableCodeNotPresent,
            Self::CodeNotReachable => Self::VulnerableCodeNotInExecutePath,
            Self::RequiresDependency => Self::ComponentNotPresent,
            Self::RequiresConfiguration | Self::RequiresEnvironment => {
                Self::VulnerableCodeCannotBeControlledByAdversary
            }
            Self::ProtectedByCompiler
            | Self::ProtectedAtRuntime
            | Self::ProtectedAtPerimeter
            | Self::ProtectedByMitigatingControl => Self::InlineMitigationsAlreadyExist,
            own => own,
        }
    }

    /// The nearest of CycloneDX's nine.
    pub(crate) fn in_cyclonedx(self) -> Self {
        match self {
            Self::ComponentNotPresent | Self::VulnerableCodeNotPresent => Self::CodeNotPresent,
            Self::VulnerableCodeNotInExecutePath => Self::CodeNotReachable,
            Self::VulnerableCodeCannotBeControlledByAdversary => Self::RequiresEnvironment,
            Self::InlineMitigationsAlreadyExist => Self::ProtectedByMitigatingControl,
            own => own,
        }
    }
}

/// What a statement says, apart from whom and what it says it of.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Claim {
    pub status: Status,
    pub justification: Option<Justification>,
    /// The author's explanation.
    pub impact: Option<String>,
    /// What to do about it.
    pub action: Option<String>,
}

/// Where statements came from.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Document {
    /// In a mirror, the rank of the source that it was taken from; 0 is the highest.
    pub tier: u16,
    /// In a mirror, that source's name.
    pub origin: Option<String>,
    /// Its path within its source.
    pub name: String,
    pub author: Option<String>,
}

/// One claim about one product and at most one subcomponent. Large documents repeat the parts, so they are shared.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Statement {
    /// The name, then the aliases; never empty.
    pub vulnerability: Arc<[String]>,
    pub product: Arc<Selector>,
    pub subcomponent: Option<Arc<Selector>>,
    pub claim: Arc<Claim>,
    pub timestamp: Option<Timestamp>,
    pub document: Arc<Document>,
    /// Its place in the document, from 0. Those made from one written statement share it.
    pub position: u32,
}

impl Statement {
    pub fn name(&self) -> &str {
        self.vulnerability.first().map_or("", String::as_str)
    }

    pub fn status(&self) -> Status {
        self.claim.status
    }

    /// Whether both may be about one vulnerability.
    pub fn shares_vulnerability(&self, other: &Self) -> bool {
        let has_cve =
            |statement: &Self| statement.vulnerability.iter().any(|name| id::is_cve(name));
        let by_cve = has_cve(self) && has_cve(other);
        self.vulnerability
            .iter()
            .filter(|name| !by_cve || id::is_cve(name))
            .any(|name| {
                other
                    .vulnerability
                    .iter()
                    .any(|theirs| id::same(name, theirs))
            })
    }

    /// Whether this speaks of everything that `other` speaks of.
    pub fn covers(&self, other: &Self) -> bool {
        let covers_part = match (&self.subcomponent, &other.subcomponent) {
            (Some(wide), Some(narrow)) => wide.covers(narrow),
            (wide, _) => wide.is_none(),
        };
        let names_all = || {
            other
                .vulnerability
                .iter()
                .all(|name| self.vulnerability.iter().any(|own| id::same(own, name)))
        };
        covers_part && self.product.covers(&other.product) && names_all()
    }

    /// Whether both may speak of one component of one product.
    pub fn overlaps(&self, other: &Self) -> bool {
        let parts = self.subcomponent.as_ref().zip(other.subcomponent.as_ref());
        self.shares_vulnerability(other)
            && self.product.overlaps(&other.product)
            && parts.is_none_or(|(own, theirs)| own.overlaps(theirs))
    }
}

/// Orders the statements of many documents so that, as one document, they clear nothing that they did not clear
/// apart. At one instant the later statement of a document wins, but between documents the open one does. So those
/// that their own document overrides are dropped, and open ones go last.
pub(crate) fn in_one_document(mut statements: Vec<&Statement>) -> Vec<&Statement> {
    statements.sort_by_key(|statement| {
        (
            statement.timestamp,
            &statement.document,
            statement.name(),
            statement.position,
        )
    });
    let mut kept = Vec::with_capacity(statements.len());
    for tied in statements.chunk_by(|left, right| {
        (left.timestamp, &left.document, left.name())
            == (right.timestamp, &right.document, right.name())
    }) {
        let clearing: Vec<_> = tied
            .iter()
            .filter(|statement| statement.status().is_cleared())
            .collect();
        let is_overridden = |open: &Statement| {
            clearing
                .iter()
                .any(|later| later.position > open.position && later.covers(open))
        };
        kept.extend(
            tied.iter()
                .copied()
                .filter(|statement| statement.status().is_cleared() || !is_overridden(statement)),
        );
    }
    kept.sort_by_key(|statement| {
        (
            statement.timestamp,
            statement.status(),
            &statement.document,
            statement.position,
        )
    });
    kept
}

/// A VEX document of any format, read.
#[derive(Debug, Default)]
pub(crate) struct VexDocument {
    pub statements: Vec<Statement>,
    /// Products that have no purl, bom-ref or hash, or whose version range cannot be read.
    pub unmatchable: Vec<String>,
    /// It came in a signed envelope whose signature was not checked.
    pub enveloped: bool,
}

/// The statements of each document, in a fixed order.
pub(crate) fn by_document<'a>(
    statements: impl IntoIterator<Item = &'a Statement>,
) -> impl Iterator<Item = Vec<&'a Statement>> {
    let mut documents: BTreeMap<&Document, Vec<&Statement>> = BTreeMap::new();
    statements.into_iter().for_each(|statement| {
        documents
            .entry(&statement.document)
            .or_default()
            .push(statement)
    });
    documents.into_values()
}
