//! The advisories' half of an index plan: reads them all, chooses ids for the drafts, and lists
//! them for `advisories.json`.

use std::collections::BTreeMap;

use crate::authoring::ids::{self, Counter};
use crate::error::{Context, Result, error};
use crate::format::zoi::{AdvisoriesFile, SecurityFile, Spec, is_draft};
use crate::fs;
use crate::model::{Purl, Scheme, Severity, parse_requirement};
use crate::parse::{Integer, yaml};
use crate::zoi::Registry;

/// An advisory, with the path and id that it will have once the plan is applied.
pub(super) struct PlannedAdvisory {
    pub path: String,
    pub id: String,
    pub file: SecurityFile,
}

/// The id that a draft gets.
pub(crate) struct Assignment {
    pub draft_path: String,
    pub id: String,
}

impl Assignment {
    /// The draft stays in its folder, and is named for its id.
    pub(super) fn final_path(&self) -> String {
        match self.draft_path.rsplit_once('/') {
            Some((folder, _)) => format!("{folder}/{}.sec.yaml", self.id),
            None => format!("{}.sec.yaml", self.id),
        }
    }
}

/// All of a registry's advisories, and its id counter.
pub(super) struct Advisories<'a> {
    registry: &'a Registry,
    /// In the order of the paths that they were read from.
    all: Vec<PlannedAdvisory>,
    counter: Counter<'a>,
    this_year: u64,
    spec: Spec,
}

impl<'a> Advisories<'a> {
    /// One advisory that cannot be read stops everything, because an index without it would call
    /// its package safe.
    pub fn read(registry: &'a Registry, old_index: &AdvisoriesFile, spec: Spec) -> Result<Self> {
        let mut all = Vec::new();
        for path in registry.advisory_paths(old_index) {
            all.push(read_one(registry, &path, old_index).in_file(registry.files.display(&path))?);
        }

        let this_year = ids::year_of(fs::build_time()?);
        let ids_in_use: Vec<&str> = all
            .iter()
            .filter(|advisory| !is_draft(&advisory.path))
            .map(|advisory| advisory.id.as_str())
            .collect();
        let counter = Counter::new(ids::prefix_of(registry)?, old_index, &ids_in_use, spec);

        Ok(Self {
            registry,
            all,
            counter,
            this_year,
            spec,
        })
    }

    /// Gives each draft its id and its final path.
    pub fn assign_ids(&mut self) -> Result<Vec<Assignment>> {
        let drafts = self
            .all
            .iter_mut()
            .filter(|advisory| is_draft(&advisory.path));
        let drafts: Vec<&mut PlannedAdvisory> = drafts.collect();

        // An interrupted run may have left ids in some drafts. All of those are claimed before any
        // new one is given out, so that the repeated run ends as the first would have.
        let mut reclaimed_ids = Vec::new();
        for draft in &drafts {
            reclaimed_ids.push(draft.file.id.clone().filter(|id| self.counter.reclaim(id)));
        }

        let mut assignments = Vec::new();
        for (draft, reclaimed_id) in drafts.into_iter().zip(reclaimed_ids) {
            draft.id = match reclaimed_id {
                Some(id) => id,
                None => self
                    .counter
                    .next_id(self.this_year, severity_for_id(&draft.file))?,
            };
            let assignment = Assignment {
                draft_path: draft.path.clone(),
                id: draft.id.clone(),
            };
            draft.path = assignment.final_path();
            assignments.push(assignment);
        }
        Ok(assignments)
    }

    pub fn in_id_order(&self) -> Vec<&PlannedAdvisory> {
        let mut sorted: Vec<_> = self.all.iter().collect();
        sorted.sort_by_key(|advisory| &advisory.id);
        sorted
    }

    /// The new `advisories.json`, which lists no drafts. Fails if two advisories have one id.
    pub fn to_index(&self) -> Result<AdvisoriesFile> {
        let mut paths_by_id = BTreeMap::new();
        for PlannedAdvisory { path, id, .. } in self.in_id_order() {
            if is_draft(path) {
                continue;
            }
            if let Some(first) = paths_by_id.insert(id.clone(), path.clone()) {
                return Err(error!("its id {id} is also that of {first}")
                    .in_file(self.registry.files.display(path))
                    .hint("rename one to *-TEMP.sec.yaml to give it a new id"));
            }
        }

        let last = self.counter.to_record(self.this_year);
        Ok(AdvisoriesFile {
            version: self.spec,
            last_id: Integer(last.number),
            year: Integer(last.year),
            advisories: paths_by_id,
        })
    }
}

fn read_one(registry: &Registry, path: &str, index: &AdvisoriesFile) -> Result<PlannedAdvisory> {
    let file: SecurityFile = yaml::read(&registry.files.read(path)?)?;

    // The range is copied into `packages.json` as text, so clients must be able to read it.
    let purl = file.parse_purl()?;
    let scheme = Scheme::of(purl.as_ref().map_or("", Purl::package_type));
    parse_requirement(&file.affected_range, scheme)?;

    let id = Registry::advisory_id(path, &file, index).ok_or_else(|| error!("it has no id"))?;
    Ok(PlannedAdvisory {
        path: path.to_owned(),
        id,
        file,
    })
}

/// An id's letter goes by the `severity` field, even where the CVSS vector disagrees.
fn severity_for_id(file: &SecurityFile) -> Severity {
    match &file.severity {
        Some(label) => Severity::from_label(label),
        None => file.rating().severity,
    }
}
