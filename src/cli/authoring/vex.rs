//! `vexary vex add` and `vexary vex merge`: write OpenVEX documents.

use std::iter;
use std::path::PathBuf;

use clap::{Args, Subcommand};
use jiff::Timestamp;
use jiff::civil::Date;

use crate::authoring::vex::{self, Addition};
use crate::cli::args::one_of;
use crate::cli::attach::Attach;
use crate::cli::console;
use crate::config::Config;
use crate::error::Result;
use crate::model::{Claim, Justification, Purl, Status};
use crate::parse::time;
use crate::render::escape_json_controls;

#[derive(Subcommand)]
pub(in crate::cli) enum VexCommand {
    /// Add a statement to an OpenVEX file, or start one
    Add(Box<Add>),
    /// Merge OpenVEX, CSAF and CycloneDX documents into one OpenVEX document
    Merge(Merge),
    /// Sign a VEX document and attach it to an image in its registry
    Attach(Attach),
}

impl VexCommand {
    pub fn run(self, config: &Config) -> Result<()> {
        match self {
            Self::Add(command) => command.run(config),
            Self::Merge(command) => command.run(config),
            Self::Attach(command) => command.run(config),
        }
    }
}

#[derive(Args)]
pub(in crate::cli) struct Add {
    /// [default: vex/<product>.openvex.json in a registry, or else vex.openvex.json]
    file: Option<PathBuf>,
    /// The product; with no version, all of its versions
    #[arg(long = "product", value_name = "PURL", required = true)]
    products: Vec<Purl>,
    /// The vulnerable component within it
    #[arg(long = "subcomponent", value_name = "PURL")]
    subcomponents: Vec<Purl>,
    #[arg(long, visible_alias = "vuln", value_name = "ID")]
    vulnerability: String,
    /// Another id of the vulnerability
    #[arg(long = "alias", value_name = "ID")]
    aliases: Vec<String>,
    #[arg(long, value_parser = one_of!(Status, Status::STATED), ignore_case = true)]
    status: Status,
    /// Why it is not affected
    #[arg(long, ignore_case = true)]
    #[arg(value_parser = one_of!(Justification, Justification::OPENVEX_WORDS))]
    justification: Option<Justification>,
    /// Why, in your own words
    #[arg(long, value_name = "TEXT")]
    impact: Option<String>,
    /// What users should do, if it is affected
    #[arg(long, value_name = "TEXT")]
    action: Option<String>,
    /// The last day on which the statement counts, as 2027-03-31 or 90d
    #[arg(long, value_name = "DATE", value_parser = vex::parse_review_date)]
    review_by: Option<Date>,
    /// [default: the registry's name]
    #[arg(long)]
    author: Option<String>,
    /// When it became true [default: now]
    #[arg(long, value_name = "TIME", value_parser = time::parse)]
    timestamp: Option<Timestamp>,
}

impl Add {
    fn run(self, config: &Config) -> Result<()> {
        let file = match &self.file {
            Some(file) => file.clone(),
            // clap has made sure that there is a product.
            None => vex::default_file(&self.products[0], config.limits()),
        };
        let confirmation = format!(
            "{}: {} is {}",
            file.display(),
            self.vulnerability,
            self.status
        );

        if let Some(Err(passed)) = self.review_by.map(vex::check_not_past) {
            console::warn(&passed.headline());
        }
        for warning in vex::add(&file, &self.into_addition(), config.limits())? {
            console::warn(&warning);
        }
        console::say(&confirmation)
    }

    fn into_addition(self) -> Addition {
        Addition {
            vulnerability: iter::once(self.vulnerability).chain(self.aliases).collect(),
            products: self.products,
            subcomponents: self.subcomponents,
            claim: Claim {
                review_by: self.review_by,
                status: self.status,
                justification: self.justification,
                impact: unless_blank(self.impact),
                action: unless_blank(self.action),
            },
            author: self.author,
            // The nanoseconds keep two additions in one second from contradicting each other.
            timestamp: self.timestamp.unwrap_or_else(Timestamp::now),
        }
    }
}

fn unless_blank(text: Option<String>) -> Option<String> {
    text.filter(|text| !text.trim().is_empty())
}

#[derive(Args)]
pub(in crate::cli) struct Merge {
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Write to this file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The merged document's author; each statement keeps its own as `supplier`
    #[arg(long)]
    author: Option<String>,
}

impl Merge {
    fn run(self, config: &Config) -> Result<()> {
        let merged = vex::merge(&self.files, self.author.as_deref(), config.limits())?;

        for loss in &merged.losses {
            console::warn(loss);
        }
        let document = escape_json_controls(merged.document);
        console::deliver(&document, self.output.as_deref())
    }
}
