//! Writes the archives that plain clients download, the same byte for byte each time.

use std::io::{Cursor, Write};

use bzip2::write::BzEncoder;
use flate2::write::GzEncoder;
use jiff::Timestamp;
use lzma_rust2::{XzOptions, XzWriter};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::error::{Error, Result};
use crate::parse::keyword;

const XZ_PRESET: u32 = 2;

keyword! {
    /// The extensions that the VEX Repository specification allows. All but `zip` hold a tar file.
    #[derive(Default)]
    pub(crate) enum ArchiveFormat as "archive format" {
        #[default]
        TarGz = "tar.gz",
        Tgz = "tgz",
        TarBz2 = "tar.bz2",
        Tbz2 = "tbz2",
        TarXz = "tar.xz",
        Txz = "txz",
        Zip = "zip",
        Gz = "gz",
        Bz2 = "bz2",
        Xz = "xz",
    }
}

impl ArchiveFormat {
    pub(super) fn all() -> impl Iterator<Item = Self> {
        Self::WORDS
            .iter()
            .filter_map(|word| Self::from_word(word).ok())
    }
}

/// An archive that is being written into memory.
pub(super) enum Archive {
    Gzip(tar::Builder<GzEncoder<Vec<u8>>>),
    Bzip2(tar::Builder<BzEncoder<Vec<u8>>>),
    Xz(Box<tar::Builder<XzWriter<Vec<u8>>>>),
    Zip(Box<ZipWriter<Cursor<Vec<u8>>>>),
}

impl Archive {
    pub fn new(format: ArchiveFormat) -> Result<Self> {
        let output = Vec::new();

        Ok(match format {
            ArchiveFormat::TarGz | ArchiveFormat::Tgz | ArchiveFormat::Gz => {
                let encoder = GzEncoder::new(output, flate2::Compression::default());
                Self::Gzip(tar::Builder::new(encoder))
            }
            ArchiveFormat::TarBz2 | ArchiveFormat::Tbz2 | ArchiveFormat::Bz2 => {
                let encoder = BzEncoder::new(output, bzip2::Compression::default());
                Self::Bzip2(tar::Builder::new(encoder))
            }
            ArchiveFormat::TarXz | ArchiveFormat::Txz | ArchiveFormat::Xz => {
                let encoder = XzWriter::new(output, XzOptions::with_preset(XZ_PRESET))?;
                Self::Xz(Box::new(tar::Builder::new(encoder)))
            }
            ArchiveFormat::Zip => Self::Zip(Box::new(ZipWriter::new(Cursor::new(output)))),
        })
    }

    /// Adds a file. A tar file records `modified`; a zip file gives every entry one fixed time.
    pub fn add(&mut self, path: &str, bytes: &[u8], modified: Timestamp) -> Result<()> {
        match self {
            Self::Gzip(tar) => add_to_tar(tar, path, bytes, modified),
            Self::Bzip2(tar) => add_to_tar(tar, path, bytes, modified),
            Self::Xz(tar) => add_to_tar(tar, path, bytes, modified),
            Self::Zip(zip) => add_to_zip(zip, path, bytes),
        }
    }

    pub fn finish(self) -> Result<Vec<u8>> {
        Ok(match self {
            Self::Gzip(tar) => tar.into_inner()?.finish()?,
            Self::Bzip2(tar) => tar.into_inner()?.finish()?,
            Self::Xz(tar) => tar.into_inner()?.finish()?,
            Self::Zip(zip) => zip.finish().map_err(Error::new)?.into_inner(),
        })
    }
}

fn add_to_tar<W: Write>(
    tar: &mut tar::Builder<W>,
    path: &str,
    bytes: &[u8],
    modified: Timestamp,
) -> Result<()> {
    let mut header = tar::Header::new_gnu();
    header.set_size(bytes.len() as u64);
    header.set_mode(0o644);
    header.set_mtime(modified.as_second().max(0) as u64);

    Ok(tar.append_data(&mut header, path, bytes)?)
}

fn add_to_zip(zip: &mut ZipWriter<Cursor<Vec<u8>>>, path: &str, bytes: &[u8]) -> Result<()> {
    let options = SimpleFileOptions::DEFAULT.compression_method(CompressionMethod::Deflated);
    zip.start_file(path, options).map_err(Error::new)?;
    Ok(zip.write_all(bytes)?)
}
