//! Which of a registry's sub-repos are read.
//!
//! `repo.yaml` may mark a sub-repo inactive. A source reads it all the same if its `repos` setting,
//! called `requested` here, names the sub-repo or holds `*`.

use super::paths::package_defined_by;
use super::registry::Registry;
use crate::format::zoi::is_advisory_name;
use crate::model::Coverage;

const EVERY_SUB_REPO: &str = "*";

impl Registry {
    /// The sub-repos that are read, and those that are left out.
    pub(super) fn coverage(&self, requested: &[String]) -> Coverage {
        let mut coverage = Coverage::default();

        for sub_repo in self.repo.repos.iter() {
            let is_requested = requested
                .iter()
                .any(|name| name == EVERY_SUB_REPO || *name == sub_repo.name);
            let key = self.coverage_key(&sub_repo.name);
            if sub_repo.active != Some(false) || is_requested {
                coverage.sub_repos.insert(key);
            } else {
                coverage.inactive_sub_repos.insert(key);
            }
        }

        // A source may ask for a sub-repo that `repo.yaml` does not list.
        for name in requested.iter().filter(|name| *name != EVERY_SUB_REPO) {
            coverage.sub_repos.insert(self.coverage_key(name));
        }

        if self.repo.repos.is_empty() {
            for name in self.root_folders_with_packages() {
                coverage.sub_repos.insert(self.coverage_key(name));
            }
        }
        coverage
    }

    /// Whether anything in a folder at `path` would be read: it is in a sub-repo that is read, or
    /// it is named for VEX documents.
    pub fn reads_below(&self, path: &str, requested: &[String]) -> bool {
        // Both tests are about files, so `_` stands for any file in the folder.
        match self.sub_repo_is_active(&format!("{path}/_"), &self.coverage(requested)) {
            Some(is_active) => is_active,
            None => self.repo.repos.is_empty() || Self::is_named_as_vex(&format!("{path}/_.json")),
        }
    }

    /// Whether the sub-repo that holds `path` is read. `None` if no sub-repo holds it.
    pub(super) fn sub_repo_is_active(&self, path: &str, coverage: &Coverage) -> Option<bool> {
        let purl = self.purl(path).ok()?;
        coverage.sub_repo_is_active(purl.key())
    }

    fn coverage_key(&self, sub_repo: &str) -> String {
        format!("zoi/{}/{}", self.handle, sub_repo.trim_matches('/')).to_ascii_lowercase()
    }

    /// The first folder of each advisory and definition that is deep enough to be a package's.
    fn root_folders_with_packages(&self) -> impl Iterator<Item = &str> {
        self.files
            .paths()
            .filter(|path| path.matches('/').count() > 1)
            .filter(|path| is_advisory_name(path) || package_defined_by(path).is_some())
            .filter_map(|path| path.split('/').next())
    }
}
