//! Python's packages.

use crate::ecosystem::naming::{Naming, is_plain_name};
use crate::ecosystem::rules::Ecosystem;

pub(crate) const PYPI: Ecosystem = Ecosystem::new(
    "PyPI",
    "pypi",
    Naming {
        normalise,
        is_possible: is_plain_name,
        ..Naming::CASE_SENSITIVE
    },
);

/// PEP 503: letter case does not count, and any run of `-`, `_` and `.` is one hyphen.
fn normalise(path: &str, key: &mut String) {
    for character in path.chars() {
        if !matches!(character, '-' | '_' | '.') {
            key.push(character.to_ascii_lowercase());
        } else if !key.ends_with('-') {
            key.push('-');
        }
    }
}
