//! The commands of a registry's maintainer.

use std::io::IsTerminal;
use std::path::PathBuf;

use clap::{Args, Subcommand};

use super::{ExitStatus, console, one_of};
use crate::authoring::check::{self, Level};
use crate::authoring::init::Scaffold;
use crate::authoring::schema::Schema;
use crate::authoring::vex::Addition;
use crate::authoring::{advisory, index, init, vex};
use crate::config::Config;
use crate::error::{Error, Result, error};
use crate::format::zoi::{SecurityFile, Spec};
use crate::model::{
    Claim, Containment, Cvss, Justification, Purl, Scheme, Severity, Status, parse_requirement,
};
use crate::parse::text::count;
use crate::parse::{List, time};
use crate::render::problems;
use crate::zoi::Registry;

#[derive(Args)]
pub(super) struct Init {
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// The registry's name [default: the folder's]
    #[arg(long)]
    name: Option<String>,
    /// Its name in package URLs [default: from the name]
    #[arg(long)]
    handle: Option<String>,
    /// What its advisory ids start with [default: from the name]
    #[arg(long)]
    prefix: Option<String>,
    /// Its git repository's URL
    #[arg(long, value_name = "URL")]
    git: Option<String>,
    /// The version of the index files; Zoi 1.29 reads only 2
    #[arg(long, default_value = "1", value_parser = one_of!(Spec))]
    spec: Spec,
}

impl Init {
    pub fn run(self) -> Result<()> {
        let scaffold = Scaffold {
            name: self.name.as_deref(),
            handle: self.handle.as_deref(),
            prefix: self.prefix.as_deref(),
            git_url: self.git.as_deref(),
            spec: self.spec,
        };
        init::init(&self.dir, &scaffold)?
            .iter()
            .try_for_each(|file| console::say(&format!("Wrote {}", file.display())))?;
        console::note(
            "Next, in that folder: `vexary advisory new` or `vexary vex add`, then `vexary index` and `vexary publish`.",
        );
        Ok(())
    }
}

#[derive(Args)]
pub(super) struct Check {
    /// Registries, VEX repositories (folder or archive), or single files: registries.json, repo.yaml, advisories.json,
    /// packages.json, *.sec.yaml, vex-repository.json, index.json, OpenVEX, CSAF and CycloneDX VEX
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
    /// `github` prints workflow annotations
    #[arg(long, short, default_value = "text", value_parser = one_of!(problems::Format), ignore_case = true)]
    format: problems::Format,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
}

impl Check {
    pub fn run(self, config: &Config) -> Result<ExitStatus> {
        let checked = check::check(&self.paths, config.limits())?;
        console::deliver(
            &problems::render(&checked, self.format)?,
            self.format == problems::Format::Text,
            None,
        )?;
        Ok(ExitStatus::passed_if(
            checked.count(Level::Error) == 0 && (!self.strict || checked.problems.is_empty()),
        ))
    }
}

#[derive(Args)]
pub(super) struct Index {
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
        let (plan, stale) = index::index(&self.dir, self.spec, !self.check, config.limits())?;
        plan.warnings
            .iter()
            .for_each(|warning| console::warn(warning));
        plan.failures.iter().for_each(console::error);
        for (draft, id) in &plan.assigned {
            console::say(&if self.check {
                format!("{draft} has no id yet")
            } else {
                format!("{draft} is now {id}")
            })?;
        }
        stale.iter().try_for_each(|file| {
            console::say(&if self.check {
                format!("{file} is stale; run `vexary index`")
            } else {
                format!("Wrote {file}")
            })
        })?;
        let is_current = stale.is_empty() && plan.assigned.is_empty();
        if is_current && plan.failures.is_empty() {
            console::say(&format!(
                "The indexes are up to date, with {}",
                count(plan.packages.len(), "package")
            ))?;
        }
        Ok(ExitStatus::passed_if(
            plan.failures.is_empty() && (is_current || !self.check),
        ))
    }
}

#[derive(Subcommand)]
pub(super) enum AdvisoryCommand {
    /// Write a draft, which `vexary index` gives its id. On a terminal, it asks for what is missing
    New(NewAdvisory),
}

