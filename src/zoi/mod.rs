//! A registry: `repo.yaml`, advisories, VEX documents and package definitions.

mod definition;
mod files;
mod sandbox;

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

pub(crate) use definition::DefinitionFault;
pub(crate) use files::Files;

use crate::error::{Context, Error, Result, error};
use crate::format::zoi::{
    self, AdvisoriesFile, PackageEntry, PackagesFile, RepoFile, SecurityFile,
};
use crate::format::{self, JsonKind};
use crate::model::Dataset;
use crate::model::{Coverage, Document, Purl, Skipped, VexDocument, ZoiPackage};
use crate::parse::json::Json;
use crate::parse::{json, text, yaml};

pub(crate) struct Registry {
    pub files: Files,
    pub repo: RepoFile,
    pub handle: String,
    /// For each package name, the sub-repos that define it.
    defined: BTreeMap<String, Vec<String>>,
}

/// All that a registry says, with what could not be used.
#[derive(Default)]
pub(crate) struct Contents {
    pub shard: Dataset,
    pub unmatchable: Vec<String>,
}

fn split_folder(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}

/// `<repo>/<name>` for `<repo>/<name>/<name>.pkg.lua`.
pub(crate) fn package_path(definition: &str) -> Option<&str> {
    definition
        .ends_with(".pkg.lua")
        .then(|| split_folder(definition).0)
        .filter(|folder| folder.contains('/'))
}

impl Registry {
    /// With no `handle` in `repo.yaml`, the handle is `fallback_handle`.
    pub fn open(files: Files, fallback_handle: &str) -> Result<Self> {
        let repo: RepoFile = match files.has(zoi::REPO_FILE) {
            true => {
                yaml::read(&files.read(zoi::REPO_FILE)?).in_file(files.shown(zoi::REPO_FILE))?
            }
            false => RepoFile::default(),
        };
        Ok(Self::with_repo(files, repo, fallback_handle))
    }

    pub fn with_repo(files: Files, repo: RepoFile, fallback_handle: &str) -> Self {
        let mut defined: BTreeMap<String, Vec<String>> = BTreeMap::new();
        for (sub_repo, name) in files.paths().filter_map(package_path).map(split_folder) {
            defined
                .entry(name.to_owned())
                .or_default()
                .push(sub_repo.to_owned());
        }
        let handle = repo
            .handle
            .clone()
            .filter(|handle| !handle.is_empty())
            .unwrap_or_else(|| fallback_handle.to_owned());
        Self {
            files,
            repo,
            handle,
            defined,
        }
    }

    pub fn read_json<T: serde::de::DeserializeOwned>(&self, path: &str) -> Result<Option<T>> {
        self.files
            .has(path)
            .then(|| json::read(&self.files.read(path)?).in_file(self.files.shown(path)))
            .transpose()
    }

    /// Every advisory's path. `listed` may name files that are called anything.
    pub fn advisory_paths(&self, listed: &AdvisoriesFile) -> BTreeSet<String> {
        let by_name = self
            .files
            .paths()
            .filter(|path| zoi::is_advisory_name(path));
        by_name
            .chain(
                listed
                    .paths()
                    .map(|(_, path)| path)
                    .filter(|path| self.files.has(path)),
            )
            .map(str::to_owned)
            .collect()
    }

    /// Files that may be VEX documents; their content has the last word.
    pub fn vex_candidates(&self) -> impl Iterator<Item = &str> {
        let is_json = |path: &&str| {
            path.to_ascii_lowercase().ends_with(".json")
                || path.ends_with(".openvex")
                || path.ends_with(".vex")
        };
        self.files
            .paths()
            .filter(is_json)
            .filter(|path| ![zoi::ADVISORIES_FILE, zoi::PACKAGES_FILE].contains(path))
    }

    /// Whether a file's name says that it is meant to be VEX, so that being something else is a fault.
    pub fn is_named_as_vex(path: &str) -> bool {
        path.to_ascii_lowercase()
            .split(['/', '.', '-', '_'])
            .any(|word| matches!(word, "vex" | "openvex" | "csaf"))
            && !path.ends_with("vex-repository.json")
            && !path.ends_with("index.json")
    }

