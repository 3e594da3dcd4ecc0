//! `vexary vex merge`: joins OpenVEX, CSAF and CycloneDX documents into one document.
//!
//! The result must clear nothing that its inputs did not. What its format cannot say as narrowly is
//! left out, and every such loss is named. `convert` writes the formats other than OpenVEX.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::convert::{self, Converted, describe_loss};
use crate::error::{Context, Error, Result, error};
use crate::format::openvex::{self, Header, StatementOut};
use crate::model::{Document, Purl, Statement, Status, in_one_document};
use crate::parse::{Limits, json};
use crate::{format, fs};

/// The format to write, with what only that format needs to be told.
pub(crate) enum Output {
    OpenVex,
    /// `namespace` is a URL that stands for the publisher.
    Csaf {
        namespace: Option<String>,
    },
    /// `product` is the one that the document describes.
    CycloneDx {
        product: Option<Purl>,
    },
}

pub(crate) struct Merged {
    pub document: String,
    /// What could not be carried over as it was.
    pub losses: Vec<String>,
}

/// With no `author`, the document takes the one that all its statements share.
pub(crate) fn merge(
    files: &[PathBuf],
    author: Option<&str>,
    output: &Output,
    limits: &Limits,
) -> Result<Merged> {
    let mut statements = Vec::new();
    let mut losses = Vec::new();
    for file in files {
        statements.extend(read_statements(file, limits, &mut losses)?);
    }

    let author = author
        .or(common_author(&statements))
        .unwrap_or("Several authors");
    let header = Header {
        author,
        timestamp: fs::build_time()?,
    };

    let converted = match output {
        Output::OpenVex => to_openvex_document(&statements, &header)?,
        Output::Csaf { namespace } => convert::to_csaf(&statements, &header, namespace.as_deref())?,
        Output::CycloneDx { product } => {
            convert::to_cyclonedx(&statements, &header, product.as_ref())?
        }
    };
    losses.extend(converted.losses);
    losses.dedup();

    match converted.document {
        Some(document) => Ok(Merged { document, losses }),
        None => Err(nothing_carried_over(&losses)),
    }
}

fn nothing_carried_over(losses: &[String]) -> Error {
    match losses.first() {
        Some(first) => error!("no statement can be carried over; the first loss is {first}"),
        None => error!("no statement can be carried over"),
    }
}

fn to_openvex_document(statements: &[Statement], header: &Header) -> Result<Converted> {
    let mut losses = Vec::new();
    let written = to_openvex(statements, header.author, &mut losses);

    let document = (!written.is_empty()).then(|| openvex::write(header, &written));
    Ok(Converted {
        document: document.transpose()?,
        losses,
    })
}

fn read_statements(
    file: &Path,
    limits: &Limits,
    losses: &mut Vec<String>,
) -> Result<Vec<Statement>> {
    let name = file.display().to_string();
    let bytes = fs::read_unpacked(file, limits.document())?;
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
        .filter(|statement| !statement.status().is_cleared())
        .filter(|lost| lost.product.repeats_subcomponent || !openvex::can_express(lost))
        .collect();

    let mut converted = Vec::new();
    for statement in statements {
        let Some(out) = StatementOut::new(statement, document_author) else {
            losses.push(describe_loss(statement, &why_not_written(statement)));
            continue;
        };
        if statement.product.repeats_subcomponent {
            let why = "not carried over: its author means it only within an image";
            losses.push(describe_loss(statement, why));
            continue;
        }
        if is_overridden_clearance(statement, &lost_open_statements) {
            let why = "not carried over: a statement that limits it could not be";
            losses.push(describe_loss(statement, why));
            continue;
        }

        losses.extend(reworded_justification(statement));
        converted.push(out);
    }
    converted
}

fn why_not_written(statement: &Statement) -> String {
    let mut selectors = statement.subcomponent.iter().chain([&statement.product]);

    match selectors.find(|selector| selector.is_only_a_cpe()) {
        Some(cpe) => format!("not carried over: {cpe} is only a CPE, which is not written"),
        None => "not carried over: OpenVEX cannot name this product as narrowly".to_owned(),
    }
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
    Some(describe_loss(statement, &change))
}
