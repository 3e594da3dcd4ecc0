//! What goes into a publication. It starts as the author's own registry, and `mirror.rs` adds the
//! included sources to it.

use std::cmp::Ordering;
use std::path::Path;

use rayon::prelude::*;

use crate::authoring;
use crate::authoring::index::Drafts;
use crate::error::{Error, Result};
use crate::format::zoi::{self, AdvisoriesFile};
use crate::model::{Advisory, Dataset, Statement};
use crate::parse::{Limits, yaml};
use crate::zoi::Registry;

/// A file to publish, with its path from the repository's root.
#[derive(Clone)]
pub(super) struct OutputFile {
    pub path: String,
    pub bytes: Vec<u8>,
}

impl OutputFile {
    pub fn new(path: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self {
            path: path.into(),
            bytes: bytes.into(),
        }
    }
}

/// Where content comes from, which says how far its publisher answers for it.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum ContentOrigin {
    /// The publisher's registry, and nothing else.
    Registry,
    /// Included sources, with or without a registry. One of them may be this very repository.
    #[default]
    Mirror,
    /// What a revocation has kept of the content at the destination.
    Salvage,
}

#[derive(Default)]
pub(crate) struct Content {
    pub name: String,
    pub description: String,
    pub data: Dataset,
    pub warnings: Vec<String>,
    pub(super) origin: ContentOrigin,
    /// The id that `repo.yaml` gives, if any.
    pub(super) repository_id: Option<String>,
    /// Zoi's two indexes and `repo.yaml`.
    pub(super) zoi_files: Vec<OutputFile>,
    /// The advisories as their author wrote them, at the paths that `advisories.json` gives.
    pub(super) advisory_files: Vec<OutputFile>,
    /// The first tier below everything that is here already. Tier 0 is the highest.
    pub(super) next_tier: u16,
}

impl Content {
    /// Reads a registry, which must have passed `vexary check`.
    pub fn of_registry(folder: &Path, limits: &Limits) -> Result<Self> {
        let registry = authoring::open_registry(folder, limits)?;
        let indexes = authoring::index::plan(&registry, None, Drafts::Leave)?;
        let data = registry.contents(&[], Some(indexes.packages))?.dataset;
        check_all_was_read(&indexes.failures, &data)?;

        let repo = &registry.repo;
        let mut content = Self {
            name: repo.name.as_ref().unwrap_or(&registry.handle).clone(),
            description: repo.description.clone().unwrap_or_default(),
            data,
            warnings: indexes.warnings,
            origin: ContentOrigin::Registry,
            repository_id: repo.repository_id.clone(),
            zoi_files: Vec::new(),
            advisory_files: Vec::new(),
            next_tier: 1,
        };

        for (path, text) in indexes.files {
            content.zoi_files.push(OutputFile::new(path, text));
        }
        content.zoi_files.push(copy(&registry, zoi::REPO_FILE)?);
        content.copy_advisory_files(&registry)?;
        Ok(content)
    }

    fn copy_advisory_files(&mut self, registry: &Registry) -> Result<()> {
        let index: Option<AdvisoriesFile> = registry.read_json(zoi::ADVISORIES_FILE)?;

        for path in registry.advisory_paths(&index.unwrap_or_default()) {
            if zoi::is_draft(&path) {
                self.warnings.push(format!(
                    "{path} is published under its temporary id; \
                     `vexary index` gives it a lasting one"
                ));
            } else if yaml::is_yaml_name(&path) {
                self.advisory_files.push(copy(registry, &path)?);
            }
        }
        Ok(())
    }

    /// Puts the data in an order that depends on the data alone, so that the same input is always
    /// published as the same bytes.
    pub fn sort(&mut self) {
        let data = &mut self.data;
        data.advisories.par_sort_by(compare_advisories);
        // A stable sort would need as much memory again.
        data.statements.par_sort_unstable_by(compare_statements);

        data.listings.sort_by(|left, right| {
            (left.tier, left.package.as_str()).cmp(&(right.tier, right.package.as_str()))
        });
        data.listings.dedup();

        data.packages
            .sort_by(|left, right| left.purl.as_str().cmp(right.purl.as_str()));
        data.skipped.sort();

        // The sort is stable, so the record of the highest source comes first.
        data.exploitation
            .par_sort_by(|left, right| left.cve.cmp(&right.cve));
        data.exploitation.dedup_by(|lower, higher| {
            let is_same = lower.cve == higher.cve;
            if is_same {
                higher.known.add_newer(std::mem::take(&mut lower.known));
            }
            is_same
        });
    }
}

/// A registry is published whole or not at all.
fn check_all_was_read(failed_definitions: &[Error], data: &Dataset) -> Result<()> {
    let cause = if let Some(failure) = failed_definitions.first() {
        failure.headline()
    } else if let Some(skipped) = data.skipped.first() {
        skipped.message.clone()
    } else {
        return Ok(());
    };
    Err(Error::new(cause).hint("nothing was published"))
}

fn copy(registry: &Registry, path: &str) -> Result<OutputFile> {
    Ok(OutputFile::new(path, registry.files.read(path)?))
}

fn compare_advisories(left: &Advisory, right: &Advisory) -> Ordering {
    (&left.id, &left.origin, left.modified)
        .cmp(&(&right.id, &right.origin, right.modified))
        .then_with(|| advisory_tie_break(left).cmp(&advisory_tie_break(right)))
}

fn advisory_tie_break(advisory: &Advisory) -> Vec<String> {
    advisory
        .affected
        .iter()
        .map(|affected| format!("{} {}", affected.package, affected.versions))
        .collect()
}

fn compare_statements(left: &Statement, right: &Statement) -> Ordering {
    (&left.document, left.position)
        .cmp(&(&right.document, right.position))
        .then_with(|| statement_tie_break(left).cmp(&statement_tie_break(right)))
}

/// Orders statements that share a position, because they were made from one written statement.
fn statement_tie_break(statement: &Statement) -> impl Ord {
    (
        statement.product.to_string(),
        statement.subcomponent.as_ref().map(ToString::to_string),
        statement.claim.impact.as_deref(),
        statement.claim.action.as_deref(),
        statement.status(),
        &statement.vulnerability,
        statement.timestamp,
    )
}
