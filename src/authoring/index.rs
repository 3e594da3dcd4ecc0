//! `vexary index`: ids for drafts, then `advisories.json` and `packages.json`.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::Value;

use super::ids::{self, Counter};
use crate::error::{Context, Error, Result, error};
use crate::format::zoi::{
    self, AdvisoriesFile, PackageEntry, PackagesFile, SecurityFile, Spec, Vulnerability,
};
use crate::fs;
use crate::model::parse_requirement;
use crate::parse::{Limits, json, text, yaml};
use crate::zoi::{DefinitionFault, Registry, package_path};

/// What the index files should hold.
pub(crate) struct Plan {
    /// Each draft's path and the id that it gets.
    pub assigned: Vec<(String, String)>,
    /// By file name.
    pub files: [(&'static str, String); 2],
    /// By `<repo>/<name>`.
    pub packages: BTreeMap<String, PackageEntry>,
    pub warnings: Vec<String>,
    /// Definitions that failed. Each keeps its previous entry.
    pub failures: Vec<Error>,
}

struct Authored {
    path: String,
    id: String,
    file: SecurityFile,
}

fn final_path(draft: &str, id: &str) -> String {
    draft
        .rsplit_once('/')
        .map_or(format!("{id}.sec.yaml"), |(folder, _)| {
            format!("{folder}/{id}.sec.yaml")
        })
}

/// One advisory that cannot be read stops everything: an index without it would call its package safe.
fn read_advisories(registry: &Registry, listed: &AdvisoriesFile) -> Result<Vec<Authored>> {
    let read = |path: &String| {
        let file: SecurityFile = yaml::read(&registry.files.read(path)?)?;
        let scheme = crate::model::Scheme::of(
            file.other_package()?
                .as_ref()
                .map_or("", |purl| purl.package_type()),
        );
        parse_requirement(&file.affected_range, scheme)?;
        let id = Registry::id_of(path, &file, listed).ok_or_else(|| error!("it has no id"))?;
        Ok::<_, Error>(Authored {
            path: path.clone(),
            id,
            file,
        })
    };
    registry
        .advisory_paths(listed)
        .iter()
        .map(|path| read(path).in_file(registry.files.shown(path)))
        .collect()
}

/// With `assign` off, drafts keep their temporary names.
pub(crate) fn plan(registry: &Registry, spec: Option<Spec>, assign: bool) -> Result<Plan> {
    let listed: AdvisoriesFile = registry
        .read_json(zoi::ADVISORIES_FILE)?
        .unwrap_or_default();
    let mut warnings = Vec::new();
    // It is about to be written anew, so a merge conflict in it is no obstacle.
    let previous: PackagesFile = registry
        .read_json(zoi::PACKAGES_FILE)
        .map_err(|error| warnings.push(error.headline()))
        .ok()
        .flatten()
        .unwrap_or_default();
    let spec = spec.unwrap_or(listed.version.max(previous.version));
    let mut advisories = read_advisories(registry, &listed)?;
    let this_year = ids::year_of(fs::build_time()?);
    let settled = advisories
        .iter()
        .filter(|advisory| !zoi::is_draft(&advisory.path));
    let mut counter = Counter::new(
        ids::prefix_of(registry)?,
        &listed,
        settled.map(|advisory| advisory.id.as_str()),
        spec,
    );
    let mut drafts: Vec<&mut Authored> = advisories
        .iter_mut()
        .filter(|advisory| assign && zoi::is_draft(&advisory.path))
        .collect();
    let resumed: Vec<Option<String>> = drafts
        .iter()
        .map(|draft| draft.file.id.clone().filter(|id| counter.resume(id)))
        .collect();
    let mut assigned = Vec::new();
    for (draft, resumed) in drafts.iter_mut().zip(resumed) {
        let label = draft
            .file
            .severity
            .as_deref()
            .map(crate::model::Severity::from_label);
        draft.id = resumed.map_or_else(
            || counter.next(this_year, label.unwrap_or(draft.file.rating().1)),
            Ok,
        )?;
        let path = final_path(&draft.path, &draft.id);
        assigned.push((std::mem::replace(&mut draft.path, path), draft.id.clone()));
    }
    advisories.sort_by(|left, right| left.id.cmp(&right.id));
    let (year, last_id) = counter.state(this_year);
    let mut index = AdvisoriesFile {
        version: spec,
        last_id,
        year,
        advisories: BTreeMap::new(),
    };
    for advisory in advisories
        .iter()
        .filter(|advisory| !zoi::is_draft(&advisory.path))
    {
        if let Some(first) = index
            .advisories
            .insert(advisory.id.clone(), advisory.path.clone())
        {
            return Err(error!("its id {} is also that of {first}", advisory.id)
                .in_file(registry.files.shown(&advisory.path))
                .hint("rename one to *-TEMP.sec.yaml to give it a new id"));
        }
    }
    let (mut packages, failures) = evaluate(registry, previous.by_path(), &mut warnings);
    for Authored { path, id, file } in advisories
        .iter()
        .filter(|advisory| advisory.file.purl.is_none() && !advisory.file.is_withdrawn())
    {
        let SecurityFile {
            severity,
            affected_range,
            fixed_in,
            summary,
            sub_package,
            aliases,
            ..
        } = file.clone();
        let severity = severity.map_or_else(
            || file.rating().1.to_string(),
            |label| label.to_ascii_lowercase(),
        );
        let vulnerability = Vulnerability {
            id: id.clone(),
            severity: Some(severity),
            affected_range,
            fixed_in,
            summary: Some(summary.unwrap_or_default()),
            sub_package,
            aliases,
        };
        let meant = registry.packages_meant(path, file.package.as_deref());
        if !meant.iter().any(|package| packages.contains_key(package)) {
            warnings.push(format!(
                "{}: {id} is in no package's entry, since no package `{}` is defined",
                registry.files.shown(path),
                file.package.as_deref().unwrap_or_default()
            ));
        }
        for package in meant {
            packages
                .get_mut(&package)
                .into_iter()
                .for_each(|entry| entry.vuln.push(vulnerability.clone()));
        }
    }
    let files = [
        (zoi::PACKAGES_FILE, PackagesFile::write(&packages, spec)?),
        (zoi::ADVISORIES_FILE, json::pretty(&index)?),
    ];
    Ok(Plan {
        assigned,
        files,
        packages,
        warnings,
        failures,
    })
}

fn evaluate(
    registry: &Registry,
    mut previous: BTreeMap<String, PackageEntry>,
    warnings: &mut Vec<String>,
) -> (BTreeMap<String, PackageEntry>, Vec<Error>) {
    let (mut packages, mut failures) = (BTreeMap::new(), Vec::new());
    let misplaced = registry
        .files
        .paths()
        .filter(|path| path.ends_with(".pkg.lua") && package_path(path).is_none());
    warnings.extend(misplaced.map(|path| {
        format!(
            "{}: not indexed, since it is not at <repo>/<name>/<name>.pkg.lua",
            registry.files.shown(path)
        )
    }));
    for (path, result) in registry.evaluate_definitions() {
        let Some(package) = package_path(path) else {
            continue;
        };
        let earlier = previous.remove(package).map(|entry| PackageEntry {
            vuln: Default::default(),
            ..entry
        });
        let entry = match result {
            Ok(entry) => {
                let other_name = entry
                    .declared_name
                    .as_ref()
                    .filter(|name| !package.ends_with(&format!("/{name}")));
                warnings.extend(other_name.map(|name| {
                    format!(
                        "{}: it calls itself `{name}`, but is indexed by its folder as {package}",
                        registry.files.shown(path)
                    )
                }));
                Some(entry)
            }
            Err(DefinitionFault::Broken(error)) => {
                failures.push(error);
                earlier
            }
            Err(DefinitionFault::NeedsNetwork) => {
                let kept = if earlier.is_some() {
                    "its previous entry is kept"
                } else {
                    "it has no previous entry, so its version is written as \"unknown\""
                };
                warnings.push(format!(
                    "{}: it needs the network for its version; {kept}",
                    registry.files.shown(path)
                ));
                // Left out, its advisories would vanish from the index too.
                earlier.or_else(|| {
                    Some(registry.placed(
                        path,
                        PackageEntry {
                            version: Some("unknown".to_owned()),
                            ..PackageEntry::default()
                        },
                    ))
                })
            }
        };
        packages.extend(entry.map(|entry| (package.to_owned(), entry)));
    }
    (packages, failures)
}

impl Plan {
    /// The index files whose values are not what they should be.
    pub fn stale(&self, registry: &Registry) -> Vec<&'static str> {
        let is_current = |name: &str, wanted: &str| {
            registry
                .read_json::<Value>(name)
                .is_ok_and(|own| own.is_some() && own == serde_json::from_str(wanted).ok())
        };
        self.files
            .iter()
            .filter(|(name, wanted)| !is_current(name, wanted))
            .map(|(name, _)| *name)
            .collect()
    }

    /// Each step is atomic, and the counter is recorded last, so a run that is cut short can simply be repeated.
    fn apply(&self, folder: &Path, registry: &Registry) -> Result<()> {
        for (draft, id) in &self.assigned {
            let (from, to) = (folder.join(draft), folder.join(final_path(draft, id)));
            if to.exists() {
                return Err(error!("it is in the way of {draft}").in_file(to.display()));
            }
            let original = registry.files.read(draft)?;
            let edited = ids::with_id(&text::decode(&original)?, id).in_file(from.display())?;
            fs::write(&from, &text::encode_like(&original, &edited))?;
            std::fs::rename(&from, &to).in_file(from.display())?;
        }
        let stale = self.stale(registry);
        self.files
            .iter()
            .filter(|(name, _)| stale.contains(name))
            .try_for_each(|(name, content)| fs::write_named(&folder.join(name), content.as_bytes()))
    }
}

/// Gives the plan and the files that were stale. With `write` off, nothing is changed.
pub(crate) fn index(
    folder: &Path,
    spec: Option<Spec>,
    write: bool,
    limits: &Limits,
) -> Result<(Plan, Vec<&'static str>)> {
    let _lock = (write && folder.is_dir())
        .then(|| fs::lock(folder))
        .transpose()?;
    let registry = super::open_registry(folder, limits)?;
    let plan = plan(&registry, spec, true)?;
    let stale = plan.stale(&registry);
    if write {
        plan.apply(folder, &registry)?;
    }
    Ok((plan, stale))
}
