//! What an index files under which key. All of this is part of the stored format.

use super::table::Key;

/// Keeps the keys of one kind apart from those of another.
#[derive(Clone, Copy)]
enum Space {
    Entry = 0,
    Advisory = 1,
    Statement = 2,
    Chunk = 3,
    List = 4,
    PartVersions = 5,
    // A released Vexary never looks in these.
    Conditional = 6,
    ConditionalById = 7,
    BuiltFrom = 8,
    Exploitation = 9,
    DistroRows = 10,
    Pack = 11,
}

impl Space {
    fn key(self, name: &str) -> Key {
        Key::new(self as u8, name.as_bytes())
    }
}

/// The records on a package, a bom-ref or a hash.
pub(super) fn entry(key: &str) -> Key {
    Space::Entry.key(key)
}

/// The whole advisories that have an id, as their own, as an alias or upstream, or as a related CVE.
pub(super) fn advisories_named(id: &str) -> Key {
    Space::Advisory.key(&id.to_ascii_uppercase())
}

/// The chunks that have a statement on a vulnerability.
pub(super) fn statements_on(id: &str) -> Key {
    Space::Statement.key(&id.to_ascii_uppercase())
}

/// The versions that each part of a product's statements is about. Without them an audit is only
/// slower.
pub(super) fn part_versions(product: &str) -> Key {
    Space::PartVersions.key(product)
}

/// The conditional statements on a product, in one chunk for each document.
pub(super) fn conditional_statements(product: &str) -> Key {
    Space::Conditional.key(product)
}

pub(super) fn conditional_statements_on(id: &str) -> Key {
    Space::ConditionalById.key(&id.to_ascii_uppercase())
}

pub(super) fn all_conditional_statements() -> Key {
    Space::List.key("conditional statements")
}

/// The lists of rows on one package of one release of a distribution.
pub(super) fn distro_rows(product: &str) -> Key {
    Space::DistroRows.key(product)
}

/// The heads that those rows point at, in the order of their numbers.
pub(super) fn distro_heads() -> Key {
    Space::List.key("distro heads")
}

/// The packs that have an advisory with this id.
pub(super) fn packs_naming(id: &str) -> Key {
    Space::Pack.key(&id.to_ascii_uppercase())
}

pub(super) fn all_packs() -> Key {
    Space::List.key("packs")
}

/// What a large feed's packs and advisories are compressed against.
pub(super) fn sample() -> Key {
    Space::List.key("sample")
}

pub(super) fn editions() -> Key {
    Space::List.key("editions")
}

pub(super) fn ledger() -> Key {
    Space::List.key("ledger")
}

/// The source packages that a binary package is built from.
pub(super) fn built_from(binary: &str) -> Key {
    Space::BuiltFrom.key(binary)
}

/// What KEV and EPSS say of a CVE.
pub(super) fn exploitation(cve: &str) -> Key {
    Space::Exploitation.key(&cve.to_ascii_uppercase())
}

pub(super) fn all_exploitation() -> Key {
    Space::List.key("exploitation")
}

pub(super) fn all_advisories() -> Key {
    Space::List.key("advisories")
}

pub(super) fn all_statements() -> Key {
    Space::List.key("statements")
}

/// The entries' records that are neither advisories nor statements.
pub(super) fn catalogue() -> Key {
    Space::List.key("entries")
}

/// The sorted [tags](Key::tag) of the entries' keys. An index with very many leaves them out.
pub(super) fn tags() -> Key {
    Space::List.key("tags")
}

/// One compressed group of statements.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ChunkId {
    pub part: u32,
    pub number: u32,
}

impl ChunkId {
    pub fn key(self) -> Key {
        let both = u64::from(self.part) << 32 | u64::from(self.number);
        Key::new(Space::Chunk as u8, &both.to_le_bytes())
    }
}

/// Which of a part's chunks has the statements on a subcomponent. Those that list none go by the
/// empty key.
pub(super) fn chunk_number(subcomponent_key: &str, chunks: u32) -> u32 {
    if chunks <= 1 {
        0
    } else {
        crc32fast::hash(subcomponent_key.as_bytes()) % chunks
    }
}
