//! `vexary audit` and `vexary explain`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::console::{self, Bars};
use super::sync::ListFormat;
use super::{ExitStatus, one_of};
use crate::app::{AuditJob, AuditOutcome, Inputs, SourceSelection};
use crate::collections::Map;
use crate::config::Config;
use crate::engine::{Baseline, FailOn, Finding, Priority, Report};
use crate::error::{Context, Result, error, fail};
use crate::fs;
use crate::input::{self, Cleared};
use crate::model::{Justification, Purl, Severity};
use crate::parse::time::Period;
use crate::parse::{Limits, text};
use crate::render::{self, Format, View};

// Which sources to consult, and how far to believe them.
#[derive(Args)]
#[command(next_help_heading = "Sources")]
pub(super) struct SourceArgs {
    /// Use only these sources, highest priority first; a location contains a /
    #[arg(long = "source", value_name = "NAME|LOCATION")]
    sources: Vec<String>,
    /// Your own statements, which rank above every source
    #[arg(long, value_name = "FILE|DIR")]
    vex: Vec<PathBuf>,
    /// Never use the network
    #[arg(long)]
    offline: bool,
    /// With `package`, a source that lists a package hides the sources below it
    #[arg(long, value_parser = one_of!(Priority), ignore_case = true)]
    priority: Option<Priority>,
    /// Let not_affected clear only with one of these justifications
    #[arg(long, value_name = "JUSTIFICATION", value_delimiter = ',', value_parser = one_of!(Justification), ignore_case = true, hide_possible_values = true)]
    accept_justification: Vec<Justification>,
    /// Let only sources with a pinned key, and --vex, clear findings
    #[arg(long)]
    require_verified: bool,
    /// Let no statement older than this clear a finding, such as 180d
    #[arg(long, value_name = "DURATION", value_parser = Period::parse)]
    max_statement_age: Option<Period>,
    /// Let expired sources, and those past their maximum age, clear findings
    #[arg(long)]
    allow_stale: bool,
}

impl SourceArgs {
    pub fn apply(self, config: &mut Config) -> SourceSelection {
        let policy = &mut config.policy;
        policy.priority = self.priority.unwrap_or(policy.priority);
        policy.verified_only |= self.require_verified;
        policy.allow_stale |= self.allow_stale;
        policy.max_statement_age = self.max_statement_age.or(policy.max_statement_age);
        if !self.accept_justification.is_empty() {
            policy.justifications = self.accept_justification;
        }
        SourceSelection {
            sources: self.sources,
            vex: self.vex,
            offline: self.offline,
            keeps_last_good: false,
        }
    }
}

#[derive(Args)]
struct InputArgs {
    /// Files, folders, package URLs, or - for standard input [default: the current folder]
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Audit the packages that Zoi has installed
    #[arg(long)]
    zoi_installed: bool,
    /// Name the root, for inputs that do not
    #[arg(long, value_name = "PURL")]
    product: Option<Purl>,
}

impl InputArgs {
    fn run<'a>(
        &'a self,
        config: &'a Config,
        selection: &'a SourceSelection,
        inputs: &'a Inputs,
        bars: &'a Bars,
    ) -> AuditJob<'a> {
        AuditJob {
            config,
            selection,
            inputs,
            product: self.product.as_ref(),
            progress: bars,
        }
    }

    fn gather(&self, limits: &Limits) -> Result<Inputs> {
        let (mut inputs, mut purls) = (Inputs::default(), Vec::new());
        for input in &self.inputs {
            match input.to_str() {
                Some("-") => inputs.add_bytes(
                    "-",
                    limits
                        .document()
                        .read(std::io::stdin().lock(), None)
                        .in_file("standard input")?,
                ),
                Some(text)
                    if text
                        .get(..4)
                        .is_some_and(|scheme| scheme.eq_ignore_ascii_case("pkg:")) =>
                {
                    purls.push(text.parse()?)
                }
                _ => inputs.add_path(input, limits)?,
            }
        }
        if !purls.is_empty() {
            inputs.add_purls(purls);
        }
        if self.zoi_installed {
            inputs.add_installed_zoi_packages(limits)?;
        } else if self.inputs.is_empty() {
            inputs.add_path(Path::new("."), limits)?;
        }
        Ok(inputs)
    }
}

