//! `vexary sync`: brings sources up to date, and says how each one fared.

use clap::Args;
use jiff::Timestamp;

use super::console;
use super::progress::Bars;
use crate::app;
use crate::config::{Config, Source};
use crate::error::{Error, Result, fail};
use crate::parse::text::count;
use crate::parse::time;
use crate::source::{self, Outcome, Refresh, SyncedSource, built_in};
use crate::store::Index;

/// How many of a source's skipped records are named.
const MAX_SKIPPED: usize = 50;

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

impl Sync {
    pub fn run(self, mut config: Config) -> Result<()> {
        config.policy.allow_stale |= self.allow_stale;
        let sources = self.chosen_sources(&config)?;
        if sources.is_empty() {
            console::note("There are no sources to sync. Add one with `vexary source add`.");
        }

        let results = source::open_all(&config, &sources, self.refresh(), &Bars::default());

        let mut failed = 0;
        for (source, result) in sources.iter().zip(results) {
            match result {
                Ok(synced) => {
                    print_outcome(&synced, &config)?;
                    if matches!(synced.outcome, Outcome::Failed(_)) && !self.can_do_without(source)
                    {
                        failed += 1;
                    }
                }
                Err(error) if self.can_do_without(source) => {
                    console::warn(&format!(
                        "{}: not synced: {}",
                        source.name,
                        error.headline()
                    ));
                }
                Err(error) => {
                    print_error(&source.name, error);
                    failed += 1;
                }
            }
        }

        if failed > 0 {
            let all = count(sources.len(), "source");
            fail!("{failed} of {all} could not be synced");
        }
        Ok(())
    }

    fn can_do_without(&self, source: &Source) -> bool {
        self.names.is_empty() && built_in::is_exploitation(source)
    }

    fn refresh(&self) -> Refresh {
        if self.force {
            Refresh::Force
        } else {
            Refresh::Sync
        }
    }

    fn chosen_sources(&self, config: &Config) -> Result<Vec<Source>> {
        let mut sources = app::resolve(config, &self.names)?;
        let mut built_ins = built_in::in_use(config);

        if self.names.is_empty() {
            let configured = config.settings.sources.iter();
            sources.extend(configured.filter(|source| source.is_enabled()).cloned());

            let exploitation = built_in::exploitation(config).into_iter();
            built_ins
                .extend(exploitation.filter(|source| built_in::is_enabled(config, &source.name)));
        } else {
            built_ins.retain(|source| self.names_family_of(source));
        }

        sources.extend(built_ins);
        Ok(sources)
    }

    /// Whether the arguments name a built-in source's family, as `osv` is that of `osv-go`.
    fn names_family_of(&self, source: &Source) -> bool {
        self.names
            .iter()
            .filter_map(|family| source.name.strip_prefix(family))
            .any(|rest| rest.starts_with('-'))
    }
}

fn print_outcome(synced: &SyncedSource, config: &Config) -> Result<()> {
    let name = &synced.source.name;
    let now = time::now();

    let state = match &synced.outcome {
        Outcome::Updated => "updated".to_owned(),
        Outcome::NotDue if synced.provenance.is_remote => {
            let age = synced.age(now).roughly();
            format!("not due, checked {age} ago (--force checks now)")
        }
        Outcome::NotDue | Outcome::Unchanged => "up to date".to_owned(),
        Outcome::Failed(error) => {
            let age = synced.age(now).roughly();
            print_error(name, error.clone());
            console::warn(&format!(
                "{name}: the last good copy serves, which is {age} old"
            ));
            return Ok(());
        }
    };

    print_warnings(synced, config, now)?;
    console::say(&format!("{name}: {state}; {}", describe_contents(synced)))
}

fn print_error(source_name: &str, error: Error) {
    console::error(&error.during(format_args!("source {source_name}")));
}

fn print_warnings(synced: &SyncedSource, config: &Config, now: Timestamp) -> Result<()> {
    let name = &synced.source.name;

    let was_checked = !matches!(synced.outcome, Outcome::NotDue);
    if was_checked && synced.index.summary().skipped > 0 {
        for skipped in synced.index.catalogue()?.skipped.iter().take(MAX_SKIPPED) {
            console::warn(&format!("{name}: skipped {}", skipped.message));
        }
    }

    if let Some(why) = synced.staleness(config, now) {
        console::warn(&format!("{name} is stale: {why}"));
    }
    Ok(())
}

/// As in `3 advisories, 1 skipped; verified`.
fn describe_contents(synced: &SyncedSource) -> String {
    let summary = synced.index.summary();
    let mut text = holdings(&synced.index);
    if summary.skipped > 0 {
        text += &format!(", {} skipped", summary.skipped);
    }

    if synced.provenance.verified {
        text + "; verified"
    } else {
        text + "; unverified"
    }
}

/// Counts what a source holds, as in `3 advisories, 2 statements`.
pub(super) fn holdings(index: &Index) -> String {
    let summary = index.summary();
    let exploitation = index.exploitation_counts();

    let mut parts = Vec::new();
    for (number, noun) in [
        (summary.advisories, "advisory"),
        (summary.statements, "statement"),
        (summary.packages, "package"),
        (exploitation.kev_entries, "known exploited CVE"),
        (exploitation.epss_scores, "EPSS score"),
    ] {
        if number > 0 {
            parts.push(count(number, noun));
        }
    }

    if parts.is_empty() {
        "empty".to_owned()
    } else {
        parts.join(", ")
    }
}
