//! Files that Vexary knows by name and cannot read. They are reported, and never passed over.

use std::path::{Path, PathBuf};

use super::detect::discovery;
use super::file::{file_name, folder_of, uncompressed_path};
use super::manifests::{AccountedFor, Manifest};
use super::neighbours::FileSystem;
use super::reader::Discovery;
use crate::collections::Set;
use crate::error::{Error, error};
use crate::parse::Limits;
use crate::parse::yaml::is_yaml_name;

/// A `*` stands for any text. A name here stops counting as soon as a reader claims it.
const LOCKFILES: &[&str] = &[
    "*.deps.json",
    "*.opam.locked",
    "*gradle.lockfile",
    "Cartfile.resolved",
    "Gemfile.lock",
    "Gopkg.lock",
    "Manifest.toml",
    "Package.resolved",
    "Pipfile.lock",
    "Podfile.lock",
    "build.sbt.lock",
    "bun.lock",
    "bun.lockb",
    "cabal.project.freeze",
    "composer.lock",
    "conan.lock",
    "conda-lock.yml",
    "cpanfile.snapshot",
    "deno.lock",
    "gems.locked",
    "glide.lock",
    "maven_install.json",
    "mix.lock",
    "packages.config",
    "packages.lock.json",
    "paket.lock",
    "pdm.lock",
    "pixi.lock",
    "pnpm-lock.yaml",
    "pubspec.lock",
    "pylock.*.toml",
    "pylock.toml",
    "rebar.lock",
    "renv.lock",
    "requirements*.lock",
    "shard.lock",
    "shrinkwrap.yaml",
    "stack.yaml.lock",
    "verification-metadata.xml",
    "yarn.lock",
];

/// The files that the walk of a folder has met.
pub(crate) struct FolderFiles<'a> {
    pub inputs: &'a [PathBuf],
    /// Those that a `.gitignore` keeps from being inputs.
    pub ignored_lockfiles: &'a [PathBuf],
    pub others: &'a [PathBuf],
}

/// An error for each of a folder's files that ought to be audited along with its inputs.
pub(crate) fn unread_in_folder(
    folder: &FolderFiles,
    files: &dyn FileSystem,
    limits: &Limits,
) -> Vec<Error> {
    let mut errors = Vec::new();
    let lockfiles = folder.inputs.iter().chain(folder.ignored_lockfiles);
    let mut paths: Set<PathBuf> = lockfiles.map(|path| uncompressed_path(path)).collect();

    for path in folder.others {
        if let Some(error) = unread_format_error(path) {
            errors.push(error.in_file(path.display()));
            paths.insert(uncompressed_path(path));
        }
    }

    let accounted = AccountedFor {
        paths,
        files,
        limits,
    };
    for path in folder.others {
        if let Some(manifest) = Manifest::at(path)
            && manifest.is_unresolved(path, &accounted)
        {
            errors.push(manifest.error(path, files).in_file(path.display()));
        } else if holds_sbom_in_yaml(path, &accounted) {
            errors.push(unread_sbom_error().in_file(path.display()));
        } else if replaces_go_modules(path, &accounted) {
            let error = error!("its `replace` lines outrank each go.mod's, and are not followed")
                .hint("audit an SBOM of the built program");
            errors.push(error.in_file(path.display()));
        }
    }
    errors
}

/// The error, with the way out, for a file whose name says that Vexary cannot read it.
pub(super) fn unread_file_error(path: &Path, files: &dyn FileSystem) -> Option<Error> {
    let as_manifest = || Some(Manifest::at(path)?.error(path, files));
    unread_format_error(path).or_else(as_manifest)
}

fn unread_format_error(path: &Path) -> Option<Error> {
    let plain_path = uncompressed_path(path);
    let name = file_name(&plain_path);

    if is_unread_sbom(name) {
        return Some(unread_sbom_error());
    }

    let is_lockfile = LOCKFILES.iter().any(|pattern| fits(name, pattern));
    if !is_lockfile || discovery(&plain_path) == Discovery::ByName {
        return None;
    }
    let folder = folder_of(path).display();
    Some(
        error!("Vexary cannot read this kind of lockfile yet").hint(format!(
            "make an SBOM with `syft dir:{folder} -o cyclonedx-json=sbom.json` or \
             `trivy fs --format cyclonedx -o sbom.json {folder}`, and audit that"
        )),
    )
}

fn unread_sbom_error() -> Error {
    error!("Vexary cannot read an SBOM in YAML, RDF or Protocol Buffers").hint("convert it to JSON")
}

/// `sbom.yml` is as often a CI workflow, so its content decides.
fn holds_sbom_in_yaml(path: &Path, accounted: &AccountedFor) -> bool {
    let name = file_name(path).to_ascii_lowercase();
    is_yaml_name(&name)
        && name.contains("bom")
        && !accounted.paths.contains(path)
        && accounted.has_any_word(path, &["spdxVersion:", "bomFormat:"]) == Some(true)
}

fn replaces_go_modules(path: &Path, accounted: &AccountedFor) -> bool {
    file_name(path) == "go.work" && accounted.has_any_word(path, &["=>"]) == Some(true)
}

/// Whether a name is like `app.spdx.yaml` or `app.spdx.rdf.xml`.
fn is_unread_sbom(name: &str) -> bool {
    let name = name.strip_suffix(".xml").unwrap_or(name);
    let extension = name.rsplit('.').next().unwrap_or_default();
    matches!(extension, "yaml" | "yml" | "rdf" | "ttl" | "bin" | "pb")
        && name.split('.').any(|part| matches!(part, "cdx" | "spdx"))
}

fn fits(name: &str, pattern: &str) -> bool {
    match pattern.split_once('*') {
        Some((start, end)) => name
            .strip_prefix(start)
            .is_some_and(|rest| rest.ends_with(end)),
        None => name == pattern,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message(path: &str) -> Option<String> {
        unread_format_error(Path::new(path)).map(|error| error.to_string())
    }

    #[test]
    fn the_advice_for_a_lockfile_names_its_folder() {
        assert!(
            message("ios/Podfile.lock")
                .unwrap()
                .contains("syft dir:ios ")
        );
        assert!(message("Podfile.lock.gz").unwrap().contains("syft dir:. "));
    }

    #[test]
    fn only_a_file_that_is_named_as_an_sbom_is_reported_for_its_extension() {
        assert!(message("app.spdx.rdf").unwrap().contains("convert it"));
        assert_eq!(message("app.rdf"), None);
    }
}
