//! Which sources a run consults, in order of priority.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use jiff::Timestamp;

use crate::config::{Config, Origin, Source};
use crate::ecosystem::{ECOSYSTEMS, Ecosystem};
use crate::engine::{
    AuditContext, ConsultedSource, Lookup, OWN_SOURCE, SourceReport, SourceTrust, Warning,
    WarningCode,
};
use crate::error::{Context, ErrorKind, Result, error};
use crate::model::{Component, Document, InputFormat, Inventory, Purl, Role, Statement};
use crate::parse::text;
use crate::source::built_in::is_family;
use crate::source::{self, Outcome, Progress, Refresh, SyncedSource, built_in};
use crate::store::{Builder, Index};
use crate::{format, fs};

/// What the user chose.
#[derive(Debug, Clone, Default)]
pub(crate) struct SourceSelection {
    /// Names and locations. If there are any, no other source is used.
    pub sources: Vec<String>,
    pub vex: Vec<PathBuf>,
    pub offline: bool,
    /// A local location that can no longer be read serves its last good copy, as a configured one does.
    pub keeps_last_good: bool,
}

impl SourceSelection {
    pub(super) fn uses_built_ins(&self, config: &Config) -> bool {
        config.built_ins
            && (self.sources.is_empty() || self.sources.iter().any(|name| is_family(config, name)))
    }

    /// Each file that `--vex` stands for, and whether it was found in a folder.
    pub fn vex_files(&self) -> Result<Vec<(PathBuf, bool)>> {
        let is_document = |path: &PathBuf| {
            path.extension().is_some_and(|ending| {
                ["json", "jsonl", "xml", "openvex", "vex"]
                    .iter()
                    .any(|known| ending.eq_ignore_ascii_case(known))
            })
        };
        let (mut files, mut seen) = (Vec::new(), BTreeSet::new());
        for named in &self.vex {
            match named.is_dir() {
                true => files.extend(
                    fs::walk(named, &|_| true)?
                        .into_iter()
                        .filter(is_document)
                        .map(|file| (file, true)),
                ),
                false => files.push((named.clone(), false)),
            }
        }
        files.retain(|(file, _)| seen.insert(file.clone()));
        Ok(files)
    }

    fn refresh(&self) -> Refresh {
        if self.offline {
            Refresh::Offline
        } else {
            Refresh::WhenDue
        }
    }
}

/// The built-in sources that some inputs call for.
#[derive(Debug, Default)]
pub(crate) struct NeededSources {
    ecosystems: BTreeSet<&'static str>,
    /// Wanted by inputs that bring findings of their own, and so can do without.
    optional_ecosystems: BTreeSet<&'static str>,
    zoi_handles: BTreeSet<String>,
}

impl NeededSources {
    pub fn of(inventory: &Inventory) -> Self {
        let mut needs = Self::default();
        let is_checked = |role: &Role| {
            matches!(role, Role::Package | Role::Container) && !inventory.format.is_scanner_report()
        };
        for component in inventory
            .components
            .iter()
            .filter(|component| is_checked(&component.role) && component.full_version().is_some())
        {
            let Some(purl) = &component.purl else {
                continue;
            };
            let wanted = if inventory.reported.is_empty() {
                &mut needs.ecosystems
            } else {
                &mut needs.optional_ecosystems
            };
            wanted.extend(
                Ecosystem::of(purl, component.system.as_deref())
                    .map(|ecosystem| ecosystem.osv_name),
            );
            let handle = purl.key().path().split('/').next().filter(|handle| {
                purl.package_type() == "zoi" && crate::config::check_name(handle).is_ok()
            });
            needs.zoi_handles.extend(handle.map(str::to_owned));
        }
        needs
    }

    /// For a look-up of one package, with or without a version.
    pub fn of_package(purl: &Purl) -> Self {
        let mut inventory = Inventory::new(InputFormat::Purls);
        inventory.add(Component::from_purl(purl.with_version(Some("0"))));
        Self::of(&inventory)
    }

