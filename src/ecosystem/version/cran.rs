//! R's packages. "Writing R Extensions" defines a version as numbers separated by `.` or `-`, which
//! mean the same.

use super::semver;
use super::token::Version;

pub(super) fn parse(text: &str) -> Option<Version> {
    semver::parse(&text.replace('-', "."))
}
