//! A write-once file that maps keys to lists of values.
//!
//! A look-up reads one page of a hash table, one list and its values, however large the file is. Everything read has
//! a checksum, so damage is noticed and never taken for "no such key".
//!
//! Layout: values, lists of value places, pages of list places, the header value, and a fixed trailer.

use std::fs::File;
use std::io::{self, Write};

use crate::error::{Error, ErrorKind, Result, error};

const MAGIC: &[u8; 8] = b"vexary\x00\x01";
const PLACE: usize = 16;
const SLOT: usize = 8 + PLACE;
const SLOTS_PER_PAGE: usize = 21;
/// The slots, how many are used, and a checksum.
const PAGE: usize = SLOTS_PER_PAGE * SLOT + 4 + 4;
/// The header's place, where the pages start, how many there are, a checksum and the magic.
const TRAILER: usize = PLACE + 8 + 8 + 4 + MAGIC.len();
/// How much a writer holds back in order to keep a key's values together.
const HELD_BYTES: usize = 2 << 20;
/// Neighbouring values are read at once, up to this size.
const RUN_BYTES: u64 = 32 << 10;

/// A key's hash. Values are checked against what was asked for, so a collision only costs time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Key(pub u64);

impl Key {
    pub fn new(space: u8, name: &[u8]) -> Self {
        let mut hash = [0; 8];
        hash.copy_from_slice(&blake3::hash(name).as_bytes()[..8]);
        Self(u64::from_le_bytes(hash) ^ u64::from(space))
    }

    /// A few of its bits, by which most other keys can be told from it.
    pub fn tag(self) -> u16 {
        self.0 as u16
    }

    /// Keeps the order of keys, so that sorted keys fill the pages from first to last.
    fn page(self, pages: u64) -> u64 {
        ((u128::from(self.0) * u128::from(pages)) >> 64) as u64
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    offset: u64,
    length: u32,
    checksum: u32,
}

fn field<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    bytes
        .get(at..)
        .and_then(<[u8]>::first_chunk)
        .copied()
        .unwrap_or([0; N])
}

impl Place {
    fn write_to(self, out: &mut Vec<u8>) {
        out.extend(self.offset.to_le_bytes());
        out.extend(self.length.to_le_bytes());
        out.extend(self.checksum.to_le_bytes());
    }

    fn read(bytes: &[u8]) -> Self {
        Self {
            offset: u64::from_le_bytes(field(bytes, 0)),
            length: u32::from_le_bytes(field(bytes, 8)),
            checksum: u32::from_le_bytes(field(bytes, 12)),
        }
    }
}

pub(super) struct Writer<W: Write> {
    out: W,
    length: u64,
    keys: Vec<(Key, Place)>,
    /// Values that wait for others of their key, and their size.
    held: (Vec<(Key, Vec<u8>)>, usize),
}

impl<W: Write> Writer<W> {
    pub fn new(out: W) -> Self {
        Self {
            out,
            length: 0,
            keys: Vec::new(),
            held: Default::default(),
        }
    }

    fn append(&mut self, value: &[u8]) -> io::Result<Place> {
        let length = value
            .len()
            .try_into()
            .map_err(|_| io::Error::other("a record is too large for the store"))?;
        let place = Place {
            offset: self.length,
            length,
            checksum: crc32fast::hash(value),
        };
        self.out.write_all(value)?;
        self.length += u64::from(length);
        Ok(place)
    }

    pub fn insert(&mut self, keys: &[Key], value: &[u8]) -> io::Result<()> {
        let place = self.append(value)?;
        self.keys.extend(keys.iter().map(|&key| (key, place)));
        Ok(())
    }

    /// Like `insert`, but puts the value beside others of its key, so that one read gets them all.
    pub fn insert_beside(&mut self, key: Key, value: Vec<u8>) -> io::Result<()> {
        self.held.1 += value.len();
        self.held.0.push((key, value));
        if self.held.1 > HELD_BYTES {
            self.release_held()
        } else {
            Ok(())
        }
    }

    fn release_held(&mut self) -> io::Result<()> {
        let (mut held, _) = std::mem::take(&mut self.held);
        held.sort_by_key(|(key, _)| *key);
        held.into_iter()
            .try_for_each(|(key, value)| self.insert(&[key], &value))
    }

