//! `vexary init`: writes the files of an empty registry, ready to check and publish.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::folder::{default_handle, slug};
use super::ids;
use crate::error::{Result, error};
use crate::format::zoi::{
    ADVISORIES_FILE, AdvisoriesFile, PACKAGES_FILE, PackagesFile, REPO_FILE, Spec,
};
use crate::parse::yaml::quoted;
use crate::parse::{Integer, json};
use crate::{config, fs};

const WORKFLOW: &str = include_str!("../../templates/registry-workflow.yml");
const GITIGNORE: &str = "# Signing keys\n*.pem\n*.key\n";

/// What the user chose for the new registry. The rest is derived.
pub(crate) struct Scaffold<'a> {
    pub name: Option<&'a str>,
    pub handle: Option<&'a str>,
    pub prefix: Option<&'a str>,
    pub git_url: Option<&'a str>,
    pub spec: Spec,
}

/// Returns the files that it wrote. A file that exists is left as it is.
pub(crate) fn init(folder: &Path, scaffold: &Scaffold) -> Result<Vec<PathBuf>> {
    let repo_file = folder.join(REPO_FILE);
    if repo_file.exists() {
        return Err(error!("there is a registry here already").in_file(repo_file.display()));
    }

    let repo = scaffold.repo_file(&scaffold.handle(folder)?)?;
    let advisories = scaffold.advisories_file()?;
    let packages = PackagesFile::write(&BTreeMap::new(), scaffold.spec)?;

    // `repo.yaml` comes last, so that an interrupted run can be repeated.
    let files = [
        (ADVISORIES_FILE, advisories.as_str()),
        (PACKAGES_FILE, &packages),
        ("ci/vexary.yml", WORKFLOW),
        (".gitignore", GITIGNORE),
        (REPO_FILE, &repo),
    ];

    let mut written = Vec::new();
    for (name, content) in files {
        let path = folder.join(name);
        if !path.exists() {
            fs::write(&path, content.as_bytes())?;
            written.push(path);
        }
    }
    Ok(written)
}

impl Scaffold<'_> {
    /// As given, or else from the name, or else from the folder.
    fn handle(&self, folder: &Path) -> Result<String> {
        let handle = match self.handle {
            Some(handle) => handle.to_owned(),
            None => self
                .name
                .and_then(slug)
                .unwrap_or_else(|| default_handle(folder)),
        };
        config::check_name(&handle)?;
        Ok(handle)
    }

    /// As given, or else the first word of the handle that starts with a letter.
    fn prefix(&self, handle: &str) -> Result<String> {
        let prefix = match self.prefix {
            Some(prefix) => prefix.to_owned(),
            None => handle
                .split('-')
                .find(|word| word.starts_with(|c: char| c.is_ascii_alphabetic()))
                .unwrap_or("sec")
                .to_ascii_uppercase(),
        };
        ids::check_prefix(&prefix)?;
        Ok(prefix)
    }

    fn repo_file(&self, handle: &str) -> Result<String> {
        let prefix = self.prefix(handle)?;
        let name = self.name.unwrap_or(handle);

        // Zoi refuses a mirror with no `type`, and the specification asks for a `branch`.
        let mirrors = match self.git_url {
            Some(url) => format!(
                "\n  - type: main\n    url: {}\n    branch: main",
                quoted(url)
            ),
            None => " []".to_owned(),
        };

        Ok(format!(
            r#"version: "{version}"
name: {name}
description: {description}
handle: {handle}
advisory_prefix: {prefix}
# Clients pin this once the registry is published. Never copy it to another registry.
repository_id: "{repository_id}"
git:{mirrors}
pkg: []
pgp: []
repos:
  - name: main
    type: official
    active: true
"#,
            version = self.spec,
            name = quoted(name),
            description = quoted(&format!("Security advisories and VEX statements of {name}")),
            handle = quoted(handle),
            prefix = quoted(&prefix),
            repository_id = fs::random_hex::<16>()?,
        ))
    }

    fn advisories_file(&self) -> Result<String> {
        json::pretty(&AdvisoriesFile {
            version: self.spec,
            year: Integer(ids::year_of(fs::build_time()?)),
            ..AdvisoriesFile::default()
        })
    }
}
