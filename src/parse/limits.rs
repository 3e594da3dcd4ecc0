//! Size limits on what is read.
//!
//! [`Limits`] is the config's `[limits]` table. Whoever reads a file, a response or an archive
//! picks one [`Limit`] from it, and reads through that.

use std::io::{self, Read};

use serde::Deserialize;

use super::yaml::is_yaml_name;
use crate::error::{Error, Result, error};

const KIB: u64 = 1024;
const MIB: u64 = 1024 * KIB;
const GIB: u64 = 1024 * MIB;

/// A size that a server announces may be false, so no more than this is reserved on its word.
const MAX_RESERVATION: u64 = 64 * MIB;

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
    /// An SBOM, a VEX document or an index.
    document: u64,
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
            document: 512 * MIB,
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
        Limit::configured("document", self.document)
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

    /// A text that changes whenever a limit on a single file does.
    pub fn summary(&self) -> String {
        format!("{} {} {}", self.manifest, self.yaml, self.document)
    }
}

/// One size limit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limit {
    pub bytes: u64,
    origin: Origin,
}

/// Where a limit comes from, which decides what its error advises.
#[derive(Debug, Clone, Copy)]
enum Origin {
    /// This key of the config's `[limits]` table.
    Setting(&'static str),
    SignedDescriptor,
}

impl Limit {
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
                error!("larger than the limit of {}", human_size(self.bytes)).hint(hint)
            }
            Origin::SignedDescriptor => {
                error!("larger than its signed size of {} bytes", self.bytes)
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
    pub fn read(self, reader: impl Read, known_size: Option<u64>) -> Result<Vec<u8>> {
        let expected_size = known_size.unwrap_or(0);
        self.check(expected_size)?;

        // The spare byte lets `read_to_end` find the end without growing the buffer.
        let mut bytes = Vec::with_capacity(expected_size.min(MAX_RESERVATION) as usize + 1);
        let mut bounded = reader.take(self.bytes);
        bounded.read_to_end(&mut bytes)?;

        // One more byte is read into a buffer of its own, so that `bytes` does not double for it.
        let reached_limit = bounded.limit() == 0;
        if reached_limit && bounded.into_inner().read(&mut [0])? > 0 {
            return Err(self.exceeded());
        }

        Ok(bytes)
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

/// `512 bytes`, `16 MiB`, `1.5 GiB`.
pub(crate) fn human_size(bytes: u64) -> String {
    let (unit_size, unit) = match bytes {
        GIB.. => (GIB, "GiB"),
        MIB.. => (MIB, "MiB"),
        KIB.. => (KIB, "KiB"),
        _ => (1, "bytes"),
    };

    if bytes.is_multiple_of(unit_size) {
        format!("{} {unit}", bytes / unit_size)
    } else {
        format!("{:.1} {unit}", bytes as f64 / unit_size as f64)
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

        assert_eq!(error.cause_text(), "larger than the limit of 3 bytes");
        assert!(error.hint_text().unwrap().contains("`limits.archive`"));
    }

    #[test]
    fn a_size_has_a_decimal_only_where_it_is_not_whole() {
        assert_eq!(human_size(0), "0 bytes");
        assert_eq!(human_size(1023), "1023 bytes");
        assert_eq!(human_size(16 * MIB), "16 MiB");
        assert_eq!(human_size(GIB + GIB / 2), "1.5 GiB");
    }
}
