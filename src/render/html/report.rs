//! The audit report's page: a funnel, what to upgrade first, a plot, and the findings by package.
//!
//! The page is whole without its script, which only sorts and filters what is there.

use askama::Template;

use super::plot::Plot;
use super::{Bar, REPORT_STYLE, SCRIPT, chart, finish, policy, severity_bars};
use crate::engine::priority::most_urgent_first;
use crate::error::Result;
use crate::model::Purl;
use crate::model::report::{Finding, FindingKind, InputReport};
use crate::parse::text::count;
use crate::render::findings::{is_open_vulnerability, triaged_by};
use crate::render::package_group::PackageGroup;
use crate::render::view::{Totals, View};
use crate::render::{upgrade_list, wording};

const MAX_UPGRADES: usize = 8;

#[derive(Template)]
#[template(path = "report.html")]
struct ReportPage<'a> {
    view: &'a View<'a>,
    policy: String,
    /// What was audited.
    subject: String,
    funnel: Vec<Bar>,
    severities: Vec<Bar>,
    plot: Plot,
    upgrades: Vec<PackageGroup<'a>>,
    more_upgrades: usize,
    sections: Vec<Section<'a>>,
    /// The inputs that have no findings and nothing unchecked.
    clean_inputs: Vec<&'a str>,
}

struct Section<'a> {
    input: &'a InputReport,
    groups: Vec<PackageGroup<'a>>,
}

pub(in crate::render) fn render(view: &View) -> Result<String> {
    let report = view.report;
    let totals = Totals::of(report);
    let mut open = totals.open.clone();
    open.sort_by(|left, right| most_urgent_first(left, right));

    let mut upgrades = upgrade_list::of(report);
    let more_upgrades = upgrades.len().saturating_sub(MAX_UPGRADES);
    upgrades.truncate(MAX_UPGRADES);

    let (clean, others): (Vec<_>, Vec<_>) = report.inputs.iter().partition(|it| it.is_clean());
    let sections = others.into_iter().map(|input| Section {
        input,
        groups: PackageGroup::all_of(&input.findings),
    });

    finish(&ReportPage {
        view,
        policy: policy(),
        subject: subject(&report.inputs),
        funnel: funnel(view, &totals),
        severities: severity_bars(open.iter().map(|finding| finding.severity)),
        plot: Plot::of(&open),
        upgrades,
        more_upgrades,
        sections: sections.collect(),
        clean_inputs: clean.iter().map(|input| input.path.as_str()).collect(),
    })
}

fn subject(inputs: &[InputReport]) -> String {
    let [input] = inputs else {
        return count(inputs.len(), "input");
    };

    let product = input
        .product
        .as_ref()
        .and_then(|it| it.parse::<Purl>().ok());
    match product {
        Some(purl) => format!("{} {}", purl.label(), purl.version().unwrap_or_default()),
        None => input.path.clone(),
    }
}

fn funnel(view: &View, totals: &Totals) -> Vec<Bar> {
    let mut steps = vec![
        Bar::new("All findings", "unknown", view.report.findings().count()),
        Bar::new("Cleared", "fixed", totals.cleared),
    ];
    if totals.omitted() > 0 {
        steps.push(Bar::new("Left out", "unknown", totals.omitted()));
    }
    if totals.notices > 0 {
        steps.push(Bar::new("Notices", "unknown", totals.notices));
    }

    steps.push(Bar::new("Open", "high", totals.open.len()));
    steps.push(Bar::new("Open, with a fix", "period", totals.fixable()));
    // Without the catalogue, a zero would claim what no one has checked.
    if view.report.feeds.has_kev {
        steps.push(Bar::new("Open, exploited", "critical", totals.exploited()));
    }
    chart(steps)
}

/// The words that the status filter knows a finding by.
fn states(finding: &Finding) -> String {
    let mut states = Vec::new();
    if finding.status.is_cleared() {
        states.push("cleared");
    } else if finding.omitted.is_some() {
        states.push("omitted");
    } else if finding.kind == FindingKind::Notice {
        states.push("notice");
    }

    if is_open_vulnerability(finding) {
        states.push("open");
        states.push(if finding.fixed_in.is_empty() {
            "unfixed"
        } else {
            "fixable"
        });
        states.extend(finding.exploited.as_ref().map(|_| "exploited"));
    }
    states.join(" ")
}

/// The dependency paths of a row's copies, each once.
fn paths(copies: &[&Finding]) -> Vec<String> {
    const MAX_PATHS: usize = 5;

    let paths = copies
        .iter()
        .take(MAX_PATHS)
        .map(|it| it.route.path.join(" › "));
    let mut paths: Vec<String> = paths.filter(|path| !path.is_empty()).collect();
    paths.dedup();
    if copies.len() > MAX_PATHS {
        paths.push(format!("and {} more", copies.len() - MAX_PATHS));
    }
    paths
}
