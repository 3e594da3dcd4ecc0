//! Turns the names and locations on a command line into sources.

use std::path::Path;

use crate::config::{Config, Origin, Source};
use crate::error::{Error, Result, error};
use crate::format::vex_repository::split_subdirectory;
use crate::source::built_in;

/// The parts of a location that are the same for many sources, and so make no name.
const GENERIC_PARTS: [&str; 6] = [
    "",
    "all.zip",
    "packages.json",
    "vexary.json",
    "vex-repository.json",
    ".well-known",
];

/// These are stripped in order, so a compression's ending comes before `.tar` and `.json`.
const ENDINGS: [&str; 11] = [
    ".gz", ".bz2", ".xz", ".zst", ".tar", ".tgz", ".tbz2", ".txz", ".zip", ".git", ".json",
];

/// The sources that names and locations stand for, each once and in the order given. The name of
/// a family of built-in sources is passed over, since its members depend on the inputs.
pub(crate) fn resolve(config: &Config, chosen: &[String]) -> Result<Vec<Source>> {
    let mut sources = Vec::new();
    for choice in chosen {
        if built_in::is_family(config, choice) {
            continue;
        }

        let source = if is_location(choice) {
            Source::new(&name_for(choice), choice, Origin::CommandLine)
        } else {
            find_by_name(config, choice)?
        };
        source.check()?;
        add_once(&mut sources, source);
    }
    Ok(sources)
}

fn is_location(choice: &str) -> bool {
    choice.contains(['/', '\\']) || choice == "." || choice == ".."
}

fn find_by_name(config: &Config, name: &str) -> Result<Source> {
    if let Some(source) = config.source(name) {
        return Ok(source.clone());
    }
    match built_in::named(config, name) {
        Some(source) if config.built_ins => Ok(source),
        _ => Err(unknown_name(config, name)),
    }
}

fn unknown_name(config: &Config, name: &str) -> Error {
    let error = error!("no source is named `{name}`");
    if Path::new(name).exists() {
        error.hint(format!("for the file or folder, write ./{name}"))
    } else if built_in::named(config, name).is_some() {
        error.hint("VEXARY_NO_DEFAULT_SOURCES has turned the built-in sources off")
    } else if name.starts_with("osv-") {
        let names = built_in::osv_source_names().join(", ");
        error.hint(format!("OSV's feeds are {names}"))
    } else {
        error.hint("`vexary source list` shows the names; a location contains a /")
    }
}

fn add_once(sources: &mut Vec<Source>, mut source: Source) {
    let is_repeated = sources
        .iter()
        .any(|known| known.name == source.name && known.location == source.location);
    if is_repeated {
        return;
    }

    // Two locations can give one name. The later gets a number, which its Zoi handle must not.
    let is_name_taken = sources.iter().any(|known| known.name == source.name);
    if is_name_taken && source.origin == Origin::CommandLine {
        source.handle = Some(source.name.clone());
        source.name = format!("{}-{}", source.name, sources.len() + 1);
    }
    sources.push(source);
}

/// A name for a location, such as `rancher-vexhub` for `hubs/rancher-vexhub.tar.gz`.
fn name_for(location: &str) -> String {
    let (mut address, _subdirectory) = split_subdirectory(location);

    // `.` and `..` are named after the folder that they stand for.
    if address.trim_end_matches('/').ends_with('.')
        && let Ok(path) = std::fs::canonicalize(&address)
    {
        address = path.to_string_lossy().into_owned();
    }

    let path = address.split(['?', '#']).next().unwrap_or_default();
    let mut name = path
        .rsplit(['/', '\\'])
        .find(|part| !GENERIC_PARTS.contains(part))
        .unwrap_or("source");
    for ending in ENDINGS {
        name = name.strip_suffix(ending).unwrap_or(name);
    }

    // A host may have a user name before it.
    name.rsplit('@').next().unwrap_or(name).to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_location_is_named_after_its_last_telling_part() {
        for (location, name) in [
            ("hubs/rancher-vexhub.tar.gz", "rancher-vexhub"),
            ("https://example.com/npm/all.zip?token=1", "npm"),
            ("https://example.com/hub.zip//folder", "hub"),
            ("ssh://git@example.com/", "example.com"),
            ("/", "source"),
        ] {
            assert_eq!(name_for(location), name);
        }
    }

    #[test]
    fn a_second_location_of_the_same_name_is_numbered() {
        let mut sources = Vec::new();
        for location in ["a/hub", "a/hub", "b/hub"] {
            let source = Source::new("hub", location, Origin::CommandLine);
            add_once(&mut sources, source);
        }

        let names: Vec<&str> = sources.iter().map(|source| source.name.as_str()).collect();
        assert_eq!(names, ["hub", "hub-2"]);
        assert_eq!(sources[1].handle.as_deref(), Some("hub"));
    }
}
