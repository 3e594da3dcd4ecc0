//! Reads all that a registry says into the model, for a sync or a publication.
//!
//! One bad file does not spoil the rest. It is recorded as skipped, and reports then name it.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::packages::to_package;
use super::paths::parent;
use super::registry::{Registry, is_plain_json};
use crate::error::{Context, Error, Result, error};
use crate::format::zoi::{AdvisoriesFile, PackageEntry, SecurityFile};
use crate::format::{self, JsonKind, vex_repository};
use crate::model::{Advisory, Coverage, Dataset, Document, Purl, Skipped, VexDocument};
use crate::parse::json::Json;
use crate::parse::{text, yaml};

pub(crate) struct Contents {
    pub dataset: Dataset,
    /// The VEX products that nothing can match, because they have no purl, bom-ref or hash.
    pub unmatchable: Vec<String>,
}

impl Registry {
    /// Reads everything but the inactive sub-repos that are not `requested`.
    ///
    /// A caller that has run the definitions already gives their entries as `packages`.
    pub fn contents(
        &self,
        requested: &[String],
        packages: Option<BTreeMap<String, PackageEntry>>,
    ) -> Result<Contents> {
        let mut reader = Reader {
            registry: self,
            sub_repos: self.coverage(requested),
            dataset: Dataset::default(),
            unmatchable: Vec::new(),
        };
        reader.dataset.coverage = reader.sub_repos.clone();

        reader.add_advisories();
        reader.add_statements();
        reader.add_packages(match packages {
            Some(packages) => packages,
            None => self.package_entries()?,
        })?;

        Ok(Contents {
            dataset: reader.dataset,
            unmatchable: reader.unmatchable,
        })
    }
}

/// Gathers a registry's contents.
struct Reader<'a> {
    registry: &'a Registry,
    sub_repos: Coverage,
    dataset: Dataset,
    unmatchable: Vec<String>,
}

impl Reader<'_> {
    fn is_in_inactive_sub_repo(&self, path: &str) -> bool {
        self.registry.sub_repo_is_active(path, &self.sub_repos) == Some(false)
    }

    /// Records a file that could have been about any package.
    fn skip(&mut self, error: &Error) {
        self.dataset.skipped.push(Skipped {
            message: error.headline(),
            package: None,
        });
    }

    fn add_advisories(&mut self) {
        let registry = self.registry;
        let index = registry.read_advisories_file().unwrap_or_else(|error| {
            self.skip(&error);
            AdvisoriesFile::default()
        });

        // A listed file that is absent is tried too, so that it is recorded as skipped.
        let mut paths = Vec::from_iter(registry.advisory_paths(&index));
        for (_, path) in index.paths() {
            if !registry.files.has(path) {
                paths.push(path.to_owned());
            }
        }
        paths.retain(|path| !self.is_in_inactive_sub_repo(path));

        let results: Vec<_> = paths
            .par_iter()
            .map(|path| read_advisory(registry, path, &index))
            .collect();
        for result in results {
            match result {
                Ok(advisory) => self.add_advisory(advisory),
                Err(skipped) => self.dataset.skipped.push(skipped),
            }
        }
    }

    fn add_advisory(&mut self, mut advisory: Advisory) {
        advisory.affected.retain(|affected| {
            self.sub_repos.sub_repo_is_active(affected.package.key()) != Some(false)
        });

        // Zoi packages are covered by the sub-repo, and those of other ecosystems one by one.
        for affected in &advisory.affected {
            let key = affected.package.key();
            if self.sub_repos.sub_repo_is_active(key).is_none() && key.package_type() != "zoi" {
                self.dataset.coverage.packages.insert(key.clone());
            }
        }

        self.dataset.advisories.push(advisory);
    }

    fn add_statements(&mut self) {
        let registry = self.registry;
        for path in registry.vex_candidates() {
            if self.is_in_inactive_sub_repo(path) {
                continue;
            }
            match read_vex(registry, path).in_file(path) {
                Ok(Some(document)) => {
                    self.dataset.statements.extend(document.statements);
                    self.unmatchable.extend(document.unmatchable);
                }
                Ok(None) => {}
                Err(error) => self.skip(&error),
            }
        }

        vex_repository::list_products(&mut self.dataset);
    }

    fn add_packages(&mut self, entries: BTreeMap<String, PackageEntry>) -> Result<()> {
        for (path, entry) in entries {
            if !self.is_in_inactive_sub_repo(&path) {
                let package = to_package(self.registry.purl(&path)?, &entry, &self.registry.repo);
                self.dataset.packages.push(package);
            }
        }
        Ok(())
    }
}

/// A failure names the package that the advisory was about where that is certain, so that audits of
/// other packages need not warn of it.
fn read_advisory(
    registry: &Registry,
    path: &str,
    index: &AdvisoriesFile,
) -> Result<Advisory, Skipped> {
    let file: SecurityFile = registry
        .files
        .read(path)
        .and_then(|bytes| yaml::read(&bytes))
        .map_err(|error| skipped(error, path, package_beside(registry, path).as_ref()))?;

    let packages =
        affected_purls(registry, path, &file).map_err(|error| skipped(error, path, None))?;

    Registry::advisory_id(path, &file, index)
        .ok_or_else(|| error!("it has no id"))
        .and_then(|id| file.to_advisory(&id, &packages))
        .map_err(|error| skipped(error, path, sole_package(&packages)))
}

fn skipped(error: Error, path: &str, package: Option<&Purl>) -> Skipped {
    Skipped {
        message: error.in_file(path).headline(),
        package: package.map(|purl| purl.key().clone()),
    }
}

/// The package that is defined in the same folder as the file at `path`.
fn package_beside(registry: &Registry, path: &str) -> Option<Purl> {
    let folder = parent(path);
    if !registry.defines(folder) {
        return None;
    }
    registry.purl(folder).ok()
}

/// An OS package never counts, because an audit may know it by another purl than the advisory's.
fn sole_package(packages: &[Purl]) -> Option<&Purl> {
    match packages {
        [purl] if !matches!(purl.package_type(), "deb" | "rpm" | "apk") => Some(purl),
        _ => None,
    }
}

/// At least one purl.
fn affected_purls(registry: &Registry, path: &str, file: &SecurityFile) -> Result<Vec<Purl>> {
    if let Some(purl) = file.parse_purl()? {
        return Ok(vec![purl]);
    }

    let packages = registry.affected_packages(path, file.package.as_deref());
    if packages.is_empty() {
        return Err(error!(
            "it names no package of this registry, and has no `purl`"
        ));
    }
    packages
        .iter()
        .map(|package| registry.purl(package))
        .collect()
}

/// `None` for JSON of another kind, which a package's folder may well hold.
fn read_vex(registry: &Registry, path: &str) -> Result<Option<VexDocument>> {
    let bytes = registry.files.read_unpacked(path)?;
    let document = Document {
        name: path.to_owned(),
        ..Document::default()
    };
    if !is_plain_json(path) {
        return Ok(Some(format::read_vex(&bytes, document)?));
    }

    let text = text::decode(&bytes)?;
    let json = Json::new(&text)?;

    let is_vex = matches!(
        JsonKind::of(&json),
        JsonKind::OpenVex | JsonKind::Csaf | JsonKind::CycloneDx
    );
    if !is_vex && !Registry::is_named_as_vex(path) {
        // Broken JSON may be a VEX document that was cut short.
        json.check_syntax()?;
        return Ok(None);
    }

    Ok(Some(format::read_vex_json(&json, document)?))
}
