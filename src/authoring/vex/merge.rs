//! `vexary vex merge`: joins OpenVEX, CSAF and CycloneDX documents into one OpenVEX document.
//!
//! The result must clear nothing that its inputs did not. What OpenVEX cannot say as narrowly is
//! left out, and every such loss is named.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::error::{Context, Result, fail};
use crate::format::openvex::{self, Header, StatementOut};
use crate::model::{Document, Statement, Status, in_one_document};
use crate::parse::{Limits, json};
use crate::{format, fs};

pub(crate) struct Merged {
    pub document: String,
    /// What could not be carried over as it was.
    pub losses: Vec<String>,
}

/// With no `author`, the document takes the one that all its statements share.
pub(crate) fn merge(files: &[PathBuf], author: Option<&str>, limits: &Limits) -> Result<Merged> {
    let mut statements = Vec::new();
    let mut losses = Vec::new();
    for file in files {
        statements.extend(read_statements(file, limits, &mut losses)?);
    }

    let author = author
        .or(common_author(&statements))
        .unwrap_or("Several authors");
    let converted = to_openvex(&statements, author, &mut losses);
    losses.dedup();

    if converted.is_empty() {
        match losses.first() {
            Some(first) => fail!("no statement can be carried over; the first loss is {first}"),
            None => fail!("no statement can be carried over"),
        }
    }

    let header = Header {
        author,
        timestamp: fs::build_time()?,
    };
    Ok(Merged {
        document: openvex::write(&header, &converted)?,
        losses,
    })
}

fn read_statements(
    file: &Path,
    limits: &Limits,
    losses: &mut Vec<String>,
) -> Result<Vec<Statement>> {
    let name = file.display().to_string();
    let bytes = fs::read(file, limits.document())?;
    let document = Document {
        name: name.clone(),
        ..Document::default()
    };
    let vex = format::read_vex(&bytes, document).in_file(&name)?;

    for field in dropped_fields(&bytes) {
        losses.push(format!(
            "{name}: not carried over: the `{field}` of its statements"
        ));
    }
    for product in BTreeSet::from_iter(&vex.unmatchable) {
        losses.push(format!(
            "{name}: not carried over: {product} has no readable purl, range, bom-ref or hash"
        ));
    }

    Ok(vex.statements)
}

/// The OpenVEX fields in a document that the model has no place for, as no verdict depends on them.
fn dropped_fields(bytes: &[u8]) -> Vec<&'static str> {
    let document: Value = json::read(bytes).unwrap_or_default();
    let Some(statements) = document["statements"].as_array() else {
        return Vec::new();
    };

    let mut fields = Vec::new();
    if any_has(statements, "/supplier") {
        fields.push("supplier");
    }
    if statements.iter().any(loses_its_notes) {
        fields.push("status_notes");
    }
    if any_has(statements, "/vulnerability/description") {
        fields.push("description");
    }
    fields
}

/// Whether one of the statements has a value at this JSON pointer.
fn any_has(statements: &[Value], pointer: &str) -> bool {
    statements
        .iter()
        .any(|statement| statement.pointer(pointer).is_some())
}

/// The notes are kept where they are a statement's only explanation, and a review date always is.
fn loses_its_notes(statement: &Value) -> bool {
    let notes = statement["status_notes"].as_str().unwrap_or_default();
    statement.get("impact_statement").is_some() && openvex::authors_words(notes).is_some()
}

fn common_author(statements: &[Statement]) -> Option<&str> {
    let author = statements.first()?.document.author.as_deref()?;
    statements
        .iter()
        .all(|statement| statement.document.author.as_deref() == Some(author))
        .then_some(author)
}

fn to_openvex<'a>(
    statements: &'a [Statement],
    document_author: &str,
    losses: &mut Vec<String>,
) -> Vec<StatementOut<'a>> {
    let statements = in_one_document(statements.iter().collect());
    let lost_open_statements: Vec<&Statement> = statements
        .iter()
        .copied()
        .filter(|statement| !statement.status().is_cleared() && !openvex::can_express(statement))
        .collect();

    let mut converted = Vec::new();
    for statement in statements {
        let Some(out) = StatementOut::new(statement, document_author) else {
            let why = "not carried over: OpenVEX cannot name this product as narrowly";
            losses.push(loss(statement, why));
            continue;
        };
        if is_overridden_clearance(statement, &lost_open_statements) {
            let why = "not carried over: a statement that limits it could not be";
            losses.push(loss(statement, why));
            continue;
        }

        losses.extend(reworded_justification(statement));
        converted.push(out);
    }
    converted
}

/// Losing an open statement must not bring back a clearance that it had overridden.
fn is_overridden_clearance(statement: &Statement, open_statements: &[&Statement]) -> bool {
    statement.status().is_cleared()
        && open_statements
            .iter()
            .any(|open| open.timestamp >= statement.timestamp && open.overlaps(statement))
}

/// The loss, if a CycloneDX justification is written as the nearest one that OpenVEX has.
fn reworded_justification(statement: &Statement) -> Option<String> {
    let given = statement.claim.justification?;
    let written = given.in_openvex();
    if written == given || statement.status() != Status::NotAffected {
        return None;
    }

    let change = format!("the justification {given} is written as {written}");
    Some(loss(statement, &change))
}

fn loss(statement: &Statement, what: &str) -> String {
    format!(
        "{file}: {vulnerability} for {product}: {what}",
        file = statement.document.name,
        vulnerability = statement.name(),
        product = statement.product,
    )
}
