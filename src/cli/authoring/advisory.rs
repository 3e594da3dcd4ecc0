//! `vexary advisory new`: writes a draft advisory from flags, and asks for those that are missing.

use std::path::PathBuf;

use clap::{Args, Subcommand};

use super::prompt::Answer::{Optional, Required};
use super::prompt::{any_text, ask, is_interactive};
use crate::authoring::{advisory, open_registry};
use crate::cli::args::one_of;
use crate::cli::console;
use crate::config::Config;
use crate::error::{Result, error, fail};
use crate::format::zoi::SecurityFile;
use crate::model::{Containment, Cvss, Purl, Scheme, Severity, VersionSet, parse_requirement};
use crate::parse::List;
use crate::zoi::Registry;

#[derive(Subcommand)]
#[command(defer = true)]
pub(in crate::cli) enum AdvisoryCommand {
    /// Write a draft, which `vexary index` gives its id. On a terminal, it asks for what is missing
    New(NewAdvisory),
}

impl AdvisoryCommand {
    pub fn run(self, config: &Config) -> Result<()> {
        match self {
            Self::New(command) => command.run(config),
        }
    }
}

#[derive(Args)]
pub(in crate::cli) struct NewAdvisory {
    /// The registry
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// A Zoi package of this registry, as NAME or REPO/NAME
    #[arg(long)]
    package: Option<String>,
    #[arg(long)]
    sub_package: Option<String>,
    /// A package of any other ecosystem, with no version
    #[arg(long)]
    purl: Option<String>,
    /// One line
    #[arg(long)]
    summary: Option<String>,
    /// The affected versions, such as ">=1.0.0, <1.2.3"
    #[arg(long, visible_alias = "affected-range")]
    range: Option<String>,
    #[arg(long, value_name = "VERSION")]
    fixed_in: Option<String>,
    /// A CVSS vector, which gives the severity
    #[arg(long, value_name = "VECTOR")]
    cvss: Option<String>,
    // The first of the words is `unknown`, which an advisory may not state.
    #[arg(long, value_parser = one_of!(Severity, &Severity::WORDS[1..]), ignore_case = true)]
    severity: Option<Severity>,
    /// [default: the summary]
    #[arg(long)]
    description: Option<String>,
    /// Another id of it, such as its CVE
    #[arg(long = "alias", value_name = "ID")]
    aliases: Vec<String>,
    #[arg(long = "reference", value_name = "URL")]
    references: Vec<String>,
}

impl NewAdvisory {
    fn run(mut self, config: &Config) -> Result<()> {
        let missing = self.missing_flags();
        if !missing.is_empty() {
            if !is_interactive() {
                return Err(error!("an advisory needs {}", missing.join(", "))
                    .hint("give them as flags, or run this on a terminal to be asked"));
            }
            self.ask_for_the_rest(&open_registry(&self.dir, config.limits())?)?;
        }

        let folder = self.dir.clone();
        let path = advisory::create(&folder, &self.into_draft(), config.limits())?;
        console::say(&path.display().to_string())?;
        console::note("`vexary index` gives it its id.");
        Ok(())
    }

    fn missing_flags(&self) -> Vec<&'static str> {
        let mut missing = Vec::new();
        if self.package.is_none() && self.purl.is_none() {
            missing.push("--package or --purl");
        }
        if self.summary.is_none() {
            missing.push("--summary");
        }
        if self.range.is_none() {
            missing.push("--range");
        }
        if self.cvss.is_none() && self.severity.is_none() {
            missing.push("--cvss or --severity");
        }
        missing
    }

    fn ask_for_the_rest(&mut self, registry: &Registry) -> Result<()> {
        if self.package.is_none() && self.purl.is_none() {
            self.ask_for_package(registry)?;
        }
        if self.summary.is_none() {
            self.summary = ask("Summary", Required, any_text)?;
        }
        self.ask_for_versions()?;
        if self.cvss.is_none() && self.severity.is_none() {
            self.ask_for_severity()?;
        }
        if self.description.is_none() {
            self.description = ask("Description (optional)", Optional, any_text)?;
        }
        Ok(())
    }

    fn ask_for_package(&mut self, registry: &Registry) -> Result<()> {
        let question = "Package (a Zoi package's name, or a purl)";
        let answer = ask(question, Required, |text| check_package(text, registry))?;

        if answer.as_deref().is_some_and(Purl::has_scheme) {
            self.purl = answer;
        } else {
            self.package = answer;
        }
        Ok(())
    }

    fn ask_for_versions(&mut self) -> Result<()> {
        let purl: Option<Purl> = self.purl.as_ref().and_then(|purl| purl.parse().ok());
        let scheme = Scheme::of(purl.as_ref().map_or("", Purl::package_type));

        if self.range.is_none() {
            let question = "Affected range, such as >=1.0.0, <1.2.3";
            self.range = ask(question, Required, |text| parse_requirement(text, scheme))?;
        }
        let affected = parse_requirement(self.range.as_deref().unwrap_or_default(), scheme)?;

        if self.fixed_in.is_none() {
            let question = "Fixed in (optional)";
            self.fixed_in = ask(question, Optional, |text| {
                check_fix(text, &affected, scheme)
            })?;
        }
        Ok(())
    }

    fn ask_for_severity(&mut self) -> Result<()> {
        self.cvss = ask("CVSS vector (optional)", Optional, Cvss::parse)?;

        if self.cvss.is_none() {
            let label = ask(
                "Severity (low, medium, high, critical)",
                Required,
                check_severity,
            )?;
            self.severity = label.as_deref().map(Severity::from_label);
        }
        Ok(())
    }

    fn into_draft(self) -> SecurityFile {
        SecurityFile {
            package: self.package,
            sub_package: self.sub_package,
            purl: self.purl,
            aliases: List(self.aliases),
            summary: self.summary,
            severity: self.severity.map(|severity| severity.to_string()),
            cvss: self.cvss,
            affected_range: self.range.unwrap_or_default(),
            fixed_in: self.fixed_in,
            description: self.description,
            references: List(self.references),
            ..SecurityFile::default()
        }
    }
}

fn check_package(text: &str, registry: &Registry) -> Result<()> {
    let draft = SecurityFile {
        package: Some(text.to_owned()),
        purl: Purl::has_scheme(text).then(|| text.to_owned()),
        ..SecurityFile::default()
    };
    advisory::place(registry, &draft)?;
    Ok(())
}

fn check_fix(version: &str, affected: &VersionSet, scheme: Scheme) -> Result<()> {
    let is_version = scheme.parse(version).is_some();
    if !is_version || affected.contains(scheme, version) != Containment::Outside {
        fail!("that is not a version outside the range");
    }
    Ok(())
}

fn check_severity(text: &str) -> Result<()> {
    match Severity::from_word(text) {
        Ok(Severity::Unknown) | Err(_) => fail!("choose one of the four"),
        Ok(_) => Ok(()),
    }
}
