//! Writes a table from front to back. Only the keys are held in memory.

use std::io::{self, Write};

use super::layout::{Key, PageSlot, SLOTS_PER_PAGE, Span, Trailer, Version, write_page};

/// How much is held back in order to keep a key's values together.
pub(super) const MAX_HELD_BYTES: usize = 2 << 20;

/// Pages are two thirds full on average, so that few spill over.
const KEYS_PER_PAGE: usize = SLOTS_PER_PAGE * 2 / 3;

pub(in crate::store) struct Writer<W: Write> {
    out: W,
    length: u64,
    spans: Vec<(Key, Span)>,
    /// Values that wait for others of their key.
    held: Vec<(Key, Vec<u8>)>,
    held_bytes: usize,
}

impl<W: Write> Writer<W> {
    pub fn new(out: W) -> Self {
        Self {
            out,
            length: 0,
            spans: Vec::new(),
            held: Vec::new(),
            held_bytes: 0,
        }
    }

    /// Stores a value once, under each of the keys.
    pub fn insert(&mut self, keys: &[Key], value: &[u8]) -> io::Result<()> {
        let span = self.append(value)?;
        self.spans.extend(keys.iter().map(|&key| (key, span)));
        Ok(())
    }

    /// Like `insert`, but puts the value beside others of its key, so that one read gets them all.
    pub fn insert_beside(&mut self, key: Key, value: Vec<u8>) -> io::Result<()> {
        self.held_bytes += value.len();
        self.held.push((key, value));

        if self.held_bytes > MAX_HELD_BYTES {
            self.write_held()?;
        }
        Ok(())
    }

    pub fn finish(mut self, header: &[u8], version: Version) -> io::Result<W> {
        self.write_held()?;
        let slots = self.write_lists()?;

        let first_page_offset = self.length;
        let pages = self.write_pages(&slots)?;

        let trailer = Trailer {
            header: self.append(header)?,
            first_page_offset,
            pages,
        };
        self.append(&trailer.to_bytes(version))?;
        Ok(self.out)
    }

    fn append(&mut self, value: &[u8]) -> io::Result<Span> {
        let length = u32::try_from(value.len())
            .map_err(|_| io::Error::other("a record is too large for the store"))?;
        let span = Span {
            offset: self.length,
            length,
            checksum: crc32fast::hash(value),
        };

        self.out.write_all(value)?;
        self.length += u64::from(length);
        Ok(span)
    }

    fn write_held(&mut self) -> io::Result<()> {
        let mut held = std::mem::take(&mut self.held);
        self.held_bytes = 0;

        held.sort_by_key(|(key, _)| *key);
        for (key, value) in held {
            self.insert(&[key], &value)?;
        }
        Ok(())
    }

    /// Writes the list of each key's spans, and gives the slots in the order of their keys.
    fn write_lists(&mut self) -> io::Result<Vec<PageSlot>> {
        let mut spans = std::mem::take(&mut self.spans);
        spans.sort_unstable();
        spans.dedup();

        let mut slots = Vec::new();
        for of_key in spans.chunk_by(|(left, _), (right, _)| left == right) {
            let mut list = Vec::with_capacity(of_key.len() * Span::BYTES);
            for (_, span) in of_key {
                span.write_to(&mut list);
            }

            let (key, _) = of_key[0];
            slots.push(PageSlot {
                key,
                list: self.append(&list)?,
            });
        }
        Ok(slots)
    }

    /// A full page spills into the next one. The last page is never full, which ends every search.
    /// Gives the number of pages that the keys were spread over.
    fn write_pages(&mut self, mut slots: &[PageSlot]) -> io::Result<u64> {
        let pages = (slots.len() / KEYS_PER_PAGE + 1) as u64;

        for number in 0.. {
            let due = slots
                .iter()
                .take_while(|slot| slot.key.home_page(pages) <= number);
            let (on_page, later) = slots.split_at(due.take(SLOTS_PER_PAGE).count());
            self.append(&write_page(number, on_page))?;
            slots = later;

            if number + 1 >= pages && on_page.len() < SLOTS_PER_PAGE {
                break;
            }
        }
        Ok(pages)
    }
}
