//! Files that Vexary knows by name and cannot read. They are reported, and never passed over.

use std::path::Path;

use super::FORMATS;
use super::file::{file_name, folder_of};
use super::reader::Discovery;
use crate::error::{Error, error};

/// A name here stops counting as soon as a reader claims it.
const UNREAD_LOCKFILES: &[&str] = &[
    "yarn.lock",
    "pnpm-lock.yaml",
    "bun.lock",
    "bun.lockb",
    "deno.lock",
    "Gemfile.lock",
    "composer.lock",
    "Pipfile.lock",
    "pdm.lock",
    "pylock.toml",
    "pom.xml",
    "gradle.lockfile",
    "packages.lock.json",
    "pubspec.lock",
    "mix.lock",
    "Package.resolved",
    "Podfile.lock",
    "conan.lock",
    "renv.lock",
];

/// The error, with the way out, for a file whose name says that Vexary cannot read it.
pub(crate) fn unread_file_error(path: &Path) -> Option<Error> {
    let error = if is_unread_sbom(file_name(path)) {
        error!("Vexary cannot read an SBOM that is compressed, or in YAML or RDF")
            .hint("unpack it, or convert it to JSON")
    } else if is_unread_lockfile(path) {
        let folder = folder_of(path).display();
        error!("Vexary cannot read this kind of lockfile yet").hint(format!(
            "make an SBOM with `syft dir:{folder} -o cyclonedx-json=sbom.json` or \
             `trivy fs --format cyclonedx -o sbom.json {folder}`, and audit that"
        ))
    } else {
        return None;
    };

    Some(error.in_file(path.display()))
}

/// Whether a name is like `app.cdx.json.gz` or `app.spdx.yaml`.
fn is_unread_sbom(name: &str) -> bool {
    let extension = name.rsplit('.').next().unwrap_or_default();
    matches!(
        extension,
        "gz" | "zst" | "xz" | "bz2" | "yaml" | "yml" | "rdf"
    ) && name.split('.').any(|part| matches!(part, "cdx" | "spdx"))
}

fn is_unread_lockfile(path: &Path) -> bool {
    UNREAD_LOCKFILES.contains(&file_name(path))
        && FORMATS
            .iter()
            .all(|format| format.reader.discovery(path) != Discovery::ByName)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message(path: &str) -> Option<String> {
        unread_file_error(Path::new(path)).map(|error| error.to_string())
    }

    #[test]
    fn the_advice_for_a_lockfile_names_its_folder() {
        assert!(
            message("ios/Podfile.lock")
                .unwrap()
                .contains("syft dir:ios ")
        );
        assert!(message("Podfile.lock").unwrap().contains("syft dir:. "));
    }

    #[test]
    fn only_a_file_that_is_named_as_an_sbom_is_reported_for_its_extension() {
        assert!(message("app.spdx.rdf").unwrap().contains("convert it"));
        assert_eq!(message("app.rdf"), None);
    }
}
