//! `vexary vex add` and `vexary vex merge`: write VEX documents.

use std::iter;
use std::path::PathBuf;

use clap::{Args, Subcommand};
use jiff::Timestamp;
use jiff::civil::Date;
use url::Url;

use super::import::Import;
use crate::authoring::vex::{self, Addition, Output};
use crate::cli::args::one_of;
use crate::cli::attach::Attach;
use crate::cli::console;
use crate::config::Config;
use crate::error::{Result, fail};
use crate::model::{Claim, Justification, Purl, Status};
use crate::parse::{keyword, time};
use crate::render::escape_json_controls;

#[derive(Subcommand)]
#[command(defer = true)]
pub(in crate::cli) enum VexCommand {
    /// Add a statement to an OpenVEX file, or start one
    Add(Box<Add>),
    /// Merge OpenVEX, CSAF and CycloneDX documents into one, in any of those formats
    Merge(Box<Merge>),
    /// Turn the ignore lists of Trivy, Grype, OSV-Scanner, cargo-deny or cargo-audit into statements
    Import(Import),
    /// Sign a VEX document and attach it to an image in its registry
    Attach(Attach),
}

impl VexCommand {
    pub fn run(self, config: &Config) -> Result<()> {
        match self {
            Self::Add(command) => command.run(config),
            Self::Merge(command) => command.run(config),
            Self::Import(command) => command.run(config),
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

keyword! {
    enum Format as "format" {
        OpenVex = "openvex",
        Csaf = "csaf",
        CycloneDx = "cyclonedx",
    }
}

#[derive(Args)]
pub(in crate::cli) struct Merge {
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Write to this file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The format to write
    #[arg(long, short, default_value = "openvex", ignore_case = true)]
    #[arg(value_parser = one_of!(Format))]
    format: Format,
    /// The merged document's author; in OpenVEX each statement keeps its own as `supplier`
    #[arg(long)]
    author: Option<String>,
    /// For CSAF, a URL that stands for the publisher, such as its home page
    #[arg(long, value_name = "URL", value_parser = Url::parse)]
    namespace: Option<Url>,
    /// For CycloneDX, the one product that it describes [default: the newest statement's]
    #[arg(long, value_name = "PURL")]
    product: Option<Purl>,
}

impl Merge {
    fn run(self, config: &Config) -> Result<()> {
        let output = self.to_output()?;
        let merged = vex::merge(
            &self.files,
            self.author.as_deref(),
            &output,
            config.limits(),
        )?;

        for loss in &merged.losses {
            console::warn(loss);
        }
        if self.format == Format::Csaf && self.namespace.is_none() {
            console::warn("the publisher's namespace is a placeholder; give --namespace URL");
        }
        let document = escape_json_controls(merged.document);
        console::deliver(&document, self.output.as_deref())
    }

    fn to_output(&self) -> Result<Output> {
        if self.namespace.is_some() && self.format != Format::Csaf {
            fail!("--namespace goes only with --format csaf");
        }
        if self.product.is_some() && self.format != Format::CycloneDx {
            fail!("--product goes only with --format cyclonedx");
        }

        let namespace = self.namespace.as_ref().map(Url::as_str);
        Ok(match self.format {
            Format::OpenVex => Output::OpenVex,
            Format::Csaf => Output::Csaf {
                namespace: namespace.map(|url| url.trim_end_matches('/').to_owned()),
            },
            Format::CycloneDx => Output::CycloneDx {
                product: self.product.clone(),
            },
        })
    }
}
