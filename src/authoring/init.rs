//! `vexary init`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{folder_handle, slug};
use crate::error::{Result, error};
use crate::format::zoi::{self, AdvisoriesFile, PackagesFile, Spec};
use crate::fs;
use crate::parse::yaml::quoted;
use crate::parse::{Integer, json};

pub(crate) struct Scaffold<'a> {
    pub name: Option<&'a str>,
    pub handle: Option<&'a str>,
    pub prefix: Option<&'a str>,
    pub git_url: Option<&'a str>,
    pub spec: Spec,
}

pub(super) fn check_prefix(prefix: &str) -> Result<()> {
    match prefix.starts_with(|c: char| c.is_ascii_alphabetic())
        && prefix
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_')
    {
        true => Ok(()),
        false => Err(error!("`{prefix}` cannot be an advisory prefix")
            .hint("use letters, digits and hyphens, such as ACME-SEC")),
    }
}

/// Gives the files that it wrote. It never replaces one.
pub(crate) fn init(folder: &Path, scaffold: &Scaffold) -> Result<Vec<PathBuf>> {
    if folder.join(zoi::REPO_FILE).exists() {
        return Err(error!("there is a registry here already")
            .in_file(folder.join(zoi::REPO_FILE).display()));
    }
    let handle = scaffold
        .handle
        .map(str::to_owned)
        .or_else(|| slug(scaffold.name?))
        .unwrap_or_else(|| folder_handle(folder));
    crate::config::check_name(&handle)?;
    let first_word = handle
        .split('-')
        .find(|word| word.starts_with(|c: char| c.is_ascii_alphabetic()))
        .unwrap_or("sec");
    let prefix = scaffold
        .prefix
        .map_or_else(|| first_word.to_ascii_uppercase(), str::to_owned);
    check_prefix(&prefix)?;
    let name = scaffold.name.unwrap_or(&handle);
    // `type` is for Zoi and `branch` for the specification.
    let git = scaffold.git_url.map_or(" []".to_owned(), |url| {
        format!(
            "\n  - type: main\n    url: {}\n    branch: main",
            quoted(url)
        )
    });
    let repo = format!(
        "version: \"{}\"\nname: {}\ndescription: {}\nhandle: {}\nadvisory_prefix: {}\n\
         # Clients pin this once the registry is published. Never copy it to another registry.\nrepository_id: \"{}\"\n\
         git:{git}\npkg: []\npgp: []\nrepos:\n  - name: main\n    type: official\n    active: true\n",
        scaffold.spec,
        quoted(name),
        quoted(&format!("Security advisories and VEX statements of {name}")),
        quoted(&handle),
        quoted(&prefix),
        fs::random_hex::<16>()?,
    );
    let advisories = AdvisoriesFile {
        version: scaffold.spec,
        year: Integer(super::ids::year_of(fs::build_time()?)),
        ..AdvisoriesFile::default()
    };
    let files = [
        (zoi::ADVISORIES_FILE, json::pretty(&advisories)?),
        (
            zoi::PACKAGES_FILE,
            PackagesFile::write(&BTreeMap::new(), scaffold.spec)?,
        ),
        (
            "ci/vexary.yml",
            include_str!("../../templates/registry-workflow.yml").to_owned(),
        ),
        (".gitignore", "# Signing keys\n*.pem\n*.key\n".to_owned()),
        // Last, so that an interrupted run can be repeated.
        (zoi::REPO_FILE, repo),
    ];
    let absent = files
        .into_iter()
        .map(|(name, content)| (folder.join(name), content))
        .filter(|(path, _)| !path.exists());
    absent
        .map(|(path, content)| fs::write(&path, content.as_bytes()).map(|()| path))
        .collect()
}
