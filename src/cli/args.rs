//! Arguments that several commands share: what to audit, which sources to consult, and keywords.

use std::path::{Path, PathBuf};

use clap::Args;

use super::image::ImageArgs;
use crate::app::{Inputs, SourceSelection};
use crate::config::Config;
use crate::ecosystem;
use crate::engine::Priority;
use crate::error::{Context, Result};
use crate::model::{Justification, Purl};
use crate::parse::time::Period;
use crate::parse::{Limits, keyword, text};
use crate::source::transport::oci::Reference;

/// A clap parser for a `keyword!` enum, which lists its words in help and completions. A second
/// argument narrows the words that are taken.
macro_rules! one_of {
    ($keyword:ty) => {
        one_of!($keyword, <$keyword>::WORDS)
    };
    ($keyword:ty, $words:expr) => {
        clap::builder::TypedValueParser::try_map(
            clap::builder::PossibleValuesParser::new($words),
            |word| <$keyword>::from_word(&word),
        )
    };
}
pub(super) use one_of;

keyword! {
    /// The formats of the commands that print something other than an audit report.
    pub(super) enum ListFormat as "format" {
        Table = "table",
        Json = "json",
    }
}

// What to audit.
#[derive(Args)]
pub(super) struct InputArgs {
    /// Files, folders, package URLs, oci://IMAGE, or - for standard input [default: the current
    /// folder]
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Audit the packages that Zoi has installed
    #[arg(long)]
    zoi_installed: bool,
    /// Name the root, for inputs that do not
    #[arg(long, value_name = "PURL")]
    pub product: Option<Purl>,
    /// The distribution's release, such as rhel-9.4, for inputs that do not tell it
    #[arg(long, value_name = "NAME-VERSION", value_parser = parse_distro)]
    pub distro: Option<String>,
    #[command(flatten)]
    image_args: ImageArgs,
}

impl InputArgs {
    /// Also fetches the images' attestations, and takes `--vex oci` out of the `selection`.
    pub fn gather(&self, config: &Config, selection: &mut SourceSelection) -> Result<Inputs> {
        let limits = config.limits();
        let mut images = self.image_args.open(config, selection)?;
        let mut inputs = Inputs::default();
        let mut purls = Vec::new();

        for argument in &self.inputs {
            match argument.to_str() {
                Some("-") => inputs.add_bytes("-", read_standard_input(limits)?),
                Some(text) if Purl::has_scheme(text) => purls.push(text.parse()?),
                _ => match Reference::from_argument(argument)? {
                    Some(image) => images.add_input(&image, &mut inputs)?,
                    None => inputs.add_path(argument, limits)?,
                },
            }
        }

        // All package URLs together are one input.
        if !purls.is_empty() {
            inputs.add_purls(purls);
        }

        if self.zoi_installed {
            inputs.add_installed_zoi_packages(limits)?;
        } else if self.inputs.is_empty() {
            inputs.add_path(Path::new("."), limits)?;
        }

        if let Some(distro) = &self.distro {
            inputs.assume_distro(distro);
        }
        images.finish(&mut inputs, selection, self.product.as_ref())?;
        Ok(inputs)
    }
}

fn parse_distro(text: &str) -> Result<String> {
    ecosystem::check_distro_release(text)?;
    Ok(text.to_owned())
}

pub(super) fn read_standard_input(limits: &Limits) -> Result<Vec<u8>> {
    let stdin = std::io::stdin().lock();
    let limit = limits.document();

    let bytes = limit
        .read(stdin, None)
        .and_then(|bytes| text::decompress(bytes, limit));
    Ok(bytes.in_file("standard input")?.into_owned())
}

// Which sources to consult, and how far to believe them.
#[derive(Args)]
#[command(next_help_heading = "Sources")]
pub(super) struct SourceArgs {
    /// Use only these sources, highest priority first; a location contains a /
    #[arg(long = "source", value_name = "NAME|LOCATION")]
    sources: Vec<String>,
    /// Your own statements, which rank above every source; or `oci`, for an image's attached VEX
    #[arg(long, value_name = "FILE|DIR|oci")]
    vex: Vec<PathBuf>,
    /// Never use the network
    #[arg(long)]
    offline: bool,
    /// With `package`, a source that lists a package hides the sources below it
    #[arg(long, value_parser = one_of!(Priority), ignore_case = true)]
    priority: Option<Priority>,
    /// Let not_affected clear only with one of these justifications
    #[arg(
        long,
        value_name = "JUSTIFICATION",
        value_delimiter = ',',
        value_parser = one_of!(Justification),
        ignore_case = true,
        hide_possible_values = true
    )]
    accept_justification: Vec<Justification>,
    /// Let only sources with a pinned key, verified attestations and your own --vex files clear findings
    #[arg(long)]
    require_verified: bool,
    /// Let no statement older than this clear a finding, such as 180d
    #[arg(long, value_name = "DURATION", value_parser = Period::parse)]
    max_statement_age: Option<Period>,
    /// Let expired sources, and those past their maximum age, clear findings
    #[arg(long)]
    allow_stale: bool,
}

impl SourceArgs {
    /// Lays the policy flags over the config's policy, and gives the sources that were chosen.
    pub fn apply(self, config: &mut Config) -> SourceSelection {
        let policy = &mut config.policy;
        policy.priority = self.priority.unwrap_or(policy.priority);
        policy.verified_only |= self.require_verified;
        policy.allow_stale |= self.allow_stale;
        policy.max_statement_age = self.max_statement_age.or(policy.max_statement_age);
        if !self.accept_justification.is_empty() {
            policy.justifications = self.accept_justification;
        }

        SourceSelection {
            sources: self.sources,
            vex: self.vex,
            offline: self.offline,
            ..SourceSelection::default()
        }
    }
}
