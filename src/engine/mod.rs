//! The audit itself: an inventory in, findings with their verdicts out.
//!
//! Read it in this order:
//!
//! 1. `audit` runs the steps below for one input.
//! 2. `matching` holds each component against the advisories, and gives one `Match` for each
//!    vulnerability of each component.
//! 3. `statements` finds the VEX statements that apply to a match, and gives it a status.
//! 4. `finding` puts the two together for the report, and `gate` says whether that passes.
//!
//! `explain` runs the same steps for one vulnerability, and shows their work. Nothing here does
//! I/O: the data of the sources comes through the [`Lookup`] trait.

mod audit;
mod baseline;
mod context;
mod explain;
mod finding;
mod gate;
mod lookup;
mod matching;
pub(crate) mod priority;
mod statements;

pub(crate) use audit::{Audited, audit};
pub(crate) use baseline::Baseline;
pub(crate) use context::{AuditContext, ConsultedSource, Policy, Priority, SourceTrust};
pub(crate) use explain::{Explanation, NearMiss, PathNode, explain};
pub(crate) use gate::{FailOn, Gate};
pub(crate) use lookup::{Entry, Lookup, Part, Wanted};
pub(crate) use matching::affected_by;