    pub fn merge(&mut self, other: Self) {
        self.ecosystems.extend(other.ecosystems);
        self.optional_ecosystems.extend(other.optional_ecosystems);
        self.zoi_handles.extend(other.zoi_handles);
    }

    fn feeds<'a>(&'a self, config: &'a Config, optional: bool) -> impl Iterator<Item = Source> {
        let is_wanted = move |name| {
            self.ecosystems.contains(name) != optional
                && (!optional || self.optional_ecosystems.contains(name))
        };
        ECOSYSTEMS
            .iter()
            .filter(move |ecosystem| is_wanted(ecosystem.osv_name))
            .map(|ecosystem| built_in::osv(config, ecosystem))
    }
}

/// The sources that names and locations stand for.
pub(crate) fn resolve(config: &Config, chosen: &[String]) -> Result<Vec<Source>> {
    let mut sources: Vec<Source> = Vec::new();
    for choice in chosen.iter().filter(|choice| !is_family(config, choice)) {
        let by_name = || {
            config
                .source(choice)
                .cloned()
                .or_else(|| built_in::named(config, choice).filter(|_| config.built_ins))
        };
        let mut source = match (
            choice.contains(['/', '\\']) || choice == "." || choice == "..",
            by_name(),
        ) {
            (false, Some(source)) => source,
            (false, None) if Path::new(choice).exists() => {
                return Err(error!("no source is named `{choice}`")
                    .hint(format!("for the file or folder, write ./{choice}")));
            }
            (false, None) if !config.built_ins && built_in::named(config, choice).is_some() => {
                return Err(error!("no source is named `{choice}`")
                    .hint("VEXARY_NO_DEFAULT_SOURCES has turned the built-in sources off"));
            }
            (false, None) => {
                return Err(error!("no source is named `{choice}`")
                    .hint("`vexary source list` shows the names; a location contains a /"));
            }
            (true, _) => Source::new(&name_for(choice), choice, Origin::CommandLine),
        };
        source.check()?;
        if !sources
            .iter()
            .any(|known| known.location == source.location && known.name == source.name)
        {
            if sources.iter().any(|known| known.name == source.name)
                && source.origin == Origin::CommandLine
            {
                source.handle = Some(source.name.clone());
                source.name = format!("{}-{}", source.name, sources.len() + 1);
            }
            sources.push(source);
        }
    }
    Ok(sources)
}

/// `rancher-vexhub` for `hubs/rancher-vexhub.tar.gz`.
fn name_for(location: &str) -> String {
    let address = format::vex_repository::split_subdirectory(location).0;
    let absolute = std::fs::canonicalize(&address)
        .ok()
        .filter(|_| address.trim_end_matches('/').ends_with('.'));
    let address = absolute.map_or(address, |path| path.to_string_lossy().into_owned());
    let is_generic = |part: &&str| {
        [
            "",
            "all.zip",
            "packages.json",
            "vexary.json",
            "vex-repository.json",
            ".well-known",
        ]
        .contains(part)
    };
    let last = address
        .split(['?', '#'])
        .next()
        .unwrap_or_default()
        .rsplit(['/', '\\'])
        .find(|part| !is_generic(part))
        .unwrap_or("source");
    let endings = [
        ".gz", ".bz2", ".xz", ".zst", ".tar", ".tgz", ".tbz2", ".txz", ".zip", ".git", ".json",
    ];
    endings
        .iter()
        .fold(last, |name, ending| {
            name.strip_suffix(ending).unwrap_or(name)
        })
        .rsplit('@')
        .next()
        .unwrap_or(last)
        .to_owned()
}

/// Open sources, highest priority first.
#[derive(Default)]
pub(crate) struct Sources {
    own: Option<(Index, String)>,
    pub opened: Vec<SyncedSource>,
    warnings: Vec<Warning>,
}

