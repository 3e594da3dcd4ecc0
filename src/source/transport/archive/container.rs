//! Tells a folder, a zip file, a tar file and a single document apart, by their first bytes and
//! never by their names, and goes through the files of each.

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::entry::{Content, Entry, Visit, damaged};
use super::link::Link;
use super::{tar_stream, zip_file};
use crate::error::{Context, Result};
use crate::fs;
use crate::parse::{Limits, text};

const BUFFER_SIZE: usize = 64 << 10;
/// The largest xz dictionary, in KiB. `xz -9` uses a quarter of it.
const XZ_MEMORY: u32 = 256 << 10;

const ARCHIVE_ENDINGS: [&str; 10] = [
    ".zip", ".gz", ".tgz", ".bz2", ".tbz2", ".xz", ".txz", ".zst", ".tar", ".tzst",
];
const COMPRESSION_ENDINGS: [&str; 4] = [".gz", ".bz2", ".xz", ".zst"];

pub(crate) fn is_archive_name(name: &str) -> bool {
    ARCHIVE_ENDINGS.iter().any(|ending| name.ends_with(ending))
}

/// A folder, an archive, or a single file, which may be compressed.
pub(crate) struct Container {
    path: PathBuf,
    /// What to call a single file.
    file_name: String,
    limits: Limits,
    has_folder_links: AtomicBool,
    /// A zip file between two passes, since a long directory is slow to read.
    idle_zip: Mutex<Option<zip_file::Archive>>,
}

/// A container that is not a folder, once its first bytes have been seen.
enum Opened {
    Zip(BufReader<File>),
    Tar(Box<dyn Read>),
    SingleFile(Box<dyn Read>),
}

impl Container {
    /// `name` is the path or URL by which the user knows it.
    pub fn new(path: &Path, name: &str, limits: Limits) -> Self {
        Self {
            path: path.to_owned(),
            file_name: name.rsplit(['/', '\\']).next().unwrap_or(name).to_owned(),
            limits,
            has_folder_links: AtomicBool::new(false),
            idle_zip: Mutex::new(None),
        }
    }

    /// The container's path, if it is a folder.
    pub fn folder(&self) -> Option<&Path> {
        self.path.is_dir().then_some(&self.path)
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    pub fn is_single_file(&self) -> Result<bool> {
        Ok(!self.path.is_dir() && matches!(self.open()?, Opened::SingleFile(_)))
    }

    /// Calls `visit` with each file's path, size and content, until it breaks. Only the regular
    /// files of an archive have a size. To ask for the content of its links refuses an archive.
    pub fn each(
        &self,
        mut visit: impl FnMut(&str, Option<u64>, Content) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        self.each_entry(&mut |entry| match entry {
            Entry::File {
                path,
                size,
                content,
            } => visit(path, size, content),
            Entry::Link(link) => {
                self.has_folder_links
                    .fetch_or(link.may_be_folder(), Ordering::Relaxed);
                visit(link.path, None, &mut || Err(link.refusal()))
            }
        })
    }

    /// Calls `visit` with each link that may stand for a folder. It must come after a whole pass of
    /// [`Self::each`], and costs another only if that met such a link.
    pub fn each_folder_link(&self, mut visit: impl FnMut(&Link) -> Result<()>) -> Result<()> {
        if !self.has_folder_links.load(Ordering::Relaxed) {
            return Ok(());
        }

        self.each_entry(&mut |entry| {
            if let Entry::Link(link) = entry
                && link.may_be_folder()
            {
                visit(&link)?;
            }
            Ok(ControlFlow::Continue(()))
        })
    }

    fn each_entry(&self, visit: Visit) -> Result<()> {
        if self.path.is_dir() {
            return self.each_in_folder(visit);
        }
        match self.open()? {
            Opened::Zip(file) => self.each_in_zip(file, visit),
            Opened::Tar(stream) => tar_stream::each(stream, &self.limits, visit),
            Opened::SingleFile(stream) => self.visit_single_file(stream, visit),
        }
    }

    fn each_in_zip(&self, file: BufReader<File>, visit: Visit) -> Result<()> {
        let idle = self.idle_zip().take();
        let mut archive = match idle {
            Some(archive) => archive,
            None => zip_file::open(file, &self.limits)?,
        };

        zip_file::each(&mut archive, &self.limits, visit)?;
        *self.idle_zip() = Some(archive);
        Ok(())
    }

    fn idle_zip(&self) -> MutexGuard<'_, Option<zip_file::Archive>> {
        self.idle_zip.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn each_in_folder(&self, visit: Visit) -> Result<()> {
        for file in fs::walk(&self.path, &|_| true)? {
            let path = &fs::relative(&self.path, &file);
            let read = || fs::read_document(&file, path, &self.limits).in_file(file.display());
            let entry = Entry::File {
                path,
                size: None,
                content: &mut || Ok(read()),
            };
            if visit(entry)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn visit_single_file(&self, mut stream: impl Read, visit: Visit) -> Result<()> {
        let path = COMPRESSION_ENDINGS
            .iter()
            .find_map(|ending| self.file_name.strip_suffix(ending))
            .unwrap_or(&self.file_name);

        let mut read = || self.limits.read_document(path, &mut stream, None);
        let entry = Entry::File {
            path,
            size: None,
            content: &mut || read().map(Ok).map_err(damaged),
        };
        visit(entry).map(drop)
    }

    fn open(&self) -> Result<Opened> {
        let mut file = BufReader::with_capacity(BUFFER_SIZE, File::open(&self.path)?);
        if zip_file::is_zip(file.fill_buf()?) {
            return Ok(Opened::Zip(file));
        }

        let mut rest = self.limits.archive().guard(decompress(file)?);
        let mut head = Vec::new();
        let mut first_block = rest.by_ref().take(tar_stream::BLOCK_SIZE as u64);
        first_block.read_to_end(&mut head).map_err(damaged)?;

        if tar_stream::is_header(&head) {
            return Ok(Opened::Tar(Box::new(Cursor::new(head).chain(rest))));
        }
        check_is_no_placeholder(&head)?;
        Ok(Opened::SingleFile(Box::new(Cursor::new(head).chain(rest))))
    }
}

/// A file with no known magic number is taken as not compressed.
fn decompress(mut file: BufReader<File>) -> Result<Box<dyn Read>> {
    Ok(match file.fill_buf()? {
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(file)),
        [b'B', b'Z', b'h', ..] => Box::new(bzip2::bufread::MultiBzDecoder::new(file)),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            Box::new(lzma_rust2::XzReader::new_mem_limit(file, true, XZ_MEMORY))
        }
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Box::new(zstd::Decoder::with_buffer(file)?),
        _ => Box::new(file),
    })
}

/// Refuses what stands in for the real file, such as a login page or a Git LFS pointer.
fn check_is_no_placeholder(head: &[u8]) -> Result<()> {
    // A file that only starts with white space may go on with a document.
    if !head.is_empty() && head.trim_ascii().is_empty() {
        return Ok(());
    }
    text::detect_placeholder(head).map_or(Ok(()), Err)
}
