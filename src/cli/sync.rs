//! `vexary sync`, and looking through what it fetched: `search` and `show`.

use clap::Args;
use serde_json::json;

use super::console::{self, Bars};
use super::{ExitStatus, one_of};
use crate::app::{self, NeededSources, SourceSelection, Sources};
use crate::config::Config;
use crate::error::{ErrorKind, Result, error, fail};
use crate::parse::text::count;
use crate::parse::{keyword, time};
use crate::render;
use crate::source::{self, Outcome, Refresh, SyncedSource, built_in};
use crate::store::Summary;

keyword! {
    pub(super) enum ListFormat as "format" {
        Table = "table",
        Json = "json",
    }
}

pub(super) fn holdings(summary: &Summary) -> String {
    let counts = [
        (summary.advisories, "advisory"),
        (summary.statements, "statement"),
        (summary.packages, "package"),
    ];
    let parts: Vec<String> = counts
        .into_iter()
        .filter(|(number, _)| *number > 0)
        .map(|(number, noun)| count(number, noun))
        .collect();
    if parts.is_empty() {
        "empty".to_owned()
    } else {
        parts.join(", ")
    }
}

#[derive(Args)]
pub(super) struct Sync {
    /// The sources to sync [default: all that are enabled, and the built-in ones in use]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Check now, even if a source's update interval has not passed
    #[arg(long)]
    force: bool,
    /// Take a signed repository even if its descriptor has expired
    #[arg(long)]
    allow_stale: bool,
}

fn describe(opened: &SyncedSource, config: &Config) -> Result<bool> {
    const MOST_SKIPPED: usize = 50;
    let (name, summary, now) = (&opened.source.name, opened.index.summary(), time::now());
    let state = match &opened.outcome {
        Outcome::Updated => "updated".to_owned(),
        Outcome::Unchanged => "up to date".to_owned(),
        Outcome::NotDue if !opened.provenance.is_remote => "up to date".to_owned(),
        Outcome::NotDue => format!(
            "not due, checked {} ago (--force checks now)",
            opened.age(now).roughly()
        ),
        Outcome::Failed(error) => {
            console::error(&error.clone().during(format_args!("source {name}")));
            console::warn(&format!(
                "{name}: the last good copy serves, which is {} old",
                opened.age(now).roughly()
            ));
            return Ok(false);
        }
    };
    if summary.skipped > 0 && !matches!(opened.outcome, Outcome::NotDue) {
        opened
            .index
            .catalogue()?
            .skipped
            .iter()
            .take(MOST_SKIPPED)
            .for_each(|skipped| console::warn(&format!("{name}: skipped {}", skipped.message)));
    }
    opened
        .staleness(config, now)
        .into_iter()
        .for_each(|why| console::warn(&format!("{name} is stale: {why}")));
    let skipped = if summary.skipped > 0 {
        format!(", {} skipped", summary.skipped)
    } else {
        String::new()
    };
    console::say(&format!(
        "{name}: {state}; {}{skipped}; {}",
        holdings(summary),
        if opened.provenance.verified {
            "verified"
        } else {
            "unverified"
        }
    ))
    .map(|()| true)
}

impl Sync {
    pub fn run(self, mut config: Config) -> Result<()> {
        config.policy.allow_stale |= self.allow_stale;
        let mut sources = app::resolve(&config, &self.names)?;
        if self.names.is_empty() {
            sources.extend(
                config
                    .settings
                    .sources
                    .iter()
                    .filter(|source| source.is_enabled())
                    .cloned(),
            );
        }
        let is_asked_for = |name: &str| {
            self.names.is_empty()
                || self.names.iter().any(|family| {
                    name.strip_prefix(family)
                        .is_some_and(|rest| rest.starts_with('-'))
                })
        };
        sources.extend(
            built_in::in_use(&config)
                .into_iter()
                .filter(|source| is_asked_for(&source.name)),
        );
        if sources.is_empty() {
            console::note("There are no sources to sync. Add one with `vexary source add`.");
        }
        let mut failed = 0;
        for (source, opened) in sources.iter().zip(source::open_all(
            &config,
            &sources,
            if self.force {
                Refresh::Force
            } else {
                Refresh::Sync
            },
            &Bars::default(),
        )) {
            match opened {
                Ok(opened) => failed += usize::from(!describe(&opened, &config)?),
                Err(error) => {
                    console::error(&error.during(format_args!("source {}", source.name)));
                    failed += 1;
                }
            }
        }
        if failed > 0 {
            fail!(
                "{failed} of {} could not be synced",
                count(sources.len(), "source")
            );
        }
        Ok(())
    }
}

