//! `vexary explain`: says why a vulnerability has its verdict, or that it is no finding.

use clap::Args;
use serde_json::json;

use super::args::{InputArgs, ListFormat, SourceArgs, one_of};
use super::console;
use super::progress::Bars;
use crate::app::{AuditJob, Explained};
use crate::config::Config;
use crate::error::{Result, error};
use crate::model::query::VulnerabilityInfo;
use crate::model::report::Report;
use crate::parse::text::count;
use crate::render;
use crate::render::explain::NearMisses;

#[derive(Args)]
pub(super) struct Explain {
    /// A vulnerability's id or alias
    #[arg(value_name = "VULN")]
    vulnerability: String,
    #[command(flatten)]
    input_args: InputArgs,
    /// List every statement that came close, and those on products that are not in the input
    #[arg(long)]
    all: bool,
    #[arg(
        long,
        short,
        default_value = "table",
        value_parser = one_of!(ListFormat),
        ignore_case = true
    )]
    format: ListFormat,
    #[command(flatten)]
    source_args: SourceArgs,
}

impl Explain {
    pub fn run(self, mut config: Config) -> Result<()> {
        let id = self.vulnerability.trim();
        let selection = self.source_args.apply(&mut config);
        let inputs = self.input_args.gather(config.limits())?;

        let job = AuditJob {
            config: &config,
            selection: &selection,
            inputs: &inputs,
            product: self.input_args.product.as_ref(),
            progress: &Bars::default(),
        };
        let Explained {
            explanations,
            known,
            mut outcome,
        } = job.explain(id)?;

        console::report_warnings(&outcome.report.warnings);

        // An explanation meets no gate, so it can do without what the gate needs.
        outcome.missing_feed = None;
        let report = outcome.into_report()?;
        if explanations.is_empty() && known.is_none() {
            let error = error!("{id} is not a finding, and no source knows that id");
            return Err(error.hint("`vexary audit` lists the findings"));
        }

        if self.format == ListFormat::Json {
            let document = json!({ "schema_version": 1, "explanations": explanations });
            console::emit(&render::json(&document)?)
        } else if let Some(info) = known {
            print_not_a_finding(id, &info, &report)
        } else {
            let shown = if self.all {
                NearMisses::All
            } else {
                NearMisses::Closest
            };
            console::emit_styled(&render::explain::render(&explanations, shown))
        }
    }
}

/// Says that no component has the vulnerability, then shows what it does affect.
fn print_not_a_finding(id: &str, info: &VulnerabilityInfo, report: &Report) -> Result<()> {
    let mut verdict = format!("{id} is not a finding: no component is in its affected ranges");

    let inputs = report.inputs.iter();
    let unchecked: usize = inputs.map(|input| input.unchecked.len()).sum();
    if unchecked > 0 {
        let components = count(unchecked, "component");
        verdict += &format!(", though {components} could not be checked");
    }

    console::say(&format!("{verdict}."))?;
    console::emit_styled(&format!("\n{}", render::lookup::vulnerability(info)))
}
