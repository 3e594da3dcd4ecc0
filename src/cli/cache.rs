//! `vexary cache`: shows how much room each source takes, and removes what is not needed.

use clap::{Args, Subcommand};
use serde_json::{Value, json};

use super::args::{ListFormat, one_of};
use super::console;
use super::exit::ExitStatus;
use crate::config::Config;
use crate::error::{Result, error};
use crate::parse::human_size;
use crate::parse::text::count;
use crate::render;
use crate::source::{CachedSource, Owner, Removal};

#[derive(Args)]
pub(super) struct Cache {
    #[command(subcommand)]
    command: Option<Command>,
    /// The format of the list
    #[arg(long, short, default_value = "table", ignore_case = true)]
    #[arg(value_parser = one_of!(ListFormat))]
    format: ListFormat,
}

#[derive(Subcommand)]
enum Command {
    /// Remove the data of locations that were given with --source. Trust files always stay
    Clean(Clean),
}

#[derive(Args)]
struct Clean {
    /// Remove only these sources' data, even if they are configured or built in
    #[arg(value_name = "NAME", conflicts_with_all = ["unknown", "all"])]
    names: Vec<String>,
    /// Also remove what no source of this config uses, though another config may
    #[arg(long)]
    unknown: bool,
    /// Remove every source's data
    #[arg(long)]
    all: bool,
    /// Only say what would be removed
    #[arg(long)]
    dry_run: bool,
}

impl Cache {
    pub fn run(self, config: Config) -> Result<ExitStatus> {
        let cached = CachedSource::list(&config)?;
        match (self.command, self.format) {
            (Some(Command::Clean(clean)), _) => clean.run(&cached)?,
            (None, ListFormat::Table) => print_table(&config, &cached)?,
            (None, ListFormat::Json) => print_json(&config, &cached)?,
        }
        Ok(ExitStatus::Passed)
    }
}

impl Clean {
    fn run(&self, all: &[CachedSource]) -> Result<()> {
        for name in &self.names {
            if !all.iter().any(|cached| is_named(cached, name)) {
                return Err(error!("the cache holds no source named `{name}`")
                    .hint("`vexary cache` shows the names"));
            }
        }

        let mut removed = Vec::new();
        for cached in all.iter().filter(|cached| self.includes(cached)) {
            if self.dry_run || cached.remove()? == Removal::Removed {
                console::say(&row(cached))?;
                removed.push(cached);
            } else {
                console::warn(&format!("{} is in use, and was kept", name_of(cached)));
            }
        }

        let verb = if self.dry_run {
            "Would remove"
        } else {
            "Removed"
        };
        console::say(&format!("{verb} {}.", total(&removed)))?;

        if self.names.is_empty() && !self.unknown && !self.all {
            mention_unknown(all);
        }
        Ok(())
    }

    fn includes(&self, cached: &CachedSource) -> bool {
        if !self.names.is_empty() {
            return self.names.iter().any(|name| is_named(cached, name));
        }
        match cached.owner {
            Owner::OneOff => true,
            Owner::Unknown => self.unknown || self.all,
            Owner::Configured | Owner::BuiltIn => self.all,
        }
    }
}

fn print_table(config: &Config, all: &[CachedSource]) -> Result<()> {
    for cached in all {
        console::say(&row(cached))?;
    }

    let total = total(&Vec::from_iter(all));
    console::say(&format!("{} holds {total}.", config.cache.display()))?;
    mention_unknown(all);
    Ok(())
}

fn print_json(config: &Config, all: &[CachedSource]) -> Result<()> {
    let sources: Vec<Value> = all.iter().map(to_json).collect();
    console::emit(&render::json(&json!({
        "schema_version": 1,
        "folder": config.cache.to_string_lossy(),
        "bytes": all.iter().map(|cached| cached.size).sum::<u64>(),
        "sources": sources,
    }))?)
}

fn to_json(cached: &CachedSource) -> Value {
    json!({
        "name": name_of(cached),
        "kind": kind_of(cached),
        "location": cached.location,
        "folder": cached.folder.to_string_lossy(),
        "bytes": cached.size,
    })
}

fn mention_unknown(all: &[CachedSource]) {
    let unknown = Vec::from_iter(all.iter().filter(|cached| cached.owner == Owner::Unknown));
    if !unknown.is_empty() {
        console::note(&format!(
            "This config does not use {}. Unless another does, run `vexary cache clean --unknown`.",
            total(&unknown)
        ));
    }
}

fn row(cached: &CachedSource) -> String {
    let size = human_size(cached.size);
    let row = format!("{size:>10}  {:<10}  {}", kind_of(cached), name_of(cached));

    match (&cached.location, cached.unused_for) {
        (Some(location), Some(unused)) => {
            format!("{row} ({location}, used {} ago)", unused.roughly())
        }
        _ => row,
    }
}

/// As in `1.5 MiB of 2 sources`.
fn total(group: &[&CachedSource]) -> String {
    let size = human_size(group.iter().map(|cached| cached.size).sum());
    format!("{size} of {}", count(group.len(), "source"))
}

fn kind_of(cached: &CachedSource) -> &'static str {
    match cached.owner {
        Owner::Configured => "configured",
        Owner::BuiltIn => "built-in",
        Owner::OneOff => "one-off",
        Owner::Unknown => "unknown",
    }
}

/// A source that is not known goes by its folder's name.
fn name_of(cached: &CachedSource) -> String {
    match &cached.name {
        Some(name) if !name.is_empty() => name.clone(),
        _ => {
            let folder = cached.folder.file_name().unwrap_or_default();
            folder.to_string_lossy().into_owned()
        }
    }
}

fn is_named(cached: &CachedSource, name: &str) -> bool {
    name_of(cached).eq_ignore_ascii_case(name)
}
