//! `vexary source`: lists the sources, and changes them in the config file. It fetches nothing.

mod add;
mod list;
mod trivy;

use std::path::Path;

use clap::{Args, Subcommand};

pub(super) use add::Access;

use super::args::ListFormat;
use crate::cli::args::one_of;
use crate::cli::console;
use crate::config::{Config, Editor, Paths, Switch, TrustFile};
use crate::error::{Result, fail};
use crate::fs;
use crate::source::{built_in, slot};

#[derive(Subcommand)]
#[command(defer = true)]
pub(super) enum Command {
    /// Add a source, below those that are there
    Add(Box<add::Add>),
    /// List the sources, highest priority first
    List {
        #[arg(long, short, default_value = "table", ignore_case = true)]
        #[arg(value_parser = one_of!(ListFormat))]
        format: ListFormat,
    },
    /// Remove a source, with its stored data and all that was pinned for it
    Remove { name: String },
    /// Use a source again
    Enable { name: String },
    /// Stop using a source, but keep it
    Disable { name: String },
    /// Change a source's priority
    #[command(
        override_usage = "vexary source move <NAME> <POSITION|--before <NAME>|--after <NAME>>"
    )]
    Move(Move),
}

impl Command {
    /// `config_file` is the argument of `--config`.
    pub fn run(self, config_file: Option<&Path>) -> Result<()> {
        match self {
            Self::Add(add) => add.run(open_editor(config_file)?),
            Self::List { format } => list::run(&Config::load(config_file, None)?, format),
            Self::Remove { name } => remove(config_file, &name),
            Self::Enable { name } => switch(config_file, &name, Switch::On),
            Self::Disable { name } => switch(config_file, &name, Switch::Off),
            Self::Move(change) => change.run(open_editor(config_file)?),
        }
    }
}

fn open_editor(config_file: Option<&Path>) -> Result<Editor> {
    Editor::open(&Paths::find(config_file, None)?.file)
}

/// Whether a name means a built-in source. A configured source of that name takes its place.
fn is_built_in(editor: &Editor, name: &str) -> bool {
    editor.position(name).is_none() && built_in::is_built_in_name(name)
}

fn remove(config_file: Option<&Path>, name: &str) -> Result<()> {
    let mut editor = open_editor(config_file)?;
    if is_built_in(&editor, name) {
        fail!("{name} is built in; turn it off with `vexary source disable {name}`");
    }

    editor.remove(editor.require(name)?);
    let old_config = Config::load(config_file, None)?;
    editor.save()?;

    // The trust files go only now. Had saving failed, the source would live on without its
    // rollback floor.
    for kind in TrustFile::ALL {
        fs::remove(&old_config.trust_file(name, kind))?;
    }
    if let Some(source) = old_config.source(name) {
        // An update that is under way finishes first. A cache that cannot be locked has none.
        let slot = slot(&old_config, source);
        let _lock = slot.lock();
        slot.remove()?;
    }

    console::say(&format!("Removed {name}."))
}

fn switch(config_file: Option<&Path>, name: &str, switch: Switch) -> Result<()> {
    let mut editor = open_editor(config_file)?;
    if is_built_in(&editor, name) {
        if switch == Switch::On {
            check_family_is_enabled(config_file, name)?;
        }
        editor.switch_built_in(name, switch);
    } else {
        editor.switch(editor.require(name)?, switch);
    }
    editor.save()?;

    console::say(&match switch {
        Switch::On => format!("Enabled {name}."),
        Switch::Off => format!("Disabled {name}."),
    })
}

/// Enabling `osv-npm` would have no effect while `osv` is disabled.
fn check_family_is_enabled(config_file: Option<&Path>, name: &str) -> Result<()> {
    if let Some((family, _)) = name.split_once('-')
        && let Ok(config) = Config::load(config_file, None)
    {
        let disabled = &config.settings.disabled_built_ins;
        if disabled.iter().any(|entry| entry == family) {
            fail!("all of `{family}` is disabled; enable that first");
        }
    }
    Ok(())
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("place").required(true))]
pub(super) struct Move {
    name: String,
    /// Its new place; 1 is the highest priority
    #[arg(group = "place", value_parser = clap::value_parser!(u32).range(1..))]
    position: Option<u32>,
    /// Put it just above this source
    #[arg(long, group = "place", value_name = "NAME")]
    before: Option<String>,
    /// Put it just below this source
    #[arg(long, group = "place", value_name = "NAME")]
    after: Option<String>,
}

impl Move {
    fn run(self, mut editor: Editor) -> Result<()> {
        let name = &self.name;
        let from = editor.require(name)?;
        let to = self.destination(&editor, from)?;
        editor.reorder(from, to);

        let place = editor.require(name)? + 1;
        editor.save()?;
        console::say(&format!("Moved {name} to place {place}."))
    }

    /// How many of the other sources are to come before the one that is now at `from`.
    fn destination(&self, editor: &Editor, from: usize) -> Result<usize> {
        // The sources below `from` move up by one when it is taken out.
        if let Some(before) = &self.before {
            let other = editor.require(before)?;
            return Ok(if other > from { other - 1 } else { other });
        }
        if let Some(after) = &self.after {
            let other = editor.require(after)?;
            return Ok(if other >= from { other } else { other + 1 });
        }
        Ok(self.position.unwrap_or(1) as usize - 1)
    }
}
