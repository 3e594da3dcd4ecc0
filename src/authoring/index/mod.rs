//! `vexary index`: gives drafts their ids, and writes `advisories.json` and `packages.json`.
//!
//! It first makes a [`Plan`], which changes nothing, and then applies it. `index --check` and
//! `publish` use the plan alone.

mod advisories;
mod packages;
mod set_id;

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::Value;

use self::advisories::{Advisories, Assignment};
use self::packages::Packages;
use super::folder::open_registry;
use crate::error::{Context, Error, Result, error};
use crate::format::zoi::{ADVISORIES_FILE, PACKAGES_FILE, PackageEntry, PackagesFile, Spec};
use crate::fs;
use crate::parse::{Limits, json, text};
use crate::zoi::Registry;

/// What indexing a registry would change.
pub(crate) struct Plan {
    /// The ids for the drafts.
    pub assignments: Vec<Assignment>,
    /// The name and text of each index file, in the order in which to write them.
    pub files: [(&'static str, String); 2],
    /// The entries of `packages.json`, by package path.
    pub packages: BTreeMap<String, PackageEntry>,
    pub warnings: Vec<String>,
    /// The definitions that failed. Each keeps its previous entry.
    pub failures: Vec<Error>,
}

/// How a registry stood before it was indexed.
pub(crate) struct Outcome {
    pub plan: Plan,
    /// The index files that differed from the plan.
    pub stale_files: Vec<&'static str>,
}

/// Finds out what [`write`] would do, and changes nothing.
pub(crate) fn dry_run(folder: &Path, spec: Option<Spec>, limits: &Limits) -> Result<Outcome> {
    compare_with_plan(&open_registry(folder, limits)?, spec)
}

/// Each step is atomic and the id counter is recorded last, so an interrupted run can be repeated.
pub(crate) fn write(folder: &Path, spec: Option<Spec>, limits: &Limits) -> Result<Outcome> {
    // Locking would create a folder that is absent, and a mistyped path must leave nothing behind.
    let _lock = if folder.is_dir() {
        Some(fs::lock(folder)?)
    } else {
        None
    };
    let registry = open_registry(folder, limits)?;
    let outcome = compare_with_plan(&registry, spec)?;

    for assignment in &outcome.plan.assignments {
        finalise_draft(folder, &registry, assignment)?;
    }
    for (name, content) in &outcome.plan.files {
        if outcome.stale_files.contains(name) {
            fs::write_named(&folder.join(name), content.as_bytes())?;
        }
    }
    Ok(outcome)
}

/// What becomes of the advisories that have only a temporary id.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Drafts {
    AssignIds,
    /// They keep their temporary ids, and stay out of `advisories.json`.
    Leave,
}

/// Works out the index files. With no `spec`, they keep the version that they have.
pub(crate) fn plan(registry: &Registry, spec: Option<Spec>, drafts: Drafts) -> Result<Plan> {
    let mut warnings = Vec::new();
    let old_advisories = registry.read_advisories_file()?;
    let old_packages = read_old_packages(registry, &mut warnings);
    let spec = spec.unwrap_or(old_advisories.version.max(old_packages.version));

    let mut advisories = Advisories::read(registry, &old_advisories, spec)?;
    let assignments = if drafts == Drafts::AssignIds {
        advisories.assign_ids()?
    } else {
        Vec::new()
    };
    let advisories_file = advisories.to_index()?;

    let mut packages = Packages::from_definitions(registry, old_packages.by_path())?;
    for advisory in advisories.in_id_order() {
        packages.add_advisory(advisory);
    }
    warnings.extend(packages.warnings);

    Ok(Plan {
        assignments,
        files: [
            (PACKAGES_FILE, PackagesFile::write(&packages.entries, spec)?),
            (ADVISORIES_FILE, json::pretty(&advisories_file)?),
        ],
        packages: packages.entries,
        warnings,
        failures: packages.failures,
    })
}

/// The file is about to be written anew, so a merge conflict in it is only worth a warning.
fn read_old_packages(registry: &Registry, warnings: &mut Vec<String>) -> PackagesFile {
    match registry.read_json(PACKAGES_FILE) {
        Ok(file) => file.unwrap_or_default(),
        Err(error) => {
            warnings.push(error.headline());
            PackagesFile::default()
        }
    }
}

fn compare_with_plan(registry: &Registry, spec: Option<Spec>) -> Result<Outcome> {
    let plan = plan(registry, spec, Drafts::AssignIds)?;
    let stale_files = plan
        .files
        .iter()
        .filter(|(name, content)| !is_up_to_date(registry, name, content))
        .map(|(name, _)| *name)
        .collect();

    Ok(Outcome { plan, stale_files })
}

/// Compares JSON values, so that a file which Zoi or a formatter laid out differently will do.
fn is_up_to_date(registry: &Registry, name: &str, planned: &str) -> bool {
    let Ok(Some(actual)) = registry.read_json::<Value>(name) else {
        return false;
    };
    serde_json::from_str::<Value>(planned).is_ok_and(|planned| planned == actual)
}

/// Writes a draft's id into it, and then renames it for that id.
fn finalise_draft(folder: &Path, registry: &Registry, assignment: &Assignment) -> Result<()> {
    let Assignment { draft_path, id } = assignment;
    let from = folder.join(draft_path);
    let to = folder.join(assignment.final_path());
    if to.exists() {
        return Err(error!("it is in the way of {draft_path}").in_file(to.display()));
    }

    let original = registry.files.read(draft_path)?;
    let edited = set_id::set_id(&text::decode(&original)?, id).in_file(from.display())?;
    fs::write(&from, &text::encode_like(&original, &edited))?;

    std::fs::rename(&from, &to).in_file(from.display())
}
