//! Looks keys up in a table, checking everything that it reads.

use std::fs::File;
use std::io;

use super::layout::{Key, PAGE_BYTES, SLOTS_PER_PAGE, Span, Trailer, damaged, read_page};
use crate::error::Result;

/// Neighbouring values are read at once, up to this size.
const MAX_RUN_BYTES: u64 = 32 << 10;

pub(in crate::store) enum Medium {
    File(File),
    Memory(Vec<u8>),
}

impl Medium {
    fn length(&self) -> Result<u64> {
        match self {
            Self::File(file) => Ok(file.metadata()?.len()),
            Self::Memory(bytes) => Ok(bytes.len() as u64),
        }
    }

    fn fill(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        match self {
            Self::File(file) => read_exact_at(file, offset, buffer).map_err(|_| damaged()),
            Self::Memory(bytes) => {
                let rest = bytes.get(offset as usize..).ok_or_else(damaged)?;
                buffer.copy_from_slice(rest.get(..buffer.len()).ok_or_else(damaged)?);
                Ok(())
            }
        }
    }
}

#[cfg(unix)]
fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(windows)]
fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    if std::os::windows::fs::FileExt::seek_read(file, buffer, offset)? < buffer.len() {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(())
}

pub(in crate::store) struct Table {
    medium: Medium,
    length: u64,
    trailer: Trailer,
}

impl Table {
    /// Gives the header's bytes too.
    pub fn open(medium: Medium) -> Result<(Self, Vec<u8>)> {
        let length = medium.length()?;
        let trailer_offset = length
            .checked_sub(Trailer::BYTES as u64)
            .ok_or_else(damaged)?;
        let mut trailer = [0; Trailer::BYTES];
        medium.fill(trailer_offset, &mut trailer)?;

        let table = Self {
            medium,
            length,
            trailer: Trailer::read(&trailer)?,
        };
        let header = table.read(table.trailer.header)?;
        Ok((table, header))
    }

    /// A key's values, in the order that they were written, each as `decode` makes it.
    pub fn values<T>(
        &self,
        key: Key,
        decode: impl Fn(&[u8]) -> Result<T>,
    ) -> Result<impl Iterator<Item = Result<T>>> {
        let spans = self.find(key)?;
        let mut run = Run::default();

        Ok((0..spans.len()).map(move |index| decode(run.next_value(self, &spans[index..])?)))
    }

    pub fn length(&self) -> u64 {
        self.length
    }

    /// Checks every checksum in the file.
    pub fn check(&self) -> Result<()> {
        let mut pages = Window::default();
        let mut lists = Window::default();
        let mut spans = Vec::new();

        for number in 0.. {
            let page = pages.read(self, self.page_offset(number), PAGE_BYTES)?;
            let slots = read_page(number, page.try_into().map_err(|_| damaged())?)?;
            let is_last = number + 1 >= self.trailer.pages && slots.len() < SLOTS_PER_PAGE;

            for slot in slots {
                spans.extend(spans_in(lists.value(self, slot.list)?));
            }
            if is_last {
                break;
            }
        }

        spans.sort_unstable_by_key(|span| span.offset);
        spans.dedup();

        let mut values = Window::default();
        for span in spans {
            values.value(self, span)?;
        }
        Ok(())
    }

    /// Where a key's values lie, for a caller that wants only some of them.
    pub fn find(&self, key: Key) -> Result<Vec<Span>> {
        let mut number = key.home_page(self.trailer.pages);

        loop {
            let page = self.page(number)?;
            let mut slots = read_page(number, &page)?;
            let may_have_spilled = slots.len() >= SLOTS_PER_PAGE;

            if let Some(slot) = slots.find(|slot| slot.key == key) {
                return Ok(spans_in(&self.read(slot.list)?).collect());
            }
            if !may_have_spilled {
                return Ok(Vec::new());
            }
            number += 1;
        }
    }

    fn page(&self, number: u64) -> Result<[u8; PAGE_BYTES]> {
        let mut page = [0; PAGE_BYTES];
        self.medium.fill(self.page_offset(number), &mut page)?;
        Ok(page)
    }

    fn page_offset(&self, number: u64) -> u64 {
        number
            .saturating_mul(PAGE_BYTES as u64)
            .saturating_add(self.trailer.first_page_offset)
    }

    pub fn read(&self, span: Span) -> Result<Vec<u8>> {
        let value = self.read_unchecked(span.offset, span.length.into())?;
        span.verify(&value)?;
        Ok(value)
    }

    fn read_unchecked(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        // A damaged length must not make us allocate more than the file holds.
        if length > self.length {
            return Err(damaged());
        }

        let mut bytes = vec![0; length as usize];
        self.medium.fill(offset, &mut bytes)?;
        Ok(bytes)
    }
}

fn spans_in(list: &[u8]) -> impl Iterator<Item = Span> {
    list.chunks_exact(Span::BYTES).map(Span::read)
}

/// A stretch of the file, through which a walk from front to back takes few reads.
#[derive(Default)]
struct Window {
    offset: u64,
    bytes: Vec<u8>,
}

impl Window {
    const BYTES: u64 = 64 << 10;

    fn value(&mut self, table: &Table, span: Span) -> Result<&[u8]> {
        let value = self.read(table, span.offset, span.length as usize)?;
        span.verify(value)?;
        Ok(value)
    }

    fn read(&mut self, table: &Table, offset: u64, length: usize) -> Result<&[u8]> {
        let end = offset.saturating_add(length as u64);
        if offset < self.offset || end > self.offset + self.bytes.len() as u64 {
            let ahead = Self::BYTES.min(table.length.saturating_sub(offset));
            self.bytes = table.read_unchecked(offset, ahead.max(length as u64))?;
            self.offset = offset;
        }

        let start = (offset - self.offset) as usize;
        Ok(&self.bytes[start..start + length])
    }
}

/// Values that lie side by side, and were read at once.
#[derive(Default)]
struct Run {
    bytes: Vec<u8>,
    consumed: usize,
}

impl Run {
    /// The value of the first span. If the run is used up, it is read with those that follow it.
    fn next_value(&mut self, table: &Table, spans: &[Span]) -> Result<&[u8]> {
        let span = spans[0];
        if self.consumed >= self.bytes.len() {
            *self = Self::default();
            self.bytes = table.read_unchecked(span.offset, length_of_run(spans))?;
        }

        let start = self.consumed;
        self.consumed += span.length as usize;

        let value = self.bytes.get(start..self.consumed).ok_or_else(damaged)?;
        span.verify(value)?;
        Ok(value)
    }
}

/// The length of the first value and of those that follow it directly.
fn length_of_run(spans: &[Span]) -> u64 {
    let mut length = 0;
    for span in spans {
        if length > MAX_RUN_BYTES || spans[0].offset.saturating_add(length) != span.offset {
            break;
        }
        length += u64::from(span.length);
    }
    length
}
