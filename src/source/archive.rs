//! The files of an archive or a folder, as a stream. Nothing is ever extracted by an entry's name.

use std::cell::Cell;
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError, mpsc};

use crate::collections::Set;
use crate::error::{Context, Error, Result, error, fail};
use crate::fs;
use crate::parse::{Limits, text};

/// A folder, an archive, or a single file, which may be compressed.
pub(crate) struct Container {
    path: PathBuf,
    /// What to call a single file.
    name: String,
    limits: Limits,
}

/// A file's content, read only if it is asked for. The outer error is the container's, the inner one the file's alone.
pub(crate) type Content<'a> = &'a mut dyn FnMut() -> Result<Result<Vec<u8>>>;
type Visit<'a> = &'a mut dyn FnMut(&str, u64, Content) -> Result<ControlFlow<()>>;

/// What may stand between two entries of a tar file. `tar` reads long names into memory, however long.
const HEADER_BUDGET: u64 = 1 << 20;
/// The largest xz dictionary, in KiB; `xz -9` uses a quarter of it.
const XZ_MEMORY: u32 = 256 << 10;

pub(crate) fn is_archive_name(name: &str) -> bool {
    [
        ".zip", ".gz", ".tgz", ".bz2", ".tbz2", ".xz", ".txz", ".zst", ".tar", ".tzst",
    ]
    .iter()
    .any(|ending| name.ends_with(ending))
}

fn broken(fault: impl Into<Error>) -> Error {
    let error = fault.into();
    if error.hint_text().is_some() {
        error
    } else {
        error.during("the archive is damaged or cut off")
    }
}

impl Container {
    pub fn new(path: &Path, name: &str, limits: Limits) -> Self {
        Self {
            path: path.to_owned(),
            name: name.rsplit(['/', '\\']).next().unwrap_or(name).to_owned(),
            limits,
        }
    }

