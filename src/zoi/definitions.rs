//! Runs a registry's package definitions (`*.pkg.lua`), to learn each one's entry in
//! `packages.json`. All that needs Lua itself is in the `lua` module.

use rayon::prelude::*;

use super::fault::DefinitionFault;
use super::lua;
use super::paths::{package_defined_by, parent};
use super::registry::Registry;
use crate::error::Result;
use crate::format::zoi::PackageEntry;

/// A definition that has been run.
pub(crate) struct Definition<'a> {
    /// The path of the `*.pkg.lua` file.
    pub path: &'a str,
    /// The path of the package: `<repo>/<name>`.
    pub package: &'a str,
    pub entry: Result<PackageEntry, DefinitionFault>,
}

impl Registry {
    /// Runs every definition, and gives them in the order of their paths.
    ///
    /// Each one succeeds or fails alone. The whole fails only if there is a definition to run and
    /// this build has no Lua.
    pub fn run_definitions(&self) -> Result<Vec<Definition<'_>>> {
        let paths: Vec<&str> = self
            .files
            .paths()
            .filter(|path| package_defined_by(path).is_some())
            .collect();

        paths
            .into_par_iter()
            .map(|path| self.run_definition(path))
            .collect()
    }

    fn run_definition<'a>(&self, path: &'a str) -> Result<Definition<'a>> {
        let package = parent(path);
        let entry = match lua::run_definition(&self.files, path)? {
            Ok(entry) if is_version_a_url(&entry) => Err(DefinitionFault::NeedsNetwork),
            Ok(entry) => Ok(self.with_sub_repo(package, entry)),
            Err(DefinitionFault::Broken(error)) => Err(DefinitionFault::Broken(
                error.in_file(self.files.display(path)),
            )),
            Err(fault) => Err(fault),
        };

        Ok(Definition {
            path,
            package,
            entry,
        })
    }

    /// Fills in `repo` and `repo_type`, which follow from where the package is.
    pub fn with_sub_repo(&self, package_path: &str, entry: PackageEntry) -> PackageEntry {
        let sub_repo = parent(package_path);
        let listed = self.repo.sub_repo_of(sub_repo);
        let repo_type = listed.and_then(|listed| listed.kind.as_deref());

        PackageEntry {
            repo: sub_repo.to_owned(),
            repo_type: Some(repo_type.unwrap_or("unofficial").to_owned()),
            ..entry
        }
    }
}

/// Zoi lets a definition give, in place of a version, the URL to fetch it from.
fn is_version_a_url(entry: &PackageEntry) -> bool {
    let version = entry.version.as_deref().unwrap_or_default();
    version.starts_with("http://") || version.starts_with("https://")
}
