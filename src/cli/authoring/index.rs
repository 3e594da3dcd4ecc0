//! `vexary index`: gives drafts their ids, and brings the index files up to date.

use std::path::PathBuf;

use clap::Args;

use crate::authoring::index::{self, Outcome};
use crate::cli::args::one_of;
use crate::cli::console;
use crate::cli::exit::ExitStatus;
use crate::config::Config;
use crate::error::Result;
use crate::format::zoi::Spec;
use crate::parse::text::count;

#[derive(Args)]
pub(in crate::cli) struct Index {
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// Write nothing, and exit 1 if the files are stale
    #[arg(long)]
    check: bool,
    /// The version of the files to write [default: as they are, or else 1]
    #[arg(long, value_parser = one_of!(Spec))]
    spec: Option<Spec>,
}

impl Index {
    pub fn run(self, config: &Config) -> Result<ExitStatus> {
        let outcome = if self.check {
            index::dry_run(&self.dir, self.spec, config.limits())?
        } else {
            index::write(&self.dir, self.spec, config.limits())?
        };
        let plan = &outcome.plan;

        for warning in &plan.warnings {
            console::warn(warning);
        }
        for failure in &plan.failures {
            console::error(failure);
        }
        if self.check {
            print_pending_changes(&outcome)?;
        } else {
            print_changes_made(&outcome)?;
        }

        let has_failures = !plan.failures.is_empty();
        let was_up_to_date = outcome.stale_files.is_empty() && plan.assignments.is_empty();
        if was_up_to_date && !has_failures {
            let packages = count(plan.packages.len(), "package");
            console::say(&format!("The indexes are up to date, with {packages}"))?;
        }

        let is_up_to_date = was_up_to_date || !self.check;
        Ok(ExitStatus::passed_if(is_up_to_date && !has_failures))
    }
}

fn print_pending_changes(outcome: &Outcome) -> Result<()> {
    for assignment in &outcome.plan.assignments {
        console::say(&format!("{} has no id yet", assignment.draft_path))?;
    }
    for file in &outcome.stale_files {
        console::say(&format!("{file} is stale; run `vexary index`"))?;
    }
    Ok(())
}

fn print_changes_made(outcome: &Outcome) -> Result<()> {
    for assignment in &outcome.plan.assignments {
        console::say(&format!(
            "{} is now {}",
            assignment.draft_path, assignment.id
        ))?;
    }
    for file in &outcome.stale_files {
        console::say(&format!("Wrote {file}"))?;
    }
    Ok(())
}
