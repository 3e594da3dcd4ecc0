//! The rules of OpenVEX, versions 0.0.1 and 0.2.0.

use super::vex::{NO_ACTION_HELP, NO_REASON_HELP, check_purl};
use crate::authoring::check::fields::Type::{
    self, Any, Integer, List, Object, ObjectList, Text, TextList,
};
use crate::authoring::check::fields::{Field, optional, required};
use crate::authoring::check::lint::Lint;
use crate::model::problem::Code;
use crate::model::{Justification, Status};
use crate::parse::time;
use crate::parse::tree::{Node, Value};

const STATEMENTS: Field = required("statements", ObjectList);

const VULNERABILITY_FIELDS: &[Field] = &[
    optional("@id", Text),
    required("name", Text),
    optional("description", Text),
    optional("aliases", TextList),
];

#[derive(Clone, Copy, PartialEq)]
enum SpecVersion {
    /// Version 0.0.1 has plain strings for vulnerabilities, products and `version`.
    Legacy,
    Current,
}

impl SpecVersion {
    fn of(root: &Node) -> Self {
        let context = root.text_of("@context").unwrap_or_default();
        if context.ends_with("/ns") || context.ends_with("v0.0.1") {
            Self::Legacy
        } else {
            Self::Current
        }
    }

    /// The type to expect of a field that has been `current_type` only since 0.2.0.
    fn unless_legacy(self, current_type: Type) -> Type {
        match self {
            Self::Legacy => Any,
            Self::Current => current_type,
        }
    }

    fn header_fields(self) -> [Field; 9] {
        [
            required("@context", Text),
            required("@id", Text),
            required("author", Text),
            optional("role", Text),
            required("timestamp", Text),
            optional("last_updated", Text),
            required("version", self.unless_legacy(Integer)),
            optional("tooling", Text),
            optional("supplier", Text),
        ]
    }

    fn statement_fields(self) -> [Field; 14] {
        [
            optional("@id", Text),
            optional("version", self.unless_legacy(Integer)),
            required("vulnerability", self.unless_legacy(Object)),
            optional("timestamp", Text),
            optional("last_updated", Text),
            required("products", List),
            required("status", Text),
            optional("supplier", Text),
            optional("status_notes", Text),
            optional("justification", Text),
            optional("impact_statement", Text),
            optional("action_statement", Text),
            optional("action_statement_timestamp", Text),
            optional("subcomponents", List),
        ]
    }
}

pub(crate) fn check(lint: &mut Lint, root: &Node) {
    let spec = SpecVersion::of(root);
    let statements = root.items_of("statements");
    let header = check_header(lint, root, spec);

    // Canonical has a document for each CVE, even if that touches none of its packages.
    let author = header.text_of("author").unwrap_or_default();
    if !author.starts_with("Canonical") {
        lint.non_empty_list(root, "statements");
    }

    for node in statements.iter().chain([header]) {
        lint.parse(node, "timestamp", time::parse);
        lint.parse(node, "last_updated", time::parse);
    }
    for statement in statements {
        check_statement(lint, statement, spec);
    }
}

/// Gives the object with the document's own fields. In Canonical's older documents that is
/// `metadata`.
fn check_header<'a>(lint: &mut Lint, root: &'a Node<'a>, spec: SpecVersion) -> &'a Node<'a> {
    let (Some(metadata), None) = (root.get("metadata"), root.get("@context")) else {
        let fields = Vec::from_iter(spec.header_fields().into_iter().chain([STATEMENTS]));
        lint.fields(root, &fields);
        return root;
    };

    lint.warn(
        Code::MissingField,
        metadata.span.start..metadata.span.start + 1,
        "the document's fields are under `metadata`, where other tools do not look",
        "move them to the top level",
    );
    lint.fields(metadata, &spec.header_fields());
    lint.fields(root, &[STATEMENTS]);
    metadata
}

fn check_statement(lint: &mut Lint, statement: &Node, spec: SpecVersion) {
    lint.fields(statement, &spec.statement_fields());
    lint.non_empty_list(statement, "products");

    if let Some(vulnerability) = statement.get("vulnerability")
        && matches!(vulnerability.value, Value::Map(_))
    {
        lint.fields(vulnerability, VULNERABILITY_FIELDS);
    }

    for key in ["products", "subcomponents"] {
        for component in statement.items_of(key) {
            check_component(lint, component, spec);
        }
    }

    lint.keyword(statement, "justification", Justification::OPENVEX_WORDS);
    check_status(lint, statement);
}

/// Checks a product or a subcomponent.
fn check_component(lint: &mut Lint, component: &Node, spec: SpecVersion) {
    if spec == SpecVersion::Legacy && component.as_str().is_some() {
        check_purl(lint, component);
        return;
    }

    let identifiers = component.get("identifiers");
    let has_other_name = identifiers.is_some() || component.get("hashes").is_some();
    let fields = [
        optional("@id", Text).required_if(!has_other_name),
        optional("identifiers", Object),
        optional("hashes", Object),
        optional("supplier", Text),
        optional("subcomponents", ObjectList),
    ];
    lint.fields(component, &fields);

    if let Some(id) = component.get("@id") {
        check_purl(lint, id);
    }
    if let Some(purl) = identifiers.and_then(|identifiers| identifiers.get("purl")) {
        check_purl(lint, purl);
    }
    for subcomponent in component.items_of("subcomponents") {
        check_component(lint, subcomponent, spec);
    }
}

/// OpenVEX requires a reason with `not_affected`, and an action with `affected`.
fn check_status(lint: &mut Lint, statement: &Node) {
    let has_reason =
        has_text(statement, "justification") || has_text(statement, "impact_statement");

    match lint.keyword(statement, "status", Status::STATED) {
        Some("not_affected") if !has_reason => lint.error(
            Code::NoReason,
            statement.span_of("status"),
            "not_affected has no `justification` or `impact_statement`",
            NO_REASON_HELP,
        ),
        Some("affected") if !has_text(statement, "action_statement") => lint.error(
            Code::NoAction,
            statement.span_of("status"),
            "affected has no `action_statement`",
            NO_ACTION_HELP,
        ),
        _ => {}
    }
}

fn has_text(object: &Node, key: &str) -> bool {
    object
        .text_of(key)
        .is_some_and(|text| !text.trim().is_empty())
}