    pub fn finish(mut self, header: &[u8]) -> io::Result<W> {
        self.release_held()?;
        let mut keys = std::mem::take(&mut self.keys);
        keys.sort_unstable();
        keys.dedup();
        let mut lists = Vec::new();
        for same_key in keys.chunk_by(|left, right| left.0 == right.0) {
            let mut list = Vec::with_capacity(same_key.len() * PLACE);
            same_key
                .iter()
                .for_each(|(_, place)| place.write_to(&mut list));
            lists.push((same_key[0].0, self.append(&list)?));
        }
        let (first_page, pages) = (
            self.length,
            (lists.len() / (SLOTS_PER_PAGE * 2 / 3) + 1) as u64,
        );
        let mut waiting = lists.into_iter().peekable();
        // A full page spills into the next, and the last page written is never full, which ends every search.
        for number in 0.. {
            let mut page = Vec::with_capacity(PAGE);
            while let Some((key, list)) = waiting
                .next_if(|(key, _)| page.len() < SLOTS_PER_PAGE * SLOT && key.page(pages) <= number)
            {
                page.extend(key.0.to_le_bytes());
                list.write_to(&mut page);
            }
            let used = page.len() / SLOT;
            page.resize(SLOTS_PER_PAGE * SLOT, 0);
            page.extend((used as u32).to_le_bytes());
            page.extend(page_checksum(number, &page).to_le_bytes());
            self.append(&page)?;
            if number + 1 >= pages && used < SLOTS_PER_PAGE {
                break;
            }
        }
        let mut trailer = Vec::with_capacity(TRAILER);
        self.append(header)?.write_to(&mut trailer);
        trailer.extend(first_page.to_le_bytes());
        trailer.extend(pages.to_le_bytes());
        trailer.extend(crc32fast::hash(&trailer).to_le_bytes());
        trailer.extend(MAGIC);
        self.append(&trailer)?;
        Ok(self.out)
    }
}

/// Takes in the page's number, so that a sound page in the wrong place fails too.
fn page_checksum(number: u64, content: &[u8]) -> u32 {
    crc32fast::hash(content) ^ number as u32
}

pub(super) enum Medium {
    File(File),
    Memory(Vec<u8>),
}

pub(super) fn damaged() -> Error {
    error!("the stored index is damaged")
        .hint("`vexary sync` builds it again")
        .of_kind(ErrorKind::Damaged)
}

impl Medium {
    fn length(&self) -> Result<u64> {
        Ok(match self {
            Self::File(file) => file.metadata()?.len(),
            Self::Memory(bytes) => bytes.len() as u64,
        })
    }

    fn fill(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        match self {
            #[cfg(unix)]
            Self::File(file) => std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
                .map_err(|_| damaged()),
            #[cfg(windows)]
            Self::File(file) => {
                match std::os::windows::fs::FileExt::seek_read(file, buffer, offset) {
                    Ok(count) if count == buffer.len() => Ok(()),
                    _ => Err(damaged()),
                }
            }
            Self::Memory(bytes) => {
                buffer.copy_from_slice(
                    bytes
                        .get(offset as usize..)
                        .and_then(|rest| rest.get(..buffer.len()))
                        .ok_or_else(damaged)?,
                );
                Ok(())
            }
        }
    }
}

/// The length of the first value, and of those that follow it directly.
fn length_of_run(places: &[Place]) -> u64 {
    let mut length = 0;
    for place in places {
        if length > RUN_BYTES || places[0].offset.saturating_add(length) != place.offset {
            break;
        }
        length += u64::from(place.length);
    }
    length
}

pub(super) struct Table {
    medium: Medium,
    length: u64,
    first_page: u64,
    pages: u64,
}

impl Table {
    /// Gives the header too.
    pub fn open(medium: Medium) -> Result<(Self, Vec<u8>)> {
        let length = medium.length()?;
        let mut trailer = [0; TRAILER];
        medium.fill(
            length.checked_sub(TRAILER as u64).ok_or_else(damaged)?,
            &mut trailer,
        )?;
        if !trailer.ends_with(MAGIC)
            || crc32fast::hash(&trailer[..PLACE + 16])
                != u32::from_le_bytes(field(&trailer, PLACE + 16))
        {
            return Err(damaged());
        }
        let table = Self {
            medium,
            length,
            first_page: u64::from_le_bytes(field(&trailer, PLACE)),
            pages: u64::from_le_bytes(field(&trailer, PLACE + 8)),
        };
        let header = table.read(Place::read(&trailer))?;
        Ok((table, header))
    }

    fn read_unchecked(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        if length > self.length {
            return Err(damaged());
        }
        let mut bytes = vec![0; length as usize];
        self.medium.fill(offset, &mut bytes).map(|()| bytes)
    }

    fn read(&self, place: Place) -> Result<Vec<u8>> {
        let value = self.read_unchecked(place.offset, place.length.into())?;
        if crc32fast::hash(&value) == place.checksum {
            Ok(value)
        } else {
            Err(damaged())
        }
    }

