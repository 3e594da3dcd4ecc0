//! The YAML of Yarn 2 and later, in which each entry has a `resolution` such as `lib@npm:1.0.0`.

use super::descriptors::Descriptor;
use super::entry::{Entry, Source};
use crate::error::Result;
use crate::input::common::npm::{origin_of, split_name};
use crate::input::common::origin::Origin;
use crate::input::common::yaml_walk::walk;

pub(super) fn parse(text: &str) -> Result<Vec<Entry<'_>>> {
    let mut entries: Vec<Entry> = Vec::new();

    walk(text, |path, value| match (path, entries.last_mut()) {
        (["__metadata", ..], _) => {}
        (&[key], _) => entries.push(Entry::new(key)),
        ([_, "version"], Some(entry)) => entry.version = value,
        ([_, "resolution"], Some(entry)) => {
            let (name, reference) = split_name(value);
            entry.name = name;
            entry.source = source_of(reference);
        }
        (&[_, "dependencies", name], Some(entry)) => {
            entry.dependencies.push(Descriptor { name, range: value });
        }
        _ => {}
    })?;
    Ok(entries)
}

fn source_of(reference: &str) -> Source<'_> {
    let reference = reference.split("::").next().unwrap_or(reference);

    if let Some(folder) = reference.strip_prefix("workspace:") {
        return Source::Workspace(folder);
    }
    Source::Installed(match reference.strip_prefix("patch:") {
        Some(patched) => origin_of_patched(split_name(patched).1),
        None => origin_of(reference),
    })
}

/// A patched package keeps the advisories of its original, whose reference is percent-encoded.
fn origin_of_patched(original: &str) -> Origin<'_> {
    match original.split_once("%3A") {
        None | Some(("npm" | "patch" | "jsr", _)) => Origin::Registry,
        Some(("file" | "link" | "portal" | "workspace", _)) => Origin::Path(original),
        Some(_) if original.contains("%23commit") => Origin::Git("a patched git repository"),
        Some(_) => Origin::Elsewhere("a patched archive"),
    }
}
