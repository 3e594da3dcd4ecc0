//! The frozen shapes of what Vexary stores and emits, with their conversions to and from the model.
//!
//! The model's types are free to change, since none of them is written out as it is. A released
//! shape never changes: new data gets a new version, or a file that older readers do not fetch.
//! `docs/formats.md` has the rules, and the tests here compare with the released files byte for
//! byte.

pub(crate) mod advisory_v1;
pub(crate) mod advisory_v2;
pub(crate) mod distro_rows_v2;
pub(crate) mod exploitation_v2;
pub(crate) mod report_v1;
pub(crate) mod shard_v1;
pub(crate) mod shard_v2;
mod statement_table;
pub(crate) mod statement_v1;
pub(crate) mod statement_v2;
pub(crate) mod store_v1;
pub(crate) mod store_v2;
mod words_v1;
