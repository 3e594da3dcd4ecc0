//! A registry's layout: which of its files are advisories, VEX documents and package definitions,
//! and which packages an advisory is about.

use std::collections::{BTreeMap, BTreeSet};

use serde::de::DeserializeOwned;

use super::files::Files;
use super::paths::{file_name, id_in_file_name, package_defined_by, parent};
use crate::error::{Context, Result};
use crate::format::has_vex_extension;
use crate::format::zoi::{
    ADVISORIES_FILE, AdvisoriesFile, PACKAGES_FILE, REPO_FILE, RepoFile, SecurityFile,
    is_advisory_name, is_draft,
};
use crate::model::Purl;
use crate::parse::{json, yaml};

pub(crate) struct Registry {
    pub files: Files,
    pub repo: RepoFile,
    /// The registry's name in purls: `pkg:zoi/<handle>/…`.
    pub handle: String,
    /// For each package name, the sub-repos that have a definition of it.
    defining_sub_repos: BTreeMap<String, BTreeSet<String>>,
}

impl Registry {
    /// Reads `repo.yaml`, if there is one. `fallback_handle` is used unless that gives a handle.
    pub fn open(files: Files, fallback_handle: &str) -> Result<Self> {
        let repo = if files.has(REPO_FILE) {
            yaml::read(&files.read(REPO_FILE)?).in_file(files.display(REPO_FILE))?
        } else {
            RepoFile::default()
        };
        Ok(Self::with_repo(files, repo, fallback_handle))
    }

    /// Like [`Self::open`], for a caller that has read `repo.yaml` itself.
    pub fn with_repo(files: Files, repo: RepoFile, fallback_handle: &str) -> Self {
        let mut defining_sub_repos: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
        for package in files.paths().filter_map(package_defined_by) {
            defining_sub_repos
                .entry(file_name(package).to_owned())
                .or_default()
                .insert(parent(package).to_owned());
        }

        let handle = match repo.handle.as_deref() {
            Some(handle) if !handle.is_empty() => handle.to_owned(),
            _ => fallback_handle.to_owned(),
        };

        Self {
            files,
            repo,
            handle,
            defining_sub_repos,
        }
    }

    /// `None` if the registry has no such file.
    pub fn read_json<T: DeserializeOwned>(&self, path: &str) -> Result<Option<T>> {
        if !self.files.has(path) {
            return Ok(None);
        }
        let value = json::read(&self.files.read(path)?).in_file(self.files.display(path))?;
        Ok(Some(value))
    }

    /// `advisories.json`, which is taken as empty if it is absent.
    pub fn read_advisories_file(&self) -> Result<AdvisoriesFile> {
        Ok(self.read_json(ADVISORIES_FILE)?.unwrap_or_default())
    }

    /// The files that are named as advisories, and those of any name that `advisories.json` lists.
    pub fn advisory_paths(&self, index: &AdvisoriesFile) -> BTreeSet<String> {
        let named = self.files.paths().filter(|path| is_advisory_name(path));
        let listed = index
            .paths()
            .map(|(_, path)| path)
            .filter(|path| self.files.has(path));

        named.chain(listed).map(str::to_owned).collect()
    }

    /// The id of the advisory at `path`: its `id` field, or else its key in `advisories.json`, or
    /// else its file name.
    pub fn advisory_id(path: &str, file: &SecurityFile, index: &AdvisoriesFile) -> Option<String> {
        let from_file_name = id_in_file_name(path).map(str::to_owned);

        // Drafts may all state the same placeholder, but their names differ within a package.
        if is_draft(path) && from_file_name.is_some() {
            return from_file_name;
        }
        if let Some(id) = &file.id
            && !id.trim().is_empty()
        {
            return Some(id.clone());
        }
        match index.paths().find(|(_, listed_path)| *listed_path == path) {
            Some((id, _)) => Some(id.to_owned()),
            None => from_file_name,
        }
    }

    /// The files that may be VEX documents: any plain JSON, and others if their path says so.
    pub fn vex_candidates(&self) -> impl Iterator<Item = &str> {
        self.files
            .paths()
            .filter(|path| {
                is_plain_json(path) || (has_vex_extension(path) && Self::is_named_as_vex(path))
            })
            .filter(|path| ![ADVISORIES_FILE, PACKAGES_FILE].contains(path))
    }

    /// Whether a path says that the file is meant to be VEX, so that anything else is a fault.
    pub fn is_named_as_vex(path: &str) -> bool {
        let mentions_vex = path
            .to_ascii_lowercase()
            .split(['/', '.', '-', '_'])
            .any(|word| matches!(word, "vex" | "openvex" | "csaf"));

        mentions_vex && !path.ends_with("vex-repository.json") && !path.ends_with("index.json")
    }

