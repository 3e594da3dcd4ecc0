//! The library's public way to run an audit. It wraps the same job that `vexary audit` runs, and
//! stays small, because whatever is public can never change.

use std::path::{Path, PathBuf};

use super::{AuditJob, Inputs, SourceSelection, resolve};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::model::Purl;
use crate::model::report::Report;
use crate::source::NoProgress;

/// The settings of an [`Auditor`]. The default is what `vexary audit` does with no flags.
#[derive(Debug, Clone, Default)]
pub struct Options {
    selection: SourceSelection,
    home: Option<PathBuf>,
    config: Option<PathBuf>,
    product: Option<Purl>,
}

impl Options {
    /// Uses this source, by name or by location, below those given before. Once any is given, the
    /// configured and built-in sources are used only if they are named.
    #[must_use]
    pub fn source(mut self, name_or_location: impl Into<String>) -> Self {
        self.selection.sources.push(name_or_location.into());
        self
    }

    /// Adds a file or folder of your own statements, which rank above every source.
    #[must_use]
    pub fn vex(mut self, path: impl Into<PathBuf>) -> Self {
        self.selection.vex.push(path.into());
        self
    }

    /// Never uses the network.
    #[must_use]
    pub fn offline(mut self, offline: bool) -> Self {
        self.selection.offline = offline;
        self
    }

    /// Keeps the config and the cache in this folder, as `VEXARY_HOME` does.
    #[must_use]
    pub fn home(mut self, folder: impl Into<PathBuf>) -> Self {
        self.home = Some(folder.into());
        self
    }

    /// Reads this config file.
    #[must_use]
    pub fn config(mut self, file: impl Into<PathBuf>) -> Self {
        self.config = Some(file.into());
        self
    }

    /// Names the root of each input.
    #[must_use]
    pub fn product(mut self, product: Purl) -> Self {
        self.product = Some(product);
        self
    }
}

/// Audits inputs. Each audit first refreshes the sources that are due, and blocks while it does.
///
/// If an input has packages and none of them could be checked, the audit gives an error and not a
/// clean report. So it does if the config's `[policy]` has a gate on exploitation, and no source
/// has the data for it. What that policy leaves out stays in the report, marked `omitted` in JSON.
#[derive(Debug, Clone)]
pub struct Auditor {
    config: Config,
    options: Options,
}

impl Auditor {
    /// Reads the config and checks that the chosen sources are known.
    pub fn open(options: Options) -> Result<Self, Error> {
        let config = Config::load(options.config.as_deref(), options.home.as_deref())?;
        resolve(&config, &options.selection.sources)?;
        Ok(Self { config, options })
    }

    /// Audits an SBOM, a lockfile, a scanner's report, or a folder of them.
    pub fn audit_path(&self, path: impl AsRef<Path>) -> Result<Report, Error> {
        let mut inputs = Inputs::default();
        inputs.add_path(path.as_ref(), self.config.limits())?;
        self.audit(&inputs)
    }

    /// Audits a document in memory. `name` is what the report calls it.
    pub fn audit_bytes(&self, name: &str, bytes: impl Into<Vec<u8>>) -> Result<Report, Error> {
        let mut inputs = Inputs::default();
        inputs.add_bytes(name, bytes.into());
        self.audit(&inputs)
    }

    /// Audits packages by their URLs.
    pub fn audit_purls(&self, purls: impl IntoIterator<Item = Purl>) -> Result<Report, Error> {
        let mut inputs = Inputs::default();
        inputs.add_purls(purls);
        self.audit(&inputs)
    }

    fn audit(&self, inputs: &Inputs) -> Result<Report> {
        let job = AuditJob {
            config: &self.config,
            selection: &self.options.selection,
            inputs,
            product: self.options.product.as_ref(),
            progress: &NoProgress,
        };
        job.audit()?.outcome.into_report()
    }
}
