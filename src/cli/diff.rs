//! `vexary diff`: compares two audits, and fails if what got worse would fail the gate.

use std::path::{Path, PathBuf};

use clap::Args;

use super::args::{SourceArgs, one_of, read_standard_input};
use super::audit::{GateArgs, refuse_to_overwrite};
use super::console;
use super::exit::ExitStatus;
use super::progress::Bars;
use crate::app::diff::Side;
use crate::app::{AuditJob, Inputs, SourceSelection};
use crate::config::Config;
use crate::engine::priority;
use crate::error::{Result, error, fail};
use crate::model::Purl;
use crate::model::diff::Diff as Changes;
use crate::parse::{Limits, keyword};
use crate::render;

const STANDARD_INPUT: &str = "-";

keyword! {
    enum DiffFormat as "format" {
        Table = "table",
        Json = "json",
        Markdown = "markdown",
    }
}

#[derive(Args)]
pub(super) struct Diff {
    /// A JSON report, or a file, folder or package URL to audit; - is standard input
    old: PathBuf,
    /// The same, for the later state
    new: PathBuf,
    /// Name the root, for inputs that do not
    #[arg(long, value_name = "PURL")]
    product: Option<Purl>,
    #[arg(
        long,
        short,
        default_value = "table",
        value_parser = one_of!(DiffFormat),
        ignore_case = true
    )]
    format: DiffFormat,
    /// Write the changes to this file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    gate_args: GateArgs,
    #[command(flatten)]
    source_args: SourceArgs,
}

impl Diff {
    pub fn run(self, mut config: Config) -> Result<ExitStatus> {
        let selection = self.source_args.apply(&mut config);
        self.gate_args.apply(&mut config.gate);
        if self.old == Path::new(STANDARD_INPUT) && self.new == self.old {
            fail!("only one of OLD and NEW can be standard input");
        }

        let old_inputs = gather(&self.old, config.limits())?;
        let new_inputs = gather(&self.new, config.limits())?;
        let output = self.output.as_deref();
        let read_files = old_inputs.files().chain(new_inputs.files());
        refuse_to_overwrite(output, read_files.collect(), &selection)?;

        let product = self.product.as_ref();
        let old = load(&old_inputs, product, &selection, &config)?;
        let new = load(&new_inputs, product, &selection, &config)?;
        if let Some(error) = config.gate.missing_feed(new.snapshot.feeds) {
            let hint = "make the report with that source, or give the input in its place";
            return Err(error.in_file(self.new.display()).hint(hint));
        }

        let mut warnings = [old.warnings, new.warnings].concat();
        warnings.sort();
        warnings.dedup();
        console::report_warnings(&warnings);

        let changes = priority::compare(&old.snapshot, &new.snapshot, config.gate.epss);
        deliver(&changes, self.format, output)?;
        Ok(ExitStatus::passed_if(config.gate.passes_changes(&changes)))
    }
}

fn gather(argument: &Path, limits: &Limits) -> Result<Inputs> {
    let mut inputs = Inputs::default();
    match argument.to_str() {
        Some(STANDARD_INPUT) => inputs.add_bytes(STANDARD_INPUT, read_standard_input(limits)?),
        Some(text) if Purl::has_scheme(text) => inputs.add_purls([text.parse::<Purl>()?]),
        Some(image) if image.starts_with("oci://") => {
            return Err(error!("diff takes no images").hint(format!(
                "give the report of `vexary audit {image} --format json` in its place"
            )));
        }
        _ => inputs.add_path(argument, limits)?,
    }
    Ok(inputs)
}

fn load(
    inputs: &Inputs,
    product: Option<&Purl>,
    selection: &SourceSelection,
    config: &Config,
) -> Result<Side> {
    Side::load(&AuditJob {
        config,
        selection,
        inputs,
        product,
        progress: &Bars::default(),
    })
}

fn deliver(changes: &Changes, format: DiffFormat, output: Option<&Path>) -> Result<()> {
    match format {
        DiffFormat::Table => {
            let table = render::diff::table(changes, console::screen(output));
            console::deliver_styled(&table, output)
        }
        DiffFormat::Json => console::deliver(&render::diff::json(changes)?, output),
        DiffFormat::Markdown => console::deliver(&render::diff::markdown(changes), output),
    }
}
