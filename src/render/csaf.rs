//! The audit report as a CSAF 2.0 document in the VEX profile: a status for each finding.

use super::statements::{AUTHOR, statements};
use super::view::View;
use crate::error::Result;
use crate::format::vex_output::Audience;
use crate::format::vex_output::csaf::{self, Header, Publisher, Summaries};
use crate::model::report::Report;

pub(super) fn render(view: &View) -> Result<String> {
    let statements = statements(view);
    let content = csaf::select(statements.iter().collect(), Audience::User, view.now);

    let header = Header {
        publisher: &Publisher::new(AUTHOR, None),
        title: &title(view.report),
        revisions: &[view.now],
        publication: None,
    };
    csaf::write(&header, &content.entries, &summaries(view.report))
}

fn title(report: &Report) -> String {
    match report.inputs.as_slice() {
        [input] => format!("VEX for {}", input.product.as_ref().unwrap_or(&input.path)),
        inputs => format!("VEX for {} inputs", inputs.len()),
    }
}

fn summaries(report: &Report) -> Summaries<'_> {
    let findings = report.findings();
    findings
        .map(|finding| (finding.id.as_str(), finding.summary.as_str()))
        .collect()
}
