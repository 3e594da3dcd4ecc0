//! The packages' half of an index plan: makes an entry of `packages.json` from each definition, and
//! lists the advisories in the entries that they affect.

use std::collections::BTreeMap;

use super::advisories::PlannedAdvisory;
use crate::error::{Error, Result};
use crate::format::zoi::{PackageEntry, Vulnerability};
use crate::zoi::paths::{is_definition, package_defined_by};
use crate::zoi::{Definition, DefinitionFault, Registry};

pub(super) struct Packages<'a> {
    registry: &'a Registry,
    /// By package path.
    pub entries: BTreeMap<String, PackageEntry>,
    pub warnings: Vec<String>,
    /// The definitions that failed.
    pub failures: Vec<Error>,
}

impl<'a> Packages<'a> {
    /// Runs the definitions. One that gives no entry keeps its entry of `old_entries`.
    pub fn from_definitions(
        registry: &'a Registry,
        mut old_entries: BTreeMap<String, PackageEntry>,
    ) -> Result<Self> {
        let mut packages = Self {
            registry,
            entries: BTreeMap::new(),
            warnings: Vec::new(),
            failures: Vec::new(),
        };

        for path in registry.files.paths() {
            if is_definition(path) && package_defined_by(path).is_none() {
                packages.warn(
                    path,
                    "not indexed, since it is not at <repo>/<name>/<name>.pkg.lua",
                );
            }
        }

        for definition in registry.run_definitions()? {
            let package = definition.package;
            let old_entry = old_entries.remove(package).map(without_advisories);
            if let Some(entry) = packages.entry_for(definition, old_entry) {
                packages.entries.insert(package.to_owned(), entry);
            }
        }
        Ok(packages)
    }

    fn entry_for(
        &mut self,
        definition: Definition,
        old_entry: Option<PackageEntry>,
    ) -> Option<PackageEntry> {
        let Definition {
            path,
            package,
            entry,
        } = definition;
        match entry {
            Ok(entry) => {
                self.check_declared_name(path, package, &entry);
                Some(entry)
            }
            Err(DefinitionFault::NeedsNetwork) => {
                Some(self.offline_entry(path, package, old_entry))
            }
            Err(DefinitionFault::Broken(error)) => {
                self.failures.push(error);
                old_entry
            }
        }
    }

    fn check_declared_name(&mut self, path: &str, package: &str, entry: &PackageEntry) {
        if let Some(name) = &entry.declared_name
            && !package.ends_with(&format!("/{name}"))
        {
            let message =
                format!("it calls itself `{name}`, but is indexed by its folder as {package}");
            self.warn(path, &message);
        }
    }

    /// A definition that needs the network still gets an entry, or its advisories would be missing
    /// from the index too.
    fn offline_entry(
        &mut self,
        path: &str,
        package: &str,
        old_entry: Option<PackageEntry>,
    ) -> PackageEntry {
        if let Some(entry) = old_entry {
            self.warn(
                path,
                "it needs the network for its version; its previous entry is kept",
            );
            return entry;
        }

        self.warn(
            path,
            "it needs the network for its version; \
             it has no previous entry, so its version is written as \"unknown\"",
        );
        let entry = PackageEntry {
            version: Some("unknown".to_owned()),
            ..PackageEntry::default()
        };
        self.registry.with_sub_repo(package, entry)
    }

    /// Lists an advisory in the entry of each Zoi package that it affects.
    pub fn add_advisory(&mut self, advisory: &PlannedAdvisory) {
        let PlannedAdvisory { path, id, file } = advisory;
        if file.purl.is_some() || file.is_withdrawn() {
            return;
        }

        let mut is_listed = false;
        for package in self
            .registry
            .affected_packages(path, file.package.as_deref())
        {
            if let Some(entry) = self.entries.get_mut(&package) {
                entry.vuln.push(Vulnerability::from_security_file(id, file));
                is_listed = true;
            }
        }

        if !is_listed {
            let name = file.package.as_deref().unwrap_or_default();
            let message =
                format!("{id} is in no package's entry, since no package `{name}` is defined");
            self.warn(path, &message);
        }
    }

    fn warn(&mut self, path: &str, message: &str) {
        let file = self.registry.files.display(path);
        self.warnings.push(format!("{file}: {message}"));
    }
}

/// An entry that is kept gets its advisories anew, like any other.
fn without_advisories(mut entry: PackageEntry) -> PackageEntry {
    entry.vuln.clear();
    entry
}
