//! `vexary check`: lints files, registries and VEX repositories.

use std::path::PathBuf;

use clap::Args;

use crate::authoring::check::check;
use crate::cli::args::one_of;
use crate::cli::console;
use crate::cli::exit::ExitStatus;
use crate::config::Config;
use crate::error::Result;
use crate::model::problem::Level;
use crate::render::problems::{self, Format};

#[derive(Args)]
pub(in crate::cli) struct Check {
    /// Registries, VEX repositories (folder or archive), or single files: registries.json,
    /// repo.yaml, advisories.json, packages.json, *.sec.yaml, vex-repository.json, index.json,
    /// OpenVEX, CSAF and CycloneDX VEX
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
    /// `github` prints workflow annotations
    #[arg(long, short, default_value = "text", value_parser = one_of!(Format), ignore_case = true)]
    format: Format,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
}

impl Check {
    pub fn run(self, config: &Config) -> Result<ExitStatus> {
        let checked = check(&self.paths, config.limits())?;

        let text = problems::render(&checked, self.format)?;
        if self.format == Format::Text {
            console::emit_styled(&text)?;
        } else {
            console::emit(&text)?;
        }

        let passed = if self.strict {
            checked.problems.is_empty()
        } else {
            checked.count(Level::Error) == 0
        };
        Ok(ExitStatus::passed_if(passed))
    }
}
