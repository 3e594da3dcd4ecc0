//! Reports, explanations, problems and the site, as text. Text from documents only ever comes out as text.

pub(crate) mod explain;
pub(crate) mod html;
pub(crate) mod lookup;
mod markdown;
pub(crate) mod problems;
mod sarif;
pub(crate) mod site;
mod table;
pub(crate) mod terminal;
mod vex;

use jiff::Timestamp;

use crate::engine::{Finding, FindingKind, Gate, Report};
use crate::error::{Error, Result, fail};
use crate::model::{Justification, Severity};
use crate::parse::{json, keyword, text};

keyword! {
    #[derive(Default)]
    pub(crate) enum Format as "format" {
        #[default]
        Table = "table",
        Json = "json",
        Sarif = "sarif",
        OpenVex = "openvex",
        CycloneDx = "cyclonedx",
        Markdown = "markdown",
        Html = "html",
        Csv = "csv",
        /// The scanner's own report, less what is cleared.
        Original = "original",
    }
}

/// A report, and how to present it.
pub(crate) struct View<'a> {
    pub report: &'a Report,
    pub gate: &'a Gate,
    pub show_cleared: bool,
    /// An input had packages and none could be checked, so this is no pass.
    pub nothing_checked: bool,
    pub now: Timestamp,
}

/// The table has colour codes in it, for the caller to keep or strip.
pub(crate) fn report(view: &View, format: Format) -> Result<String> {
    match format {
        Format::Table => Ok(table::render(view)),
        Format::Json => json(view.report),
        Format::Sarif => json(&sarif::render(view)),
        Format::OpenVex => vex::openvex(view).map(escape_json_controls),
        Format::CycloneDx => json(&vex::cyclonedx(view)),
        Format::Markdown => Ok(markdown::render(view)),
        Format::Html => html::report(view),
        Format::Csv => csv(view.report),
        Format::Original => fail!("--format original needs a scanner's report as its one input"),
    }
}

/// JSON that is safe to print.
pub(crate) fn json(value: &impl serde::Serialize) -> Result<String> {
    json::pretty(value).map(escape_json_controls)
}

/// JSON escapes the C0 controls, but a terminal also acts on DEL, the C1 controls and direction marks.
pub(crate) fn escape_json_controls(json: String) -> String {
    let is_active = |c: char| c >= '\u{7f}' && text::is_active(c);
    // Each of them starts with one of these bytes.
    if !memchr::memchr3_iter(0x7f, 0xc2, 0xe2, json.as_bytes())
        .any(|at| json[at..].starts_with(is_active))
    {
        return json;
    }
    let mut safe = String::with_capacity(json.len() + 64);
    json.chars().for_each(|c| {
        if is_active(c) {
            safe += &format!("\\u{:04x}", c as u32)
        } else {
            safe.push(c)
        }
    });
    safe
}

fn csv(report: &Report) -> Result<String> {
    const COLUMNS: [&str; 13] = [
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
    ];
    // A spreadsheet runs a cell that starts with one of these as a formula.
    let cell = |value: &str| {
        format!(
            "{}{}",
            if value.trim_start().starts_with(['=', '+', '-', '@']) {
                "'"
            } else {
                ""
            },
            text::escape_controls(value)
        )
    };
    let mut writer = ::csv::Writer::from_writer(Vec::new());
    writer.write_record(COLUMNS).map_err(Error::new)?;
    for (input, finding) in report
        .inputs
        .iter()
        .flat_map(|input| input.findings.iter().map(move |finding| (input, finding)))
    {
        let decisive = finding.decisive();
        let row: [&str; 13] = [
            &input.path,
            &finding.id,
            &finding.aliases.join(" "),
            finding.purl.as_str(),
            &finding.reference,
            finding.kind.as_str(),
            finding.severity.as_str(),
            finding.status.as_str(),
            &finding.fixed_in.join(" "),
            &finding.summary,
            &decisive
                .map(|statement| statement.speaker())
                .unwrap_or_default(),
            decisive
                .and_then(|statement| statement.justification)
                .map_or("", Justification::as_str),
            &finding.advisory_sources.join(" "),
        ];
        writer.write_record(row.map(cell)).map_err(Error::new)?;
    }
    String::from_utf8(writer.into_inner().map_err(Error::new)?).map_err(Error::new)
}

fn is_open_vulnerability(finding: &&Finding) -> bool {
    !finding.status.is_cleared() && finding.kind == FindingKind::Vulnerability
}

/// `1 critical, 2 high`
fn severity_counts<'a>(findings: impl Iterator<Item = &'a Finding> + Clone) -> String {
    let counts = Severity::WORST_FIRST.map(|severity| {
        (
            findings
                .clone()
                .filter(|finding| finding.severity == severity)
                .count(),
            severity,
        )
    });
    counts
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, severity)| format!("{count} {severity}"))
        .collect::<Vec<_>>()
        .join(", ")
}

impl View<'_> {
    /// `FAIL`, `PASS` or `INCOMPLETE`.
    fn outcome(&self) -> &'static str {
        match (self.nothing_checked, self.gate.passes(self.report)) {
            (true, _) => "INCOMPLETE",
            (false, true) => "PASS",
            (false, false) => "FAIL",
        }
    }

    /// The counts in one line, with the open findings' severities if `with_severities`.
    fn summary(&self, with_severities: bool) -> String {
        let all: Vec<&Finding> = self.report.findings().collect();
        let open = all.iter().copied().filter(is_open_vulnerability);
        let (open_count, cleared) = (
            open.clone().count(),
            all.iter()
                .filter(|finding| finding.status.is_cleared())
                .count(),
        );
        let unchecked: usize = self
            .report
            .inputs
            .iter()
            .map(|input| input.unchecked.len())
            .sum();
        let known = all
            .iter()
            .filter(|finding| finding.in_baseline && !finding.status.is_cleared())
            .count();
        let detail = if with_severities
            && open
                .clone()
                .any(|finding| finding.severity != Severity::Unknown)
        {
            format!(" ({})", severity_counts(open))
        } else {
            String::new()
        };
        let notices = all.len() - open_count - cleared;
        let optional = [
            (known, format!("{known} in baseline")),
            (notices, text::count(notices, "notice")),
            (unchecked, format!("{unchecked} unchecked")),
        ];
        let parts = [
            format!("{open_count} open{detail}"),
            format!("{cleared} cleared"),
        ]
        .into_iter()
        .chain(
            optional
                .into_iter()
                .filter(|(count, _)| *count > 0)
                .map(|(_, part)| part),
        );
        parts.collect::<Vec<_>>().join(", ")
    }
}

/// Findings that are sorted worst first, in groups that are too.
fn grouped<'a, K: Eq + std::hash::Hash>(
    findings: impl Iterator<Item = &'a Finding>,
    key: impl Fn(&'a Finding) -> K,
) -> Vec<Vec<&'a Finding>> {
    let (mut groups, mut places) = (
        Vec::<Vec<&Finding>>::new(),
        crate::collections::Map::default(),
    );
    for finding in findings {
        let place = *places.entry(key(finding)).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(finding);
    }
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_active_character_is_escaped_in_json() {
        for active in ('\u{7f}'..=char::MAX).filter(|&c| text::is_active(c)) {
            assert_eq!(
                escape_json_controls(format!("é{active}")),
                format!("é\\u{:04x}", active as u32)
            );
        }
    }
}