#[derive(Args)]
pub(super) struct Audit {
    #[command(flatten)]
    input_args: InputArgs,
    /// `original` writes a scanner's report back without what is cleared
    #[arg(long, short, default_value = "table", value_parser = one_of!(Format), ignore_case = true)]
    format: Format,
    /// Write the report to this file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// List each cleared finding
    #[arg(long)]
    show_cleared: bool,
    /// The lowest severity that fails; an unknown one fails every level but never [default: any]
    #[arg(long, value_name = "LEVEL", value_parser = one_of!(FailOn), ignore_case = true, help_heading = "Gate")]
    fail_on: Option<FailOn>,
    /// Let informational findings fail too
    #[arg(long, help_heading = "Gate")]
    fail_on_notices: bool,
    /// Fail only on findings that no statement speaks of
    #[arg(long, help_heading = "Gate")]
    only_untriaged: bool,
    /// Fail on unchecked third-party packages, skipped records and unread files too
    #[arg(long, help_heading = "Gate")]
    strict: bool,
    /// Fail only on what this earlier JSON report did not have open
    #[arg(long, value_name = "REPORT.json", help_heading = "Gate")]
    baseline: Option<PathBuf>,
    #[command(flatten)]
    source_args: SourceArgs,
}

fn print_warnings(report: &Report) {
    const MOST: usize = 25;
    report
        .warnings
        .iter()
        .take(MOST)
        .for_each(|warning| console::warn(&warning.message));
    if let Some(more @ 1..) = report.warnings.len().checked_sub(MOST) {
        console::warn(&format!(
            "{}; --format json lists them all",
            text::count(more, "more warning")
        ));
    }
}

/// Finds the line that names each finding's component, for formats whose readers do not record it.
fn locate(inputs: &Inputs, report: &mut Report, limits: &Limits) -> Result<()> {
    for (input, audited) in inputs
        .list
        .iter()
        .zip(&mut report.inputs)
        .filter(|(_, audited)| {
            audited
                .findings
                .iter()
                .any(|finding| finding.line.is_none())
        })
    {
        let bytes = input.bytes(limits)?.unwrap_or_default();
        let text = text::decode(&bytes)?;
        let mut first_line: Map<&str, usize> = Map::default();
        for (number, line) in (1..).zip(text.lines()) {
            for token in line.split(['"', '<', '>']) {
                first_line.entry(token).or_insert(number);
            }
        }
        for finding in &mut audited.findings {
            finding.line = finding.line.or_else(|| {
                [
                    finding.purl.as_str(),
                    &finding.reference,
                    &finding.purl.label(),
                ]
                .iter()
                .find_map(|name| first_line.get(name).copied())
            });
        }
    }
    Ok(())
}

/// One entry of a scanner's report may stand for several findings, and goes only if all are cleared.
fn original(inputs: &Inputs, report: &Report, limits: &Limits) -> Result<String> {
    let ([input], [audited]) = (&inputs.list[..], &report.inputs[..]) else {
        fail!("--format original takes exactly one input")
    };
    let kept: crate::collections::Set<_> = audited
        .findings
        .iter()
        .filter(|finding| !finding.status.is_cleared())
        .flat_map(|finding| &finding.places)
        .collect();
    let mut cleared = Vec::new();
    for (finding, statement) in audited
        .findings
        .iter()
        .filter_map(|finding| Some((finding, finding.decisive()?)))
    {
        let places = finding.places.iter().filter(|place| !kept.contains(place));
        cleared.extend(places.map(|&place| Cleared {
            place,
            status: finding.status,
            reason: statement.reason(),
            source: statement.speaker(),
        }));
    }
    cleared.sort_by_key(|one| one.place);
    cleared.dedup_by_key(|one| one.place);
    input::without_findings(
        &input.bytes(limits)?.unwrap_or_default(),
        audited.format,
        &cleared,
    )
    .map(render::escape_json_controls)
    .in_file(&input.name)
}

fn refuse_to_overwrite(output: &Path, mut read: impl Iterator<Item = PathBuf>) -> Result<()> {
    let Some(output) = output.canonicalize().ok().filter(|file| file.is_file()) else {
        return Ok(());
    };
    if read.any(|file| file.canonicalize().is_ok_and(|file| file == output)) {
        return Err(
            error!("the report would overwrite a file that it is made from")
                .in_file(output.display())
                .hint("give -o another name"),
        );
    }
    Ok(())
}

