//! Makes the statements for a list of changes, so that they outweigh what the files said before.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};

use super::change::Change;
use super::own_statements::{OwnStatements, may_list};
use crate::collections::Set;
use crate::format::openvex::StatementOut;
use crate::model::{Document, Purl, Selector, Statement};

/// How much later a statement is dated than one that it must outweigh.
const A_MOMENT: SignedDuration = SignedDuration::from_millis(1);

/// The statements of one write.
pub(crate) struct Draft {
    entries: Vec<Entry>,
    now: Timestamp,
}

struct Entry {
    statement: Statement,
    carried_from: Option<Purl>,
}

impl Draft {
    pub(super) fn new(changes: &[Change], own: &OwnStatements, author: Option<&str>) -> Self {
        let now = Timestamp::now();
        let document = Arc::new(Document {
            author: author.map(str::to_owned),
            ..Document::default()
        });

        let mut entries = Vec::new();
        for change in changes {
            let earlier = own.on(&change.finding);
            for product in &change.products {
                let mut statement = Statement {
                    vulnerability: change.finding.statement_names(),
                    product: Arc::new(product.clone().into()),
                    subcomponent: Some(Arc::new(change.finding.versioned_purl().into())),
                    claim: Arc::new(change.claim.clone()),
                    timestamp: Some(now),
                    document: document.clone(),
                    position: 0,
                };
                outweigh(&mut statement, &earlier);

                entries.push(Entry {
                    statement,
                    carried_from: change.carried_from.clone(),
                });
            }
        }

        // Where two statements of one time overlap, the later decides, so the open ones go last.
        entries.sort_by_key(|entry| !entry.statement.status().is_cleared());
        Self { entries, now }
    }

    pub(super) fn to_openvex(&self, document_author: &str) -> Vec<StatementOut<'_>> {
        let mut written = Vec::new();
        let mut seen = Set::default();

        for entry in &self.entries {
            // Items may share some of their products, and OpenVEX forbids equal statements.
            let Statement {
                vulnerability,
                product,
                subcomponent,
                claim,
                ..
            } = &entry.statement;
            if !seen.insert((vulnerability, product, subcomponent, claim)) {
                continue;
            }

            let Some(mut out) = StatementOut::new(&entry.statement, document_author) else {
                continue;
            };
            if let Some(product) = &entry.carried_from {
                out.note_carried_from(product, &entry.statement.claim);
            }
            written.push(out);
        }
        written
    }

    /// Says so if a statement had to be dated in the future.
    pub fn warning(&self) -> Option<String> {
        let statements = self.entries.iter().map(|entry| &entry.statement);
        let latest = statements.max_by_key(|statement| statement.timestamp)?;
        let time = latest.timestamp.filter(|time| *time > self.now)?;

        let id = latest.name();
        Some(format!(
            "an earlier statement on {id} is dated in the future, so the new one is dated {time}"
        ))
    }
}

/// Makes a statement the one that decides, against the earlier ones on its vulnerability.
fn outweigh(statement: &mut Statement, earlier: &[&Statement]) {
    for rival in earlier {
        if !may_overlap(rival, statement) {
            continue;
        }

        if let Some(time) = rival.timestamp
            && rival.timestamp >= statement.timestamp
        {
            statement.timestamp = Some(time.checked_add(A_MOMENT).unwrap_or(time));
        }

        // Trivy sorts statements by name before time, and takes the last. So the new one takes
        // the name of a rival that calls the vulnerability by an alias that sorts later.
        let mut names = statement.vulnerability.to_vec();
        if rival.name() > statement.name()
            && let Some(place) = names.iter().position(|name| name == rival.name())
        {
            names.swap(0, place);
            statement.vulnerability = names.into();
        }
    }
}

fn may_overlap(rival: &Statement, new: &Statement) -> bool {
    let component: Option<&Selector> = new.subcomponent.as_deref();

    rival.shares_vulnerability(new)
        && may_list(Some(&rival.product), &new.product)
        && component.is_none_or(|component| may_list(rival.subcomponent.as_ref(), component))
}