    /// `None` for JSON of another kind, which a package's folder may well hold.
    fn read_vex(&self, path: &str) -> Result<Option<VexDocument>> {
        let bytes = self.files.read(path)?;
        let text = text::decode(&bytes)?;
        let json = Json::new(&text)?;
        match JsonKind::of(&json) {
            JsonKind::OpenVex | JsonKind::Csaf | JsonKind::CycloneDx => {}
            _ if Self::is_named_as_vex(path) => {}
            _ => return json.check_syntax().map(|()| None),
        }
        format::read_vex_json(
            &json,
            Document {
                name: path.to_owned(),
                ..Document::default()
            },
        )
        .map(Some)
    }

    pub fn purl(&self, package_path: &str) -> Result<Purl> {
        Purl::build("zoi", &format!("{}/{package_path}", self.handle), None)
    }

    pub fn defines_packages(&self) -> bool {
        !self.defined.is_empty()
    }

    pub fn defines(&self, package_path: &str) -> bool {
        let (sub_repo, name) = split_folder(package_path);
        self.defined
            .get(name)
            .is_some_and(|sub_repos| sub_repos.iter().any(|own| own == sub_repo))
    }

    /// The `<repo>/<name>` of each Zoi package that the advisory at `path` may mean.
    pub fn packages_meant(&self, path: &str, package: Option<&str>) -> Vec<String> {
        let folder = split_folder(path).0;
        let (sub_repo, folder_name) = split_folder(folder);
        let name = package
            .map(|name| name.trim().trim_start_matches('@'))
            .filter(|name| !name.is_empty());
        let is_in_a_sub_repo = !sub_repo.is_empty()
            && (self.repo.repos.is_empty() || self.repo.sub_repo_of(folder).is_some());
        let Some(name) =
            name.filter(|name| !(is_in_a_sub_repo && name.eq_ignore_ascii_case(folder_name)))
        else {
            return is_in_a_sub_repo
                .then(|| folder.to_owned())
                .into_iter()
                .collect();
        };
        if name.contains('/') {
            return vec![name.to_owned()];
        }
        // Misplaced or misnamed: every package that it could be about gets it, since a miss is the worse fault.
        let listed = self
            .repo
            .repos
            .iter()
            .map(|repo| repo.name.trim_matches('/'));
        let sub_repos: BTreeSet<&str> = match self.defined.get(name) {
            Some(sub_repos) => sub_repos.iter().map(String::as_str).collect(),
            None if is_in_a_sub_repo => [sub_repo].into(),
            None if self.repo.sub_repo_of(folder).is_some() => [folder].into(),
            None => listed.collect(),
        };
        let beside =
            (is_in_a_sub_repo && !self.defined.contains_key(name)).then(|| folder.to_owned());
        sub_repos
            .into_iter()
            .map(|sub_repo| format!("{sub_repo}/{name}"))
            .chain(beside)
            .collect()
    }

    /// The id of an advisory that may not state one.
    pub fn id_of(path: &str, file: &SecurityFile, listed: &AdvisoriesFile) -> Option<String> {
        let stem = || Some(split_folder(path).1.rsplit_once(".sec.")?.0.to_owned());
        let stated = file.id.clone().filter(|id| !id.trim().is_empty());
        // Drafts all state one id, and their file names at least differ within a package.
        let draft = stem().filter(|_| zoi::is_draft(path));
        draft
            .or(stated)
            .or_else(|| {
                listed
                    .paths()
                    .find(|(_, own)| *own == path)
                    .map(|(id, _)| id.to_owned())
            })
            .or_else(stem)
    }

    /// Evaluates every definition, by `<repo>/<name>`.
    pub fn evaluate_definitions(&self) -> Vec<(&str, Result<PackageEntry, DefinitionFault>)> {
        let paths: Vec<&str> = self
            .files
            .paths()
            .filter(|path| package_path(path).is_some())
            .collect();
        paths
            .into_par_iter()
            .map(|path| {
                (
                    path,
                    definition::evaluate(&self.files, path).map(|entry| self.placed(path, entry)),
                )
            })
            .collect()
    }

