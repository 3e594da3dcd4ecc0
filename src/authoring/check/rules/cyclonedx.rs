//! The rules of CycloneDX. They cover the parts that carry VEX, not the whole standard.

use super::vex::{NO_ACTION_HELP, NO_REASON_HELP};
use crate::authoring::check::fields::Type::{Integer, Object, ObjectList, Text, TextList};
use crate::authoring::check::fields::{Field, optional, required};
use crate::authoring::check::lint::Lint;
use crate::model::Justification;
use crate::model::problem::Code;
use crate::parse::tree::Node;

const BOM_FIELDS: &[Field] = &[
    required("bomFormat", Text),
    required("specVersion", Text),
    optional("version", Integer),
    optional("serialNumber", Text),
    optional("metadata", Object),
    optional("components", ObjectList),
    optional("vulnerabilities", ObjectList),
];

const AFFECTS_FIELDS: &[Field] = &[required("ref", Text), optional("versions", ObjectList)];

const ANALYSIS_FIELDS: &[Field] = &[
    required("state", Text),
    optional("justification", Text),
    optional("response", TextList),
    optional("detail", Text),
    optional("firstIssued", Text),
    optional("lastUpdated", Text),
];

const STATES: &[&str] = &[
    "resolved",
    "resolved_with_pedigree",
    "exploitable",
    "in_triage",
    "false_positive",
    "not_affected",
];

pub(crate) fn check(lint: &mut Lint, root: &Node) {
    lint.fields(root, BOM_FIELDS);
    for vulnerability in root.items_of("vulnerabilities") {
        check_vulnerability(lint, vulnerability);
    }
}

fn check_vulnerability(lint: &mut Lint, vulnerability: &Node) {
    let analysis = vulnerability.get("analysis");
    let fields = [
        required("id", Text),
        optional("analysis", Object),
        optional("affects", ObjectList).required_if(analysis.is_some()),
        optional("references", ObjectList),
        optional("recommendation", Text),
    ];
    lint.fields(vulnerability, &fields);

    for affected in vulnerability.items_of("affects") {
        lint.fields(affected, AFFECTS_FIELDS);
    }
    if let Some(analysis) = analysis {
        check_analysis(lint, analysis, vulnerability);
    }
}

fn check_analysis(lint: &mut Lint, analysis: &Node, vulnerability: &Node) {
    lint.fields(analysis, ANALYSIS_FIELDS);

    // The model lists OpenVEX's justifications first, and CycloneDX's after them.
    let justifications = &Justification::WORDS[Justification::OPENVEX_WORDS.len()..];
    lint.keyword(analysis, "justification", justifications);

    let has_detail = analysis.get("detail").is_some();
    let has_reason = has_detail || analysis.get("justification").is_some();
    let has_action = has_detail
        || !analysis.items_of("response").is_empty()
        || vulnerability.get("recommendation").is_some()
        || vulnerability.get("workaround").is_some();

    match lint.keyword(analysis, "state", STATES) {
        Some("not_affected" | "false_positive") if !has_reason => lint.error(
            Code::NoReason,
            analysis.span_of("state"),
            "this clearance has no `justification` or `detail`",
            NO_REASON_HELP,
        ),
        Some("exploitable") if !has_action => lint.error(
            Code::NoAction,
            analysis.span_of("state"),
            "exploitable has no `response` or `recommendation`",
            NO_ACTION_HELP,
        ),
        _ => {}
    }
}
