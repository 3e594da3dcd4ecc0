//! The report as one page that needs nothing else, and what pages share.

use askama::Template;
use base64::Engine;
use sha2::{Digest, Sha256};

use super::{View, is_open_vulnerability};
use crate::error::{Error, Result};
use crate::model::Severity;
use crate::parse::text;

pub(crate) const STYLE: &str = include_str!("../../templates/style.css");
const SCRIPT: &str = include_str!("../../templates/report.js");

/// What a content security policy needs in order to allow the report's own style and script, and no other.
pub(crate) fn inline_sources() -> (String, String) {
    let hash = |text: &str| {
        format!(
            "'sha256-{}'",
            base64::engine::general_purpose::STANDARD.encode(Sha256::digest(text))
        )
    };
    (hash(STYLE), hash(SCRIPT))
}

/// The report's content security policy.
pub(crate) fn policy() -> String {
    let (style, script) = inline_sources();
    format!(
        "default-src 'none'; style-src {style}; script-src {script}; base-uri 'none'; form-action 'none'"
    )
}

/// One bar of a chart. Its length is an SVG attribute, since the policy forbids inline styles.
pub(super) struct Bar {
    pub label: String,
    pub class: &'static str,
    pub count: usize,
    pub percent: usize,
}

pub(super) fn bars(counts: Vec<(String, &'static str, usize)>) -> Vec<Bar> {
    let most = counts
        .iter()
        .map(|(.., count)| *count)
        .max()
        .unwrap_or(0)
        .max(1);
    counts
        .into_iter()
        .map(|(label, class, count)| Bar {
            label,
            class,
            count,
            percent: (100 * count).div_ceil(most),
        })
        .collect()
}

pub(super) fn severity_bars(severities: impl Iterator<Item = Severity> + Clone) -> Vec<Bar> {
    bars(
        Severity::WORST_FIRST
            .map(|severity| {
                (
                    severity.to_string(),
                    severity.as_str(),
                    severities.clone().filter(|own| *own == severity).count(),
                )
            })
            .into(),
    )
}

/// Templates escape markup. This removes what they let through: controls and direction marks.
pub(super) fn finish(page: &impl Template) -> Result<String> {
    let page = page.render().map_err(Error::new)?;
    let is_active = |c: char| c != '\n' && text::is_active(c);
    Ok(if page.contains(is_active) {
        page.split('\n')
            .map(text::escape_controls)
            .collect::<Vec<_>>()
            .join("\n")
    } else {
        page
    })
}

#[derive(Template)]
#[template(path = "report.html")]
struct ReportPage<'a> {
    view: &'a View<'a>,
    policy: String,
    bars: Vec<Bar>,
}

pub(super) fn report(view: &View) -> Result<String> {
    let open: Vec<Severity> = view
        .report
        .findings()
        .filter(is_open_vulnerability)
        .map(|finding| finding.severity)
        .collect();
    finish(&ReportPage {
        view,
        policy: policy(),
        bars: severity_bars(open.iter().copied()),
    })
}