impl Sources {
    /// With no `needs`, the built-in sources are those that have been used before.
    pub fn open(
        config: &Config,
        selection: &SourceSelection,
        needs: Option<&NeededSources>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let mut sources = Self::default();
        sources.read_own(config, selection)?;
        let wants = |family: &str| {
            selection.sources.is_empty()
                || selection
                    .sources
                    .iter()
                    .any(|name| name == family && is_family(config, name))
        };
        let is_on = |source: &Source| {
            built_in::is_enabled(config, &source.name) && !selection.sources.contains(&source.name)
        };
        let mut required = resolve(config, &selection.sources)?;
        let named = required
            .iter_mut()
            .filter(|source| selection.keeps_last_good && source.origin == Origin::CommandLine);
        named.for_each(|source| source.origin = Origin::Served);
        let mut built_ins = Vec::new();
        if selection.sources.is_empty() {
            required.extend(
                config
                    .settings
                    .sources
                    .iter()
                    .filter(|source| source.is_enabled())
                    .cloned(),
            );
            built_ins = needs.map_or_else(
                || built_in::in_use(config),
                |_| vec![built_in::vexhub(config)],
            );
        }
        if needs.is_none() && !selection.sources.is_empty() {
            built_ins.extend(built_in::in_use(config).into_iter().filter(|source| {
                source
                    .name
                    .split_once('-')
                    .is_some_and(|(family, _)| wants(family))
            }));
        }
        built_ins.extend(
            needs
                .iter()
                .filter(|_| wants(built_in::OSV))
                .flat_map(|needs| needs.feeds(config, false)),
        );
        required.extend(built_ins.into_iter().filter(is_on));
        for (source, opened) in required.iter().zip(source::open_all(
            config,
            &required,
            selection.refresh(),
            progress,
        )) {
            sources
                .opened
                .push(opened.during(format_args!("source {}", source.name))?);
        }
        // These may fail: their packages are then listed as unchecked, which is never a silent pass.
        let is_covered = |handle: &&String| {
            let prefix = format!("zoi/{handle}/");
            sources.opened.iter().any(|opened| {
                opened
                    .index
                    .coverage()
                    .sub_repos
                    .iter()
                    .any(|repo| repo.starts_with(&prefix))
                    || (opened.index.summary().packages > 0
                        && opened.source.handle.as_ref().unwrap_or(&opened.source.name) == *handle)
            })
        };
        let handles = needs
            .iter()
            .filter(|_| wants(built_in::ZOI))
            .flat_map(|needs| &needs.zoi_handles)
            .filter(|handle| !is_covered(handle));
        let feeds = needs
            .iter()
            .filter(|_| wants(built_in::OSV))
            .flat_map(|needs| needs.feeds(config, true));
        let optional: Vec<Source> = handles
            .map(|handle| built_in::zoi(config, handle))
            .chain(feeds)
            .filter(is_on)
            .collect();
        for (source, opened) in optional.iter().zip(source::open_all(
            config,
            &optional,
            selection.refresh(),
            progress,
        )) {
            match opened {
                Ok(opened) => sources.opened.push(opened),
                Err(error) if source.handle.is_some() && !error.is(ErrorKind::Unrecognised) => {
                    return Err(error.during(format_args!("source {}", source.name)));
                }
                Err(error) => sources.warnings.push(Warning::new(
                    WarningCode::UpdateFailed,
                    format!("{}: not used: {}", source.name, error.headline()),
                )),
            }
        }
        Ok(sources)
    }

    /// Builds again each index that fails its checksums.
    pub fn repair(
        &mut self,
        config: &Config,
        selection: &SourceSelection,
        progress: &dyn Progress,
    ) -> Result<()> {
        for opened in self
            .opened
            .iter_mut()
            .filter(|opened| opened.index.check().is_err())
        {
            *opened = source::rebuild(config, &opened.source, selection.refresh(), progress)
                .during(format_args!("source {}", opened.source.name))?;
        }
        Ok(())
    }

