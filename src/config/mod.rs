//! The user's settings, and where Vexary keeps things.
//!
//! `settings` and `source` are the shape of `config.toml`, `load` turns that file into the
//! [`Config`] of a run, and `edit` changes it for `vexary source`. No config is ever read from a
//! folder that is being audited.

mod edit;
mod load;
mod settings;
mod source;

pub(crate) use edit::{Editor, Switch};
pub(crate) use load::{Config, Paths, TrustFile};
pub(crate) use settings::Settings;
pub(crate) use source::{Origin, Source, check_name, is_name_character};
