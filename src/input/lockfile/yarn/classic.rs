//! The syntax of Yarn 1, which looks like YAML and has no colon between a key and its value.

use super::descriptors::Descriptor;
use super::entry::{Entry, Source};
use crate::error::{Position, Result};
use crate::input::common::npm::origin_of;
use crate::input::common::origin::Origin;
use crate::input::common::syntax_error::unexpected;

pub(super) fn parse(text: &str) -> Result<Vec<Entry<'_>>> {
    let mut entries: Vec<Entry> = Vec::new();
    // The indentation of the `dependencies:` that is being read.
    let mut list_indent = None;

    for (number, line) in (1..).zip(text.lines()) {
        let content = line.trim_ascii();
        if content.is_empty() || content.starts_with('#') {
            continue;
        }
        let indent = line.len() - line.trim_ascii_start().len();
        list_indent = list_indent.filter(|&outer| outer < indent);

        let header = content.strip_suffix(':');
        match (header, entries.last_mut()) {
            (Some(key), _) if key.contains('@') => entries.push(new_entry(key)),
            (Some("dependencies" | "optionalDependencies"), Some(_)) => list_indent = Some(indent),
            (_, Some(entry)) if list_indent.is_some() => {
                let (name, range) = split_field(content);
                entry.dependencies.push(Descriptor { name, range });
            }
            (_, Some(entry)) if indent > 0 => read_field(entry, content),
            (Some(key), _) if !key.contains(' ') => entries.push(new_entry(key)),
            _ => {
                let expected = "an entry such as `name@^1.0.0:`";
                return Err(unexpected(content, expected, Position::line(number)));
            }
        }
    }
    Ok(entries)
}

/// A package is the registry's unless it is asked for by a path or an address.
fn new_entry(key: &str) -> Entry<'_> {
    let mut origins = Descriptor::all_in(key).map(|descriptor| origin_of(descriptor.range));
    let origin = origins.find(|&origin| origin != Origin::Registry);

    Entry {
        source: Source::Installed(origin.unwrap_or(Origin::Registry)),
        ..Entry::new(key)
    }
}

fn read_field<'a>(entry: &mut Entry<'a>, line: &'a str) {
    match split_field(line) {
        ("version", version) => entry.version = version,
        // A mirror may have any kind of address, so only one of git changes the origin.
        ("resolved", address) => {
            if let git @ Origin::Git(_) = origin_of(address) {
                entry.source = Source::Installed(git);
            }
        }
        _ => {}
    }
}

/// Splits `key value`, each of which may be quoted. Yarn also reads `key: value`.
fn split_field(line: &str) -> (&str, &str) {
    let (key, value) = line.split_once([' ', '\t']).unwrap_or((line, ""));
    let key = key.trim_end_matches(':').trim_matches('"');
    (key, value.trim_ascii_start().trim_matches('"'))
}
