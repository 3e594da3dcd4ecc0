//! The `ignore` rules of Grype's `.grype.yaml`. A finding must meet every field of a rule.

use super::entry::{Entry, IgnoreList};
use super::lines::Lines;
use super::yaml_fields::Fields;
use crate::error::{Position, Result};
use crate::model::{Justification, Purl, Status};
use crate::parse::tree::Node;

/// Any other field, such as `fix-state`, is a condition that a statement cannot have.
/// `include-aliases` only widens a rule.
const KNOWN_FIELDS: [&str; 6] = [
    "vulnerability",
    "reason",
    "package",
    "vex-status",
    "vex-justification",
    "include-aliases",
];
const KNOWN_PACKAGE_FIELDS: [&str; 4] = ["name", "version", "type", "language"];

pub(super) fn read(root: &Node, text: &str) -> Result<IgnoreList> {
    let lines = Lines::new(text);
    let mut list = IgnoreList::default();

    for item in Fields::new(root, &lines)?.list("ignore")? {
        let rule = Fields::new(item, &lines)?;
        match rule.text("vulnerability")? {
            Some(id) => list.entries.push(read_rule(id, &rule)?),
            None => list.skip(rule.line(), "the rule names no vulnerability"),
        }
    }
    Ok(list)
}

fn read_rule(id: &str, rule: &Fields) -> Result<Entry> {
    let mut entry = Entry::new(rule.line(), id)?;
    entry.conditions = rule.other_keys(&KNOWN_FIELDS);

    match rule.text("reason")? {
        Some(reason) => entry.set_reason(reason),
        None => entry.reason = rule.comment(),
    }
    if let Some(package) = rule.nested("package")? {
        read_package(&package, &mut entry)?;
    }

    let place = Position::line(entry.line);
    if let Some(word) = rule.text("vex-status")? {
        entry.status = Some(Status::stated(word).map_err(|error| error.at(place))?);
    }
    if let Some(word) = rule.text("vex-justification")? {
        let justification = Justification::from_word(word);
        entry.justification = Some(justification.map_err(|error| error.at(place))?);
    }
    Ok(entry)
}

fn read_package(package: &Fields, entry: &mut Entry) -> Result<()> {
    let purl = to_purl(package)?;
    let said: &[&str] = match purl {
        Some(_) => &KNOWN_PACKAGE_FIELDS,
        None => &[],
    };

    for key in package.other_keys(said) {
        entry.conditions.push(format!("package.{key}"));
    }
    entry.packages.extend(purl);
    Ok(())
}

/// `None` unless the fields name exactly one package. Grype reads a name as a regular expression.
fn to_purl(package: &Fields) -> Result<Option<Purl>> {
    let version = package.text("version")?;
    let kind = package.text("type")?.or(package.text("language")?);
    let Some((name, package_type)) = package.text("name")?.zip(kind.and_then(purl_type)) else {
        return Ok(None);
    };

    if name.contains(['*', '+', '?', '|', '(', '[', '{', '^', '$', '\\']) {
        return Ok(None);
    }
    Ok(Purl::build(package_type, name, version).ok())
}

/// The purl type for one of Syft's package types or languages. Maven's and the distributions' are
/// not here, since their purls need a namespace that a rule does not give.
fn purl_type(kind: &str) -> Option<&'static str> {
    Some(match kind {
        "npm" | "javascript" => "npm",
        "python" => "pypi",
        "gem" | "ruby" => "gem",
        "go-module" | "go" => "golang",
        "rust-crate" | "rust" => "cargo",
        "php-composer" => "composer",
        "dotnet" => "nuget",
        "dart-pub" | "dart" => "pub",
        "hex" | "elixir" => "hex",
        _ => return None,
    })
}