    pub fn folder(&self) -> Option<&Path> {
        self.path.is_dir().then_some(&self.path)
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// Calls `visit` with each file's path and size, until it breaks.
    pub fn each(
        &self,
        mut visit: impl FnMut(&str, u64, Content) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        if self.path.is_dir() {
            for path in fs::walk(&self.path, &|_| true)? {
                let name = fs::relative(&self.path, &path);
                if visit(&name, 0, &mut || {
                    Ok(fs::read(&path, self.limits.for_name(&name)))
                })?
                .is_break()
                {
                    break;
                }
            }
            return Ok(());
        }
        let mut file = BufReader::with_capacity(1 << 16, File::open(&self.path)?);
        let stream: Box<dyn Read> = match file.fill_buf()? {
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
                return self.each_in_zip(file, &mut visit);
            }
            [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(file)),
            [b'B', b'Z', b'h', ..] => Box::new(bzip2::bufread::MultiBzDecoder::new(file)),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
                Box::new(lzma_rust2::XzReader::new_mem_limit(file, true, XZ_MEMORY))
            }
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Box::new(zstd::Decoder::with_buffer(file)?),
            _ => Box::new(file),
        };
        let mut stream = self.limits.archive().guard(stream);
        let mut head = Vec::new();
        (&mut stream)
            .take(512)
            .read_to_end(&mut head)
            .map_err(broken)?;
        let is_tar = head.get(257..262) == Some(b"ustar")
            || (head.len() == 512
                && head.ends_with(&[0; 12])
                && head[148..154].iter().all(u8::is_ascii_digit));
        if let Some(error) = text::detect_placeholder(&head)
            .filter(|_| !is_tar && (head.is_empty() || !head.trim_ascii().is_empty()))
        {
            return Err(error);
        }
        let mut stream = head.as_slice().chain(stream);
        if is_tar {
            return self.each_in_tar(stream, &mut visit);
        }
        let name = [".gz", ".bz2", ".xz", ".zst"]
            .iter()
            .find_map(|ending| self.name.strip_suffix(ending))
            .unwrap_or(&self.name);
        visit(name, u64::MAX, &mut || {
            self.limits
                .for_name(name)
                .read(&mut stream, None)
                .map(Ok)
                .map_err(broken)
        })
        .map(drop)
    }

    fn read_entry(&self, name: &str, size: u64, entry: impl Read) -> Result<Result<Vec<u8>>> {
        let limit = self.limits.for_name(name);
        match limit.admit(size) {
            Err(too_large) => Ok(Err(too_large)),
            Ok(()) => crate::parse::Limit::signed(size)
                .read(entry, Some(size))
                .map(Ok)
                .map_err(broken),
        }
    }

    fn each_in_zip(&self, mut file: BufReader<File>, visit: Visit) -> Result<()> {
        // `zip` reads the whole directory into memory, so its length is checked first. Only zip64 can have a long one.
        let (length, mut tail) = (file.get_ref().metadata()?.len(), Vec::new());
        file.seek(io::SeekFrom::Start(length.saturating_sub(70_000)))
            .and_then(|_| file.read_to_end(&mut tail))?;
        let declared = memchr::memmem::rfind(&tail, b"PK\x06\x06")
            .filter(|&at| tail.get(at + 56..at + 60) == Some(b"PK\x06\x07"))
            .and_then(|at| tail[at + 32..].first_chunk().copied());
        Tally::new(&self.limits).admit(declared.map_or(0, u64::from_le_bytes), 0)?;
        let mut archive = zip::ZipArchive::new(file).map_err(|fault| broken(Error::new(fault)))?;
        let mut tally = Tally::new(&self.limits);
        tally.admit(archive.len() as u64, 0)?;
        for index in 0..archive.len() {
            let (name, size, is_file, is_link) = {
                let entry = archive
                    .by_index_raw(index)
                    .map_err(|fault| broken(Error::new(fault)))?;
                (
                    checked_name(&String::from_utf8_lossy(entry.name_raw()))?,
                    entry.size(),
                    entry.is_file(),
                    entry.is_symlink(),
                )
            };
            tally.admit(0, size)?;
            let mut content = || {
                self.read_entry(
                    &name,
                    size,
                    archive
                        .by_index(index)
                        .map_err(|fault| broken(Error::new(fault)))?,
                )
            };
            if is_link {
                check_link(&name, &String::from_utf8_lossy(&content()??))?;
            } else if is_file && visit(&name, size, &mut content)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn each_in_tar(&self, stream: impl Read, visit: Visit) -> Result<()> {
        let budget = Cell::new(HEADER_BUDGET);
        let mut archive = tar::Archive::new(Budgeted {
            stream,
            budget: &budget,
        });
        let mut tally = Tally::new(&self.limits);
        let (mut seen, hasher) = (Set::default(), RandomState::new());
        for entry in archive.entries().map_err(broken)? {
            let mut entry = entry.map_err(broken)?;
            let (name, size, kind) = (
                checked_name(&String::from_utf8_lossy(&entry.path_bytes()))?,
                entry.size(),
                entry.header().entry_type(),
            );
            tally.admit(1, size)?;
            budget.set(u64::MAX);
            if kind.is_symlink() || kind.is_hard_link() {
                check_link(
                    &name,
                    &String::from_utf8_lossy(&entry.link_name_bytes().unwrap_or_default()),
                )?;
            } else if kind.is_file() {
                // In tar the last one wins, and a stream cannot take back what the first has said.
                if !seen.insert(hasher.hash_one(&name)) {
                    fail!("the archive is refused: it has two entries named `{name}`");
                }
                if visit(&name, size, &mut || {
                    self.read_entry(&name, size, &mut entry)
                })?
                .is_break()
                {
                    return Ok(());
                }
            } else if !kind.is_dir() && !kind.is_pax_global_extensions() {
                fail!("the archive is refused: its entry `{name}` is not a regular file");
            }
            io::copy(&mut entry, &mut io::sink()).map_err(broken)?;
            budget.set(HEADER_BUDGET);
        }
        // The end marker is two blocks, of which `tar` has read one; and the compression's checksum comes last of all.
        let (mut rest, mut length) = (BufReader::new(archive.into_inner().stream), 0);
        while let padding @ [_, ..] = rest.fill_buf().map_err(broken)? {
            if padding.iter().any(|&byte| byte != 0) {
                fail!(
                    "the archive is refused: it goes on after its end marker, as if two were joined"
                );
            }
            length = padding.len();
            rest.consume(length);
        }
        if length == 0 {
            Err(broken(error!("it has no end marker")))
        } else {
            Ok(())
        }
    }

    /// Hands the wanted files to `work` on all cores, holding only a few in memory at a time.
    pub fn in_parallel(
        &self,
        mut is_wanted: impl FnMut(&str) -> bool,
        work: impl Fn(&str, Result<Vec<u8>>) -> Result<()> + Sync,
    ) -> Result<()> {
        const BATCH_BYTES: usize = 256 << 10;
        const QUEUED_BYTES: usize = 16 << 20;
        type Batch = Vec<(String, Result<Vec<u8>>)>;
        let run = |batch: Batch| {
            batch
                .into_iter()
                .try_for_each(|(name, content)| work(&name, content))
        };
        let helpers =
            std::thread::available_parallelism().map_or(1, |cores| cores.get().min(8)) - 1;
        let (sender, receiver) = mpsc::sync_channel::<Batch>(4 * helpers);
        let receiver = Mutex::new(receiver);
        let next = || {
            receiver
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .recv()
                .ok()
        };
        std::thread::scope(|scope| {
            let helpers: Vec<_> = (0..helpers)
                .map(|_| scope.spawn(|| std::iter::from_fn(&next).try_for_each(&run)))
                .collect();
            let (mut batch, mut bytes) = (Batch::new(), 0);
            let read = self.each(|name, _, content| {
                if is_wanted(name) {
                    let content = content()?;
                    bytes += content.as_ref().map_or(0, Vec::len) + name.len();
                    batch.push((name.to_owned(), content));
                }
                // The reader works too whenever the queue is full, and keeps huge files to itself.
                match std::mem::take(&mut bytes) {
                    few if few < BATCH_BYTES => bytes = few,
                    many if many > QUEUED_BYTES => run(std::mem::take(&mut batch))?,
                    _ => sender.try_send(std::mem::take(&mut batch)).or_else(
                        |(mpsc::TrySendError::Full(own)
                         | mpsc::TrySendError::Disconnected(own))| run(own),
                    )?,
                }
                Ok(ControlFlow::Continue(()))
            });
            drop(sender);
            let read = read
                .and_then(|()| run(batch))
                .and_then(|()| std::iter::from_fn(&next).try_for_each(&run));
            helpers
                .into_iter()
                .try_for_each(|helper| {
                    helper
                        .join()
                        .unwrap_or_else(|_| Err(error!("a worker thread failed")))
                })
                .and(read)
        })
    }
}

/// Refuses a name that would leave the archive's folder. Whoever made such an archive is not to be believed.
fn checked_name(name: &str) -> Result<String> {
    if !fs::stays_inside(name) {
        fail!("the archive is refused: its entry `{name}` has an absolute name or `..`");
    }
    Ok(name
        .split(['/', '\\'])
        .filter(|part| !matches!(*part, "" | "."))
        .collect::<Vec<_>>()
        .join("/"))
}

/// Links are never followed. One that could stand for data, or that points outside, refuses the whole archive.
fn check_link(name: &str, target: &str) -> Result<()> {
    let file_name = name.rsplit('/').next().unwrap_or(name).to_ascii_lowercase();
    let is_prose = file_name.ends_with(".md")
        || ["readme", "license", "copying", "notice"]
            .iter()
            .any(|start| file_name.starts_with(start));
    if !is_prose || !fs::stays_inside(target) {
        fail!("the archive is refused: its entry `{name}` is a link");
    }
    Ok(())
}

/// Counts declared sizes, so that a bomb is refused before it is unpacked.
struct Tally<'a> {
    limits: &'a Limits,
    entries: u64,
    bytes: u64,
}

impl<'a> Tally<'a> {
    fn new(limits: &'a Limits) -> Self {
        Self {
            limits,
            entries: 0,
            bytes: 0,
        }
    }

    fn admit(&mut self, entries: u64, bytes: u64) -> Result<()> {
        (self.entries, self.bytes) = (self.entries + entries, self.bytes.saturating_add(bytes));
        if self.entries > self.limits.archive_entries {
            return Err(error!(
                "the archive has more than the limit of {} entries",
                self.limits.archive_entries
            )
            .hint("if it is genuine, raise `limits.archive_entries` in the config"));
        }
        self.limits
            .archive()
            .admit(self.bytes)
            .during("the archive, unpacked")
    }
}

struct Budgeted<'a, R> {
    stream: R,
    budget: &'a Cell<u64>,
}

impl<R: Read> Read for Budgeted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer)?;
        self.budget
            .set(self.budget.get().checked_sub(count as u64).ok_or_else(|| {
                io::Error::other("an entry's header is larger than the limit of 1 MiB")
            })?);
        Ok(count)
    }
}
