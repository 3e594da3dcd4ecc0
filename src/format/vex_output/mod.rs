//! Writes the model's statements as CSAF or CycloneDX.
//!
//! A clearance is never written wider than it is. `selection` chooses the statements that a
//! format can say, and names each loss. [`csaf`] and [`cyclonedx`] then write what was chosen.

pub(crate) mod csaf;
pub(crate) mod cyclonedx;
mod selection;
mod wording;

pub(crate) use selection::{Audience, Loss, LossReason};
