//! Adds statements to an OpenVEX document that a user keeps, or takes them out again.
//!
//! The document is edited as plain JSON, so that the fields that Vexary does not know are kept.

use std::mem;

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};

use super::write::{CONTEXT, StatementOut};
use crate::error::{Error, Result, error};
use crate::parse::Integer;
use crate::parse::json::{self, Json};

/// Gives the document's next version, in the shape of 0.2.0. Earlier statements keep their times.
pub(crate) fn append(json: &Json, now: Timestamp, added: &[StatementOut]) -> Result<String> {
    let version = next_version(json)?;
    let mut document: Value = json.parse()?;
    let document_time = time_of(&document).cloned();

    let mut statements = match document.get_mut("statements") {
        Some(Value::Array(statements)) => mem::take(statements),
        _ => Vec::new(),
    };
    for statement in statements.iter_mut().filter(|value| value.is_object()) {
        upgrade(statement);
        pin_time(statement, document_time.as_ref());
    }
    for statement in added {
        statements.push(serde_json::to_value(statement).map_err(Error::new)?);
    }

    document["@context"] = json!(CONTEXT);
    document["version"] = json!(version);
    document["timestamp"] = document_time.unwrap_or(json!(now));
    document["last_updated"] = json!(now);
    document["statements"] = Value::Array(statements);
    json::pretty(&document)
}

/// Gives the document's next version, without the statements that were `added` to it. Whatever
/// else has been written meanwhile stays.
#[cfg(feature = "tui")]
pub(crate) fn take_back(json: &Json, now: Timestamp, added: &[StatementOut]) -> Result<String> {
    let version = next_version(json)?;
    let mut document: Value = json.parse()?;

    let mut unwanted = crate::collections::Set::default();
    for statement in added {
        unwanted.insert(serde_json::to_value(statement).map_err(Error::new)?);
    }
    if let Some(Value::Array(statements)) = document.get_mut("statements") {
        statements.retain(|statement| !unwanted.remove(statement));
    }
    if !unwanted.is_empty() {
        return Err(error!("the statement has been edited or removed meanwhile"));
    }

    document["version"] = json!(version);
    document["last_updated"] = json!(now);
    json::pretty(&document)
}

#[derive(Deserialize)]
struct Versioned {
    version: Option<Integer>,
}

fn next_version(json: &Json) -> Result<u64> {
    let document: Versioned = json.parse()?;
    let Integer(current) = document.version.unwrap_or(Integer(1));

    current
        .checked_add(1)
        .ok_or_else(|| error!("the document's version cannot be raised"))
}

/// The `timestamp` of a document or a statement, or else its `last_updated`.
fn time_of(object: &Value) -> Option<&Value> {
    [&object["timestamp"], &object["last_updated"]]
        .into_iter()
        .find(|time| time.as_str().is_some_and(|text| !text.is_empty()))
}

/// Writes down the time that a statement has inherited, so that it does not become newer when the
/// document does. With no time to inherit, it counted as the oldest.
fn pin_time(statement: &mut Value, document_time: Option<&Value>) {
    if time_of(statement).is_none() {
        let inherited = document_time.cloned();
        statement["timestamp"] = inherited.unwrap_or(json!(Timestamp::UNIX_EPOCH));
    }
}

/// Rewrites a 0.0.1 statement in the shape of 0.2.0.
fn upgrade(statement: &mut Value) {
    upgrade_vulnerability(statement);
    upgrade_products(statement);
}

fn upgrade_vulnerability(statement: &mut Value) {
    let description = remove_field(statement, "vuln_description");

    let vulnerability = &mut statement["vulnerability"];
    wrap_string(vulnerability, "name");

    if let Some(description) = description
        && let Some(fields) = vulnerability.as_object_mut()
    {
        fields.entry("description").or_insert(description);
    }
}

/// Moves the statement's subcomponents into each product that lists none of its own.
fn upgrade_products(statement: &mut Value) {
    let mut subcomponents = remove_field(statement, "subcomponents").unwrap_or_default();
    for subcomponent in subcomponents.as_array_mut().into_iter().flatten() {
        wrap_string(subcomponent, "@id");
    }

    let Some(Value::Array(products)) = statement.get_mut("products") else {
        return;
    };
    for product in products {
        wrap_string(product, "@id");

        let lacks_subcomponents = product.is_object() && !has_items(&product["subcomponents"]);
        if lacks_subcomponents && has_items(&subcomponents) {
            product["subcomponents"] = subcomponents.clone();
        }
    }
}

/// Removes a field, and keeps the others in their order.
fn remove_field(object: &mut Value, key: &str) -> Option<Value> {
    object.as_object_mut()?.shift_remove(key)
}

/// Turns `"text"` into `{ key: "text" }`.
fn wrap_string(value: &mut Value, key: &str) {
    if value.is_string() {
        *value = json!({ key: value.take() });
    }
}

fn has_items(list: &Value) -> bool {
    list.as_array().is_some_and(|items| !items.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_old_statement_is_upgraded_and_keeps_its_time_and_unknown_fields() {
        let old = json!({
            "version": "4",
            "timestamp": "2026-01-01T00:00:00Z",
            "statements": [{
                "vulnerability": "CVE-2026-1",
                "vuln_description": "A flaw.",
                "products": ["pkg:npm/a"],
                "subcomponents": ["pkg:npm/b"],
                "ticket": 7,
            }],
        });

        let text = append(&Json::new(&old.to_string()).unwrap(), Timestamp::MAX, &[]).unwrap();

        let new: Value = serde_json::from_str(&text).unwrap();
        assert_eq!(new["version"], 5);
        assert_eq!(
            new["statements"][0],
            json!({
                "vulnerability": { "name": "CVE-2026-1", "description": "A flaw." },
                "products": [{ "@id": "pkg:npm/a", "subcomponents": [{ "@id": "pkg:npm/b" }] }],
                "ticket": 7,
                "timestamp": "2026-01-01T00:00:00Z",
            })
        );
    }
}
