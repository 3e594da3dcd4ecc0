//! Triage: turns decisions on findings into statements in the user's OpenVEX file.
//!
//! A `session` holds the findings as `items`, each with the products that `ownership` finds for
//! it. Decisions come from the full-screen view, from a `filter`, from a `sheet`, or from an
//! earlier version by `carry`. Each becomes a `change`. `draft` makes statements of those, and the
//! session writes them only once an audit has shown that they do what was decided, and no more.

mod carry;
mod change;
#[cfg(feature = "tui")]
mod dossier;
mod draft;
mod filter;
mod items;
mod own_statements;
mod ownership;
mod session;
mod sheet;

pub(crate) use carry::{carry_forward, read_old_version};
pub(crate) use change::{Change, Decision};
#[cfg(feature = "tui")]
pub(crate) use change::{JUSTIFICATIONS, default_action, in_plain_words};
#[cfg(feature = "tui")]
pub(crate) use dossier::{Dossier, Precedent};
#[cfg(feature = "tui")]
pub(crate) use draft::Draft;
pub(crate) use filter::{Filter, PackagePattern};
pub(crate) use items::short_name;
#[cfg(feature = "tui")]
pub(crate) use items::{Item, ItemId};
pub(crate) use session::{Opened, Session};
pub(crate) use sheet::read_sheet;