#[derive(Args)]
pub(super) struct NewAdvisory {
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

/// Asks until the answer passes. An empty answer to an optional question is `None`.
fn ask<T>(
    question: &str,
    is_optional: bool,
    check: impl Fn(&str) -> Result<T>,
) -> Result<Option<String>> {
    let validate = |answer: &String| {
        if answer.is_empty() {
            Ok(())
        } else {
            check(answer).map(drop).map_err(|error| error.to_string())
        }
    };
    let answer: String = dialoguer::Input::new()
        .with_prompt(question)
        .allow_empty(is_optional)
        .validate_with(validate)
        .interact()
        .map_err(Error::new)?;
    Ok(Some(answer.trim().to_owned()).filter(|answer| !answer.is_empty()))
}

impl NewAdvisory {
    fn missing(&self) -> Vec<&'static str> {
        let needs = [
            (
                self.package.is_none() && self.purl.is_none(),
                "--package or --purl",
            ),
            (self.summary.is_none(), "--summary"),
            (self.range.is_none(), "--range"),
            (
                self.cvss.is_none() && self.severity.is_none(),
                "--cvss or --severity",
            ),
        ];
        needs
            .into_iter()
            .filter_map(|(is_missing, flag)| is_missing.then_some(flag))
            .collect()
    }

    fn interview(&mut self, registry: &Registry) -> Result<()> {
        let anything = |_: &str| Ok(());
        let fill = |field: &mut Option<String>, answer: &dyn Fn() -> Result<Option<String>>| {
            field
                .take()
                .map_or_else(answer, |given| Ok(Some(given)))
                .map(|value| *field = value)
        };
        if self.package.is_none() && self.purl.is_none() {
            let answer = ask("Package (a Zoi package's name, or a purl)", false, |text| {
                let (named, is_purl) = (Some(text.to_owned()), text.starts_with("pkg:"));
                advisory::place(
                    registry,
                    &SecurityFile {
                        purl: named.clone().filter(|_| is_purl),
                        package: named,
                        ..SecurityFile::default()
                    },
                )
            })?;
            let field = if answer.as_ref().is_some_and(|text| text.starts_with("pkg:")) {
                &mut self.purl
            } else {
                &mut self.package
            };
            *field = answer;
        }
        let scheme = Scheme::of(
            self.purl
                .as_ref()
                .and_then(|purl| purl.parse::<Purl>().ok())
                .as_ref()
                .map_or("", Purl::package_type),
        );
        fill(&mut self.summary, &|| ask("Summary", false, anything))?;
        fill(&mut self.range, &|| {
            ask("Affected range, such as >=1.0.0, <1.2.3", false, |text| {
                parse_requirement(text, scheme)
            })
        })?;
        let affected = parse_requirement(self.range.as_deref().unwrap_or_default(), scheme)?;
        let is_a_fix = |text: &str| {
            scheme
                .parse(text)
                .filter(|_| affected.contains(scheme, text) == Containment::Outside)
                .ok_or_else(|| error!("that is not a version outside the range"))
        };
        fill(&mut self.fixed_in, &|| {
            ask("Fixed in (optional)", true, is_a_fix)
        })?;
        if self.severity.is_none() {
            fill(&mut self.cvss, &|| {
                ask("CVSS vector (optional)", true, Cvss::parse)
            })?;
        }
        if self.severity.is_none() && self.cvss.is_none() {
            self.severity = ask("Severity (low, medium, high, critical)", false, |text| {
                Severity::from_word(text)
                    .ok()
                    .filter(|known| *known != Severity::Unknown)
                    .ok_or_else(|| error!("choose one of the four"))
            })?
            .as_deref()
            .map(Severity::from_label);
        }
        fill(&mut self.description, &|| {
            ask("Description (optional)", true, anything)
        })
    }
}

