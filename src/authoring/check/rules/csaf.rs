//! The rules of CSAF 2.0 and 2.1. They cover the parts that carry VEX, not the whole standard.

use super::vex::{NO_ACTION_HELP, NO_REASON_HELP, check_purl};
use crate::authoring::check::fields::Type::{Any, Object, ObjectList, Text, TextList};
use crate::authoring::check::fields::{Field, optional, required};
use crate::authoring::check::lint::Lint;
use crate::collections::{Map, Set};
use crate::ecosystem::ECOSYSTEMS;
use crate::format::csaf::STATUSES;
use crate::model::Justification;
use crate::model::problem::{Code, Level};
use crate::parse::time;
use crate::parse::tree::Node;

const DOCUMENT_FIELDS: &[Field] = &[
    required("category", Text),
    required("csaf_version", Text),
    required("publisher", Object),
    required("title", Text),
    required("tracking", Object),
];

const PUBLISHER_FIELDS: &[Field] = &[
    required("category", Text),
    required("name", Text),
    required("namespace", Text),
];

const TRACKING_FIELDS: &[Field] = &[
    required("id", Text),
    required("current_release_date", Text),
    required("initial_release_date", Text),
    required("revision_history", ObjectList),
    required("status", Text),
    required("version", Text),
];

fn vulnerability_fields(vulnerability: &Node) -> [Field; 13] {
    [
        optional("cve", Text).required_if(vulnerability.get("ids").is_none()),
        optional("ids", ObjectList),
        required("product_status", Object),
        optional("flags", ObjectList),
        optional("threats", ObjectList),
        optional("remediations", ObjectList),
        // These are listed so that none is taken for a misspelling, as `cwe` would be for `cve`.
        optional("cwe", Any),
        optional("cwes", Any),
        optional("notes", Any),
        optional("title", Any),
        optional("scores", Any),
        optional("metrics", Any),
        optional("references", Any),
    ]
}

/// The statuses that give statements, and the two more that CSAF allows.
fn product_status_fields() -> Vec<Field> {
    let names = STATUSES.iter().map(|(name, _)| *name);
    names
        .chain(["recommended", "unknown"])
        .map(|name| optional(name, TextList))
        .collect()
}

pub(crate) fn check(lint: &mut Lint, root: &Node) {
    let document = root.get("document");
    let category = document.and_then(|document| document.text_of("category"));
    let is_distros = document.is_some_and(is_from_distribution);

    // A document in the base profile may say nothing of any product, as that of a clean audit does.
    // SUSE has a document for each CVE, even if that touches none of its products.
    let needs_statuses = category != Some("csaf_base") && !is_distros;
    let root_fields = [
        required("document", Object),
        optional("product_tree", Object).required_if(needs_statuses),
        optional("vulnerabilities", ObjectList).required_if(needs_statuses),
    ];
    lint.fields(root, &root_fields);
    if let Some(document) = document {
        check_document(lint, document);
    }

    // Distributions repeat ids, and leave out products, reasons and actions. Their documents are
    // read all the same, and whoever checks a copy cannot mend it.
    let level = if is_distros {
        Level::Warning
    } else {
        Level::Error
    };
    let products = check_product_tree(lint, root.get("product_tree").unwrap_or(root), level);

    // Only the VEX profile requires reasons and actions.
    let profile_level = if category == Some("csaf_vex") {
        level
    } else {
        Level::Warning
    };

    for vulnerability in root.items_of("vulnerabilities") {
        check_vulnerability(lint, vulnerability, &products, profile_level);
    }
}

fn is_from_distribution(document: &Node) -> bool {
    let publisher = document.get("publisher");
    let namespace = publisher
        .and_then(|it| it.text_of("namespace"))
        .unwrap_or_default();
    ECOSYSTEMS.iter().any(|it| it.is_csaf_publisher(namespace))
}

fn check_document(lint: &mut Lint, document: &Node) {
    lint.fields(document, DOCUMENT_FIELDS);
    lint.keyword(document, "csaf_version", &["2.0", "2.1"]);

    if let Some(publisher) = document.get("publisher") {
        lint.fields(publisher, PUBLISHER_FIELDS);
    }
    if let Some(tracking) = document.get("tracking") {
        lint.fields(tracking, TRACKING_FIELDS);
        lint.parse(tracking, "current_release_date", time::parse);
    }
}

/// What the product tree defines. An id is `None` where it is absent or not a string.
struct Products<'a> {
    ids: Set<Option<&'a str>>,
    members_by_group: Map<Option<&'a str>, &'a [Node<'a>]>,
    /// How grave an id is that is defined twice, or not at all.
    id_level: Level,
}

