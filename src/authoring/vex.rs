//! `vexary vex add` and `vexary vex merge`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::Timestamp;

use crate::error::{Context, Result, error, fail};
use crate::format::openvex::{self, Header, StatementOut};
use crate::format::{self, JsonKind};
use crate::fs;
use crate::model::{Claim, Document, Purl, Selector, Statement, Status, id, in_one_document};
use crate::parse::json::Json;
use crate::parse::{Limits, text};

pub(crate) struct Addition {
    /// The name, then the aliases.
    pub vulnerability: Vec<String>,
    pub products: Vec<Purl>,
    pub subcomponents: Vec<Purl>,
    pub claim: Claim,
    pub author: Option<String>,
    pub timestamp: Timestamp,
}

fn registry_here(limits: &Limits) -> Option<crate::format::zoi::RepoFile> {
    crate::parse::yaml::read(&fs::read(Path::new(format::zoi::REPO_FILE), limits.yaml()).ok()?).ok()
}

/// In a registry each product has its own file; elsewhere there is one.
pub(crate) fn default_file(product: &Purl, limits: &Limits) -> PathBuf {
    match registry_here(limits).and_then(|_| super::slug(product.key().as_str())) {
        Some(name) => Path::new("vex").join(format!("{name}.openvex.json")),
        None => "vex.openvex.json".into(),
    }
}

impl Addition {
    fn statements(&self) -> Result<Vec<Statement>> {
        let Claim {
            status,
            justification,
            impact,
            action,
        } = &self.claim;
        match status {
            Status::NotAffected if justification.is_none() && impact.is_none() => {
                return Err(error!("not_affected needs a reason")
                    .hint("give --justification, or --impact in your own words"));
            }
            Status::NotAffected | Status::Fixed | Status::UnderInvestigation
                if action.is_some() =>
            {
                fail!("--action goes only with affected")
            }
            Status::Affected if action.is_none() => {
                return Err(error!("affected needs an action")
                    .hint("say with --action what users should do"));
            }
            Status::Affected | Status::Fixed | Status::UnderInvestigation
                if justification.is_some() =>
            {
                fail!("--justification goes only with not_affected")
            }
            _ => {}
        }
        let vulnerability: Arc<[String]> =
            id::distinct(self.vulnerability.iter().map(String::as_str)).into();
        if vulnerability.is_empty() {
            fail!("the vulnerability's id is empty");
        }
        let select = |purl: &Purl| {
            Selector::from_id(purl.as_str())
                .map(Arc::new)
                .ok_or_else(|| error!("the `vers` range of `{purl}` cannot be read"))
        };
        let parts: Vec<_> = if self.subcomponents.is_empty() {
            vec![None]
        } else {
            self.subcomponents
                .iter()
                .map(|purl| select(purl).map(Some))
                .collect::<Result<_>>()?
        };
        let mut statements = Vec::new();
        for product in &self.products {
            let product = select(product)?;
            statements.extend(parts.iter().map(|subcomponent| Statement {
                vulnerability: vulnerability.clone(),
                product: product.clone(),
                subcomponent: subcomponent.clone(),
                claim: Arc::new(self.claim.clone()),
                timestamp: Some(self.timestamp),
                document: Arc::new(Document {
                    author: self.author.clone(),
                    ..Document::default()
                }),
                position: 0,
            }));
        }
        Ok(statements)
    }
}

/// Adds to an OpenVEX file, or starts it. Gives warnings.
pub(crate) fn add(file: &Path, addition: &Addition, limits: &Limits) -> Result<Vec<String>> {
    let statements = addition.statements()?;
    let written = |author: &str| {
        statements
            .iter()
            .filter_map(|statement| StatementOut::new(statement, author))
            .collect::<Vec<_>>()
    };
    let _lock = fs::lock(fs::folder_of(file))?;
    let Some(bytes) = fs::optional(fs::read(file, limits.document()))? else {
        let author = addition
            .author
            .clone()
            .or_else(|| registry_here(limits)?.name)
            .unwrap_or_else(|| "Unknown Author".to_owned());
        let document = openvex::write(
            &Header {
                author: &author,
                timestamp: addition.timestamp,
            },
            &written(&author),
        )?;
        return fs::write_named(file, document.as_bytes()).map(|()| Vec::new());
    };
    let append = || {
        let text = text::decode(&bytes)?;
        let json = Json::new(&text)?;
        let earlier = format::read_vex_json(&json, Document::default())?.statements;
        if JsonKind::of(&json) != JsonKind::OpenVex {
            return Err(error!("statements can be added only to OpenVEX")
                .hint("convert it with `vexary vex merge`"));
        }
        let author = earlier
            .first()
            .and_then(|first| first.document.author.clone())
            .unwrap_or_default();
        Ok((
            openvex::append(&json, Timestamp::now(), &written(&author))?,
            earlier,
        ))
    };
    let (document, earlier) = append().in_file(file.display())?;
    fs::write_named(file, document.as_bytes())?;
    let overriding = earlier.iter().filter(|old| {
        statements
            .iter()
            .any(|new| old.timestamp > new.timestamp && old.overlaps(new))
    });
    Ok(overriding
        .map(|old| {
            format!(
                "statement {} is dated later, so it still decides",
                old.position + 1
            )
        })
        .collect())
}

