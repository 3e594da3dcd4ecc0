//! Lints of OpenVEX, CSAF and CycloneDX VEX.

use std::collections::BTreeMap;
use std::ops::Range;

use super::problem::Type::{Any, Integer, List, Object, Objects, Text, Texts};
use super::problem::{Code, Field, Level, Lint};
use super::repository::require_items;
use crate::collections::{Map, Set};
use crate::error::error;
use crate::format::{JsonKind, csaf};
use crate::model::{Justification, Selector, Statement, Status};
use crate::parse::time;
use crate::parse::tree::{Node, Value};

const GIVE_A_REASON: &str = "add a justification, or say why in an impact statement";
const GIVE_AN_ACTION: &str = "say what users should do about it";

fn identifier(lint: &mut Lint, node: &Node) {
    let Some(text) = node.as_str().filter(|text| text.starts_with("pkg:")) else {
        return;
    };
    if Selector::from_id(text).is_none() {
        let error = text
            .parse::<crate::model::Purl>()
            .err()
            .unwrap_or_else(|| error!("the `vers` range of `{text}` cannot be read"));
        lint.error(
            Code::InvalidValue,
            node.span.clone(),
            error.cause_text(),
            error
                .hint_text()
                .unwrap_or("write it as vers:npm/>=1.0.0|<2.0.0"),
        );
    }
}

fn component(lint: &mut Lint, node: &Node, is_old: bool) {
    if node.as_str().is_some() && is_old {
        return identifier(lint, node);
    }
    let is_unnamed = node.get("identifiers").or(node.get("hashes")).is_none();
    lint.fields(
        node,
        &[
            ("@id", Text, is_unnamed),
            ("identifiers", Object, false),
            ("hashes", Object, false),
            ("supplier", Text, false),
            ("subcomponents", Objects, false),
        ],
    );
    node.get("@id")
        .into_iter()
        .chain(node.get("identifiers").and_then(|all| all.get("purl")))
        .for_each(|id| identifier(lint, id));
    node.items_of("subcomponents")
        .iter()
        .for_each(|part| component(lint, part, is_old));
}

pub(super) fn openvex(lint: &mut Lint, root: &Node) {
    let is_old = root
        .text_of("@context")
        .is_some_and(|context| context.ends_with("/ns") || context.ends_with("v0.0.1"));
    let version = if is_old { Any } else { Integer };
    let header = [
        ("@context", Text, true),
        ("@id", Text, true),
        ("author", Text, true),
        ("role", Text, false),
        ("timestamp", Text, true),
        ("last_updated", Text, false),
        ("version", version, true),
        ("tooling", Text, false),
        ("supplier", Text, false),
        ("statements", Objects, true),
    ];
    let fields = [
        ("@id", Text, false),
        ("version", version, false),
        ("vulnerability", if is_old { Any } else { Object }, true),
        ("timestamp", Text, false),
        ("last_updated", Text, false),
        ("products", List, true),
        ("status", Text, true),
        ("supplier", Text, false),
        ("status_notes", Text, false),
        ("justification", Text, false),
        ("impact_statement", Text, false),
        ("action_statement", Text, false),
        ("action_statement_timestamp", Text, false),
        ("subcomponents", List, false),
    ];
    lint.fields(root, &header);
    require_items(lint, root, "statements");
    for node in root.items_of("statements").iter().chain([root]) {
        lint.value(node, "timestamp", time::parse);
        lint.value(node, "last_updated", time::parse);
    }
    for statement in root.items_of("statements") {
        lint.fields(statement, &fields);
        require_items(lint, statement, "products");
        if let Some(vulnerability) = statement
            .get("vulnerability")
            .filter(|node| matches!(node.value, Value::Map(_)))
        {
            lint.fields(
                vulnerability,
                &[
                    ("@id", Text, false),
                    ("name", Text, true),
                    ("description", Text, false),
                    ("aliases", Texts, false),
                ],
            );
        }
        statement
            .items_of("products")
            .iter()
            .chain(statement.items_of("subcomponents"))
            .for_each(|product| component(lint, product, is_old));
        lint.word(statement, "justification", Justification::OPENVEX_WORDS);
        let lacks = |key: &str| {
            statement
                .text_of(key)
                .is_none_or(|text| text.trim().is_empty())
        };
        match lint.word(statement, "status", Status::STATED) {
            Some("not_affected") if lacks("justification") && lacks("impact_statement") => lint
                .error(
                    Code::NoReason,
                    statement.span_of("status"),
                    "not_affected has no `justification` or `impact_statement`",
                    GIVE_A_REASON,
                ),
            Some("affected") if lacks("action_statement") => lint.error(
                Code::NoAction,
                statement.span_of("status"),
                "affected has no `action_statement`",
                GIVE_AN_ACTION,
            ),
            _ => {}
        }
    }
}

