//! `--format original`: writes a scanner's report back without the findings that were cleared, so
//! that tools which read that scanner's format can follow an audit.

use super::Inputs;
use crate::collections::Set;
use crate::error::{Context, Result, fail};
use crate::input::{self, Cleared};
use crate::model::report::{Finding, Report};
use crate::parse::Limits;
use crate::render;

pub(crate) fn scanner_report_without_cleared(
    inputs: &Inputs,
    report: &Report,
    limits: &Limits,
) -> Result<String> {
    let ([input], [input_report]) = (inputs.list.as_slice(), report.inputs.as_slice()) else {
        fail!("--format original takes exactly one input")
    };

    let original = input.bytes(limits)?.unwrap_or_default();
    let cleared = cleared_entries(&input_report.findings);
    input::without_findings(&original, input_report.format, &cleared)
        .map(render::escape_json_controls)
        .in_file(&input.name)
}

/// The entries of the scanner's report to take out, in their order there. One entry may stand for
/// several findings, and goes only if all of them are cleared.
fn cleared_entries(findings: &[Finding]) -> Vec<Cleared> {
    let still_open: Set<_> = findings
        .iter()
        .filter(|finding| !finding.status.is_cleared())
        .flat_map(|finding| &finding.places)
        .collect();

    let mut cleared = Vec::new();
    for finding in findings {
        let Some(statement) = finding.decisive() else {
            continue;
        };
        for place in &finding.places {
            if !still_open.contains(place) {
                cleared.push(Cleared {
                    place: *place,
                    status: finding.status,
                    reason: statement.reason(),
                    source: statement.speaker(),
                });
            }
        }
    }

    cleared.sort_by_key(|entry| entry.place);
    cleared.dedup_by_key(|entry| entry.place);
    cleared
}
