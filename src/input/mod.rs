//! Lockfiles, SBOMs and scanner reports in, a dependency graph out.

pub(crate) use crate::format::{Cleared, read_input, without_findings};