/// Every value of a key, however deep.
fn find_all<'a>(node: &'a Node, key: &str, found: &mut Vec<&'a Node<'a>>) {
    found.extend(node.get(key));
    node.items()
        .iter()
        .chain(node.entries().iter().map(|(_, value)| value))
        .for_each(|child| find_all(child, key, found));
}

pub(super) fn csaf(lint: &mut Lint, root: &Node) {
    lint.fields(
        root,
        &[
            ("document", Object, true),
            ("product_tree", Object, true),
            ("vulnerabilities", Objects, true),
        ],
    );
    if let Some(document) = root.get("document") {
        lint.fields(
            document,
            &[
                ("category", Text, true),
                ("csaf_version", Text, true),
                ("publisher", Object, true),
                ("title", Text, true),
                ("tracking", Object, true),
            ],
        );
        lint.word(document, "csaf_version", &["2.0", "2.1"]);
        document.get("publisher").into_iter().for_each(|publisher| {
            lint.fields(
                publisher,
                &[
                    ("category", Text, true),
                    ("name", Text, true),
                    ("namespace", Text, true),
                ],
            )
        });
        if let Some(tracking) = document.get("tracking") {
            lint.fields(
                tracking,
                &[
                    ("id", Text, true),
                    ("current_release_date", Text, true),
                    ("initial_release_date", Text, true),
                    ("revision_history", Objects, true),
                    ("status", Text, true),
                    ("version", Text, true),
                ],
            );
            lint.value(tracking, "current_release_date", time::parse);
        }
    }
    // Only the VEX profile demands reasons and actions.
    let is_vex = root
        .get("document")
        .and_then(|document| document.text_of("category"))
        == Some("csaf_vex");
    let demand = if is_vex { Level::Error } else { Level::Warning };
    let tree = root.get("product_tree").unwrap_or(root);
    let found = |key: &str| {
        let mut nodes = Vec::new();
        find_all(tree, key, &mut nodes);
        nodes
    };
    found("purl")
        .into_iter()
        .chain(found("purls").into_iter().flat_map(Node::items))
        .for_each(|purl| identifier(lint, purl));
    let mut defined = Set::default();
    for id in found("product_id")
        .into_iter()
        .filter(|id| !defined.insert(id.as_str()))
    {
        lint.error(
            Code::DuplicateId,
            id.span.clone(),
            "this product id is defined twice",
            "give each product its own id",
        );
    }
    let groups: Map<_, _> = tree
        .items_of("product_groups")
        .iter()
        .map(|group| (group.text_of("group_id"), group.items_of("product_ids")))
        .collect();
    for entry in root.items_of("vulnerabilities") {
        let fields: [Field; 6] = [
            ("cve", Text, entry.get("ids").is_none()),
            ("ids", Objects, false),
            ("product_status", Object, true),
            ("flags", Objects, false),
            ("threats", Objects, false),
            ("remediations", Objects, false),
        ];
        let standard = [
            "cwe",
            "cwes",
            "notes",
            "title",
            "scores",
            "metrics",
            "references",
        ]
        .map(|name| (name, Any, false));
        lint.fields(entry, &[&fields[..], &standard].concat());
        for flag in entry.items_of("flags") {
            lint.word(flag, "label", Justification::OPENVEX_WORDS);
        }
        let concerned = |remarks: &mut dyn Iterator<Item = &Node>| -> Set<String> {
            let members = |remark: &Node| {
                remark
                    .items_of("group_ids")
                    .iter()
                    .filter_map(|group| groups.get(&group.as_str()).copied())
                    .flatten()
                    .chain(remark.items_of("product_ids"))
                    .filter_map(|id| id.as_str().map(str::to_owned))
                    .collect::<Vec<_>>()
            };
            remarks.flat_map(members).collect()
        };
        let impacts = entry
            .items_of("threats")
            .iter()
            .filter(|threat| threat.text_of("category") == Some("impact"));
        let (explained, remedied) = (
            concerned(&mut entry.items_of("flags").iter().chain(impacts)),
            concerned(&mut entry.items_of("remediations").iter()),
        );
        let Some(statuses) = entry.get("product_status") else {
            continue;
        };
        let names = csaf::STATUSES
            .iter()
            .map(|(name, _)| *name)
            .chain(["recommended", "unknown"]);
        lint.fields(
            statuses,
            &names.map(|name| (name, Texts, false)).collect::<Vec<_>>(),
        );
        for (status, product) in statuses.entries().iter().flat_map(|(status, products)| {
            products
                .items()
                .iter()
                .map(move |product| (status.as_str(), product))
        }) {
            let (id, span) = (product.as_str().unwrap_or_default(), product.span.clone());
            match status {
                _ if !defined.contains(&Some(id)) => lint.error(
                    Code::UnknownProduct,
                    span,
                    format!("the product tree has no product `{id}`"),
                    "define it, or correct the id",
                ),
                Some("known_not_affected") if !explained.contains(id) => lint.report(
                    demand,
                    Code::NoReason,
                    span,
                    format!("`{id}` is not affected, with no flag or impact threat"),
                    GIVE_A_REASON,
                ),
                Some("known_affected") if !remedied.contains(id) => lint.report(
                    demand,
                    Code::NoAction,
                    span,
                    format!("`{id}` is affected, with no remediation"),
                    GIVE_AN_ACTION,
                ),
                _ => {}
            }
        }
    }
}

