//! Where a new index is written until it is whole.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use tempfile::NamedTempFile;

pub(super) enum Output {
    File(BufWriter<NamedTempFile>),
    Memory(Vec<u8>),
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => file.write(bytes),
            Self::Memory(memory) => memory.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn persist(
    buffered: BufWriter<NamedTempFile>,
    path: &Path,
) -> io::Result<std::fs::File> {
    let staged = buffered.into_inner()?;
    staged.as_file().sync_all()?;
    Ok(staged.persist(path)?)
}
