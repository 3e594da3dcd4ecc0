//! Manifests, which list version ranges and so cannot be audited without their lockfiles.
//!
//! Vexary resolves no dependencies. It names such a file, with the command that makes a lockfile.

use std::path::{Path, PathBuf};

use super::file::{file_name, folder_of};
use super::neighbours::FileSystem;
use super::workspace;
use crate::collections::Set;
use crate::error::{Error, error};
use crate::parse::{Limits, text};

pub(super) struct Manifest {
    /// A name that starts with a dot is an extension.
    names: &'static [&'static str],
    /// One that has none of these words declares no dependencies.
    dependency_words: &'static [&'static str],
    /// What may stand in for it, by the path from its folder.
    lockfiles: &'static [&'static str],
    /// The files, each with a word in it, that make a folder's lockfile cover the folders below.
    workspaces: &'static [(&'static str, &'static str)],
    command: &'static str,
}

const MANIFESTS: &[Manifest] = &[
    Manifest {
        names: &["package.json"],
        dependency_words: &["\"dependencies\"", "Dependencies\""],
        lockfiles: &[
            "package-lock.json",
            "npm-shrinkwrap.json",
            "yarn.lock",
            "pnpm-lock.yaml",
            "bun.lock",
            "bun.lockb",
            "deno.lock",
        ],
        workspaces: &[
            ("package.json", "\"workspaces\""),
            ("pnpm-workspace.yaml", "packages"),
        ],
        command: "npm install --package-lock-only",
    },
    Manifest {
        names: &["pom.xml"],
        dependency_words: &["<project"],
        lockfiles: &["bom.json", "bom.xml", "target/bom.json", "target/bom.xml"],
        workspaces: &[("pom.xml", "<module>")],
        command: "mvn org.cyclonedx:cyclonedx-maven-plugin:makeAggregateBom \
                  -DoutputFormat=json -DoutputDirectory=.",
    },
    Manifest {
        names: &["build.gradle", "build.gradle.kts"],
        dependency_words: &["dependencies"],
        lockfiles: &["gradle.lockfile", "gradle/verification-metadata.xml"],
        workspaces: &[("gradle/verification-metadata.xml", "<component")],
        command: "gradle --write-verification-metadata sha256",
    },
    Manifest {
        names: &["build.sbt", "project.clj", "deps.edn"],
        dependency_words: &["libraryDependencies", ":dependencies", ":deps"],
        lockfiles: &["bom.json", "build.sbt.lock"],
        workspaces: &[("build.sbt", "project")],
        command: "cdxgen -o bom.json",
    },
    Manifest {
        names: &["Cargo.toml"],
        dependency_words: &["dependencies"],
        lockfiles: &["Cargo.lock"],
        workspaces: &[("Cargo.toml", "[workspace")],
        command: "cargo generate-lockfile",
    },
    Manifest {
        names: &["pyproject.toml"],
        dependency_words: &["dependencies", "dependency-groups"],
        lockfiles: PYTHON_LOCKFILES,
        workspaces: &[("pyproject.toml", "tool.uv.workspace")],
        command: "uv lock",
    },
    Manifest {
        names: &["setup.py"],
        dependency_words: &["install_requires"],
        lockfiles: PYTHON_LOCKFILES,
        workspaces: &[],
        command: "uv pip compile setup.py -o requirements.txt",
    },
    Manifest {
        names: &["setup.cfg"],
        dependency_words: &["install_requires"],
        lockfiles: PYTHON_LOCKFILES,
        workspaces: &[],
        command: "uv pip compile setup.cfg -o requirements.txt",
    },
    Manifest {
        names: &["environment.yml", "environment.yaml"],
        dependency_words: &["dependencies:"],
        lockfiles: &["sbom.json", "conda-lock.yml"],
        workspaces: &[],
        command: "syft dir:$CONDA_PREFIX -o cyclonedx-json=sbom.json",
    },
    Manifest {
        names: &["Pipfile"],
        dependency_words: &["packages]"],
        lockfiles: &["Pipfile.lock"],
        workspaces: &[],
        command: "pipenv lock",
    },
    Manifest {
        names: &["Gemfile", "gems.rb"],
        dependency_words: &["gem"],
        lockfiles: &["Gemfile.lock", "gems.locked"],
        workspaces: &[],
        command: "bundle lock",
    },
    Manifest {
        names: &["composer.json"],
        dependency_words: &["\"require"],
        lockfiles: &["composer.lock"],
        workspaces: &[],
        command: "composer update --no-install",
    },
    Manifest {
        names: &[".csproj", ".fsproj", ".vbproj"],
        dependency_words: &["PackageReference"],
        lockfiles: &["packages.lock.json", "packages.config"],
        workspaces: &[],
        command: "dotnet restore --use-lock-file",
    },
    Manifest {
        names: &["pubspec.yaml"],
        dependency_words: &["dependencies"],
        lockfiles: &["pubspec.lock"],
        workspaces: &[("pubspec.yaml", "workspace:")],
        command: "dart pub get",
    },
    Manifest {
        names: &["mix.exs"],
        dependency_words: &["deps"],
        lockfiles: &["mix.lock"],
        workspaces: &[("mix.exs", "apps_path")],
        command: "mix deps.get",
    },
    Manifest {
        names: &["Package.swift"],
        dependency_words: &[".package("],
        lockfiles: &["Package.resolved"],
        workspaces: &[],
        command: "swift package resolve",
    },
];