    /// A key's values, in the order that they were written, each as `decode` makes it.
    pub fn values<T>(
        &self,
        key: Key,
        decode: impl Fn(&[u8]) -> Result<T>,
    ) -> Result<impl Iterator<Item = Result<T>>> {
        let places = self.find(key)?;
        let (mut run, mut used) = (Vec::new(), 0);
        Ok((0..places.len()).map(move |index| {
            let place = places[index];
            if used >= run.len() {
                (run, used) = (Vec::new(), 0);
                run = self.read_unchecked(place.offset, length_of_run(&places[index..]))?;
            }
            let value = run
                .get(used..)
                .and_then(|rest| rest.get(..place.length as usize));
            used += place.length as usize;
            decode(
                value
                    .filter(|value| crc32fast::hash(value) == place.checksum)
                    .ok_or_else(damaged)?,
            )
        }))
    }

    /// The page's used slots.
    fn page<'a>(&self, number: u64, page: &'a mut [u8; PAGE]) -> Result<&'a [u8]> {
        self.medium.fill(
            self.first_page
                .saturating_add(number.saturating_mul(PAGE as u64)),
            page,
        )?;
        if page_checksum(number, &page[..PAGE - 4]) != u32::from_le_bytes(field(page, PAGE - 4)) {
            return Err(damaged());
        }
        page.get(..u32::from_le_bytes(field(page, PAGE - 8)) as usize * SLOT)
            .ok_or_else(damaged)
    }

    fn list(&self, slot: &[u8]) -> Result<Vec<Place>> {
        Ok(self
            .read(Place::read(&slot[8..]))?
            .chunks_exact(PLACE)
            .map(Place::read)
            .collect())
    }

    fn find(&self, key: Key) -> Result<Vec<Place>> {
        let (mut number, mut buffer) = (key.page(self.pages), [0; PAGE]);
        loop {
            let slots = self.page(number, &mut buffer)?;
            if let Some(slot) = slots
                .chunks_exact(SLOT)
                .find(|slot| u64::from_le_bytes(field(slot, 0)) == key.0)
            {
                return self.list(slot);
            }
            if slots.len() < SLOTS_PER_PAGE * SLOT {
                return Ok(Vec::new());
            }
            number += 1;
        }
    }

    /// Checks every checksum in the file.
    pub fn check(&self) -> Result<()> {
        let (mut places, mut buffer) = (Vec::new(), [0; PAGE]);
        for number in 0.. {
            let slots = self.page(number, &mut buffer)?;
            for slot in slots.chunks_exact(SLOT) {
                places.extend(self.list(slot)?);
            }
            if number + 1 >= self.pages && slots.len() < SLOTS_PER_PAGE * SLOT {
                break;
            }
        }
        places.sort_unstable();
        places.dedup();
        places
            .into_iter()
            .try_for_each(|place| self.read(place).map(drop))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(keys: &[Key]) -> Vec<u8> {
        let mut writer = Writer::new(Vec::new());
        keys.iter()
            .for_each(|key| writer.insert(&[*key], &key.0.to_le_bytes()).unwrap());
        writer.finish(b"header").unwrap()
    }

    #[test]
    fn keys_that_crowd_one_page_are_all_found() {
        for count in [0, 20, 21, 22, 500] {
            let keys: Vec<Key> = (0..count)
                .map(|number| Key(u64::MAX - 2 * number))
                .collect();
            let (table, header) = Table::open(Medium::Memory(table(&keys))).unwrap();
            assert_eq!(header, b"header");
            for key in keys {
                assert_eq!(
                    table.read(table.find(key).unwrap()[0]).unwrap(),
                    key.0.to_le_bytes()
                );
                assert!(table.find(Key(key.0 - 1)).unwrap().is_empty());
            }
        }
    }

    #[test]
    fn values_that_were_held_back_keep_their_order() {
        let value = |number: u32| number.to_le_bytes().repeat(number as usize % 700);
        let mut writer = Writer::new(Vec::new());
        (0..9000).for_each(|number| {
            writer
                .insert_beside(Key(u64::from(number % 3)), value(number))
                .unwrap()
        });
        assert!(writer.length > 2 * HELD_BYTES as u64);
        let (table, _) = Table::open(Medium::Memory(writer.finish(b"").unwrap())).unwrap();
        let found = table
            .values(Key(1), |bytes| Ok(bytes.to_vec()))
            .unwrap()
            .map(Result::unwrap);
        assert!(found.eq((1..9000).step_by(3).map(value)));
    }

    #[test]
    fn a_change_to_any_byte_is_noticed() {
        let sound = table(
            &(0..30u8)
                .map(|number| Key::new(0, &[number]))
                .collect::<Vec<_>>(),
        );
        for at in 0..sound.len() {
            let mut bytes = sound.clone();
            bytes[at] ^= 1;
            assert!(
                Table::open(Medium::Memory(bytes))
                    .and_then(|(table, _)| table.check())
                    .unwrap_err()
                    .is(ErrorKind::Damaged),
                "byte {at}"
            );
        }
    }
}