pub(crate) struct Merged {
    pub document: String,
    /// What could not be carried over as it was.
    pub losses: Vec<String>,
}

/// The fields of an OpenVEX document that have no bearing on a verdict, and so no place in the model.
fn side_notes(bytes: &[u8]) -> Vec<&'static str> {
    let document: serde_json::Value = crate::parse::json::read(bytes).unwrap_or_default();
    let any_has = |pointers: &[&str]| {
        document["statements"]
            .as_array()
            .into_iter()
            .flatten()
            .any(|statement| {
                pointers
                    .iter()
                    .all(|pointer| statement.pointer(pointer).is_some())
            })
    };
    let fields: [(_, &[&str]); 3] = [
        ("supplier", &["/supplier"]),
        ("status_notes", &["/status_notes", "/impact_statement"]),
        ("description", &["/vulnerability/description"]),
    ];
    fields
        .into_iter()
        .filter(|(_, pointers)| any_has(pointers))
        .map(|(field, _)| field)
        .collect()
}

pub(crate) fn merge(files: &[PathBuf], author: Option<&str>, limits: &Limits) -> Result<Merged> {
    let (mut statements, mut losses) = (Vec::new(), Vec::new());
    for file in files {
        let name = file.display().to_string();
        let bytes = fs::read(file, limits.document())?;
        losses.extend(
            side_notes(&bytes)
                .into_iter()
                .map(|field| format!("{name}: not carried over: the `{field}` of its statements")),
        );
        let read = format::read_vex(
            &bytes,
            Document {
                name: name.clone(),
                ..Document::default()
            },
        )
        .in_file(&name)?;
        let unreadable: BTreeSet<&String> = read.unmatchable.iter().collect();
        let loss = |product| {
            format!(
                "{name}: not carried over: {product} has no readable purl, range, bom-ref or hash"
            )
        };
        losses.extend(unreadable.into_iter().map(loss));
        statements.extend(read.statements);
    }
    let shared = statements.first().and_then(|first| {
        first.document.author.as_deref().filter(|_| {
            statements
                .iter()
                .all(|other| other.document.author == first.document.author)
        })
    });
    let author = author.or(shared).unwrap_or("Several authors");
    let ordered = in_one_document(statements.iter().collect());
    let dropped_open: Vec<&Statement> = ordered
        .iter()
        .copied()
        .filter(|statement| !statement.status().is_cleared() && !openvex::expresses(statement))
        .collect();
    let mut written = Vec::new();
    for statement in ordered {
        let about = format!(
            "{}: {} for {}",
            statement.document.name,
            statement.name(),
            statement.product
        );
        // Losing an open statement must not bring back a clearance that it had overridden.
        let would_revive = || {
            statement.status().is_cleared()
                && dropped_open
                    .iter()
                    .any(|open| open.timestamp >= statement.timestamp && open.overlaps(statement))
        };
        match StatementOut::new(statement, author) {
            None => losses.push(format!(
                "{about}: not carried over: OpenVEX cannot name this product as narrowly"
            )),
            Some(_) if would_revive() => losses.push(format!(
                "{about}: not carried over: a statement that limits it could not be"
            )),
            Some(out) => {
                let reworded = statement.claim.justification.filter(|given| {
                    given.in_openvex() != *given && statement.status() == Status::NotAffected
                });
                losses.extend(reworded.map(|given| {
                    format!(
                        "{about}: the justification {given} is written as {}",
                        given.in_openvex()
                    )
                }));
                written.push(out);
            }
        }
    }
    losses.dedup();
    if written.is_empty() {
        fail!(
            "no statement can be carried over{}",
            losses
                .first()
                .map(|first| format!("; the first loss is {first}"))
                .unwrap_or_default()
        );
    }
    Ok(Merged {
        document: openvex::write(
            &Header {
                author,
                timestamp: fs::build_time()?,
            },
            &written,
        )?,
        losses,
    })
}
