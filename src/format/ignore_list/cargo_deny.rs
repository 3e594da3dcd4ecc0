//! cargo-deny's `deny.toml`. Its `advisories.ignore` lists advisories and yanked crates, each as a
//! string or as a table with a reason.

use serde::Deserialize;
use toml::{Spanned, Table, Value};

use super::entry::{Entry, IgnoreList};
use super::lines::Lines;
use super::toml_fields::Fields;
use crate::error::{Position, Result, error};
use crate::model::id;
use crate::parse;

/// Any other field, such as `allow`, is a condition that a statement cannot have.
const KNOWN_FIELDS: [&str; 3] = ["id", "reason", "expiry"];

/// A string with none of these prefixes names a crate.
const DATABASES: [&str; 4] = ["RUSTSEC", "CVE", "GHSA", "TALOS"];

#[derive(Deserialize)]
struct Config {
    #[serde(default)]
    advisories: Advisories,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
struct Advisories {
    ignore: Vec<Spanned<Value>>,
    /// The expiry of each entry that has none of its own.
    ignore_expiry: Option<String>,
}

pub(super) fn read(text: &str) -> Result<IgnoreList> {
    let Config { advisories } = parse::toml(text)?;
    let lines = Lines::new(text);
    let mut list = IgnoreList::default();

    for item in &advisories.ignore {
        let line = lines.number_at(item.span().start);
        let table = &to_table(item.get_ref(), line)?;
        let fields = Fields { table, line };

        let Some(id) = fields.text("id")? else {
            list.skip(line, "a yanked crate is not a vulnerability");
            continue;
        };
        let mut entry = read_entry(&id, &fields, advisories.ignore_expiry.as_deref())?;
        entry.reason = entry.reason.or_else(|| lines.comment_on(&item.span()));
        list.entries.push(entry);
    }
    Ok(list)
}

/// Gives an entry in its long form.
fn to_table(item: &Value, line: usize) -> Result<Table> {
    match item {
        Value::Table(table) => Ok(table.clone()),
        Value::String(text) => {
            let database = id::database(text.trim());
            let is_advisory = DATABASES.iter().any(|known| id::same(known, database));
            let key = if is_advisory { "id" } else { "crate" };
            Ok(Table::from_iter([(key.to_owned(), item.clone())]))
        }
        _ => Err(error!("expected an id or a table").at(Position::line(line))),
    }
}

fn read_entry(id: &str, fields: &Fields, default_expiry: Option<&str>) -> Result<Entry> {
    let mut entry = Entry::new(fields.line, id)?;
    entry.conditions = fields.other_keys(&KNOWN_FIELDS);
    entry.set_reason(&fields.text("reason")?.unwrap_or_default());

    match fields.text("expiry")?.as_deref().or(default_expiry) {
        // A duration such as `P30D` counts from the advisory's date, which the list does not have.
        Some(expiry) if expiry.starts_with('P') => {
            entry.conditions.push(format!("expiry {expiry}"))
        }
        Some(expiry) => entry.set_expiry(expiry)?,
        None => {}
    }
    Ok(entry)
}