#[derive(Args)]
struct Scope {
    /// Look only in these sources
    #[arg(long = "source", value_name = "NAME|LOCATION")]
    sources: Vec<String>,
    /// Never use the network
    #[arg(long)]
    offline: bool,
    #[arg(long, short, default_value = "table", value_parser = one_of!(ListFormat), ignore_case = true)]
    format: ListFormat,
}

impl Scope {
    fn look<T>(
        &self,
        config: &Config,
        needs: Option<&NeededSources>,
        query: impl Fn(&Sources) -> Result<T>,
    ) -> Result<T> {
        let selection = SourceSelection {
            sources: self.sources.clone(),
            offline: self.offline,
            ..SourceSelection::default()
        };
        let mut sources = Sources::open(config, &selection, needs, &Bars::default())?;
        if sources.opened.is_empty() {
            return Err(
                error!("there are no sources to look in").hint("add one with `vexary source add`")
            );
        }
        sources
            .warnings(config, time::now())
            .iter()
            .for_each(|warning| console::warn(&warning.message));
        match query(&sources) {
            Err(error) if error.is(ErrorKind::Damaged) => sources
                .repair(config, &selection, &Bars::default())
                .and_then(|()| query(&sources)),
            result => result,
        }
    }

    fn print<T: serde::Serialize>(
        &self,
        value: &T,
        as_table: impl FnOnce(&T) -> String,
    ) -> Result<()> {
        if self.format == ListFormat::Json {
            console::emit(&render::json(value)?)
        } else {
            console::emit_styled(&as_table(value))
        }
    }
}

#[derive(Args)]
pub(super) struct Search {
    /// Words to find in ids, aliases, package names and summaries
    #[arg(required = true)]
    text: Vec<String>,
    /// Show at most this many in the table
    #[arg(long, default_value_t = 50)]
    limit: usize,
    #[command(flatten)]
    scope: Scope,
}

impl Search {
    pub fn run(self, config: &Config) -> Result<ExitStatus> {
        let hits = self
            .scope
            .look(config, None, |sources| sources.search(&self.text.join(" ")))?;
        if hits.is_empty() {
            console::note("Nothing matches.");
        }
        self.scope
            .print(&json!({ "schema_version": 1, "results": hits }), |_| {
                render::lookup::search(&hits, self.limit)
            })
            .map(|()| ExitStatus::Passed)
    }
}

#[derive(Args)]
pub(super) struct Show {
    /// A vulnerability's id or alias, or a package URL
    #[arg(value_name = "ID|PURL")]
    subject: String,
    #[command(flatten)]
    scope: Scope,
}

impl Show {
    pub fn run(self, config: &Config) -> Result<ExitStatus> {
        let (subject, scope) = (self.subject.trim(), &self.scope);
        let printed = if subject.starts_with("pkg:") {
            let purl = subject.parse()?;
            scope
                .look(config, Some(&NeededSources::of_package(&purl)), |sources| {
                    sources.package(&purl)
                })?
                .map(|info| scope.print(&info, render::lookup::package))
        } else {
            scope
                .look(config, None, |sources| sources.vulnerability(subject))?
                .map(|info| scope.print(&info, render::lookup::vulnerability))
        };
        if printed.is_none() {
            console::note(&format!("No source knows {subject}. Try `vexary search`."));
        }
        printed
            .transpose()
            .map(|found| ExitStatus::passed_if(found.is_some()))
    }
}
