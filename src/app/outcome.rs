//! The last step of an audit: joins the engine's results for each input into one report, and tells
//! whether anything was checked at all.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::{Inputs, Sources, vendor_hint};
use crate::collections::Set;
use crate::config::Config;
use crate::engine::Audited;
use crate::error::{Error, Result, error};
use crate::model::report::{
    Feeds, InputReport, OWN_SOURCE, Report, SourceReport, Warning, WarningCode,
};
use crate::model::{PackageKey, Purl, Statement, Status, UncheckedCode};
use crate::parse::text::count;

/// How many unused statements get a warning each. The rest share one.
const MAX_UNUSED_STATEMENTS: usize = 10;
/// How many reasons an error gives for why nothing was checked.
const MAX_REASONS: usize = 3;

pub(crate) struct AuditOutcome {
    pub report: Report,
    /// Set if an input had packages and none could be checked. The report must then not count as a
    /// pass.
    pub nothing_checked: Option<Error>,
    /// Set if the gate needs KEV or EPSS and no source has it. That is no pass either.
    pub missing_feed: Option<Error>,
}

impl AuditOutcome {
    /// `now` must be the instant that the engine judged by. Otherwise a source that expired
    /// meanwhile would be reported as stale although its statements counted.
    pub(super) fn assemble(
        config: &Config,
        inputs: &Inputs,
        audited: Vec<Audited>,
        sources: &Sources,
        now: Timestamp,
    ) -> Result<Self> {
        let mut warnings: BTreeSet<Warning> = inputs.warnings.iter().cloned().collect();
        warnings.extend(sources.warnings(config, now));

        let mut input_reports = Vec::with_capacity(audited.len());
        let mut applied = Vec::new();
        for mut input in audited {
            for finding in &mut input.report.findings {
                config.gate.mark_omitted(finding);
            }
            input_reports.push(input.report);
            warnings.extend(input.warnings);
            applied.extend(input.own_applied);
        }

        warnings.extend(vendor_hint::missing_feeds(config, sources, &input_reports)?);

        let unused = unused_statements(sources.own_statements()?, &applied);
        warnings.extend(unused_statement_warnings(&unused));

        let report = Report {
            sources: with_attested(sources.describe(config, now), inputs),
            inputs: input_reports,
            warnings: warnings.into_iter().collect(),
            feeds: Feeds::of(&sources.context(config, now)),
        };
        Ok(Self {
            nothing_checked: find_nothing_checked(inputs, &report).map(nothing_checked_error),
            missing_feed: config.gate.missing_feed(report.feeds),
            report,
        })
    }

    /// The report, unless nothing could be checked or the gate lacks its data.
    pub fn into_report(self) -> Result<Report> {
        match self.nothing_checked.or(self.missing_feed) {
            Some(error) => Err(error),
            None => Ok(self.report),
        }
    }
}

/// Attestations rank below the user's own files, and above every other source.
fn with_attested(mut sources: Vec<SourceReport>, inputs: &Inputs) -> Vec<SourceReport> {
    let place = sources
        .iter()
        .take_while(|it| it.name == OWN_SOURCE)
        .count();
    sources.splice(place..place, inputs.describe_attested());
    sources
}

/// The `--vex` statements that applied to no finding, in the order in which they are written.
fn unused_statements(mut own: Vec<Statement>, applied: &[Statement]) -> Vec<Statement> {
    let places: Set<(&str, u32)> = applied
        .iter()
        .map(|statement| (statement.document.name.as_str(), statement.position))
        .collect();
    own.retain(|statement| !places.contains(&(&statement.document.name, statement.position)));

    let triaged: Set<&PackageKey> = applied.iter().filter_map(versioned_product).collect();
    let audited: Set<&Purl> = applied
        .iter()
        .filter_map(|statement| statement.product.purl())
        .collect();
    own.retain(|statement| !is_history(statement, &triaged, &audited));

    // A written statement is read as one for each of its products, but is named only once.
    own.sort_by_cached_key(|statement| {
        let document = statement.document.name.clone();
        (document, statement.position, statement.product.to_string())
    });
    own.dedup_by(|a, b| a.document == b.document && a.position == b.position);
    own
}

