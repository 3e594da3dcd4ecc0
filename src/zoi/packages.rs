//! A registry's packages as `vexary show` lists them, and `packages.json` as a source of its own.

use std::collections::BTreeMap;
use std::slice;

use super::registry::Registry;
use crate::error::Result;
use crate::format::zoi::{PACKAGES_FILE, PackageEntry, PackagesFile, RepoFile};
use crate::model::{Dataset, Purl, Skipped, ZoiPackage};
use crate::parse::json::Json;

impl Registry {
    /// The entries of `packages.json`, or else of the definitions, by package path.
    ///
    /// No verdict depends on them, so a broken definition just gets an empty entry.
    pub(super) fn package_entries(&self) -> Result<BTreeMap<String, PackageEntry>> {
        if let Ok(Some(file)) = self.read_json::<PackagesFile>(PACKAGES_FILE) {
            return Ok(file.by_path());
        }

        let mut entries = BTreeMap::new();
        for definition in self.run_definitions()? {
            let entry = definition.entry.unwrap_or_default();
            entries.insert(definition.package.to_owned(), entry);
        }
        Ok(entries)
    }
}

/// Reads a `packages.json` that has no registry around it. It covers the packages that it lists,
/// and their `vuln` lists are its advisories.
pub(crate) fn read_packages_file(json: &Json, handle: &str) -> Result<Dataset> {
    let mut dataset = Dataset::default();

    for (path, entry) in json.parse::<PackagesFile>()?.by_path() {
        let purl = Purl::build("zoi", &format!("{handle}/{path}"), None)?;

        for vulnerability in entry.vuln.iter() {
            let id = &vulnerability.id;
            let file = vulnerability.to_security_file();
            match file.to_advisory(id, slice::from_ref(&purl)) {
                Ok(advisory) => dataset.advisories.push(advisory),
                Err(error) => dataset.skipped.push(Skipped {
                    message: format!("{id} of {path}: {}", error.headline()),
                    package: Some(purl.key().clone()),
                }),
            }
        }

        dataset.coverage.packages.insert(purl.key().clone());
        dataset
            .packages
            .push(to_package(purl, &entry, &RepoFile::default()));
    }

    Ok(dataset)
}

pub(super) fn to_package(purl: Purl, entry: &PackageEntry, repo: &RepoFile) -> ZoiPackage {
    ZoiPackage {
        purl,
        version: entry.version.clone(),
        description: entry.description.clone().unwrap_or_default(),
        sub_packages: entry.sub_package_names(),
        dependencies: entry.runtime_dependencies().to_vec(),
        links: repo.links(),
    }
}
