//! Goes through the entries of a tar file, which has been decompressed, in one pass.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufRead, BufReader, Read};
use std::ops::ControlFlow;

use super::entry::{self, Entry, UnpackedSize, Visit, damaged};
use super::link::Link;
use crate::collections::Set;
use crate::error::{Result, error, fail};
use crate::parse::Limits;

pub(super) const BLOCK_SIZE: usize = 512;

/// How many bytes may stand between two entries. The `tar` crate reads a long name or a pax header
/// into memory, however long it is.
const MAX_HEADER_SIZE: u64 = 1 << 20;

/// Whether a file's first block is a tar header.
pub(super) fn is_header(block: &[u8]) -> bool {
    let has_magic = block.get(257..262) == Some(b"ustar");
    // The oldest format has no magic, but has a checksum in octal digits and ends in padding.
    let is_old_format = block.len() == BLOCK_SIZE
        && block[148..154].iter().all(u8::is_ascii_digit)
        && block.ends_with(&[0; 12]);
    has_magic || is_old_format
}

pub(super) fn each(stream: impl Read, limits: &Limits, visit: Visit) -> Result<()> {
    let header_allowance = Cell::new(Some(MAX_HEADER_SIZE));
    let mut archive = tar::Archive::new(HeaderGuard {
        stream,
        allowance: &header_allowance,
    });
    let mut reader = EntryReader::new(limits);

    for entry in archive.entries().map_err(damaged)? {
        let mut entry = entry.map_err(damaged)?;
        header_allowance.set(None);
        if reader.read(&mut entry, &mut *visit)?.is_break() {
            return Ok(());
        }

        // Content that was not asked for is passed over now, so that it does not count as header.
        io::copy(&mut entry, &mut io::sink()).map_err(damaged)?;
        header_allowance.set(Some(MAX_HEADER_SIZE));
    }

    check_end(archive.into_inner().stream)
}

/// Checks each entry against those before it, and hands over the regular files.
struct EntryReader<'a> {
    limits: &'a Limits,
    count: u64,
    unpacked: UnpackedSize,
    /// Hashes stand for the names, which could take gigabytes.
    seen_names: Set<u64>,
    hasher: RandomState,
}

impl<'a> EntryReader<'a> {
    fn new(limits: &'a Limits) -> Self {
        Self {
            limits,
            count: 0,
            unpacked: UnpackedSize::default(),
            seen_names: Set::default(),
            hasher: RandomState::new(),
        }
    }

    fn read(&mut self, file: &mut tar::Entry<impl Read>, visit: Visit) -> Result<ControlFlow<()>> {
        let name = entry::checked_name(&file.path_bytes())?;
        let size = file.size();
        self.count += 1;
        entry::check_entry_count(self.count, self.limits)?;
        self.unpacked.add(size, self.limits)?;

        let kind = file.header().entry_type();
        if kind.is_file() {
            self.check_is_first_of_its_name(&name)?;
            return visit(Entry::File {
                path: &name,
                size: Some(size),
                content: &mut || entry::read_content(&mut *file, &name, size, self.limits),
            });
        }

        if kind.is_symlink() || kind.is_hard_link() {
            let target = file.link_name_bytes().unwrap_or_default();
            let target = String::from_utf8_lossy(&target);
            return visit(Entry::Link(Link {
                path: &name,
                target: kind.is_symlink().then_some(&target),
            }));
        }

        if !kind.is_dir() && !kind.is_pax_global_extensions() {
            fail!("the archive is refused: its entry `{name}` is not a regular file");
        }
        Ok(ControlFlow::Continue(()))
    }

    /// In tar the last entry of a name wins, and by then the first has been indexed.
    fn check_is_first_of_its_name(&mut self, name: &str) -> Result<()> {
        if !self.seen_names.insert(self.hasher.hash_one(name)) {
            fail!("the archive is refused: it has two entries named `{name}`");
        }
        Ok(())
    }
}

/// The end marker is two blocks of zeros, of which the `tar` crate has read one. Reading on to the
/// very end also verifies the compression's checksum, which comes last.
fn check_end(rest: impl Read) -> Result<()> {
    let mut rest = BufReader::new(rest);
    let mut has_end_marker = false;

    loop {
        let padding = rest.fill_buf().map_err(damaged)?;
        if padding.is_empty() {
            break;
        }
        if padding.iter().any(|&byte| byte != 0) {
            fail!("the archive is refused: it goes on after its end marker, as if two were joined");
        }

        has_end_marker = true;
        let length = padding.len();
        rest.consume(length);
    }

    if !has_end_marker {
        return Err(damaged(error!("it has no end marker")));
    }
    Ok(())
}

/// Enforces [`MAX_HEADER_SIZE`] from below the `tar` crate.
struct HeaderGuard<'a, R> {
    stream: R,
    /// How many more bytes the current header may take, or `None` while content is being read.
    allowance: &'a Cell<Option<u64>>,
}

impl<R: Read> Read for HeaderGuard<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer)?;

        if let Some(allowance) = self.allowance.get() {
            let Some(left) = allowance.checked_sub(count as u64) else {
                let cause = "an entry's header is larger than the limit of 1 MiB";
                return Err(io::Error::other(cause));
            };
            self.allowance.set(Some(left));
        }
        Ok(count)
    }
}
