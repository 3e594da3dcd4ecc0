//! One entry of a `yarn.lock`, in either syntax. Its text is borrowed from the file.

use super::descriptors::Descriptor;
use crate::input::common::origin::Origin;

pub(super) struct Entry<'a> {
    /// The descriptors that resolve to it, with commas between them.
    pub key: &'a str,
    /// The package's own name, and not an alias of it.
    pub name: &'a str,
    pub version: &'a str,
    pub source: Source<'a>,
    pub dependencies: Vec<Descriptor<'a>>,
}

#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    Installed(Origin<'a>),
    /// The member in this folder.
    Workspace(&'a str),
}

impl<'a> Entry<'a> {
    /// The entry as far as its key tells.
    pub fn new(key: &'a str) -> Self {
        let aliased = Descriptor::all_in(key).find_map(Descriptor::aliased_name);
        let first = Descriptor::all_in(key).next();

        Self {
            key,
            name: aliased.or(first.map(|first| first.name)).unwrap_or(key),
            version: "",
            source: Source::Installed(Origin::Registry),
            dependencies: Vec::new(),
        }
    }
}
