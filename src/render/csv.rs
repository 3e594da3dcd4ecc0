//! The audit report for spreadsheets: one row for each finding.

use crate::error::{Error, Result};
use crate::model::report::{Finding, InputReport, Report, StatementReport};
use crate::model::{Justification, Purl};
use crate::parse::text::escape_controls;

/// New columns go after the released ones. `note` is empty, for whoever triages in the spreadsheet.
const COLUMNS: [&str; 23] = [
    "input",
    "id",
    "aliases",
    "purl",
    "ref",
    "kind",
    "severity",
    "status",
    "fixed_in",
    "summary",
    "decided_by",
    "justification",
    "advisory_sources",
    "exploited",
    "ransomware",
    "epss",
    "epss_percentile",
    "severity_source",
    "source_package",
    "via",
    "dev",
    "omitted",
    "note",
];

pub(super) fn render(report: &Report) -> Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(COLUMNS).map_err(Error::new)?;

    for input in &report.inputs {
        for finding in &input.findings {
            let row = row(input, finding);
            writer.write_record(row).map_err(Error::new)?;
        }
    }

    let bytes = writer.into_inner().map_err(Error::new)?;
    String::from_utf8(bytes).map_err(Error::new)
}

fn row(input: &InputReport, finding: &Finding) -> [String; COLUMNS.len()] {
    let decisive = finding.decisive();
    let decided_by = decisive.map(StatementReport::speaker).unwrap_or_default();
    let justification = decisive.and_then(|statement| statement.justification);
    let exploited = finding.exploited.as_ref();
    let via: Vec<&str> = finding.route.via.iter().map(Purl::as_str).collect();

    [
        cell(&input.path),
        cell(&finding.id),
        cell(&finding.aliases.join(" ")),
        cell(finding.purl.as_str()),
        cell(&finding.reference),
        cell(finding.kind.as_str()),
        cell(finding.severity.as_str()),
        cell(finding.status.as_str()),
        cell(&finding.fixed_in.join(" ")),
        cell(&finding.summary),
        cell(&decided_by),
        cell(justification.map_or("", Justification::as_str)),
        cell(&finding.advisory_sources.join(" ")),
        optional_cell(exploited.map(|entry| entry.since)),
        optional_cell(exploited.map(|entry| entry.ransomware)),
        optional_cell(finding.epss.map(|epss| epss.score)),
        optional_cell(finding.epss.map(|epss| epss.percentile)),
        optional_cell(finding.severity_source.as_ref()),
        optional_cell(finding.source_package.as_ref()),
        cell(&via.join(" ")),
        optional_cell(finding.is_dev.then_some(true)),
        optional_cell(finding.omitted),
        String::new(),
    ]
}

fn optional_cell(value: Option<impl ToString>) -> String {
    value.map_or_else(String::new, |value| cell(&value.to_string()))
}

/// A spreadsheet runs a cell that looks like a formula, unless an apostrophe marks it as text.
fn cell(value: &str) -> String {
    let escaped = escape_controls(value);
    if value.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{escaped}")
    } else {
        escaped.into_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_formula_is_marked_as_text() {
        for formula in ["=1+1", " +1", "-1", "@SUM(A1)"] {
            assert_eq!(cell(formula), format!("'{formula}"));
        }
        assert_eq!(cell("a=b"), "a=b");
    }
}
