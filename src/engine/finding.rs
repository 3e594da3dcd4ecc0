//! Turns a match and its verdict into what the report says of them.

use super::context::AuditContext;
use super::matching::Match;
use super::statements::{AppliedStatement, Verdict};
use crate::model::Component;
use crate::model::report::{Finding, FindingKind, StatementReport};

impl Finding {
    pub(super) fn new(
        component: &Component,
        found: &Match,
        verdict: &Verdict,
        context: &AuditContext,
    ) -> Self {
        let kind = if found.is_notice() {
            FindingKind::Notice
        } else {
            FindingKind::Vulnerability
        };
        let reference = component
            .reference
            .as_deref()
            .unwrap_or(found.purl.as_str());
        let statements = verdict
            .statements
            .iter()
            .map(|applied| StatementReport::new(applied, context));

        Self {
            aliases: found.aliases.clone(),
            reference: reference.to_owned(),
            kind,
            severity: found.severity(),
            cvss_score: found.cvss_score(),
            summary: found.summary().to_owned(),
            fixed_in: found.fixed_in(),
            advisory_sources: advisory_sources(found, context),
            status: verdict.status,
            statements: statements.collect(),
            version: component.full_version().unwrap_or_default().into_owned(),
            line: component.line,
            places: found
                .records
                .iter()
                .filter_map(|record| record.place)
                .collect(),
            ..Self::bare(found.id.clone(), found.purl.clone())
        }
    }
}

/// The names of the sources whose records matched, each once.
fn advisory_sources(found: &Match, context: &AuditContext) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for record in &found.records {
        let name = context.origin_name(record.source);
        if !names.iter().any(|known| known == name) {
            names.push(name.to_owned());
        }
    }
    names
}

impl StatementReport {
    pub(super) fn new(applied: &AppliedStatement, context: &AuditContext) -> Self {
        let statement = applied.statement;

        Self {
            source: context.source(applied.source).name.to_owned(),
            origin: statement.document.origin.clone(),
            document: statement.document.name.clone(),
            author: statement.document.author.clone(),
            product: statement.product.to_string(),
            release: statement
                .product
                .distro_package()
                .map(|package| package.describe_release()),
            status: statement.status(),
            justification: statement.claim.justification,
            impact: statement.claim.impact.clone(),
            action: statement.claim.action.clone(),
            timestamp: statement.timestamp,
            decisive: applied.is_decisive,
            ignored: applied.ignored.map(|reason| reason.to_string()),
        }
    }
}
