//! Why a statement that applies to a match may still not count.
//!
//! Scope, priority and a review date silence any statement. Every other rule only refuses clearances, so
//! that policy can keep a finding open but never hide one.

use std::fmt;

use jiff::civil::Date;
use jiff::tz::Offset;

use crate::engine::context::{
    AuditContext, Policy, Priority, Rank, SourceEntry, SourceId, SourceTrust,
};
use crate::model::{Claim, Graph, NodeId, Selector, Statement, Status};
use crate::parse::time::Period;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::engine) enum IgnoredBecause {
    OutOfScope,
    /// Under `priority = "package"`, a higher source lists the product.
    Hidden,
    Stale,
    Unverified,
    Justification,
    TooOld,
    UnknownCopy,
    OtherBuild,
    MayBeAFork,
    /// Docker's statements on a package are meant only within its own images.
    OnlyInImage,
    PastReview(Date),
    /// A later statement took its place, and is past its review date.
    ReplacedByExpired,
}

impl fmt::Display for IgnoredBecause {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::PastReview(date) => return write!(out, "it was to be reviewed by {date}"),
            Self::ReplacedByExpired => "a later statement replaced it, and is past its review date",
            Self::OnlyInImage => "its source means it only within the image that it also names",
            Self::OutOfScope => "out of scope: its source may not speak for this product",
            Self::Hidden => "outranked: a source of higher priority lists this package",
            Self::Stale => "its source is stale",
            Self::Unverified => "its source is not verified",
            Self::Justification => "policy does not accept its justification",
            Self::TooOld => "it is older than policy allows",
            Self::UnknownCopy => {
                "it clears only one of several copies, by a bom-ref that the input does not have"
            }
            Self::OtherBuild => "its range starts or ends at another build of this version",
            Self::MayBeAFork => {
                "the product comes from git, a folder or another registry, \
                 and may not be the one it means"
            }
        })
    }
}

/// Applies the policy to the statements of one input.
pub(super) struct PolicyCheck<'a> {
    pub graph: &'a Graph<'a>,
    /// For each node, the sources that know it as a product.
    pub products: &'a [Vec<SourceEntry>],
    pub context: &'a AuditContext<'a>,
}

impl PolicyCheck<'_> {
    /// `product` is the node that the statement's product matches.
    pub fn reason_to_ignore(
        &self,
        source: SourceId,
        statement: &Statement,
        product: NodeId,
    ) -> Option<IgnoredBecause> {
        if !self.is_in_scope(source, product) {
            return Some(IgnoredBecause::OutOfScope);
        }
        if self.context.policy.priority == Priority::Package
            && self.is_hidden(Rank::of(source, statement), product)
        {
            return Some(IgnoredBecause::Hidden);
        }

        if statement.product.repeats_subcomponent && !self.context.source(source).is_own() {
            return Some(IgnoredBecause::OnlyInImage);
        }

        let today = Offset::UTC.to_datetime(self.context.now).date();
        if let Some(date) = statement.claim.review_by.filter(|&date| date < today) {
            return Some(IgnoredBecause::PastReview(date));
        }

        if statement.status().is_cleared() {
            self.reason_to_refuse_clearance(source, statement, product)
        } else {
            None
        }
    }

    fn reason_to_refuse_clearance(
        &self,
        source: SourceId,
        statement: &Statement,
        product: NodeId,
    ) -> Option<IgnoredBecause> {
        let source = self.context.source(source);
        let policy = self.context.policy;

        // The user, or a source that the user has scoped to a product, means the user's copy of it.
        let means_this_copy = source.is_own() || !source.scope.is_empty();

        if self.graph.component(product).may_be_a_fork() && !means_this_copy {
            Some(IgnoredBecause::MayBeAFork)
        } else if source.is_stale && !policy.allow_stale {
            Some(IgnoredBecause::Stale)
        } else if policy.verified_only && source.trust == SourceTrust::Unverified {
            Some(IgnoredBecause::Unverified)
        } else if !accepts_justification(policy, &statement.claim) {
            Some(IgnoredBecause::Justification)
        } else if self.is_too_old(statement) {
            Some(IgnoredBecause::TooOld)
        } else {
            None
        }
    }

    fn is_too_old(&self, statement: &Statement) -> bool {
        let Some(max_age) = self.context.policy.max_statement_age else {
            return false;
        };
        statement
            .timestamp
            .is_none_or(|time| Period::between(time, self.context.now) > max_age)
    }

    fn is_in_scope(&self, source: SourceId, product: NodeId) -> bool {
        self.context
            .source(source)
            .may_speak_for(self.graph.component(product))
    }

    /// Whether a source that outranks `rank` lists the product. The user's own files hide nothing.
    fn is_hidden(&self, rank: Rank, product: NodeId) -> bool {
        for SourceEntry { source, entry } in self.products.get(product).into_iter().flatten() {
            if self.context.source(*source).is_own() || !self.is_in_scope(*source, product) {
                continue;
            }

            for listing in &entry.listings {
                let outranks = Rank {
                    source: *source,
                    tier: listing.tier,
                } < rank;
                if outranks
                    && Selector::from(listing.package.clone())
                        .matches(self.graph, product)
                        .is_ok()
                {
                    return true;
                }
            }
        }
        false
    }
}

/// `fixed` needs no justification. One of CycloneDX's also passes under its nearest OpenVEX name.
fn accepts_justification(policy: &Policy, claim: &Claim) -> bool {
    let accepted = &policy.justifications;
    if accepted.is_empty() || claim.status != Status::NotAffected {
        return true;
    }

    claim
        .justification
        .is_some_and(|given| accepted.contains(&given) || accepted.contains(&given.in_openvex()))
}