pub(super) fn cyclonedx(lint: &mut Lint, root: &Node) {
    const STATES: [&str; 6] = [
        "resolved",
        "resolved_with_pedigree",
        "exploitable",
        "in_triage",
        "false_positive",
        "not_affected",
    ];
    lint.fields(
        root,
        &[
            ("bomFormat", Text, true),
            ("specVersion", Text, true),
            ("version", Integer, false),
            ("serialNumber", Text, false),
            ("metadata", Object, false),
            ("components", Objects, false),
            ("vulnerabilities", Objects, false),
        ],
    );
    for entry in root.items_of("vulnerabilities") {
        lint.fields(
            entry,
            &[
                ("id", Text, true),
                ("analysis", Object, false),
                ("affects", Objects, entry.get("analysis").is_some()),
                ("references", Objects, false),
                ("recommendation", Text, false),
            ],
        );
        entry.items_of("affects").iter().for_each(|target| {
            lint.fields(target, &[("ref", Text, true), ("versions", Objects, false)])
        });
        let Some(analysis) = entry.get("analysis") else {
            continue;
        };
        lint.fields(
            analysis,
            &[
                ("state", Text, true),
                ("justification", Text, false),
                ("response", Texts, false),
                ("detail", Text, false),
                ("firstIssued", Text, false),
                ("lastUpdated", Text, false),
            ],
        );
        lint.word(
            analysis,
            "justification",
            &Justification::WORDS[Justification::OPENVEX_WORDS.len()..],
        );
        let has_action = !analysis.items_of("response").is_empty()
            || entry
                .get("recommendation")
                .or(entry.get("workaround"))
                .or(analysis.get("detail"))
                .is_some();
        match lint.word(analysis, "state", &STATES) {
            Some("not_affected" | "false_positive")
                if analysis
                    .get("justification")
                    .or(analysis.get("detail"))
                    .is_none() =>
            {
                lint.error(
                    Code::NoReason,
                    analysis.span_of("state"),
                    "this clearance has no `justification` or `detail`",
                    GIVE_A_REASON,
                )
            }
            Some("exploitable") if !has_action => lint.error(
                Code::NoAction,
                analysis.span_of("state"),
                "exploitable has no `response` or `recommendation`",
                GIVE_AN_ACTION,
            ),
            _ => {}
        }
    }
}

