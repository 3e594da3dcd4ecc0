//! JavaScript's packages, which are named `name` or `@scope/name`.

use crate::ecosystem::naming::Naming;
use crate::ecosystem::rules::Ecosystem;

pub(crate) const NPM: Ecosystem = Ecosystem::language(
    "npm",
    "npm",
    Naming {
        is_possible,
        ..Naming::CASE_INSENSITIVE
    },
);

fn is_possible(path: &str) -> bool {
    match path.rsplit_once('/') {
        Some((scope, _)) => scope.starts_with('@') && !scope.contains('/'),
        None => true,
    }
}
