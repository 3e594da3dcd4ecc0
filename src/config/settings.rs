//! The shape of `config.toml`, with its defaults. `docs/configuration.md` describes each key.
//!
//! The doc comments on these types are also the descriptions in the config's JSON Schema.

use std::path::{Path, PathBuf};
use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::source::Source;
use crate::engine::priority::Probability;
use crate::engine::{FailOn, Gate, Policy, Priority};
use crate::error::{Result, error, fail};
use crate::model::Justification;
use crate::parse::time::Period;
use crate::parse::{self, Limits, keyword};

/// The version of the file's format that this release reads and writes.
pub(super) const VERSION: u64 = 1;

/// Vexary's `config.toml`.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// The version of this file's format: 1.
    version: Option<u64>,
    priority: Priority,
    /// The names of built-in sources that are turned off.
    pub disabled_built_ins: Vec<String>,
    pub sync: SyncSettings,
    policy: PolicySettings,
    pub limits: Limits,
    /// Highest priority first.
    #[serde(rename = "source")]
    pub sources: Vec<Source>,
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SyncSettings {
    /// No source is checked more often than this, whatever it asks for.
    pub min_interval: Period,
    /// How often to check a source that names no interval.
    pub default_interval: Period,
    /// How long after its last successful check a source's statements may still clear findings.
    pub max_age: Period,
    /// How long a connection may stay silent.
    pub timeout: Period,
    /// How long one download may take.
    pub deadline: Period,
    /// How many times to try again after a passing fault.
    pub retries: u32,
    /// Where `<ecosystem>/all.zip` is found.
    pub osv_base_url: String,
    /// The built-in VEX repository.
    pub vexhub_url: String,
    /// The `registries.json` that resolves Zoi handles.
    pub zoi_registries_url: String,
    /// CISA's catalogue of Known Exploited Vulnerabilities.
    pub kev_url: String,
    /// FIRST's EPSS scores.
    pub epss_url: String,
}

const KEV_URL: &str =
    "https://www.cisa.gov/sites/default/files/feeds/known_exploited_vulnerabilities.json";

impl Default for SyncSettings {
    fn default() -> Self {
        Self {
            min_interval: Period::minutes(10),
            default_interval: Period::hours(6),
            max_age: Period::days(30),
            timeout: Period(Duration::from_secs(15)),
            deadline: Period::minutes(30),
            retries: 2,
            osv_base_url: "https://osv-vulnerabilities.storage.googleapis.com".to_owned(),
            vexhub_url: "https://github.com/aquasecurity/vexhub".to_owned(),
            zoi_registries_url: "https://zillowe.pages.dev/zoi/registries.json".to_owned(),
            kev_url: KEV_URL.to_owned(),
            epss_url: "https://epss.empiricalsecurity.com/epss_scores-current.csv.gz".to_owned(),
        }
    }
}

#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct PolicySettings {
    fail_on: FailOn,
    /// Informational findings reach the gate too.
    fail_on_notices: bool,
    /// An open finding in CISA's KEV catalogue fails, whatever its severity.
    fail_on_exploited: bool,
    /// An open finding whose EPSS score is at least this fails, whatever its severity.
    fail_on_epss: Option<Probability>,
    /// Findings with no fix do not reach the gate.
    only_fixable: bool,
    /// The kinds of dependency whose findings do not reach the gate.
    omit: Option<OmitSetting>,
    /// Findings that a statement calls affected or under investigation do not fail.
    only_untriaged: bool,
    /// Unchecked packages and skipped records fail too.
    strict: bool,
    /// If any are listed, `not_affected` clears only with one of them.
    accept_justifications: Vec<Justification>,
    /// Only sources with a pinned key, and `--vex` files, may clear.
    require_verified: bool,
    /// Statements older than this clear nothing.
    max_statement_age: Option<Period>,
    /// Expired sources, and those past their maximum age, may still clear.
    allow_stale: bool,
    /// An earlier JSON report; only what is new since then fails.
    baseline: Option<PathBuf>,
}

keyword! {
    /// A kind of dependency that an audit can leave out.
    enum DependencyKind as "kind of dependency" {
        Dev = "dev",
    }
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(untagged, expecting = r#"`omit` must be "dev", or a list of it"#)]
enum OmitSetting {
    One(DependencyKind),
    List(Vec<DependencyKind>),
}

impl OmitSetting {
    fn has_dev(&self) -> bool {
        match self {
            Self::One(kind) => *kind == DependencyKind::Dev,
            Self::List(kinds) => kinds.contains(&DependencyKind::Dev),
        }
    }
}

/// The one key that every version of the format has.
#[derive(Deserialize)]
struct Versioned {
    version: Option<u64>,
}

impl Settings {
    pub fn parse(text: &str) -> Result<Self> {
        let settings = match parse::toml::<Self>(text) {
            Ok(settings) => settings,
            Err(error) => {
                // A later format may have keys that this one refuses. Its version is then the
                // better explanation.
                check_version(parse::toml::<Versioned>(text)?.version)?;
                return Err(error);
            }
        };

        check_version(settings.version)?;
        check_sources(&settings.sources)?;
        Ok(settings)
    }

    /// Which statements may clear a finding.
    pub(super) fn policy(&self) -> Policy {
        Policy {
            priority: self.priority,
            justifications: self.policy.accept_justifications.clone(),
            verified_only: self.policy.require_verified,
            max_statement_age: self.policy.max_statement_age,
            allow_stale: self.policy.allow_stale,
        }
    }

    /// Which findings fail an audit.
    pub(super) fn gate(&self) -> Gate {
        Gate {
            fail_on: self.policy.fail_on,
            notices: self.policy.fail_on_notices,
            untriaged_only: self.policy.only_untriaged,
            strict: self.policy.strict,
            exploited: self.policy.fail_on_exploited,
            epss: self.policy.fail_on_epss,
            fixable_only: self.policy.only_fixable,
            omits_dev: self.policy.omit.as_ref().is_some_and(OmitSetting::has_dev),
        }
    }

    pub(super) fn baseline(&self) -> Option<&Path> {
        self.policy.baseline.as_deref()
    }
}

fn check_version(version: Option<u64>) -> Result<()> {
    match version {
        None | Some(VERSION) => Ok(()),
        Some(other) => Err(
            error!("config format {other} is not one that this Vexary reads")
                .hint("upgrade Vexary, or set `version = 1`"),
        ),
    }
}

fn check_sources(sources: &[Source]) -> Result<()> {
    for (position, source) in sources.iter().enumerate() {
        source.check()?;

        let earlier = &sources[..position];
        if earlier.iter().any(|other| other.is_named(&source.name)) {
            fail!("two sources are named `{}`", source.name);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(text: &str) -> String {
        Settings::parse(text).unwrap_err().headline()
    }

    #[test]
    fn a_later_version_is_named_before_its_unknown_keys() {
        assert_eq!(
            refusal("version = 2\nnew_key = true"),
            "config format 2 is not one that this Vexary reads"
        );
    }

    #[test]
    fn names_differ_by_more_than_letter_case() {
        let text = "source = [{name = 'hub', location = 'a'}, {name = 'Hub', location = 'b'}]";
        assert_eq!(refusal(text), "two sources are named `Hub`");
    }
}