impl AdvisoryCommand {
    pub fn run(self, config: &Config) -> Result<()> {
        let Self::New(mut new) = self;
        match new.missing() {
            none if none.is_empty() => {}
            _ if std::io::stdin().is_terminal() && std::io::stderr().is_terminal() => {
                crate::authoring::open_registry(&new.dir, config.limits())
                    .and_then(|registry| new.interview(&registry))?
            }
            flags => {
                return Err(error!("an advisory needs {}", flags.join(", "))
                    .hint("give them as flags, or run this on a terminal to be asked"));
            }
        }
        let NewAdvisory {
            dir,
            package,
            sub_package,
            purl,
            summary,
            range,
            fixed_in,
            cvss,
            severity,
            description,
            aliases,
            references,
        } = new;
        let (aliases, references, affected_range, severity) = (
            List(aliases),
            List(references),
            range.unwrap_or_default(),
            severity.map(|severity| severity.to_string()),
        );
        let draft = SecurityFile {
            package,
            sub_package,
            purl,
            aliases,
            summary,
            severity,
            cvss,
            affected_range,
            fixed_in,
            description,
            references,
            ..SecurityFile::default()
        };
        console::say(
            &advisory::create(&dir, &draft, config.limits())?
                .display()
                .to_string(),
        )?;
        console::note("`vexary index` gives it its id.");
        Ok(())
    }
}

#[derive(Subcommand)]
pub(super) enum VexCommand {
    /// Add a statement to an OpenVEX file, or start one
    Add(Box<AddStatement>),
    /// Merge OpenVEX, CSAF and CycloneDX documents into one OpenVEX document
    Merge {
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// Write to this file
        #[arg(long, short, value_name = "FILE")]
        output: Option<PathBuf>,
        /// The merged document's author; each statement keeps its own as `supplier`
        #[arg(long)]
        author: Option<String>,
    },
}

#[derive(Args)]
pub(super) struct AddStatement {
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
    #[arg(long, value_parser = one_of!(Justification, Justification::OPENVEX_WORDS), ignore_case = true)]
    justification: Option<Justification>,
    /// Why, in your own words
    #[arg(long, value_name = "TEXT")]
    impact: Option<String>,
    /// What users should do, if it is affected
    #[arg(long, value_name = "TEXT")]
    action: Option<String>,
    /// [default: the registry's name]
    #[arg(long)]
    author: Option<String>,
    /// When it became true [default: now]
    #[arg(long, value_name = "TIME", value_parser = time::parse)]
    timestamp: Option<jiff::Timestamp>,
}

impl VexCommand {
    pub fn run(self, config: &Config) -> Result<()> {
        match self {
            Self::Add(add) => {
                let AddStatement {
                    file,
                    products,
                    subcomponents,
                    vulnerability,
                    aliases,
                    status,
                    justification,
                    impact,
                    action,
                    author,
                    timestamp,
                } = *add;
                let file = file
                    .or_else(|| Some(vex::default_file(products.first()?, config.limits())))
                    .unwrap_or_default();
                let said = format!("{}: {vulnerability} is {status}", file.display());
                // To the nanosecond, so that two additions in one second do not contradict each other.
                let timestamp = timestamp.unwrap_or_else(jiff::Timestamp::now);
                let [impact, action] =
                    [impact, action].map(|text| text.filter(|text| !text.trim().is_empty()));
                let addition = Addition {
                    vulnerability: [vec![vulnerability], aliases].concat(),
                    products,
                    subcomponents,
                    claim: Claim {
                        status,
                        justification,
                        impact,
                        action,
                    },
                    author,
                    timestamp,
                };
                vex::add(&file, &addition, config.limits())?
                    .iter()
                    .for_each(|warning| console::warn(warning));
                console::say(&said)
            }
            Self::Merge {
                files,
                output,
                author,
            } => {
                let merged = vex::merge(&files, author.as_deref(), config.limits())?;
                merged.losses.iter().for_each(|loss| console::warn(loss));
                console::deliver(
                    &crate::render::escape_json_controls(merged.document),
                    false,
                    output.as_deref(),
                )
            }
        }
    }
}

#[derive(Args)]
pub(super) struct PrintSchema {
    /// `advisory` is *.sec.yaml, and `config` is Vexary's own
    #[arg(value_parser = one_of!(Schema), ignore_case = true)]
    file: Schema,
}

impl PrintSchema {
    pub fn run(self) -> Result<()> {
        console::emit(&self.file.generate()?)
    }
}
