//! Maven artifacts, which are named `group:artifact`.

use crate::ecosystem::naming::{Naming, has_namespace};
use crate::ecosystem::rules::Ecosystem;

pub(crate) const MAVEN: Ecosystem = Ecosystem::new(
    "Maven",
    "maven",
    Naming {
        label,
        path_of_osv_name,
        missing_part,
        ..Naming::CASE_SENSITIVE
    },
);

fn label(path: &str, _subpath: Option<&str>) -> String {
    match path.rsplit_once('/') {
        Some((group, artifact)) => format!("{group}:{artifact}"),
        None => path.to_owned(),
    }
}

fn path_of_osv_name(name: &str) -> String {
    name.replacen(':', "/", 1)
}

fn missing_part(path: &str) -> Option<&'static str> {
    (!has_namespace(path)).then_some("its purl has no Maven group")
}
