//! `vexary audit`: runs the job, writes its report, and exits as the gate decides.

use std::path::{Path, PathBuf};

use clap::Args;

use super::args::{InputArgs, SourceArgs, one_of};
use super::console;
use super::exit::ExitStatus;
use super::progress::Bars;
use crate::app::{self, AuditJob, AuditOutcome, Inputs, SourceSelection};
use crate::config::Config;
use crate::engine::priority::Probability;
use crate::engine::{Baseline, FailOn, Gate};
use crate::error::{Context, Result, error};
use crate::fs;
use crate::model::Severity;
use crate::model::report::Report;
use crate::parse::text::count;
use crate::render::{self, Format, View};

#[derive(Args)]
pub(super) struct Audit {
    #[command(flatten)]
    input_args: InputArgs,
    #[command(flatten)]
    output_args: OutputArgs,
    #[command(flatten)]
    gate_args: GateArgs,
    /// Fail on unchecked third-party packages, skipped records and unread files too
    #[arg(long, help_heading = "Gate")]
    strict: bool,
    /// Fail only on what this earlier JSON report did not have open
    #[arg(long, value_name = "REPORT.json", help_heading = "Gate")]
    baseline: Option<PathBuf>,
    #[command(flatten)]
    source_args: SourceArgs,
}

impl Audit {
    pub fn run(self, mut config: Config) -> Result<ExitStatus> {
        let mut selection = self.source_args.apply(&mut config);
        self.gate_args.apply(&mut config.gate);
        config.gate.strict |= self.strict;
        config.baseline = self.baseline.or(config.baseline);

        // Whatever can fail quickly is done before any source is synced.
        let baseline = read_baseline(&config)?;
        let inputs = self.input_args.gather(&config, &mut selection)?;
        self.output_args
            .refuse_to_overwrite(&inputs, &selection, &config)?;

        let job = AuditJob {
            config: &config,
            selection: &selection,
            inputs: &inputs,
            product: self.input_args.product.as_ref(),
            progress: &Bars::default(),
        };
        let finished = job.audit()?;
        leave_to_exit(finished.sources);

        let mut outcome = finished.outcome;
        if let Some(baseline) = &baseline {
            baseline.mark(&mut outcome.report);
        }

        let text = self.output_args.render(&mut outcome, &inputs, &config)?;
        console::report_warnings(&outcome.report.warnings);
        self.output_args.deliver(&text)?;
        self.output_args.warn_of_cut(&outcome.report);
        explain_gate(&config.gate, &outcome.report);

        let status = ExitStatus::passed_if(config.gate.passes(&outcome.report));
        leave_to_exit(outcome.report);
        match outcome.nothing_checked.or(outcome.missing_feed) {
            Some(error) => Err(error),
            None => Ok(status),
        }
    }
}

/// Skips freeing something large. The process is about to end, which frees it faster.
fn leave_to_exit<T>(value: T) {
    std::mem::forget(value);
}

// How and where to write the report.
#[derive(Args)]
struct OutputArgs {
    /// `original` writes a scanner's report back without what is cleared
    #[arg(long, short, default_value = "table", value_parser = one_of!(Format), ignore_case = true)]
    format: Format,
    /// Write the report to this file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// List each cleared finding
    #[arg(long)]
    show_cleared: bool,
}

impl OutputArgs {
    /// Fails if `--output` names an input, the baseline, or a file given to `--vex` or `--source`.
    fn refuse_to_overwrite(
        &self,
        inputs: &Inputs,
        selection: &SourceSelection,
        config: &Config,
    ) -> Result<()> {
        // A scanner's report may be filtered in place.
        let mut protected = match self.format {
            Format::Original => Vec::new(),
            _ => inputs.files().collect(),
        };
        // A JSON report may become the next baseline.
        if self.format != Format::Json {
            protected.extend(config.baseline.as_deref());
        }
        refuse_to_overwrite(self.output.as_deref(), protected, selection)
    }

    fn render(
        &self,
        outcome: &mut AuditOutcome,
        inputs: &Inputs,
        config: &Config,
    ) -> Result<String> {
        if self.format == Format::Sarif {
            app::add_line_numbers(inputs, &mut outcome.report, config.limits())?;
        }

        let view = View {
            report: &outcome.report,
            gate: &config.gate,
            show_cleared: self.show_cleared,
            is_incomplete: outcome.nothing_checked.is_some() || outcome.missing_feed.is_some(),
            now: fs::build_time()?,
        };
        match self.format {
            Format::Original => {
                app::scanner_report_without_cleared(inputs, view.report, config.limits())
            }
            Format::Table => Ok(render::table(
                &view,
                console::screen(self.output.as_deref()),
            )),
            format => render::report(&view, format),
        }
    }

    /// A SARIF file says this too, but in a place that few people read.
    fn warn_of_cut(&self, report: &Report) {
        if self.format == Format::Sarif
            && let Some(message) = render::sarif_cut(report)
        {
            console::warn(&message);
        }
    }

