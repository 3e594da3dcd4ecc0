//! Trivy's `.trivyignore.yaml`. Of its lists, only `vulnerabilities` is about vulnerabilities.

use super::entry::{Entry, IgnoreList};
use super::lines::Lines;
use super::yaml_fields::Fields;
use crate::error::Result;
use crate::parse::tree::Node;

/// Any other field, such as `paths`, is a condition that a statement cannot have.
const KNOWN_FIELDS: [&str; 4] = ["id", "purls", "statement", "expired_at"];

pub(super) fn read(root: &Node, text: &str) -> Result<IgnoreList> {
    let lines = Lines::new(text);
    let mut list = IgnoreList::default();

    for item in Fields::new(root, &lines)?.list("vulnerabilities")? {
        list.entries.push(read_entry(&Fields::new(item, &lines)?)?);
    }
    Ok(list)
}

fn read_entry(fields: &Fields) -> Result<Entry> {
    let mut entry = Entry::new(fields.line(), fields.text("id")?.unwrap_or_default())?;
    entry.conditions = fields.other_keys(&KNOWN_FIELDS);

    for node in fields.list("purls")? {
        let purl = node.as_str().unwrap_or_default().parse();
        entry
            .packages
            .push(purl.map_err(|error| fields.place(node, error))?);
    }
    if let Some(date) = fields.text("expired_at")? {
        entry.set_expiry(date)?;
    }

    match fields.text("statement")? {
        Some(statement) => entry.set_reason(statement),
        None => entry.reason = fields.comment(),
    }
    Ok(entry)
}
