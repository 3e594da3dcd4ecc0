//! Gives each match a status from the VEX statements that apply to it.
//!
//! 1. `pool` loads the statements of the products that lead to a vulnerable component.
//! 2. `candidates` files them, so that each match meets only its own few.
//! 3. `verdict` checks those in full, and picks the one that decides for each product. `policy`
//!    says
//!    which of them may not count.
//! 4. `paths` takes the worst status over all dependency paths from the root to the component.
//!
//! The first two steps are only there for speed. They go by hashes and may let too much through,
//! but never too little.

mod candidates;
mod fingerprint;
mod paths;
mod policy;
mod pool;
mod verdict;

pub(super) use fingerprint::{non_purl_keys, spellings};
pub(super) use paths::Decision;
pub(super) use policy::IgnoredBecause;
pub(super) use pool::Pool;
pub(super) use verdict::{AppliedStatement, Decider, Judge, Verdict};