/// Where a statement's status is written.
pub(super) fn span_of(root: &Node, kind: JsonKind, statement: &Statement) -> Range<usize> {
    let position = statement.position as usize;
    let node = match kind {
        JsonKind::OpenVex => root
            .items_of("statements")
            .get(position)
            .and_then(|written| written.get("status")),
        JsonKind::Csaf => root
            .items_of("vulnerabilities")
            .get(position / csaf::STATUSES.len())
            .and_then(|entry| {
                entry
                    .get("product_status")?
                    .get(csaf::STATUSES[position % csaf::STATUSES.len()].0)
            }),
        _ => root
            .items_of("vulnerabilities")
            .get(position)
            .and_then(|entry| entry.get("analysis")?.get("state")),
    };
    node.unwrap_or(root).span.clone()
}

/// A problem that only shows beside other statements.
pub(super) struct Clash<'a> {
    pub statement: &'a Statement,
    pub level: Level,
    pub code: Code,
    pub message: String,
    pub help: &'static str,
}

pub(super) fn clashes(statements: &[Statement]) -> Vec<Clash<'_>> {
    let mut groups: BTreeMap<_, Vec<&Statement>> = BTreeMap::new();
    for statement in statements {
        let name = statement
            .vulnerability
            .iter()
            .find(|name| crate::model::id::is_cve(name))
            .map_or(statement.name(), String::as_str);
        groups
            .entry((statement.product.key(), name))
            .or_default()
            .push(statement);
    }
    let (mut clashes, mut warned) = (Vec::new(), Set::default());
    for ((product, name), group) in &groups {
        let is_mixed = group
            .iter()
            .any(|statement| statement.status() != group[0].status());
        for (index, statement) in group.iter().enumerate().filter(|_| is_mixed) {
            let contradicts = |other: &&&Statement| {
                other.timestamp == statement.timestamp
                    && other.status() != statement.status()
                    && other.overlaps(statement)
                    && other.product.surely_overlaps(&statement.product)
                    && other
                        .subcomponent
                        .as_ref()
                        .zip(statement.subcomponent.as_ref())
                        .is_none_or(|(left, right)| left.surely_overlaps(right))
            };
            if let Some(other) = group[..index].iter().find(contradicts) {
                let place = if other.document == statement.document {
                    "another statement".to_owned()
                } else {
                    format!("a statement in {}", other.document.name)
                };
                let message = format!(
                    "this says {} of {name} in {}, and {place} says {} at the same instant",
                    statement.status(),
                    statement.product,
                    other.status()
                );
                // Two kinds of clearance come to the same verdict.
                let level = if statement.status().is_cleared() && other.status().is_cleared() {
                    Level::Warning
                } else {
                    Level::Error
                };
                clashes.push(Clash {
                    statement,
                    level,
                    code: Code::Contradiction,
                    message,
                    help: "give the one that holds a later timestamp, or remove the other",
                });
            }
        }
        let versionless = group
            .iter()
            .find(|statement| statement.product.is_versionless())
            .filter(|_| {
                group
                    .iter()
                    .any(|statement| !statement.product.is_versionless())
            });
        // Once for a product: a generated document repeats it for every vulnerability.
        if let Some(statement) = versionless.filter(|_| warned.insert(product)) {
            let message = format!(
                "{} has no version, so it speaks for every release, beside statements on {name} for single versions",
                statement.product
            );
            clashes.push(Clash {
                statement,
                level: Level::Warning,
                code: Code::VersionlessProduct,
                message,
                help: "add the version, unless all past and future releases are meant",
            });
        }
    }
    clashes
}
