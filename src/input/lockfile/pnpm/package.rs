//! One package of a `pnpm-lock.yaml`, and how its id is spelled.
//!
//! | version | from a registry | from elsewhere |
//! |---|---|---|
//! | 5 | `/lib/1.0.0_peer@2.0.0` | an address, with `name` and `version` as fields |
//! | 6 | `/lib@1.0.0(peer@2.0.0)` | the same |
//! | 9 | `lib@1.0.0(peer@2.0.0)` | `lib@address`, with `version` as a field |

use crate::input::common::lines::LineIndex;
use crate::input::common::npm::origin_of;
use crate::input::common::origin::Origin;
use crate::model::Component;

/// A field that the file does not give is empty.
#[derive(Default)]
pub(super) struct Package<'a> {
    pub id: &'a str,
    pub is_dev: bool,
    pub directory: &'a str,
    name: &'a str,
    version: &'a str,
    repository: &'a str,
    tarball: &'a str,
}

impl<'a> Package<'a> {
    pub fn new(id: &'a str) -> Self {
        Self {
            id,
            ..Self::default()
        }
    }

    pub fn set_field(&mut self, path: &[&str], value: &'a str) {
        match path {
            ["name"] => self.name = value,
            ["version"] => self.version = value,
            ["dev"] => self.is_dev = value == "true",
            ["resolution", "directory"] => self.directory = value,
            ["resolution", "repo"] => self.repository = value,
            ["resolution", "tarball"] => self.tarball = value,
            _ => {}
        }
    }

    pub fn to_component(&self, lines: &LineIndex) -> Component {
        let (name_in_id, reference) = split_id(bare_id(without_registry(self.id)));
        let name = non_empty(self.name).unwrap_or(name_in_id);
        let version = non_empty(self.version).or_else(|| version_in(reference));

        let component = Component {
            is_dev: self.is_dev,
            line: lines.line_of(self.id),
            ..Component::package("npm", name, version)
        };
        if name == name_in_id && version_in(reference).is_some() {
            return component;
        }
        self.origin(reference).mark(component)
    }

    /// For a package whose id is not just a name and a version.
    fn origin(&self, reference: &'a str) -> Origin<'a> {
        if !self.repository.is_empty() {
            return Origin::Git(self.repository);
        }
        if !self.directory.is_empty() {
            return Origin::Path(self.directory);
        }

        let id = bare_id(self.id);
        match non_empty(self.tarball) {
            Some(tarball) => origin_of(tarball),
            None if id.starts_with("file:") => Origin::Path(id),
            None if reference.starts_with("runtime:") => Origin::Elsewhere(reference),
            None => origin_of(reference),
        }
    }
}

/// An id without its leading slash, and without the peers and patches in parentheses.
pub(super) fn bare_id(id: &str) -> &str {
    let id = id.strip_prefix('/').unwrap_or(id);
    id.split_once('(').map_or(id, |(bare, _)| bare)
}

/// Before version 9, a registry that is not the default one has its host before the name.
fn without_registry(id: &str) -> &str {
    let Some((host, rest)) = id.split_once('/') else {
        return id;
    };
    let (_, reference) = split_id(bare_id(rest));

    let is_host = host.contains(['.', '+']) && !host.contains(['@', ':']);
    if is_host && !reference.contains('/') && version_in(reference).is_some() {
        rest
    } else {
        id
    }
}

/// Splits an id after its name, which has a slash of its own if it has a scope.
fn split_id(id: &str) -> (&str, &str) {
    let scope_length = match id.split_once('/') {
        Some((scope, _)) if scope.starts_with('@') => scope.len() + 1,
        _ => 0,
    };

    match id[scope_length..].find(['@', '/']) {
        Some(length) => (
            &id[..scope_length + length],
            &id[scope_length + length + 1..],
        ),
        None => (id, ""),
    }
}

/// The version that a reference starts with. Version 5 puts peers after an underscore.
fn version_in(reference: &str) -> Option<&str> {
    let version = reference.split(['_', '/']).next()?;
    let is_version = version.starts_with(|first: char| first.is_ascii_digit());
    is_version.then_some(version)
}

fn non_empty(field: &str) -> Option<&str> {
    (!field.is_empty()).then_some(field)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_versions_id_gives_the_same_package() {
        for id in [
            "/@scope/My_Lib/1.0.0-rc.1_@types+peer@2.0.0",
            "mirror.example.com/@scope/My_Lib/1.0.0-rc.1",
            "/@scope/My_Lib@1.0.0-rc.1(@types/peer@2.0.0)",
            "@scope/My_Lib@1.0.0-rc.1(patch_hash=0a)(peer@2.0.0(other@3.0.0))",
        ] {
            let component = Package::new(id).to_component(&LineIndex::new(id));
            assert_eq!(component.label(), "pkg:npm/%40scope/My_Lib@1.0.0-rc.1");
        }
    }

    #[test]
    fn a_name_with_a_dot_is_no_host() {
        for id in ["/lib.js/1.0.0_peer@2.0.0", "lib.js@1.0.0(@a/b@2.0.0)"] {
            assert_eq!(without_registry(id), id);
        }
    }
}