    fn deliver(&self, text: &str) -> Result<()> {
        let output = self.output.as_deref();
        if self.format != Format::Table {
            return console::deliver(text, output);
        }

        console::deliver_styled(text, output)?;
        if let Some(file) = output
            && let Some(format) = format_by_name(file)
        {
            let file = file.display();
            console::warn(&format!(
                "{file} holds the table; for what its name says, give --format {format}"
            ));
        }
        Ok(())
    }
}

fn format_by_name(file: &Path) -> Option<Format> {
    match file.extension()?.to_ascii_lowercase().to_str()? {
        "csv" => Some(Format::Csv),
        "htm" | "html" => Some(Format::Html),
        "json" => Some(Format::Json),
        "md" => Some(Format::Markdown),
        "sarif" => Some(Format::Sarif),
        _ => None,
    }
}

/// Fails if `output` is one of the `inputs`, or a file that `--vex` or `--source` names.
pub(super) fn refuse_to_overwrite(
    output: Option<&Path>,
    inputs: Vec<&Path>,
    selection: &SourceSelection,
) -> Result<()> {
    let Some(output) = output else {
        return Ok(());
    };

    let vex_files = selection.vex_files()?;
    let mut protected = vex_files
        .iter()
        .map(|(file, _)| file.as_path())
        .chain(selection.sources.iter().map(Path::new))
        .chain(inputs);

    if let Ok(output) = output.canonicalize()
        && output.is_file()
        && protected.any(|file| resolves_to(file, &output))
    {
        let error = error!("the report would overwrite a file that it is made from");
        return Err(error.in_file(output.display()).hint("give -o another name"));
    }
    Ok(())
}

fn resolves_to(file: &Path, canonical: &Path) -> bool {
    file.canonicalize().is_ok_and(|file| file == canonical)
}

// What makes the audit fail.
#[derive(Args)]
#[command(next_help_heading = "Gate")]
pub(super) struct GateArgs {
    /// The lowest severity that fails; an unknown one fails every level but never [default: any]
    #[arg(long, value_name = "LEVEL", value_parser = one_of!(FailOn), ignore_case = true)]
    fail_on: Option<FailOn>,
    /// Fail on an open finding in CISA's KEV catalogue, whatever --fail-on and --only-fixable say
    #[arg(long)]
    fail_on_exploited: bool,
    /// Likewise, fail on one whose EPSS score is at least this, from 0 to 1
    #[arg(long, value_name = "P", value_parser = Probability::parse)]
    fail_on_epss: Option<Probability>,
    /// Let informational findings fail too
    #[arg(long)]
    fail_on_notices: bool,
    /// Fail only on findings that no statement speaks of
    #[arg(long)]
    only_untriaged: bool,
    /// Leave out findings that have no fix
    #[arg(long)]
    only_fixable: bool,
    /// Leave out what only development needs
    #[arg(long, value_name = "KIND", value_parser = ["dev"], ignore_case = true)]
    omit: Option<String>,
}

impl GateArgs {
    /// Lays the flags over the config's gate.
    pub fn apply(self, gate: &mut Gate) {
        gate.fail_on = self.fail_on.unwrap_or(gate.fail_on);
        gate.exploited |= self.fail_on_exploited;
        gate.epss = self.fail_on_epss.or(gate.epss);
        gate.notices |= self.fail_on_notices;
        gate.untriaged_only |= self.only_untriaged;
        gate.fixable_only |= self.only_fixable;
        gate.omits_dev |= self.omit.is_some();
    }
}

fn read_baseline(config: &Config) -> Result<Option<Baseline>> {
    let Some(file) = &config.baseline else {
        return Ok(None);
    };
    let bytes = fs::read_unpacked(file, config.limits().document())?;
    Baseline::read(&bytes).in_file(file.display()).map(Some)
}

/// Gives the reasons for failing that the report does not make plain.
fn explain_gate(gate: &Gate, report: &Report) {
    let gaps = gate.gaps(report);
    if gaps > 0 {
        console::note(&format!(
            "--strict fails on unchecked packages, skipped records and unread files: {gaps}"
        ));
    }

    let threats = report
        .findings()
        .filter(|finding| gate.stops_for_threat(finding))
        .count();
    if threats > 0 {
        let findings = count(threats, "finding");
        console::note(&format!(
            "--fail-on-exploited or --fail-on-epss fails on {findings}"
        ));
    }

    let unrated = report
        .findings()
        .filter(|finding| finding.severity == Severity::Unknown && gate.stops(finding))
        .filter(|finding| !gate.stops_for_threat(finding))
        .count();
    if unrated > 0 && gate.fail_on > FailOn::Low {
        let findings = count(unrated, "finding");
        console::note(&format!(
            "An unknown severity fails every --fail-on level but never: {findings}"
        ));
    }
}
