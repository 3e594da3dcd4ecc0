//! The audit report as one HTML file that needs nothing else, and the parts of it that the site and
//! the server's upload page share: the style sheet, bar charts and escaping.

mod plot;
pub(super) mod report;

use askama::Template;
use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use sha2::{Digest, Sha256};

use crate::error::{Error, Result};
use crate::model::Severity;
use crate::parse::text;

pub(crate) const STYLE: &str = include_str!("../../../templates/style.css");
const REPORT_STYLE: &str = concat!(
    include_str!("../../../templates/style.css"),
    include_str!("../../../templates/report.css")
);
const SCRIPT: &str = include_str!("../../../templates/report.js");

/// Renders a template. Askama escapes markup but lets control characters and direction marks
/// through, so those are escaped here.
pub(super) fn finish(page: &impl Template) -> Result<String> {
    let html = page.render().map_err(Error::new)?;
    if !html.contains(|c| c != '\n' && text::is_active(c)) {
        return Ok(html);
    }

    let lines: Vec<_> = html.split('\n').map(text::escape_controls).collect();
    Ok(lines.join("\n"))
}

/// The report's content security policy, which allows its own style and script and nothing else.
pub(crate) fn policy() -> String {
    let InlineHashes { style, script } = InlineHashes::of_report();
    format!(
        "default-src 'none'; style-src {style}; script-src {script}; base-uri 'none'; \
         form-action 'none'"
    )
}

/// The hash sources by which a content security policy allows inline code.
pub(crate) struct InlineHashes {
    pub style: String,
    pub script: String,
}

impl InlineHashes {
    pub fn of_report() -> Self {
        Self {
            style: hash_source(REPORT_STYLE),
            script: hash_source(SCRIPT),
        }
    }
}

fn hash_source(code: &str) -> String {
    format!("'sha256-{}'", BASE64.encode(Sha256::digest(code)))
}

/// One bar of a chart.
pub(super) struct Bar {
    pub label: String,
    /// The CSS class that colours it.
    pub class: &'static str,
    pub count: usize,
    /// Its length, relative to the longest bar. It becomes an SVG attribute, since the content
    /// security policy forbids inline styles.
    pub percent: usize,
}

impl Bar {
    /// `class` is its class in the stylesheet. It has no length until it is in a [`chart`].
    pub(super) fn new(label: impl Into<String>, class: &'static str, count: usize) -> Self {
        Self {
            label: label.into(),
            class,
            count,
            percent: 0,
        }
    }
}

/// Scales the bars to the longest.
pub(super) fn chart(mut bars: Vec<Bar>) -> Vec<Bar> {
    let highest = bars.iter().map(|bar| bar.count).max();
    let full_length = highest.unwrap_or(0).max(1);

    for bar in &mut bars {
        bar.percent = (100 * bar.count).div_ceil(full_length);
    }
    bars
}

/// Makes a chart with a bar for each severity, worst first.
pub(super) fn severity_bars(severities: impl Iterator<Item = Severity> + Clone) -> Vec<Bar> {
    let mut bars = Vec::new();
    for severity in Severity::WORST_FIRST {
        let count = severities.clone().filter(|own| *own == severity).count();
        bars.push(Bar::new(severity.to_string(), severity.as_str(), count));
    }
    chart(bars)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lengths(severities: Vec<Severity>) -> Vec<usize> {
        let bars = severity_bars(severities.into_iter());
        bars.iter().map(|bar| bar.percent).collect()
    }

    #[test]
    fn only_a_count_of_zero_gives_a_bar_of_no_length() {
        let mut severities = vec![Severity::Low; 1000];
        severities.push(Severity::Critical);

        assert_eq!(lengths(severities), [1, 0, 0, 100, 0]);
        assert_eq!(lengths(Vec::new()), [0; 5]);
    }
}