    /// Fills in what an entry gets from where its definition is.
    pub fn placed(&self, definition: &str, entry: PackageEntry) -> PackageEntry {
        let repo = split_folder(split_folder(definition).0).0;
        let listed = self
            .repo
            .sub_repo_of(repo)
            .and_then(|sub_repo| sub_repo.kind.clone());
        PackageEntry {
            repo: repo.to_owned(),
            repo_type: Some(listed.unwrap_or_else(|| "unofficial".to_owned())),
            ..entry
        }
    }

    fn coverage(&self, also: &[String]) -> Coverage {
        let key = |repo: &str| {
            format!("zoi/{}/{}", self.handle, repo.trim_matches('/')).to_ascii_lowercase()
        };
        let mut coverage = Coverage::default();
        for sub_repo in self.repo.repos.iter() {
            let is_read = sub_repo.active != Some(false)
                || also
                    .iter()
                    .any(|name| name == "*" || *name == sub_repo.name);
            if is_read {
                &mut coverage.sub_repos
            } else {
                &mut coverage.inactive_sub_repos
            }
            .insert(key(&sub_repo.name));
        }
        coverage.sub_repos.extend(
            also.iter()
                .filter(|name| *name != "*")
                .map(|name| key(name)),
        );
        if self.repo.repos.is_empty() {
            let holds_packages = |path: &&str| {
                path.matches('/').count() > 1
                    && (zoi::is_advisory_name(path) || package_path(path).is_some())
            };
            coverage.sub_repos.extend(
                self.files
                    .paths()
                    .filter(holds_packages)
                    .filter_map(|path| path.split('/').next())
                    .map(key),
            );
        }
        coverage
    }

    /// Whether a folder at this path would be part of a sub-repo that is read, or hold the statements.
    pub fn reads_below(&self, path: &str, also: &[String]) -> bool {
        let activity = self
            .purl(&format!("{path}/_"))
            .ok()
            .and_then(|purl| self.coverage(also).sub_repo_is_active(purl.key()));
        activity.unwrap_or_else(|| {
            self.repo.repos.is_empty() || Self::is_named_as_vex(&format!("{path}/_.json"))
        })
    }

    /// Reads the active sub-repos, and those in `also`. A bad file is skipped and named. `packages` is by `<repo>/<name>`.
    pub fn contents(
        &self,
        also: &[String],
        packages: Option<BTreeMap<String, PackageEntry>>,
    ) -> Result<Contents> {
        let mut all = Contents {
            shard: Dataset {
                coverage: self.coverage(also),
                ..Dataset::default()
            },
            unmatchable: Vec::new(),
        };
        let coverage = all.shard.coverage.clone();
        let activity = |path: &str| {
            self.purl(path)
                .ok()
                .and_then(|purl| coverage.sub_repo_is_active(purl.key()))
        };
        let anywhere = |error: Error| Skipped {
            message: error.headline(),
            package: None,
        };
        let listed = self
            .read_json::<AdvisoriesFile>(zoi::ADVISORIES_FILE)
            .map_err(|error| all.shard.skipped.push(anywhere(error)))
            .ok()
            .flatten()
            .unwrap_or_default();
        let absent = listed
            .paths()
            .map(|(_, path)| path)
            .filter(|path| !self.files.has(path));
        let paths: Vec<String> = self
            .advisory_paths(&listed)
            .into_iter()
            .chain(absent.map(str::to_owned))
            .filter(|path| activity(path) != Some(false))
            .collect();
        let read: Vec<_> = paths
            .par_iter()
            .map(|path| self.advisory(path, &listed))
            .collect();
        for advisory in read {
            match advisory {
                Ok(mut advisory) => {
                    advisory.affected.retain(|affected| {
                        coverage.sub_repo_is_active(affected.package.key()) != Some(false)
                    });
                    let named = advisory
                        .affected
                        .iter()
                        .map(|affected| affected.package.key());
                    all.shard.coverage.packages.extend(
                        named
                            .filter(|key| {
                                coverage.sub_repo_is_active(key).is_none()
                                    && key.package_type() != "zoi"
                            })
                            .cloned(),
                    );
                    all.shard.advisories.push(advisory);
                }
                Err(skipped) => all.shard.skipped.push(skipped),
            }
        }
        for path in self
            .vex_candidates()
            .filter(|path| activity(path) != Some(false))
        {
            match self.read_vex(path).in_file(path) {
                Ok(Some(document)) => {
                    all.shard.statements.extend(document.statements);
                    all.unmatchable.extend(document.unmatchable);
                }
                Ok(None) => {}
                Err(error) => all.shard.skipped.push(anywhere(error)),
            }
        }
        crate::format::vex_repository::list_products(&mut all.shard);
        let packages = packages.unwrap_or_else(|| self.known_packages());
        for (path, entry) in packages
            .into_iter()
            .filter(|(path, _)| activity(path) != Some(false))
        {
            all.shard
                .packages
                .push(describe(self.purl(&path)?, &entry, &self.repo));
        }
        Ok(all)
    }

