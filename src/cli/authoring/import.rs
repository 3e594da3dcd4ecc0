//! `vexary vex import`: turns other scanners' ignore lists into OpenVEX statements.

use std::path::{Path, PathBuf};

use clap::Args;
use jiff::civil::Date;

use crate::authoring::vex::{self, Added};
use crate::cli::args::one_of;
use crate::cli::console;
use crate::config::Config;
use crate::error::Result;
use crate::model::{Justification, Purl, Status};
use crate::parse::text::count;
use crate::render::escape_json_controls;

#[derive(Args)]
pub(in crate::cli) struct Import {
    /// .trivyignore, .trivyignore.yaml, .grype.yaml, osv-scanner.toml, deny.toml or audit.toml
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The product that the lists were kept for; with no version, all of its versions
    #[arg(long = "product", value_name = "PURL", required = true)]
    products: Vec<Purl>,
    /// Add to this OpenVEX file, or start it [default: print a new document]
    #[arg(long, short, visible_alias = "vex", value_name = "FILE")]
    output: Option<PathBuf>,
    /// The status of each entry that gives none
    #[arg(long, default_value = "under_investigation", ignore_case = true)]
    #[arg(value_parser = one_of!(Status, Status::STATED))]
    status: Status,
    /// Why they are not affected
    #[arg(long, ignore_case = true)]
    #[arg(value_parser = one_of!(Justification, Justification::OPENVEX_WORDS))]
    justification: Option<Justification>,
    /// The review date of each entry that has no expiry, as 2027-03-31 or 90d
    #[arg(long, value_name = "DATE", value_parser = vex::parse_review_date)]
    review_by: Option<Date>,
    /// The author of a new document
    #[arg(long)]
    author: Option<String>,
}

impl Import {
    pub fn run(self, config: &Config) -> Result<()> {
        let import = vex::Import {
            lists: self.files,
            products: self.products,
            status: self.status,
            justification: self.justification,
            review_by: self.review_by,
            author: self.author,
        };
        let imported = import.read(config.limits())?;
        for warning in &imported.warnings {
            console::warn(warning);
        }

        match self.output.filter(|file| file != Path::new("-")) {
            Some(file) => confirm(&file, &imported.add_to(&file, config.limits())?),
            None => console::emit(&escape_json_controls(imported.to_document()?)),
        }
    }
}

fn confirm(file: &Path, added: &Added) -> Result<()> {
    let mut line = format!(
        "{}: {} added",
        file.display(),
        count(added.new, "statement")
    );
    if added.already_stated > 0 {
        let left_out = added.already_stated;
        line += &format!("; {left_out} left out, since the file speaks of them already");
    }
    console::say(&line)
}
