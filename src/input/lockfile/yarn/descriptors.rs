//! Yarn's descriptors, such as `lib@^1.0.0`, and the packages that they resolve to.

use crate::collections::Map;
use crate::input::common::npm::split_name;
use crate::model::NodeId;

/// A dependency is linked to at most this many packages of its name, so that the number of edges
/// stays linear.
const MOST_NAMESAKES: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Descriptor<'a> {
    pub name: &'a str,
    pub range: &'a str,
}

impl<'a> Descriptor<'a> {
    pub fn all_in(key: &'a str) -> impl Iterator<Item = Self> {
        key.split(',').map(|written| {
            let (name, range) = split_name(written.trim_matches([' ', '"']));
            Self { name, range }
        })
    }

    /// The package that `alias@npm:name@range` stands for. `name@npm:range` is no alias.
    pub fn aliased_name(self) -> Option<&'a str> {
        let (name, range) = split_name(self.range.strip_prefix("npm:")?);
        let starts_as_name = name.starts_with(|first: char| first == '@' || first.is_alphabetic());
        (starts_as_name || !range.is_empty()).then_some(name)
    }

    /// A key may have `npm:` before the range and `::locator=…` after it, and a dependent not.
    fn normalised(self) -> Self {
        let range = self.range.strip_prefix("npm:").unwrap_or(self.range);

        // Few ranges have a colon, and a search for two characters is slow to set up.
        if range.contains(':')
            && let Some((range, _)) = range.split_once("::")
        {
            return Self { range, ..self };
        }
        Self { range, ..self }
    }
}

pub(super) struct Descriptors<'a> {
    exact: Map<Descriptor<'a>, NodeId>,
    by_name: Map<&'a str, Vec<NodeId>>,
}

impl<'a> Descriptors<'a> {
    pub fn with_capacity(packages: usize) -> Self {
        let mut descriptors = Self {
            exact: Map::default(),
            by_name: Map::default(),
        };
        descriptors.exact.reserve(2 * packages);
        descriptors.by_name.reserve(packages);
        descriptors
    }

    pub fn insert(&mut self, key: &'a str, node: NodeId) {
        for descriptor in Descriptor::all_in(key) {
            self.exact.insert(descriptor.normalised(), node);

            let namesakes = self.by_name.entry(descriptor.name).or_default();
            if namesakes.last() != Some(&node) {
                namesakes.push(node);
            }
        }
    }

    /// What a dependency may be, or `None` if there are too many candidates. One that `resolutions`
    /// or a catalog replaces is not listed under its own range, so it may be any of its name.
    pub fn resolve(&self, dependency: Descriptor<'a>) -> Option<&[NodeId]> {
        if let Some(node) = self.exact.get(&dependency.normalised()) {
            return Some(std::slice::from_ref(node));
        }

        self.namesakes(dependency.name)
    }

    /// The packages of a name, or `None` if there are too many.
    pub fn namesakes(&self, name: &str) -> Option<&[NodeId]> {
        let namesakes = self.by_name.get(name);
        let namesakes = namesakes.map_or(&[][..], Vec::as_slice);
        (namesakes.len() <= MOST_NAMESAKES).then_some(namesakes)
    }
}