    /// From `packages.json`, or failing that from the definitions. They only serve `show`, so faults are passed over.
    pub fn known_packages(&self) -> BTreeMap<String, PackageEntry> {
        match self.read_json::<PackagesFile>(zoi::PACKAGES_FILE) {
            Ok(Some(file)) => file.by_path(),
            _ => self
                .evaluate_definitions()
                .into_iter()
                .filter_map(|(path, entry)| {
                    Some((package_path(path)?.to_owned(), entry.unwrap_or_default()))
                })
                .collect(),
        }
    }

    fn advisory(
        &self,
        path: &str,
        listed: &AdvisoriesFile,
    ) -> Result<crate::model::Advisory, Skipped> {
        let skipped = |error: Error, about: Option<&Purl>| Skipped {
            message: error.in_file(path).headline(),
            package: about.map(|purl| purl.key().clone()),
        };
        let folder = split_folder(path).0;
        let beside = self
            .defines(folder)
            .then(|| self.purl(folder).ok())
            .flatten();
        let file: SecurityFile = self
            .files
            .read(path)
            .and_then(|bytes| yaml::read(&bytes))
            .map_err(|error| skipped(error, beside.as_ref()))?;
        let packages = match file.other_package() {
            Ok(Some(purl)) => Ok(vec![purl]),
            Ok(None) => self
                .packages_meant(path, file.package.as_deref())
                .iter()
                .map(|package| self.purl(package))
                .collect(),
            Err(error) => Err(error),
        };
        let packages = packages.map_err(|error| skipped(error, None))?;
        let about = packages.first().filter(|purl| {
            packages.len() == 1 && !matches!(purl.package_type(), "deb" | "rpm" | "apk")
        });
        if packages.is_empty() {
            return Err(skipped(
                error!("it names no package of this registry, and has no `purl`"),
                None,
            ));
        }
        let id = Self::id_of(path, &file, listed)
            .ok_or_else(|| skipped(error!("it has no id"), about))?;
        file.to_advisory(&id, &packages)
            .map_err(|error| skipped(error, about))
    }
}

fn describe(purl: Purl, entry: &PackageEntry, repo: &RepoFile) -> ZoiPackage {
    ZoiPackage {
        purl,
        version: entry.version.clone(),
        description: entry.description.clone().unwrap_or_default(),
        sub_packages: entry.sub_package_names(),
        dependencies: entry.runtime_dependencies().to_vec(),
        links: repo.links(),
    }
}

/// Reads a `packages.json` that stands alone. It covers the packages that it lists.
pub(crate) fn read_packages_file(json: &Json, handle: &str) -> Result<Dataset> {
    let mut shard = Dataset::default();
    for (path, entry) in json.parse::<PackagesFile>()?.by_path() {
        let purl = Purl::build("zoi", &format!("{handle}/{path}"), None)?;
        for vulnerability in entry.vuln.iter() {
            match vulnerability
                .to_security_file()
                .to_advisory(&vulnerability.id, std::slice::from_ref(&purl))
            {
                Ok(advisory) => shard.advisories.push(advisory),
                Err(error) => shard.skipped.push(Skipped {
                    message: format!("{} of {path}: {}", vulnerability.id, error.headline()),
                    package: Some(purl.key().clone()),
                }),
            }
        }
        shard.coverage.packages.insert(purl.key().clone());
        shard
            .packages
            .push(describe(purl, &entry, &RepoFile::default()));
    }
    Ok(shard)
}
