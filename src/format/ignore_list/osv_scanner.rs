//! OSV-Scanner's `osv-scanner.toml`, with its `[[IgnoredVulns]]`.

use serde::Deserialize;
use toml::{Spanned, Table, Value};

use super::entry::{Entry, IgnoreList};
use super::lines::Lines;
use super::toml_fields::Fields;
use crate::error::Result;
use crate::parse;

/// Later releases call the date `effectiveUntil`.
const KNOWN_FIELDS: [&str; 4] = ["id", "reason", "ignoreUntil", "effectiveUntil"];

#[derive(Deserialize)]
struct Config {
    #[serde(default, rename = "IgnoredVulns")]
    #[serde(alias = "ignoredVulns", alias = "ignoredvulns")]
    ignored: Vec<Spanned<Table>>,
    #[serde(default, rename = "PackageOverrides")]
    #[serde(alias = "packageOverrides", alias = "packageoverrides")]
    overrides: Vec<Spanned<Table>>,
}

pub(super) fn has_lists(root: &Table) -> bool {
    let mut keys = root.keys().map(|key| key.to_ascii_lowercase());
    keys.any(|key| key == "ignoredvulns" || key == "packageoverrides")
}

pub(super) fn read(text: &str) -> Result<IgnoreList> {
    let config: Config = parse::toml(text)?;
    let lines = Lines::new(text);
    let mut list = IgnoreList::default();

    for item in &config.ignored {
        let mut entry = read_entry(&fields_of(item, &lines))?;
        entry.reason = entry.reason.or_else(|| lines.comment_on(&item.span()));
        list.entries.push(entry);
    }

    for item in &config.overrides {
        let fields = fields_of(item, &lines);
        if ignores_vulnerabilities(&fields) {
            list.skip(fields.line, "a package override names no vulnerability");
        }
    }
    Ok(list)
}

fn fields_of<'a>(item: &'a Spanned<Table>, lines: &Lines) -> Fields<'a> {
    Fields {
        table: item.get_ref(),
        line: lines.number_at(item.span().start),
    }
}

fn read_entry(fields: &Fields) -> Result<Entry> {
    let mut entry = Entry::new(fields.line, &fields.text("id")?.unwrap_or_default())?;
    entry.conditions = fields.other_keys(&KNOWN_FIELDS);
    entry.set_reason(&fields.text("reason")?.unwrap_or_default());

    if let Some(date) = fields
        .text("effectiveUntil")?
        .or(fields.text("ignoreUntil")?)
    {
        entry.set_expiry(&date)?;
    }
    Ok(entry)
}

/// An override may also be only about a package's licence.
fn ignores_vulnerabilities(fields: &Fields) -> bool {
    fields.get("ignore") == Some(&Value::Boolean(true)) || fields.get("vulnerability").is_some()
}
