//! The user's settings, and where Vexary keeps things. No config is ever read from a folder that is being audited.

mod edit;
mod source;

use std::path::{Path, PathBuf};

use etcetera::BaseStrategy;
use schemars::JsonSchema;
use serde::Deserialize;

pub(crate) use edit::Editor;
pub(crate) use source::{Origin, Source, check_name};

use crate::engine::{FailOn, Gate, Policy, Priority};
use crate::error::{Context, Result, error, fail};
use crate::fs;
use crate::model::Justification;
use crate::parse::time::Period;
use crate::parse::{self, Limits, text};

const VERSION: u64 = 1;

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
}

impl Default for SyncSettings {
    fn default() -> Self {
        Self {
            min_interval: Period::minutes(10),
            default_interval: Period::hours(6),
            max_age: Period::days(30),
            timeout: Period(std::time::Duration::from_secs(15)),
            deadline: Period::minutes(30),
            retries: 2,
            osv_base_url: "https://osv-vulnerabilities.storage.googleapis.com".to_owned(),
            vexhub_url: "https://github.com/aquasecurity/vexhub".to_owned(),
            zoi_registries_url: "https://zillowe.pages.dev/zoi/registries.json".to_owned(),
        }
    }
}

#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct PolicySettings {
    fail_on: FailOn,
    /// Informational findings reach the gate too.
    fail_on_notices: bool,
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

#[derive(Debug, Clone)]
pub(crate) struct Config {
    pub settings: Settings,
    pub file: PathBuf,
    pub cache: PathBuf,
    pub policy: Policy,
    pub gate: Gate,
    pub baseline: Option<PathBuf>,
    pub built_ins: bool,
}

fn variable(name: &str) -> Option<std::ffi::OsString> {
    std::env::var_os(name).filter(|value| !value.is_empty())
}

impl Settings {
    pub fn parse(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            version: Option<u64>,
        }
        let settings = parse::toml::<Self>(text);
        // A later format may have keys that this one refuses, and its version is the better explanation.
        let version = match &settings {
            Ok(settings) => settings.version,
            Err(_) => parse::toml::<Versioned>(text)?.version,
        };
        if let Some(version) = version.filter(|version| *version != VERSION) {
            return Err(
                error!("config format {version} is not one that this Vexary reads")
                    .hint("upgrade Vexary, or set `version = 1`"),
            );
        }
        let settings = settings?;
        for (index, source) in settings.sources.iter().enumerate() {
            source.check()?;
            if settings.sources[..index]
                .iter()
                .any(|earlier| earlier.name.eq_ignore_ascii_case(&source.name))
            {
                fail!("two sources are named `{}`", source.name);
            }
        }
        Ok(settings)
    }
}

impl Config {
    /// The config file and the cache folder.
    pub fn places(named: Option<&Path>, home: Option<&Path>) -> Result<(PathBuf, PathBuf)> {
        let (file, cache) = match home
            .map(Path::to_owned)
            .or_else(|| variable("VEXARY_HOME").map(PathBuf::from))
        {
            Some(home) => (home.join("config.toml"), home.join("cache")),
            None => {
                let platform = etcetera::base_strategy::choose_native_strategy()
                    .map_err(|_| error!("there is no home folder").hint("set VEXARY_HOME"))?;
                (
                    platform.config_dir().join("vexary/config.toml"),
                    platform.cache_dir().join("vexary"),
                )
            }
        };
        Ok((named.map_or(file, Path::to_owned), cache))
    }

    /// The usual config may be absent; one that was named may not.
    pub fn load(named: Option<&Path>, home: Option<&Path>) -> Result<Self> {
        let (file, cache) = Self::places(named, home)?;
        let bytes = fs::read(&file, Limits::default().yaml());
        let bytes = if named.is_some() {
            bytes?
        } else {
            fs::optional(bytes)?.unwrap_or_default()
        };
        let mut settings = text::parse_with(&bytes, Settings::parse).in_file(file.display())?;
        let folder = fs::folder_of(&file);
        settings
            .sources
            .iter_mut()
            .for_each(|source| source.resolve_paths(folder));
        let PolicySettings {
            fail_on,
            fail_on_notices,
            only_untriaged,
            strict,
            accept_justifications,
            require_verified,
            max_statement_age,
            allow_stale,
            baseline,
        } = settings.policy.clone();
        Ok(Self {
            policy: Policy {
                priority: settings.priority,
                justifications: accept_justifications,
                verified_only: require_verified,
                max_statement_age,
                allow_stale,
            },
            gate: Gate {
                fail_on,
                notices: fail_on_notices,
                untriaged_only: only_untriaged,
                strict,
            },
            baseline: baseline.map(|path| folder.join(path)),
            built_ins: variable("VEXARY_NO_DEFAULT_SOURCES")
                .is_none_or(|value| value != "1" && value != "true"),
            settings,
            file,
            cache,
        })
    }

    pub fn limits(&self) -> &Limits {
        &self.settings.limits
    }

    /// Pins and rollback floors live beside the config, so that clearing the cache does not reset trust.
    pub fn trust_file(&self, source: &str, ending: &str) -> PathBuf {
        self.file
            .with_extension("trust")
            .join(format!("{}.{ending}", source.to_ascii_lowercase()))
    }

    pub fn source(&self, name: &str) -> Option<&Source> {
        self.settings
            .sources
            .iter()
            .find(|source| source.name.eq_ignore_ascii_case(name))
    }
}
