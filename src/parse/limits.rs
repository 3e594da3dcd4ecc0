//! Size limits on what is read.
//!
//! [`Limits`] is the config's `[limits]` table. Whoever reads a file, a response or an archive
//! picks one [`Limit`] from it, and reads through that.

use std::fmt;
use std::io::{self, Read};

use serde::Deserialize;

use super::memory;
use super::size::{GIB, KIB, MIB, human_size};
use super::yaml::is_yaml_name;
use crate::error::{Error, Result, error};

const DEFAULT_RECORD: u64 = 128 * MIB;
const DEFAULT_VEX: u64 = 256 * MIB;
const DEFAULT_DOCUMENT: u64 = 512 * MIB;

/// A size that a server announces may be false, so no more than this is reserved on its word.
const MAX_RESERVATION: u64 = 64 * MIB;

/// How much of a document is searched for its first key.
const HEAD_SIZE: u64 = 256;
/// The keys that OSV records start with, in their schema's order or in the alphabet's.
const RECORD_KEYS: [&str; 6] = [
    "schema_version",
    "id",
    "modified",
    "affected",
    "summary",
    "details",
];
/// The keys that OpenVEX and CSAF documents start with.
const VEX_KEYS: [&str; 4] = ["@context", "@id", "statements", "document"];

/// Size limits. Sizes are in bytes.
#[derive(Debug, Clone, Copy, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Limits {
    /// A signature envelope.
    envelope: u64,
    /// A repository's manifest or descriptor.
    manifest: u64,
    /// A YAML file or a package definition.
    yaml: u64,
    /// An OSV record in a source. If absent, `document` if that is set, or else 128 MiB.
    record: Option<u64>,
    /// A VEX document in a source. If absent, `document` if that is set, or else 256 MiB.
    vex: Option<u64>,
    /// An SBOM, a lockfile, an index or any other document; 512 MiB if absent.
    document: Option<u64>,
    /// An archive, unpacked.
    archive: u64,
    /// The number of entries in an archive.
    pub archive_entries: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            envelope: 64 * KIB,
            manifest: MIB,
            yaml: 16 * MIB,
            record: None,
            vex: None,
            document: None,
            archive: 32 * GIB,
            archive_entries: 2_000_000,
        }
    }
}

impl Limits {
    pub fn envelope(&self) -> Limit {
        Limit::configured("envelope", self.envelope)
    }

    pub fn manifest(&self) -> Limit {
        Limit::configured("manifest", self.manifest)
    }

    pub fn yaml(&self) -> Limit {
        Limit::configured("yaml", self.yaml)
    }

    pub fn document(&self) -> Limit {
        Limit::configured("document", self.document.unwrap_or(DEFAULT_DOCUMENT))
    }

    pub fn record(&self) -> Limit {
        self.kind_of_document("record", self.record, DEFAULT_RECORD)
    }

    pub fn vex(&self) -> Limit {
        self.kind_of_document("vex", self.vex, DEFAULT_VEX)
    }

    /// A config that sets `document` means every kind of document that it sets no other key for.
    fn kind_of_document(&self, setting: &'static str, own: Option<u64>, default: u64) -> Limit {
        match own {
            None if self.document.is_some() => self.document(),
            _ => Limit::configured(setting, own.unwrap_or(default)),
        }
    }

    pub fn archive(&self) -> Limit {
        Limit::configured("archive", self.archive)
    }

    /// The limit that a file's name calls for.
    pub fn for_name(&self, name: &str) -> Limit {
        if is_yaml_name(name) || name.ends_with(".lua") {
            self.yaml()
        } else if name.ends_with("vex-repository.json") || name.ends_with("vexary.json") {
            self.manifest()
        } else {
            self.document()
        }
    }

    /// The limit that a file's name and first bytes call for. These only suggest what a JSON
    /// document is, so its reader checks the size again once it knows.
    pub fn for_content(&self, name: &str, head: &[u8]) -> Limit {
        let by_name = self.for_name(name);
        if by_name.origin != self.document().origin {
            return by_name;
        }

        let first_key = head.split(|&byte| byte == b'"').nth(1).unwrap_or_default();
        let first_key = str::from_utf8(first_key).unwrap_or_default();
        if RECORD_KEYS.contains(&first_key) {
            self.record()
        } else if VEX_KEYS.contains(&first_key) {
            self.vex()
        } else {
            by_name
        }
    }

    /// Whether a file of this size is within its limit, whatever kind of document it is.
    pub fn allows_any_content(&self, name: &str, size: u64) -> bool {
        let limits = [self.for_name(name), self.record(), self.vex()];
        limits.iter().all(|limit| size <= limit.bytes)
    }

    /// Reads the bytes that [`Self::for_content`] looks at.
    pub fn read_head(reader: impl Read) -> Result<Vec<u8>> {
        let mut head = Vec::with_capacity(HEAD_SIZE as usize);
        reader.take(HEAD_SIZE).read_to_end(&mut head)?;
        Ok(head)
    }

    /// Reads a document of a source to its end, under the limit for its kind.
    pub fn read_document(
        &self,
        name: &str,
        mut reader: impl Read,
        size: Option<u64>,
    ) -> Result<Vec<u8>> {
        let head = Self::read_head(&mut reader)?;
        self.for_content(name, &head)
            .read(head.as_slice().chain(reader), size)
    }