    pub fn purl(&self, package_path: &str) -> Result<Purl> {
        Purl::build("zoi", &format!("{}/{package_path}", self.handle), None)
    }

    pub fn has_definitions(&self) -> bool {
        !self.defining_sub_repos.is_empty()
    }

    pub fn defines(&self, package_path: &str) -> bool {
        self.defining_sub_repos
            .get(file_name(package_path))
            .is_some_and(|sub_repos| sub_repos.contains(parent(package_path)))
    }

    /// The paths of the Zoi packages that an advisory may be about, given where its file is and its
    /// `package` field. They need not be defined.
    pub fn affected_packages(&self, advisory_path: &str, package: Option<&str>) -> Vec<String> {
        let folder = parent(advisory_path);
        let name = package.unwrap_or_default().trim().trim_start_matches('@');

        let agrees_with_folder = name.is_empty() || name.eq_ignore_ascii_case(file_name(folder));
        if agrees_with_folder && self.may_be_package_folder(folder) {
            vec![folder.to_owned()]
        } else if name.is_empty() {
            Vec::new()
        } else if name.contains('/') {
            vec![name.to_owned()]
        } else {
            self.guess_packages(name, folder)
        }
    }

    /// For an advisory that is not in the folder of the package that it names. Every package that
    /// it could be about gets it, since a missed finding is worse than a spurious one.
    fn guess_packages(&self, name: &str, folder: &str) -> Vec<String> {
        if let Some(sub_repos) = self.defining_sub_repos.get(name) {
            return sub_repos
                .iter()
                .map(|sub_repo| format!("{sub_repo}/{name}"))
                .collect();
        }

        // Either the folder or the name is wrong, and nothing tells which.
        if self.may_be_package_folder(folder) {
            return vec![format!("{}/{name}", parent(folder)), folder.to_owned()];
        }

        // The file lies directly in a sub-repo.
        if self.repo.sub_repo_of(folder).is_some() {
            return vec![format!("{folder}/{name}")];
        }

        let sub_repos: BTreeSet<&str> = self.repo.repos.iter().map(|repo| repo.folder()).collect();
        sub_repos
            .iter()
            .map(|sub_repo| format!("{sub_repo}/{name}"))
            .collect()
    }

    /// Where `repo.yaml` lists no sub-repos, any folder at the root counts as one.
    fn may_be_package_folder(&self, folder: &str) -> bool {
        !parent(folder).is_empty()
            && (self.repo.repos.is_empty() || self.repo.sub_repo_of(folder).is_some())
    }
}

pub(super) fn is_plain_json(path: &str) -> bool {
    path.to_ascii_lowercase().ends_with(".json")
        || path.ends_with(".openvex")
        || path.ends_with(".vex")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parse::Limits;

    /// The packages of an advisory in `folder`, in a registry where two sub-repos define `curl`.
    fn affected(folder: &str, package: Option<&str>) -> Vec<String> {
        let files = [
            (REPO_FILE, "repos: [{name: main}, {name: extra}]"),
            ("main/curl/curl.pkg.lua", ""),
            ("extra/curl/curl.pkg.lua", ""),
        ];
        let files = files.map(|(path, text)| (path.to_owned(), Ok(text.into())));
        let files = Files::in_memory(files.into(), Limits::default());

        let registry = Registry::open(files, "acme").unwrap();
        registry.affected_packages(&format!("{folder}/sec.yaml"), package)
    }

    #[test]
    fn an_advisory_in_its_packages_folder_is_about_that_package_alone() {
        assert_eq!(affected("main/curl", Some("Curl")), ["main/curl"]);
        assert_eq!(affected("main/curl", None), ["main/curl"]);
    }

    #[test]
    fn a_package_path_is_taken_at_its_word() {
        assert_eq!(affected("main/curl", Some("@extra/curl")), ["extra/curl"]);
    }

    #[test]
    fn a_misplaced_advisory_reaches_every_package_that_it_could_be_about() {
        assert_eq!(
            affected("main/wget", Some("curl")),
            ["extra/curl", "main/curl"]
        );
        assert_eq!(
            affected("main/curl", Some("crul")),
            ["main/crul", "main/curl"]
        );
        assert_eq!(affected("main", Some("wget")), ["main/wget"]);
        assert_eq!(affected("notes", Some("wget")), ["extra/wget", "main/wget"]);
        assert!(affected("notes", None).is_empty());
    }
}
