//! Turns a finding's records and its verdict into what the report says of it.

use super::AuditContext;
use super::identity::Match;
use super::verdict::{AppliedStatement, Verdict};
use crate::model::report::{Finding, FindingKind, StatementReport};
use crate::model::{Graph, Severity};

impl Finding {
    pub(super) fn new(
        graph: &Graph,
        flaw: &Match,
        verdict: &Verdict,
        context: &AuditContext,
    ) -> Self {
        let component = graph.component(flaw.node);
        let mut advisory_sources: Vec<String> = Vec::new();
        for name in flaw.records.iter().map(|record| {
            record
                .source
                .map_or("input", |source| context.sources[source].name)
        }) {
            if !advisory_sources.iter().any(|known| known == name) {
                advisory_sources.push(name.to_owned());
            }
        }
        Self {
            id: flaw.id.clone(),
            aliases: flaw.aliases.clone(),
            purl: flaw.purl.clone(),
            reference: component
                .reference
                .clone()
                .unwrap_or_else(|| flaw.purl.to_string()),
            kind: if flaw.is_notice() {
                FindingKind::Notice
            } else {
                FindingKind::Vulnerability
            },
            severity: flaw
                .records
                .iter()
                .map(|record| record.severity)
                .max()
                .unwrap_or(Severity::Unknown),
            cvss_score: flaw
                .records
                .iter()
                .filter_map(|record| record.score)
                .reduce(f64::max),
            summary: flaw
                .records
                .iter()
                .map(|record| &record.summary)
                .find(|summary| !summary.is_empty())
                .cloned()
                .unwrap_or_default(),
            fixed_in: flaw.fixed_in(),
            advisory_sources,
            status: verdict.status,
            statements: verdict
                .heard
                .iter()
                .map(|heard| StatementReport::new(heard, context))
                .collect(),
            in_baseline: false,
            version: component.full_version().unwrap_or_default().into_owned(),
            line: component.line,
            places: flaw
                .records
                .iter()
                .filter_map(|record| record.place)
                .collect(),
        }
    }
}

impl StatementReport {
    pub(super) fn new(heard: &AppliedStatement, context: &AuditContext) -> Self {
        let AppliedStatement {
            statement,
            source,
            decisive,
            ignored,
        } = heard;
        Self {
            source: context.sources[*source].name.to_owned(),
            origin: statement.document.origin.clone(),
            document: statement.document.name.clone(),
            author: statement.document.author.clone(),
            product: statement.product.to_string(),
            status: statement.status(),
            justification: statement.claim.justification,
            impact: statement.claim.impact.clone(),
            action: statement.claim.action.clone(),
            timestamp: statement.timestamp,
            decisive: *decisive,
            ignored: ignored.map(|why| why.to_string()),
        }
    }
}