    /// A text that changes whenever a limit on a single file does.
    pub fn summary(&self) -> String {
        let summary = format!("{} {} {}", self.manifest, self.yaml, self.document().bytes);

        // By default the text is that of earlier releases, which may share the cache.
        if self.record.is_none() && self.vex.is_none() && self.document != Some(DEFAULT_DOCUMENT) {
            return summary;
        }
        format!("{summary} {} {}", self.record().bytes, self.vex().bytes)
    }
}

/// One size limit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limit {
    pub bytes: u64,
    origin: Origin,
}

/// Where a limit comes from, which decides what its error advises.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Origin {
    /// This key of the config's `[limits]` table.
    Setting(&'static str),
    ConfigFile,
    SignedDescriptor,
}

impl Limit {
    /// The limit on the config itself, which is needed before any of its keys is known.
    pub const CONFIG_FILE: Self = Self {
        bytes: MIB,
        origin: Origin::ConfigFile,
    };

    fn configured(setting: &'static str, bytes: u64) -> Self {
        let origin = Origin::Setting(setting);
        Self { bytes, origin }
    }

    /// A size that a signed descriptor has promised.
    pub fn signed(bytes: u64) -> Self {
        let origin = Origin::SignedDescriptor;
        Self { bytes, origin }
    }

    /// The error for something that is larger than this limit.
    pub fn exceeded(self) -> Error {
        match self.origin {
            Origin::Setting(setting) => {
                let hint = format!("if it is genuine, raise `limits.{setting}` in the config");
                error!("larger than {self}").hint(hint)
            }
            Origin::ConfigFile => error!("larger than {self}")
                .hint("no key of `[limits]` raises this; check that it is the right file"),
            Origin::SignedDescriptor => {
                error!("larger than {self}")
            }
        }
    }

    /// Fails if `size` is over the limit.
    pub fn check(self, size: u64) -> Result<()> {
        if size > self.bytes {
            return Err(self.exceeded());
        }
        Ok(())
    }

    /// Reads to the end. A size that is known to be too large is refused before any byte is read.
    pub fn read(self, mut reader: impl Read, known_size: Option<u64>) -> Result<Vec<u8>> {
        let expected_size = known_size.unwrap_or(0);
        self.check(expected_size)?;

        // The buffer grows by half at a time, and to just one byte past the limit or the expected
        // size. That byte shows whether the end has come.
        let mut bytes = Vec::new();
        let mut step = known_size.map_or(8 * KIB, |size| size.min(MAX_RESERVATION));
        loop {
            let length = bytes.len() as u64;
            let end = if length < expected_size {
                expected_size
            } else {
                self.bytes
            };
            let room = step.min(end - length) + 1;
            bytes
                .try_reserve_exact(room as usize)
                .map_err(|_| self.out_of_memory())?;

            let count = reader.by_ref().take(room).read_to_end(&mut bytes)? as u64;
            self.check(length + count)?;
            if count < room {
                break;
            }
            step = ((length + count) / 2).max(8 * KIB);
        }

        // Whatever reads the bytes may copy them, if only to drop a byte-order mark.
        if !memory::has_room_for(bytes.len()) {
            return Err(self.out_of_memory());
        }
        Ok(bytes)
    }

    fn out_of_memory(self) -> Error {
        error!("too large for the memory that there is, which does not reach to {self}")
            .hint("if it is genuine, give the process more memory")
    }

    /// A reader that fails, and does not merely end, once it has given more than the limit.
    pub fn guard<R: Read>(self, reader: R) -> impl Read {
        LimitedReader {
            reader,
            limit: self,
            bytes_read: 0,
        }
    }
}

/// The setting is named here too, since a skipped record's message has no room for a hint.
impl fmt::Display for Limit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = human_size(self.bytes);
        match self.origin {
            Origin::Setting(setting) => write!(out, "the limit of {size} (`limits.{setting}`)"),
            Origin::ConfigFile => write!(out, "the limit of {size} for a config"),
            Origin::SignedDescriptor => write!(out, "its signed size of {} bytes", self.bytes),
        }
    }
}

struct LimitedReader<R> {
    reader: R,
    limit: Limit,
    bytes_read: u64,
}

impl<R: Read> Read for LimitedReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.bytes_read += count as u64;

        self.limit
            .check(self.bytes_read)
            .map_err(io::Error::other)?;
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_read_may_reach_the_limit_but_not_pass_it() {
        let limit = Limit::signed(3);
        assert_eq!(limit.read(&b"abc"[..], None).unwrap(), b"abc");

        for known_size in [None, Some(2), Some(4)] {
            let error = limit.read(&b"abcd"[..], known_size).unwrap_err();
            assert_eq!(error.to_string(), "larger than its signed size of 3 bytes");
        }
    }

    #[test]
    fn a_guarded_reader_fails_with_the_setting_to_raise() {
        let mut reader = Limit::configured("archive", 3).guard(&b"abcd"[..]);
        let error = Error::from(reader.read_to_end(&mut Vec::new()).unwrap_err());

        assert_eq!(
            error.cause_text(),
            "larger than the limit of 3 bytes (`limits.archive`)"
        );
        assert!(error.hint_text().unwrap().contains("`limits.archive`"));
    }

    #[test]
    fn the_first_key_tells_a_record_from_a_vex_document() {
        let limits = Limits::default();
        let limit = |head: &str| limits.for_content("a.json", head.as_bytes()).bytes;

        assert_eq!(limit("{\n  \"id\": "), limits.record().bytes);
        assert_eq!(limit("{\"@context\""), limits.vex().bytes);
        assert_eq!(limit("{\"packages\""), limits.document().bytes);
    }
}
