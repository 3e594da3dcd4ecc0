//! The ignore lists of other scanners, read into entries that `vexary vex import` makes statements
//! of.
//!
//! Each format has a file. `entry` is what they are all read into, and `lines` finds an entry's
//! line and the comments beside it.

mod cargo_audit;
mod cargo_deny;
mod entry;
mod grype;
mod lines;
mod osv_scanner;
mod toml_fields;
mod trivy_text;
mod trivy_yaml;
mod yaml_fields;

pub(crate) use entry::{Entry, IgnoreList};

use crate::error::{Error, Result, error};
use crate::parse::tree::Node;
use crate::parse::{self, text, yaml};

/// Reads a list in any text encoding. Its file's `name` tells its syntax, and its keys its tool.
pub(crate) fn read(name: &str, bytes: &[u8]) -> Result<IgnoreList> {
    let name = name.to_ascii_lowercase();

    text::parse_with(bytes, |text| {
        if yaml::is_yaml_name(&name) {
            read_yaml(&name, text)
        } else if name.ends_with(".toml") {
            read_toml(&name, text)
        } else if name.contains("ignore") || name.ends_with(".txt") {
            trivy_text::read(text)
        } else {
            Err(unknown_format())
        }
    })
}

fn read_yaml(name: &str, text: &str) -> Result<IgnoreList> {
    let root = Node::from_yaml(text)?;

    if root.get("ignore").is_some() || name.contains("grype") {
        grype::read(&root, text)
    } else if root.get("vulnerabilities").is_some() || name.contains("trivyignore") {
        trivy_yaml::read(&root, text)
    } else {
        Err(unknown_format())
    }
}

fn read_toml(name: &str, text: &str) -> Result<IgnoreList> {
    let root: toml::Table = parse::toml(text)?;

    if osv_scanner::has_lists(&root) || name.contains("osv") {
        osv_scanner::read(text)
    } else if name.ends_with("audit.toml") {
        cargo_audit::read(text)
    } else if root.contains_key("advisories") || name.contains("deny") {
        cargo_deny::read(text)
    } else {
        Err(unknown_format())
    }
}

fn unknown_format() -> Error {
    error!("this is no ignore list that can be imported").hint(
        "expected .trivyignore, .trivyignore.yaml, .grype.yaml, osv-scanner.toml, deny.toml \
         or audit.toml",
    )
}
