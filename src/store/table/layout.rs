//! The bytes of a table's file, which its reader and its writer share. Numbers are little-endian.

use crate::error::{Error, ErrorKind, Result, error};

const MAGIC_BYTES: usize = 8;

/// Who may read a table. A reader takes a version that it does not know for damage, and builds the
/// table again.
#[derive(Clone, Copy)]
pub(in crate::store) enum Version {
    One,
    /// A reader of version 1 would miss some of its data, and not know.
    Two,
}

impl Version {
    fn magic(self) -> &'static [u8; MAGIC_BYTES] {
        match self {
            Self::One => b"vexary\x00\x01",
            Self::Two => b"vexary\x00\x02",
        }
    }
}

pub(super) const SLOTS_PER_PAGE: usize = 21;
const SLOT_BYTES: usize = 8 + Span::BYTES;
const ALL_SLOTS_BYTES: usize = SLOTS_PER_PAGE * SLOT_BYTES;

/// A page is its slots, how many of them are used, and a checksum.
pub(super) const PAGE_BYTES: usize = ALL_SLOTS_BYTES + 4 + 4;

pub(in crate::store) fn damaged() -> Error {
    error!("the stored index is damaged")
        .hint("`vexary sync` builds it again")
        .of_kind(ErrorKind::Damaged)
}

/// The hash of a key. Callers check values against what they asked for, so a collision only costs
/// time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::store) struct Key(pub u64);

impl Key {
    pub fn new(space: u8, name: &[u8]) -> Self {
        Self(u64_at(blake3::hash(name).as_bytes(), 0) ^ u64::from(space))
    }

    /// A few of its bits, by which most other keys can be told from it.
    pub fn tag(self) -> u16 {
        self.0 as u16
    }

    /// The page that it belongs in. This keeps the order of keys, so that sorted keys fill the
    /// pages from first to last.
    pub(super) fn home_page(self, pages: u64) -> u64 {
        ((u128::from(self.0) * u128::from(pages)) >> 64) as u64
    }
}

/// Where a value lies in the file, with its checksum.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::store) struct Span {
    pub offset: u64,
    pub length: u32,
    pub checksum: u32,
}

impl Span {
    pub const BYTES: usize = 16;

    pub fn write_to(self, out: &mut Vec<u8>) {
        out.extend(self.offset.to_le_bytes());
        out.extend(self.length.to_le_bytes());
        out.extend(self.checksum.to_le_bytes());
    }

    pub fn read(bytes: &[u8]) -> Self {
        Self {
            offset: u64_at(bytes, 0),
            length: u32_at(bytes, 8),
            checksum: u32_at(bytes, 12),
        }
    }

    pub fn verify(self, value: &[u8]) -> Result<()> {
        if crc32fast::hash(value) == self.checksum {
            Ok(())
        } else {
            Err(damaged())
        }
    }
}

/// One key of a page, and where the list of its values' spans lies.
#[derive(Clone, Copy)]
pub(super) struct PageSlot {
    pub key: Key,
    pub list: Span,
}

pub(super) fn write_page(number: u64, slots: &[PageSlot]) -> Vec<u8> {
    let mut page = Vec::with_capacity(PAGE_BYTES);
    for slot in slots {
        page.extend(slot.key.0.to_le_bytes());
        slot.list.write_to(&mut page);
    }

    page.resize(ALL_SLOTS_BYTES, 0);
    page.extend((slots.len() as u32).to_le_bytes());
    page.extend(page_checksum(number, &page).to_le_bytes());
    page
}

/// The used slots of a page.
pub(super) fn read_page(
    number: u64,
    page: &[u8; PAGE_BYTES],
) -> Result<impl ExactSizeIterator<Item = PageSlot>> {
    let (content, checksum) = page.split_at(PAGE_BYTES - 4);
    if page_checksum(number, content) != u32_at(checksum, 0) {
        return Err(damaged());
    }

    let used = u32_at(content, ALL_SLOTS_BYTES) as usize;
    let slots = content.get(..used * SLOT_BYTES).ok_or_else(damaged)?;
    Ok(slots.chunks_exact(SLOT_BYTES).map(|slot| PageSlot {
        key: Key(u64_at(slot, 0)),
        list: Span::read(&slot[8..]),
    }))
}

/// Takes in the page's number, so that a sound page in the wrong place fails too.
fn page_checksum(number: u64, content: &[u8]) -> u32 {
    crc32fast::hash(content) ^ number as u32
}

/// The end of the file, from which everything else is found.
pub(super) struct Trailer {
    pub header: Span,
    pub first_page_offset: u64,
    /// How many pages keys are spread over. A few more may follow, for those that spill over.
    pub pages: u64,
}

impl Trailer {
    const FIELD_BYTES: usize = Span::BYTES + 8 + 8;
    pub const BYTES: usize = Self::FIELD_BYTES + 4 + MAGIC_BYTES;

    pub fn to_bytes(&self, version: Version) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(Self::BYTES);
        self.header.write_to(&mut bytes);
        bytes.extend(self.first_page_offset.to_le_bytes());
        bytes.extend(self.pages.to_le_bytes());

        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes.extend(version.magic());
        bytes
    }

    pub fn read(bytes: &[u8; Self::BYTES]) -> Result<Self> {
        let (fields, rest) = bytes.split_at(Self::FIELD_BYTES);
        let is_known = [Version::One, Version::Two]
            .iter()
            .any(|version| rest.ends_with(version.magic()));
        if !is_known || crc32fast::hash(fields) != u32_at(rest, 0) {
            return Err(damaged());
        }

        Ok(Self {
            header: Span::read(fields),
            first_page_offset: u64_at(fields, Span::BYTES),
            pages: u64_at(fields, Span::BYTES + 8),
        })
    }
}

fn u32_at(bytes: &[u8], at: usize) -> u32 {
    bytes[at..]
        .first_chunk()
        .map_or(0, |&number| u32::from_le_bytes(number))
}

fn u64_at(bytes: &[u8], at: usize) -> u64 {
    bytes[at..]
        .first_chunk()
        .map_or(0, |&number| u64::from_le_bytes(number))
}