    fn read_own(&mut self, config: &Config, selection: &SourceSelection) -> Result<()> {
        if selection.vex.is_empty() {
            return Ok(());
        }
        let builder = Builder::in_memory();
        for (file, is_from_folder) in selection.vex_files()? {
            let name = file.display().to_string();
            let bytes = fs::read(&file, config.limits().document())?;
            match format::read_vex(
                &bytes,
                Document {
                    name: name.clone(),
                    ..Document::default()
                },
            )
            .in_file(&name)
            {
                Err(error) if error.is(ErrorKind::Unrecognised) && is_from_folder => self
                    .warnings
                    .push(Warning::new(WarningCode::UnreadFile, error.headline())),
                Err(error) => return Err(error),
                Ok(document) => {
                    builder.add_statements(&document.statements)?;
                    self.warnings.extend(unmatchable(
                        &name,
                        document.unmatchable.len(),
                        document.unmatchable.first(),
                    ));
                    let unverified =
                        || format!("{name}: the attestation's signature was not verified");
                    self.warnings.extend(
                        document
                            .enveloped
                            .then(|| Warning::new(WarningCode::UnverifiedEnvelope, unverified())),
                    );
                }
            }
        }
        let location: Vec<String> = selection
            .vex
            .iter()
            .map(|path| path.display().to_string())
            .collect();
        self.own = Some((builder.into_index()?, location.join(", ")));
        Ok(())
    }

    pub fn own_statements(&self) -> Result<Vec<Statement>> {
        self.own
            .as_ref()
            .map_or(Ok(Vec::new()), |(index, _)| index.all_statements())
    }

    pub fn context<'a>(&'a self, config: &'a Config, now: Timestamp) -> AuditContext<'a> {
        let own = self.own.iter().map(|(index, _)| ConsultedSource {
            name: OWN_SOURCE,
            lookup: index,
            scope: &[],
            trust: SourceTrust::Own,
            is_stale: false,
        });
        let synced = self.opened.iter().map(|opened| ConsultedSource {
            name: &opened.source.name,
            lookup: &*opened.index,
            scope: &opened.source.scope,
            trust: if opened.provenance.verified {
                SourceTrust::Verified
            } else {
                SourceTrust::Unverified
            },
            is_stale: opened.staleness(config, now).is_some(),
        });
        AuditContext {
            sources: own.chain(synced).collect(),
            policy: &config.policy,
            now,
        }
    }

    pub fn describe(&self, config: &Config, now: Timestamp) -> Vec<SourceReport> {
        let own = self.own.iter().map(|(_, location)| SourceReport {
            name: OWN_SOURCE.to_owned(),
            location: location.clone(),
            verified: false,
            updated_at: None,
            stale: false,
        });
        let synced = self.opened.iter().map(|opened| SourceReport {
            name: opened.source.name.clone(),
            location: opened.source.shown_location().to_owned(),
            verified: opened.provenance.verified,
            updated_at: opened.provenance.updated_at,
            stale: opened.staleness(config, now).is_some(),
        });
        own.chain(synced).collect()
    }

    pub fn warnings(&self, config: &Config, now: Timestamp) -> Vec<Warning> {
        let mut all = self.warnings.clone();
        for opened in &self.opened {
            let (name, summary) = (&opened.source.name, opened.index.summary());
            if let Outcome::Failed(error) = &opened.outcome {
                all.push(Warning::new(
                    WarningCode::UpdateFailed,
                    format!(
                        "{name}: the update failed, so the last good copy serves, which is {} old: {}",
                        opened.age(now).roughly(),
                        error.headline()
                    ),
                ));
            }
            let effect = if config.policy.allow_stale {
                "its statements still count, since stale data is allowed"
            } else {
                "its statements clear nothing unless --allow-stale is given"
            };
            all.extend(opened.staleness(config, now).map(|why| {
                Warning::new(
                    WarningCode::StaleSource,
                    format!("{name} is stale: {why}; {effect}"),
                )
            }));
            all.extend(unmatchable(
                name,
                summary.unmatchable,
                summary.first_unmatchable.as_ref(),
            ));
        }
        all
    }
}

fn unmatchable(source: &str, count: usize, first: Option<&String>) -> Option<Warning> {
    let message = format!(
        "{source}: {} cannot be matched, for want of a readable purl, bom-ref or hash (the first is {})",
        text::count(count, "product"),
        first?
    );
    Some(Warning::new(WarningCode::UnmatchableProduct, message))
}
