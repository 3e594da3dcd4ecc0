//! Finds and reads the config file, and gives the [`Config`] that a run works with.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use etcetera::BaseStrategy;

use super::settings::Settings;
use super::source::Source;
use crate::engine::{Gate, Policy};
use crate::error::{Context, Result, error};
use crate::fs;
use crate::parse::{Limit, Limits, text};

/// The settings of one run. Command-line flags are applied to `policy`, `gate` and `baseline`.
#[derive(Debug, Clone)]
pub(crate) struct Config {
    pub settings: Settings,
    /// The config file, which need not exist.
    pub file: PathBuf,
    pub cache: PathBuf,
    pub policy: Policy,
    pub gate: Gate,
    pub baseline: Option<PathBuf>,
    /// False if `VEXARY_NO_DEFAULT_SOURCES` has turned all built-in sources off.
    pub built_ins: bool,
}

impl Config {
    /// `named` is the file of `--config`, which must exist. The usual config file may be absent.
    pub fn load(named: Option<&Path>, home: Option<&Path>) -> Result<Self> {
        let Paths { file, cache } = Paths::find(named, home)?;
        let bytes = fs::read(&file, Limit::CONFIG_FILE);
        let bytes = match named {
            Some(_) => bytes?,
            None => fs::optional(bytes)?.unwrap_or_default(),
        };

        let mut settings = text::parse_with(&bytes, Settings::parse).in_file(file.display())?;
        let folder = fs::folder_of(&file);
        for source in &mut settings.sources {
            source.resolve_paths(folder);
        }

        Ok(Self {
            policy: settings.policy(),
            gate: settings.gate(),
            baseline: settings.baseline().map(|path| folder.join(path)),
            built_ins: !are_built_ins_turned_off(),
            settings,
            file,
            cache,
        })
    }

    pub fn limits(&self) -> &Limits {
        &self.settings.limits
    }

    /// The configured source of this name, in any letter case.
    pub fn source(&self, name: &str) -> Option<&Source> {
        let sources = &self.settings.sources;
        sources.iter().find(|source| source.is_named(name))
    }

    /// Trust files live beside the config, so that clearing the cache does not reset trust.
    pub fn trust_file(&self, source: &str, kind: TrustFile) -> PathBuf {
        let name = format!("{}.{}", source.to_ascii_lowercase(), kind.extension());
        self.file.with_extension("trust").join(name)
    }
}

/// What is remembered of a pinned source from one update to the next.
#[derive(Clone, Copy)]
pub(crate) enum TrustFile {
    /// A signed repository's keys and rollback floor.
    Keys,
    /// The last commit of a git registry whose signature was accepted.
    GitHead,
    /// A git registry's pinned OpenPGP keys, with every revocation that was ever seen.
    OpenPgpKeys,
}

impl TrustFile {
    pub const ALL: [Self; 3] = [Self::Keys, Self::GitHead, Self::OpenPgpKeys];

    fn extension(self) -> &'static str {
        match self {
            Self::Keys => "json",
            Self::GitHead => "git.json",
            Self::OpenPgpKeys => "asc",
        }
    }
}

/// Where the config file and the cache folder are.
pub(crate) struct Paths {
    pub file: PathBuf,
    pub cache: PathBuf,
}

impl Paths {
    /// Both are in `home`, or else in `VEXARY_HOME`, or else where the platform keeps such things.
    /// A `named` config file leaves the cache where it is.
    pub fn find(named: Option<&Path>, home: Option<&Path>) -> Result<Self> {
        let mut paths = match (home, variable("VEXARY_HOME")) {
            (Some(home), _) => Self::in_home(home),
            (None, Some(home)) => Self::in_home(Path::new(&home)),
            (None, None) => Self::of_platform()?,
        };

        if let Some(named) = named {
            paths.file = named.to_owned();
        }
        Ok(paths)
    }

    fn in_home(home: &Path) -> Self {
        Self {
            file: home.join("config.toml"),
            cache: home.join("cache"),
        }
    }

    fn of_platform() -> Result<Self> {
        let platform = etcetera::base_strategy::choose_native_strategy()
            .map_err(|_| error!("there is no home folder").hint("set VEXARY_HOME"))?;
        Ok(Self {
            file: platform.config_dir().join("vexary/config.toml"),
            cache: platform.cache_dir().join("vexary"),
        })
    }
}

fn are_built_ins_turned_off() -> bool {
    variable("VEXARY_NO_DEFAULT_SOURCES").is_some_and(|value| value == "1" || value == "true")
}

/// An empty environment variable counts as unset.
fn variable(name: &str) -> Option<OsString> {
    std::env::var_os(name).filter(|value| !value.is_empty())
}