fn check_product_tree<'a>(lint: &mut Lint, tree: &'a Node<'a>, id_level: Level) -> Products<'a> {
    // CSAF 2.0 gives a product one `purl`, and 2.1 a list of `purls`.
    let listed_purls = find_all(tree, "purls").into_iter().flat_map(Node::items);
    for purl in find_all(tree, "purl").into_iter().chain(listed_purls) {
        check_purl(lint, purl);
    }

    let mut ids = Set::default();
    for id in find_all(tree, "product_id") {
        if !ids.insert(id.as_str()) {
            lint.report(
                id_level,
                Code::DuplicateId,
                id.span.clone(),
                "this product id is defined twice",
                "give each product its own id",
            );
        }
    }

    let members_by_group = tree
        .items_of("product_groups")
        .iter()
        .map(|group| (group.text_of("group_id"), group.items_of("product_ids")))
        .collect();
    Products {
        ids,
        members_by_group,
        id_level,
    }
}

impl<'a> Products<'a> {
    /// The products that some flags, threats or remediations name, directly or through a group.
    fn named_by(&self, items: impl IntoIterator<Item = &'a Node<'a>>) -> Set<&'a str> {
        let mut ids = Set::default();
        for item in items {
            ids.extend(item.items_of("product_ids").iter().filter_map(Node::as_str));
            for group in item.items_of("group_ids") {
                if let Some(&members) = self.members_by_group.get(&group.as_str()) {
                    ids.extend(members.iter().filter_map(Node::as_str));
                }
            }
        }
        ids
    }
}

fn check_vulnerability<'a>(
    lint: &mut Lint,
    vulnerability: &'a Node<'a>,
    products: &Products<'a>,
    profile_level: Level,
) {
    lint.fields(vulnerability, &vulnerability_fields(vulnerability));
    let flags = vulnerability.items_of("flags");
    for flag in flags {
        lint.keyword(flag, "label", Justification::OPENVEX_WORDS);
    }

    let Some(product_status) = vulnerability.get("product_status") else {
        return;
    };
    lint.fields(product_status, &product_status_fields());

    let threats = vulnerability.items_of("threats").iter();
    let impacts = threats.filter(|threat| threat.text_of("category") == Some("impact"));
    let rules = StatusRules {
        products,
        with_reason: products.named_by(flags.iter().chain(impacts)),
        with_action: products.named_by(vulnerability.items_of("remediations")),
        profile_level,
    };
    for (status, listed_products) in product_status.entries() {
        for product in listed_products.items() {
            rules.check(lint, status.as_str(), product);
        }
    }
}

/// What the products in one vulnerability's `product_status` are checked against.
struct StatusRules<'a> {
    products: &'a Products<'a>,
    with_reason: Set<&'a str>,
    with_action: Set<&'a str>,
    /// How grave a missing reason or action is.
    profile_level: Level,
}

impl StatusRules<'_> {
    fn check(&self, lint: &mut Lint, status: Option<&str>, product: &Node) {
        let id = product.as_str().unwrap_or_default();
        let span = product.span.clone();

        if !self.products.ids.contains(&Some(id)) {
            let message = format!("the product tree has no product `{id}`");
            lint.report(
                self.products.id_level,
                Code::UnknownProduct,
                span,
                message,
                "define it, or correct the id",
            );
        } else if status == Some("known_not_affected") && !self.with_reason.contains(id) {
            let message = format!("`{id}` is not affected, with no flag or impact threat");
            lint.report(
                self.profile_level,
                Code::NoReason,
                span,
                message,
                NO_REASON_HELP,
            );
        } else if status == Some("known_affected") && !self.with_action.contains(id) {
            let message = format!("`{id}` is affected, with no remediation");
            lint.report(
                self.profile_level,
                Code::NoAction,
                span,
                message,
                NO_ACTION_HELP,
            );
        }
    }
}

/// Every value of a key, however deep.
fn find_all<'a>(node: &'a Node<'a>, key: &str) -> Vec<&'a Node<'a>> {
    let mut found = Vec::new();
    collect_values(node, key, &mut found);
    found
}

fn collect_values<'a>(node: &'a Node<'a>, key: &str, found: &mut Vec<&'a Node<'a>>) {
    found.extend(node.get(key));
    for item in node.items() {
        collect_values(item, key, found);
    }
    for (_, value) in node.entries() {
        collect_values(value, key, found);
    }
}