const PYTHON_LOCKFILES: &[&str] = &[
    "uv.lock",
    "poetry.lock",
    "pdm.lock",
    "pylock.toml",
    "Pipfile.lock",
    "requirements.lock",
    "requirements.txt",
];

/// The files of a folder that are audited, or are reported as unread themselves.
pub(super) struct AccountedFor<'a> {
    /// Their paths, without any ending of compression.
    pub paths: Set<PathBuf>,
    pub files: &'a dyn FileSystem,
    pub limits: &'a Limits,
}

impl AccountedFor<'_> {
    /// A file that cannot be read gives `None`.
    pub fn has_any_word(&self, path: &Path, words: &[&str]) -> Option<bool> {
        let text = self.text_of(path)?;
        Some(words.iter().any(|word| text.contains(word)))
    }

    /// With `-e .`, a requirements file leaves the project's dependencies to its manifest. One that
    /// a tool has compiled lists them, and notes after `# via` what needs each.
    fn defers_to_manifest(&self, path: &Path) -> bool {
        if file_name(path) != "requirements.txt" {
            return false;
        }

        let text = self.text_of(path).unwrap_or_default();
        let mut requirements = text.lines().filter_map(|line| line.split('[').next());
        requirements.any(|line| line.trim() == "-e .") && !text.contains("# via")
    }

    fn text_of(&self, path: &Path) -> Option<String> {
        if !self.files.is_file(path) {
            return None;
        }
        let bytes = self.files.read(path, self.limits.yaml()).ok()?;
        Some(text::decode(&bytes).ok()?.into_owned())
    }
}

impl Manifest {
    pub fn at(path: &Path) -> Option<&'static Self> {
        let name = file_name(path);
        let is_its_name =
            |known: &&str| name == *known || (known.starts_with('.') && name.ends_with(known));
        MANIFESTS
            .iter()
            .find(|manifest| manifest.names.iter().any(is_its_name))
    }

    /// Whether the manifest at `path` has dependencies that no lockfile of the folder speaks for.
    pub fn is_unresolved(&self, path: &Path, accounted: &AccountedFor) -> bool {
        let mut folders = path.ancestors().skip(1);
        let is_locked = folders
            .next()
            .is_some_and(|own| self.is_locked_in(own, accounted));

        !is_locked
            && !folders.any(|above| self.is_locked_from(above, path, accounted))
            && accounted.has_any_word(path, self.dependency_words) != Some(false)
    }

    fn is_locked_in(&self, folder: &Path, accounted: &AccountedFor) -> bool {
        let mut lockfiles = self.lockfiles.iter().map(|name| folder.join(name));
        lockfiles
            .any(|path| accounted.paths.contains(&path) && !accounted.defers_to_manifest(&path))
    }

    /// A lockfile further up covers the members of its workspace, and the copies in its `vendor`.
    fn is_locked_from(&self, above: &Path, path: &Path, accounted: &AccountedFor) -> bool {
        if !self.is_locked_in(above, accounted) {
            return false;
        }

        let folder = folder_of(path.strip_prefix(above).unwrap_or(path));
        folder.starts_with("vendor")
            || self.workspaces.iter().any(|&(name, word)| {
                let text = accounted.text_of(&above.join(name)).unwrap_or_default();
                text.contains(word) && !workspace::leaves_out(name, &text, folder)
            })
    }

    /// Says why the manifest at `path` is not audited, and what to do.
    pub fn error(&self, path: &Path, files: &dyn FileSystem) -> Error {
        let mut beside = self.lockfiles.iter().map(|name| path.with_file_name(name));
        // A requirements file may not list the manifest's dependencies.
        let is_lockfile =
            |path: &PathBuf| file_name(path) != "requirements.txt" && files.is_file(path);
        if let Some(lockfile) = beside.find(is_lockfile) {
            let hint = format!("name {} as an input", lockfile.display());
            return error!("a manifest's dependencies are not resolved").hint(hint);
        }

        let folder = folder_of(path).display();
        error!("it has no lockfile, and a manifest's dependencies are not resolved").hint(format!(
            "run `{}` in {folder}, and audit that folder",
            self.command
        ))
    }
}
