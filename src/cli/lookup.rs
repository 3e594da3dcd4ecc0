//! `vexary search` and `vexary show`: look through the sources, with no input to audit.

use clap::Args;
use serde::Serialize;
use serde_json::json;

use super::args::{ListFormat, one_of};
use super::console;
use super::exit::ExitStatus;
use super::progress::Bars;
use crate::app::{NeededSources, SourceSelection, Sources};
use crate::config::Config;
use crate::engine::priority::KnownVulnerability;
use crate::error::{ErrorKind, Result, error};
use crate::model::Purl;
use crate::parse::time;
use crate::render;

#[derive(Args)]
pub(super) struct Search {
    /// Words to find in ids, aliases, package names and summaries
    #[arg(required = true)]
    text: Vec<String>,
    /// Show at most this many in the table
    #[arg(long, default_value_t = 50)]
    limit: usize,
    #[command(flatten)]
    lookup: LookupArgs,
}

impl Search {
    pub fn run(self, config: &Config) -> Result<()> {
        let text = self.text.join(" ");
        let hits = self
            .lookup
            .query(config, None, |sources| sources.search(&text))?;
        if hits.is_empty() {
            console::note("Nothing matches.");
        }

        match self.lookup.format {
            ListFormat::Json => print_json(&json!({ "schema_version": 1, "results": hits })),
            ListFormat::Table => console::emit_styled(&render::lookup::search(&hits, self.limit)),
        }
    }
}

#[derive(Args)]
pub(super) struct Show {
    /// A vulnerability's id or alias, or a package URL
    #[arg(value_name = "ID|PURL")]
    subject: String,
    #[command(flatten)]
    lookup: LookupArgs,
}

impl Show {
    pub fn run(self, config: &Config) -> Result<ExitStatus> {
        let subject = self.subject.trim();
        let lookup = &self.lookup;

        if Purl::has_scheme(subject) {
            let purl = subject.parse()?;
            let needs = NeededSources::of_package(&purl);
            let info = lookup.query(config, Some(&needs), |sources| sources.package(&purl))?;
            self.print(info, render::lookup::package)
        } else {
            let info = lookup.query(config, None, |sources| {
                let context = sources.context(config, time::now());
                KnownVulnerability::find(subject, sources.vulnerability(subject)?, &context)
            })?;
            self.print(info, render::lookup::known_vulnerability)
        }
    }

    /// Prints what was found. Finding nothing is a failure.
    fn print<T: Serialize>(&self, info: Option<T>, table: fn(&T) -> String) -> Result<ExitStatus> {
        let Some(info) = info else {
            let subject = self.subject.trim();
            console::note(&format!("No source knows {subject}. Try `vexary search`."));
            return Ok(ExitStatus::Failed);
        };

        match self.lookup.format {
            ListFormat::Json => print_json(&info)?,
            ListFormat::Table => console::emit_styled(&table(&info))?,
        }
        Ok(ExitStatus::Passed)
    }
}

// The flags that both commands take.
#[derive(Args)]
struct LookupArgs {
    /// Look only in these sources
    #[arg(long = "source", value_name = "NAME|LOCATION")]
    sources: Vec<String>,
    /// Never use the network
    #[arg(long)]
    offline: bool,
    #[arg(
        long,
        short,
        default_value = "table",
        value_parser = one_of!(ListFormat),
        ignore_case = true
    )]
    format: ListFormat,
}

impl LookupArgs {
    /// Opens the sources and asks them. If an index turns out to be damaged, it is built again and
    /// asked once more.
    fn query<T>(
        &self,
        config: &Config,
        needs: Option<&NeededSources>,
        ask: impl Fn(&Sources) -> Result<T>,
    ) -> Result<T> {
        let selection = SourceSelection {
            sources: self.sources.clone(),
            offline: self.offline,
            ..SourceSelection::default()
        };
        let mut sources = Sources::open(config, &selection, needs, &Bars::default())?;
        if sources.opened.is_empty() {
            let error = error!("there are no sources to look in");
            return Err(error.hint("add one with `vexary source add`"));
        }

        for warning in sources.warnings(config, time::now()) {
            console::warn(&warning.message);
        }

        match ask(&sources) {
            Err(error) if error.is(ErrorKind::Damaged) => {
                sources.repair(config, &selection, &Bars::default())?;
                ask(&sources)
            }
            answer => answer,
        }
    }
}

fn print_json(value: &impl Serialize) -> Result<()> {
    console::emit(&render::json(value)?)
}
