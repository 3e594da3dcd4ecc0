//! `vexary source add --from-trivy`: adds the VEX repositories of Trivy's `repository.yaml`.
//!
//! Secrets are never copied into the config. A source gets the names of environment variables, and
//! the user is told to set them.

use std::path::PathBuf;

use serde::Deserialize;

use crate::cli::console;
use crate::config::{Editor, Origin, Source, is_name_character};
use crate::error::{Context, Result, fail};
use crate::fs;
use crate::parse::{Limits, List, yaml};

#[derive(Deserialize)]
struct TrivyConfig {
    #[serde(deserialize_with = "List::deserialize")]
    repositories: List<Repository>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Repository {
    name: String,
    url: String,
    enabled: bool,
    username: Option<String>,
    token: Option<String>,
    /// Trivy then skips the check of the server's certificate.
    insecure: bool,
}

/// Adds all of the repositories or, after an error, none.
pub(super) fn import(mut editor: Editor, file: Option<PathBuf>) -> Result<()> {
    let file = file.unwrap_or_else(default_file);
    let bytes = fs::read(&file, Limits::default().yaml())?;
    let trivy: TrivyConfig = yaml::read(&bytes).in_file(file.display())?;

    let mut messages = Vec::new();
    for repository in trivy.repositories.iter() {
        messages.extend(add(&mut editor, repository).in_file(file.display())?);
    }
    editor.save()?;

    for message in messages {
        console::say(&message)?;
    }
    Ok(())
}

/// Trivy keeps its folder in `XDG_DATA_HOME`, or else in the home folder.
fn default_file() -> PathBuf {
    let base = match std::env::var_os("XDG_DATA_HOME") {
        Some(folder) if !folder.is_empty() => PathBuf::from(folder),
        _ => std::env::home_dir().unwrap_or_default(),
    };
    base.join(".trivy/vex/repository.yaml")
}

/// Gives the lines that tell the user what was done.
fn add(editor: &mut Editor, repository: &Repository) -> Result<Vec<String>> {
    let source = repository.to_source();
    let name = &source.name;
    if editor.position(name).is_some() {
        let message = format!("Left {name} as it is: there is a source of that name already.");
        return Ok(vec![message]);
    }

    if !source.is_url() {
        fail!("the repository {name} has no URL");
    }
    editor.add(&source)?;
    Ok(describe_addition(repository, &source))
}

fn describe_addition(repository: &Repository, source: &Source) -> Vec<String> {
    let state = if repository.enabled { "" } else { ", disabled" };
    let mut lines = vec![format!("Added {}{state}.", source.name)];

    let variables = [
        &source.token_env,
        &source.username_env,
        &source.password_env,
    ];
    let variables: Vec<&str> = variables.into_iter().filter_map(Option::as_deref).collect();
    if !variables.is_empty() {
        let variables = variables.join(" and ");
        lines.push(format!(
            "  Its credentials were not copied; set {variables}."
        ));
    }

    if repository.insecure {
        let advice =
            "Certificates are always checked; set `ca_file` if it has a private authority.";
        lines.push(format!("  {advice}"));
    }
    lines
}

impl Repository {
    fn to_source(&self) -> Source {
        let name = self.name.replace(|c| !is_name_character(c), "-");
        let mut source = Source::new(&name, &self.url, Origin::Configured);
        source.enabled = Some(self.enabled);

        let stem = name.to_ascii_uppercase().replace(['-', '.'], "_");
        if is_set(self.token.as_deref()) {
            source.token_env = Some(format!("VEXARY_{stem}_TOKEN"));
        } else if is_set(self.username.as_deref()) {
            source.username_env = Some(format!("VEXARY_{stem}_USERNAME"));
            source.password_env = Some(format!("VEXARY_{stem}_PASSWORD"));
        }
        source
    }
}

/// Trivy writes an empty string for a credential that is not set.
fn is_set(credential: Option<&str>) -> bool {
    credential.is_some_and(|credential| !credential.is_empty())
}