impl Audit {
    pub fn run(self, mut config: Config) -> Result<ExitStatus> {
        let selection = self.source_args.apply(&mut config);
        let gate = &mut config.gate;
        gate.fail_on = self.fail_on.unwrap_or(gate.fail_on);
        gate.notices |= self.fail_on_notices;
        gate.untriaged_only |= self.only_untriaged;
        gate.strict |= self.strict;
        let limits = config.limits();
        let baseline = self
            .baseline
            .as_ref()
            .or(config.baseline.as_ref())
            .map(|file| Baseline::read(&fs::read(file, limits.document())?).in_file(file.display()))
            .transpose()?;
        let inputs = self.input_args.gather(limits)?;
        if let Some(output) = &self.output {
            let audited = inputs
                .files()
                .filter(|_| self.format != Format::Original)
                .map(Path::to_owned);
            refuse_to_overwrite(
                output,
                audited.chain(selection.vex_files()?.into_iter().map(|(file, _)| file)),
            )?;
        }
        let (
            AuditOutcome {
                mut report,
                nothing_checked,
            },
            sources,
        ) = self
            .input_args
            .run(&config, &selection, &inputs, &Bars::default())
            .audit()?;
        std::mem::forget(sources);
        baseline
            .iter()
            .for_each(|baseline| baseline.mark(&mut report));
        if self.format == Format::Sarif {
            locate(&inputs, &mut report, limits)?;
        }
        let view = View {
            report: &report,
            gate: &config.gate,
            show_cleared: self.show_cleared,
            nothing_checked: nothing_checked.is_some(),
            now: fs::build_time()?,
        };
        let text = if self.format == Format::Original {
            original(&inputs, &report, limits)
        } else {
            render::report(&view, self.format)
        }?;
        print_warnings(&report);
        console::deliver(&text, self.format == Format::Table, self.output.as_deref())?;
        if let gaps @ 1.. = config.gate.gaps(&report) {
            console::note(&format!(
                "--strict fails on unchecked packages, skipped records and unread files: {gaps}"
            ));
        }
        let is_unrated = |finding: &&Finding| {
            finding.severity == Severity::Unknown && config.gate.stops(finding)
        };
        if let (unrated @ 1.., true) = (
            report.findings().filter(is_unrated).count(),
            config.gate.fail_on > FailOn::Low,
        ) {
            let findings = text::count(unrated, "finding");
            console::note(&format!(
                "An unknown severity fails every --fail-on level but never: {findings}"
            ));
        }
        let verdict = ExitStatus::passed_if(config.gate.passes(&report));
        // The process is about to end, which frees this faster.
        std::mem::forget(report);
        nothing_checked.map_or(Ok(verdict), Err)
    }
}

#[derive(Args)]
pub(super) struct Explain {
    /// A vulnerability's id or alias
    #[arg(value_name = "VULN")]
    vulnerability: String,
    #[command(flatten)]
    input_args: InputArgs,
    /// List every statement that came close, not a few for each reason
    #[arg(long)]
    all: bool,
    #[arg(long, short, default_value = "table", value_parser = one_of!(ListFormat), ignore_case = true)]
    format: ListFormat,
    #[command(flatten)]
    source_args: SourceArgs,
}

impl Explain {
    pub fn run(self, mut config: Config) -> Result<ExitStatus> {
        let selection = self.source_args.apply(&mut config);
        let (id, inputs) = (
            self.vulnerability.trim(),
            self.input_args.gather(config.limits())?,
        );
        let (
            explanations,
            AuditOutcome {
                mut report,
                nothing_checked,
            },
            known,
        ) = self
            .input_args
            .run(&config, &selection, &inputs, &Bars::default())
            .explain(id)?;
        report
            .warnings
            .retain(|warning| warning.code != crate::engine::WarningCode::UnusedStatement);
        print_warnings(&report);
        nothing_checked.map_or(Ok(()), Err)?;
        if explanations.is_empty() && known.is_none() {
            return Err(error!("{id} is not a finding, and no source knows that id")
                .hint("`vexary audit` lists the findings"));
        }
        match (self.format, known.filter(|_| explanations.is_empty())) {
            (ListFormat::Json, _) => console::emit(&render::json(
                &json!({ "schema_version": 1, "explanations": explanations }),
            )?),
            (ListFormat::Table, None) => {
                console::emit_styled(&render::explain::render(&explanations, self.all))
            }
            (ListFormat::Table, Some(info)) => {
                let unchecked: usize = report
                    .inputs
                    .iter()
                    .map(|input| input.unchecked.len())
                    .sum();
                let caveat = if unchecked > 0 {
                    format!(
                        ", though {} could not be checked",
                        text::count(unchecked, "component")
                    )
                } else {
                    String::new()
                };
                console::say(&format!(
                    "{id} is not a finding: no component is in its affected ranges{caveat}."
                ))?;
                console::emit_styled(&format!("\n{}", render::lookup::vulnerability(&info)))
            }
        }?;
        Ok(ExitStatus::Passed)
    }
}
