//! What the user chose with `--source`, `--vex` and `--offline`, and the sources that follow from
//! it. Nothing is opened here.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::names::resolve;
use super::needed::NeededSources;
use crate::config::{Config, Origin, Source};
use crate::engine::Lookup;
use crate::error::{Result, error};
use crate::source::{Refresh, SyncedSource, built_in};
use crate::{format, fs};

#[derive(Debug, Clone, Default)]
pub(crate) struct SourceSelection {
    /// Names and locations. If there are any, no other source is used.
    pub sources: Vec<String>,
    pub vex: Vec<PathBuf>,
    /// The `--vex` files that have been read to look for signatures. A pipe can be read only once.
    pub read_vex: BTreeMap<PathBuf, ReadVex>,
    pub offline: bool,
    /// Whether a local location that can no longer be read falls back to its last good copy, as a
    /// configured one does.
    pub keeps_last_good: bool,
}

#[derive(Debug, Clone)]
pub(crate) enum ReadVex {
    Own(Vec<u8>),
    /// It is someone else's word, and has gone to the inputs that it is about.
    Attestation,
}

/// How `--vex` came to stand for a file.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum VexOrigin {
    Named,
    InFolder,
}

impl SourceSelection {
    /// Whether the inputs decide on any source. If not, they need not be read beforehand.
    pub fn uses_built_ins(&self, config: &Config) -> bool {
        let names_a_family = self
            .sources
            .iter()
            .any(|name| built_in::is_family(config, name));
        config.built_ins && (self.sources.is_empty() || names_a_family)
    }

    /// Fails on `--vex oci`. The commands that fetch an image's VEX have taken it out by now.
    pub fn refuse_images(&self) -> Result<()> {
        for named in &self.vex {
            let text = named.to_string_lossy();
            if (text == "oci" || text.starts_with("oci://")) && !named.exists() {
                return Err(error!("this command fetches no VEX from a registry")
                    .hint("`--vex oci` is for audit, explain and triage"));
            }
        }
        Ok(())
    }

    /// Each file that `--vex` stands for, once.
    pub fn vex_files(&self) -> Result<Vec<(PathBuf, VexOrigin)>> {
        self.refuse_images()?;

        let mut files = Vec::new();
        for named in &self.vex {
            if !named.is_dir() {
                files.push((named.clone(), VexOrigin::Named));
                continue;
            }
            for file in fs::walk(named, &|_| true)? {
                if has_vex_extension(&file) {
                    files.push((file, VexOrigin::InFolder));
                }
            }
        }

        let mut seen = BTreeSet::new();
        files.retain(|(file, _)| seen.insert(file.clone()));
        Ok(files)
    }

    pub(super) fn refresh(&self) -> Refresh {
        if self.offline {
            Refresh::Offline
        } else {
            Refresh::WhenDue
        }
    }

    /// The sources without which the run fails, highest priority first.
    pub(super) fn required(
        &self,
        config: &Config,
        needed: Option<&NeededSources>,
    ) -> Result<Vec<Source>> {
        let mut sources = resolve(config, &self.sources)?;
        for source in &mut sources {
            if self.keeps_last_good && source.origin == Origin::CommandLine {
                source.origin = Origin::Served;
            }
        }

        if self.sources.is_empty() {
            let configured = config.settings.sources.iter();
            sources.extend(configured.filter(|source| source.is_enabled()).cloned());
        }

        let mut built_ins = match needed {
            Some(needed) => self.built_ins_for(config, needed),
            None => self.built_ins_in_use(config),
        };
        built_ins.retain(|source| self.may_add(config, source));
        sources.extend(built_ins);
        Ok(sources)
    }

    /// The built-in sources that the run can do without, given those that are `opened` already.
    pub(super) fn optional(
        &self,
        config: &Config,
        needed: &NeededSources,
        opened: &[SyncedSource],
    ) -> Vec<Source> {
        let mut sources = Vec::new();
        if self.includes_family(config, built_in::ZOI) {
            for handle in needed.zoi_handles() {
                if !opened.iter().any(|synced| covers_registry(synced, handle)) {
                    sources.push(built_in::zoi(config, handle));
                }
            }
        }
        if self.includes_family(config, built_in::OSV) {
            sources.extend(needed.optional_feeds(config));
        }

        sources.retain(|source| self.may_add(config, source));
        sources
    }

    /// KEV and EPSS, unless a source that is `opened` already has them, as a mirror may.
    pub(super) fn exploitation(&self, config: &Config, opened: &[SyncedSource]) -> Vec<Source> {
        let [kev, epss] = built_in::exploitation(config);

        let mut sources = Vec::new();
        if !opened.iter().any(|synced| synced.index.has_kev()) {
            sources.push(kev);
        }
        if !opened.iter().any(|synced| synced.index.has_epss()) {
            sources.push(epss);
        }

        sources.retain(|source| self.sources.is_empty() && self.may_add(config, source));
        sources
    }

    fn built_ins_for(&self, config: &Config, needed: &NeededSources) -> Vec<Source> {
        let mut sources = Vec::new();
        if self.sources.is_empty() {
            sources.push(built_in::vexhub(config));
        }
        if self.includes_family(config, built_in::OSV) {
            sources.extend(needed.required_feeds(config));
        }
        sources
    }

    fn built_ins_in_use(&self, config: &Config) -> Vec<Source> {
        let mut sources = built_in::in_use(config);
        if !self.sources.is_empty() {
            sources.retain(|source| match source.name.split_once('-') {
                Some((family, _)) => self.includes_family(config, family),
                None => false,
            });
        }
        sources
    }

    fn includes_family(&self, config: &Config, family: &str) -> bool {
        let is_named = self.sources.iter().any(|name| name == family);
        self.sources.is_empty() || (is_named && built_in::is_family(config, family))
    }

    /// A built-in source that the user has named is in the list already.
    fn may_add(&self, config: &Config, source: &Source) -> bool {
        built_in::is_enabled(config, &source.name) && !self.sources.contains(&source.name)
    }
}

fn has_vex_extension(file: &Path) -> bool {
    format::has_vex_extension(&file.to_string_lossy())
}

/// Whether a source holds the Zoi registry of this handle, so that the built-in one is not needed.
fn covers_registry(synced: &SyncedSource, handle: &str) -> bool {
    let prefix = format!("zoi/{handle}/");
    let sub_repos = &synced.index.coverage().sub_repos;
    let has_sub_repo = sub_repos.iter().any(|repo| repo.starts_with(&prefix));

    let has_packages = synced.index.summary().packages > 0;
    has_sub_repo || (has_packages && synced.source.handle_or_name() == handle)
}