/// A file that is kept from release to release has statements on a product's other versions, and
/// records what an upgrade has fixed. Neither is a mistake if the file also speaks of this version.
fn is_history(statement: &Statement, triaged: &Set<&PackageKey>, audited: &Set<&Purl>) -> bool {
    let is_triaged = versioned_product(statement).is_some_and(|product| triaged.contains(product));
    let is_audited = statement
        .product
        .purl()
        .is_some_and(|product| audited.contains(product));

    is_triaged && (!is_audited || statement.status() == Status::Fixed)
}

/// The product, if the statement is on a component within one version of it.
fn versioned_product(statement: &Statement) -> Option<&PackageKey> {
    let product = statement.product.purl()?;
    (product.version().is_some() && statement.subcomponent.is_some()).then(|| product.key())
}

fn unused_statement_warnings(unused: &[Statement]) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for statement in unused.iter().take(MAX_UNUSED_STATEMENTS) {
        let message = format!(
            "{}: statement {} ({} for {}) matched no finding",
            statement.document.name,
            statement.position + 1,
            statement.name(),
            statement.product
        );

        warnings.push(if statement.product.is_only_a_cpe() {
            let message = format!("{message}; only a component with that CPE can match it");
            Warning::new(WarningCode::UnmatchableProduct, message)
        } else {
            Warning::new(WarningCode::UnusedStatement, message)
        });
    }

    if unused.len() > MAX_UNUSED_STATEMENTS {
        let more = count(unused.len() - MAX_UNUSED_STATEMENTS, "more statement");
        let message = format!("{more} of --vex matched no finding either");
        warnings.push(Warning::new(WarningCode::UnusedStatement, message));
    }
    warnings
}

/// Finds an input that has packages of which none could be checked. The files of a folder come
/// from one argument and count together, so it is enough that something in one of them was checked.
fn find_nothing_checked<'a>(inputs: &Inputs, report: &'a Report) -> Option<&'a InputReport> {
    let mut remaining = report.inputs.as_slice();

    for files in inputs.list.chunk_by(|a, b| a.argument == b.argument) {
        let (reports, rest) = remaining.split_at(files.len());
        remaining = rest;

        let was_any_checked = reports
            .iter()
            .any(|input| input.checked > 0 || !input.findings.is_empty());
        if !was_any_checked && let Some(input) = reports.iter().find(|it| it.nothing_checked()) {
            return Some(input);
        }
    }
    None
}

fn nothing_checked_error(input: &InputReport) -> Error {
    let distinct: BTreeSet<&str> = input
        .unchecked
        .iter()
        .map(|unchecked| unchecked.message.as_str())
        .collect();
    let reasons: Vec<&str> = distinct.into_iter().take(MAX_REASONS).collect();
    let reasons = reasons.join("; ");

    let error = match input.unchecked.len() {
        1 => error!("none of its packages could be checked: {reasons}"),
        many => error!("none of its {many} packages could be checked: {reasons}"),
    };
    error.in_file(&input.path).hint(how_to_get_checked(input))
}

fn how_to_get_checked(input: &InputReport) -> &'static str {
    let codes: Set<UncheckedCode> = input.unchecked.iter().map(|it| it.code).collect();

    if codes.contains(&UncheckedCode::NoSource) {
        "name a source that covers them with --source, or add one with `vexary source add`"
    } else if codes.contains(&UncheckedCode::InactiveRepo) {
        "add the registry with `vexary source add NAME LOCATION --repo SUB_REPO`"
    } else if codes.contains(&UncheckedCode::Unsupported) {
        "give the report of a scanner that knows this ecosystem"
    } else {
        "give an input with package URLs and exact versions"
    }
}
