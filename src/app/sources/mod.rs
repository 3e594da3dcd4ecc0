//! Which sources a run consults, in order of priority.
//!
//! `selection` is what the user chose, and `needed` is what the inputs call for. `opened` turns
//! the two into open [`Sources`] for the engine. `names` resolves each `--source`, and `own_vex`
//! reads the `--vex` files.

mod names;
mod needed;
mod opened;
mod own_vex;
mod selection;

pub(crate) use names::resolve;
pub(crate) use needed::NeededSources;
pub(crate) use opened::Sources;
pub(super) use own_vex::unmatchable_warning;
pub(super) use selection::ReadVex;
pub(crate) use selection::SourceSelection;
