//! Size limits on what is read.

use std::io::Read;

use serde::Deserialize;

use crate::error::{Error, Result, error};

/// JSON, YAML and XML nesting. The wire conventions fix it, so the config cannot raise it.
pub(crate) const MAX_DEPTH: usize = 64;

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
            envelope: 64 << 10,
            manifest: 1 << 20,
            yaml: 16 << 20,
            document: 512 << 20,
            archive: 32 << 30,
            archive_entries: 2_000_000,
        }
    }
}

impl Limits {
    pub fn envelope(&self) -> Limit {
        Limit {
            bytes: self.envelope,
            setting: Some("envelope"),
        }
    }

    pub fn manifest(&self) -> Limit {
        Limit {
            bytes: self.manifest,
            setting: Some("manifest"),
        }
    }

    pub fn yaml(&self) -> Limit {
        Limit {
            bytes: self.yaml,
            setting: Some("yaml"),
        }
    }

    pub fn document(&self) -> Limit {
        Limit {
            bytes: self.document,
            setting: Some("document"),
        }
    }

    pub fn archive(&self) -> Limit {
        Limit {
            bytes: self.archive,
            setting: Some("archive"),
        }
    }

    /// Changes whenever a limit on a single file does.
    pub fn summary(&self) -> String {
        format!("{} {} {}", self.manifest, self.yaml, self.document)
    }

    /// The limit that a file's name calls for.
    pub fn for_name(&self, name: &str) -> Limit {
        if super::yaml::is_yaml_name(name) || name.ends_with(".lua") {
            self.yaml()
        } else if name.ends_with("vex-repository.json") || name.ends_with("vexary.json") {
            self.manifest()
        } else {
            self.document()
        }
    }
}

/// One size limit, and the setting that raises it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limit {
    pub bytes: u64,
    setting: Option<&'static str>,
}

impl Limit {
    /// A size that a signed descriptor has promised.
    pub fn signed(bytes: u64) -> Self {
        Self {
            bytes,
            setting: None,
        }
    }

    pub fn exceeded(self) -> Error {
        match self.setting {
            Some(setting) => error!("larger than the limit of {}", human_size(self.bytes)).hint(
                format!("if it is genuine, raise `limits.{setting}` in the config"),
            ),
            None => error!("larger than its signed size of {} bytes", self.bytes),
        }
    }

    pub fn admit(self, size: u64) -> Result<()> {
        if size > self.bytes {
            Err(self.exceeded())
        } else {
            Ok(())
        }
    }

    /// Reads to the end. A size that is known to be too large is refused before any byte is read.
    pub fn read(self, reader: impl Read, known_size: Option<u64>) -> Result<Vec<u8>> {
        self.admit(known_size.unwrap_or(0))?;
        let mut bytes = Vec::with_capacity(known_size.unwrap_or(0).min(64 << 20) as usize + 1);
        let mut reader = reader.take(self.bytes);
        reader.read_to_end(&mut bytes)?;
        // Probing for one more byte apart keeps the buffer from doubling at the limit.
        if reader.limit() == 0 && reader.into_inner().read(&mut [0])? > 0 {
            return Err(self.exceeded());
        }
        Ok(bytes)
    }

    /// A reader that fails, and does not merely end, once it has given more than the limit.
    pub fn guard<R: Read>(self, reader: R) -> impl Read {
        Guarded {
            reader,
            limit: self,
            seen: 0,
        }
    }
}

struct Guarded<R> {
    reader: R,
    limit: Limit,
    seen: u64,
}

impl<R: Read> Read for Guarded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.seen += count as u64;
        self.limit.admit(self.seen).map_err(std::io::Error::other)?;
        Ok(count)
    }
}

pub(crate) fn human_size(bytes: u64) -> String {
    match [(30, "GiB"), (20, "MiB"), (10, "KiB")]
        .into_iter()
        .find(|(shift, _)| bytes >> shift > 0)
    {
        Some((shift, unit)) if bytes.trailing_zeros() >= shift => {
            format!("{} {unit}", bytes >> shift)
        }
        Some((shift, unit)) => format!("{:.1} {unit}", bytes as f64 / (1u64 << shift) as f64),
        None => format!("{bytes} bytes"),
    }
}
