//! Makes and reads the files that hold private keys.

use std::io::{self, Write};
use std::path::Path;

use tempfile::NamedTempFile;

use crate::error::{Context, Result, fail};
use crate::fs;
use crate::parse::Limits;
use crate::trust::{Fingerprint, SigningKey};

/// Writes a new private key that only its owner can read. It never replaces a file.
pub(crate) fn generate(file: &Path) -> Result<Fingerprint> {
    let key = SigningKey::from_seed(&fs::random()?);
    let pem = key.to_pem()?;

    fs::create_folder(fs::folder_of(file))?;
    create_private_file(file, pem.as_bytes()).in_file(file.display())?;
    Ok(key.fingerprint())
}

pub(crate) fn read(file: &Path) -> Result<SigningKey> {
    let pem = fs::read(file, Limits::default().envelope())?;
    SigningKey::from_pem(&pem).in_file(file.display())
}

/// Goes through a temporary file, which has mode 0600 from its first moment, and which leaves no
/// half of a key behind on a full disk.
fn create_private_file(file: &Path, bytes: &[u8]) -> Result<()> {
    let mut temporary = NamedTempFile::new_in(fs::folder_of(file))?;
    temporary.write_all(bytes)?;
    temporary.as_file().sync_all()?;

    match temporary.persist_noclobber(file) {
        Ok(_) => Ok(()),
        Err(failure) if failure.error.kind() == io::ErrorKind::AlreadyExists => {
            fail!("it exists already, and a key is never overwritten")
        }
        Err(failure) => Err(failure.error.into()),
    }
}
