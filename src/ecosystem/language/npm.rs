//! JavaScript's packages, which are named `name` or `@scope/name`.

use crate::ecosystem::naming::Naming;
use crate::ecosystem::rules::Ecosystem;

pub(crate) const NPM: Ecosystem = Ecosystem::new(
    "npm",
    "npm",
    Naming {
        // Old packages have capitals: `JSONStream` is not `jsonstream`. They still share a key, since
        // many generators write purls in lower case.
        case_tells_apart: true,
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
