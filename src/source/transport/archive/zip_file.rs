//! Goes through the entries of a zip file. An entry is unpacked only if its content is asked for.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::ControlFlow;

use libdeflater::Decompressor;
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use super::entry::{self, Entry, UnpackedSize, Visit};
use super::link::Link;
use crate::error::{Error, Result};
use crate::parse::Limits;

/// The end records are within this many bytes of the end, as only a comment of at most 64 KiB
/// follows them.
const TAIL_SIZE: u64 = 70_000;

/// A link's content is a path, and no system takes a longer one.
const MAX_LINK_SIZE: u64 = 4096;

/// Entries up to this size are inflated in one call, which is a quarter faster than a stream.
const MAX_SMALL_ENTRY_SIZE: u64 = 1 << 20;

const ZIP64_END_SIGNATURE: &[u8] = b"PK\x06\x06";
const ZIP64_END_SIZE: usize = 56;
/// Where the zip64 end record has the total number of entries.
const ZIP64_COUNT_OFFSET: usize = 32;
/// The locator comes right after the zip64 end record.
const ZIP64_LOCATOR_SIGNATURE: &[u8] = b"PK\x06\x07";

pub(super) type Archive = ZipArchive<BufferedFile>;

/// A zip file starts with an entry, or with its end record if it is empty.
pub(super) fn is_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
}

pub(super) fn each(archive: &mut Archive, limits: &Limits, visit: Visit) -> Result<()> {
    let mut unpacked = UnpackedSize::default();
    let mut reader = EntryReader {
        archive,
        limits,
        inflater: Decompressor::new(),
    };

    for index in 0..reader.archive.len() {
        let header = Header::read(reader.archive, index)?;
        unpacked.add(header.size, limits)?;

        if reader.visit(&header, &mut *visit)?.is_break() {
            break;
        }
    }
    Ok(())
}

struct EntryReader<'a> {
    archive: &'a mut Archive,
    limits: &'a Limits,
    inflater: Decompressor,
}

impl EntryReader<'_> {
    fn visit(&mut self, header: &Header, visit: Visit) -> Result<ControlFlow<()>> {
        let path = &header.name;
        if header.is_link {
            let target = self.link_target(header)?;
            return visit(Entry::Link(Link {
                path,
                target: Some(&target),
            }));
        }
        if !header.is_file {
            return Ok(ControlFlow::Continue(()));
        }

        visit(Entry::File {
            path,
            size: Some(header.size),
            content: &mut || self.content(header),
        })
    }

    fn link_target(&mut self, header: &Header) -> Result<String> {
        let mut target = Vec::new();
        let stream = self.archive.by_index(header.index).map_err(damaged)?;
        stream
            .take(MAX_LINK_SIZE)
            .read_to_end(&mut target)
            .map_err(entry::damaged)?;

        Ok(String::from_utf8_lossy(&target).into_owned())
    }

    fn content(&mut self, header: &Header) -> Result<Result<Vec<u8>>> {
        if header.size <= MAX_SMALL_ENTRY_SIZE
            && self.limits.allows_any_content(&header.name, header.size)
            && let Some(content) = self.inflate_at_once(header)
        {
            return Ok(Ok(content));
        }

        let stream = self.archive.by_index(header.index).map_err(damaged)?;
        entry::read_content(stream, &header.name, header.size, self.limits)
    }

    /// Gives `None` for any entry that is unusual or damaged. The stream then reads it, or names
    /// the fault.
    fn inflate_at_once(&mut self, header: &Header) -> Option<Vec<u8>> {
        let mut raw = self.archive.by_index_raw(header.index).ok()?;
        if raw.compression() != CompressionMethod::Deflated
            || raw.encrypted()
            || raw.compressed_size() > header.size
        {
            return None;
        }

        let mut deflated = vec![0; raw.compressed_size() as usize];
        raw.read_exact(&mut deflated).ok()?;

        let mut content = vec![0; header.size as usize];
        let length = self.inflater.deflate_decompress(&deflated, &mut content);
        let is_whole = length == Ok(content.len()) && crc32fast::hash(&content) == raw.crc32();
        is_whole.then_some(content)
    }
}

pub(super) fn open(mut file: BufReader<File>, limits: &Limits) -> Result<Archive> {
    // The `zip` crate reads the whole directory into memory, so its length is checked first. Only
    // a zip64 file can have a long one.
    if let Some(count) = zip64_entry_count(&read_tail(&mut file)?) {
        entry::check_entry_count(count, limits)?;
    }

    let position = file.stream_position()?;
    let archive = ZipArchive::new(BufferedFile { file, position }).map_err(damaged)?;
    entry::check_entry_count(archive.len() as u64, limits)?;
    Ok(archive)
}

fn read_tail(file: &mut BufReader<File>) -> Result<Vec<u8>> {
    let length = file.get_ref().metadata()?.len();
    file.seek(SeekFrom::Start(length.saturating_sub(TAIL_SIZE)))?;

    let mut tail = Vec::new();
    file.read_to_end(&mut tail)?;
    Ok(tail)
}

fn zip64_entry_count(tail: &[u8]) -> Option<u64> {
    let record = &tail[memchr::memmem::rfind(tail, ZIP64_END_SIGNATURE)?..];
    let after_record = record.get(ZIP64_END_SIZE..)?;
    if !after_record.starts_with(ZIP64_LOCATOR_SIGNATURE) {
        return None;
    }

    let count = record[ZIP64_COUNT_OFFSET..].first_chunk()?;
    Some(u64::from_le_bytes(*count))
}

/// Keeps its buffer across a seek, which `BufReader` does not. The `zip` crate seeks for each
/// entry, and mostly to where it already is.
pub(super) struct BufferedFile {
    file: BufReader<File>,
    position: u64,
}

impl Read for BufferedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for BufferedFile {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let distance = match target {
            SeekFrom::Start(offset) => offset.checked_signed_diff(self.position),
            SeekFrom::Current(distance) => Some(distance),
            SeekFrom::End(_) => None,
        };

        self.position = match distance {
            Some(distance) => {
                self.file.seek_relative(distance)?;
                self.position.saturating_add_signed(distance)
            }
            None => self.file.seek(target)?,
        };
        Ok(self.position)
    }
}

struct Header {
    index: usize,
    name: String,
    size: u64,
    is_file: bool,
    is_link: bool,
}

impl Header {
    fn read(archive: &Archive, index: usize) -> Result<Self> {
        let raw = archive.by_index_data(index).map_err(damaged)?;
        Ok(Self {
            index,
            name: entry::checked_name(raw.name_raw())?,
            size: raw.size(),
            is_file: raw.is_file(),
            is_link: raw.is_symlink(),
        })
    }
}

fn damaged(fault: ZipError) -> Error {
    entry::damaged(Error::new(fault))
}
