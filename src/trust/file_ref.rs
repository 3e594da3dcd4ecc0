//! The size and hash by which a descriptor vouches for a file.

use serde::{Deserialize, Serialize};

use super::encoding::sha256_hex;
use crate::error::{Result, fail};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum HashAlgorithm {
    #[serde(rename = "SHA-256")]
    Sha256,
    #[serde(rename = "BLAKE3")]
    Blake3,
}

impl HashAlgorithm {
    fn hash(self, bytes: &[u8]) -> String {
        match self {
            Self::Sha256 => sha256_hex(bytes),
            Self::Blake3 => blake3::hash(bytes).to_hex().to_string(),
        }
    }
}

/// A file that a descriptor lists.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct FileRef {
    /// A client resolves this against the descriptor's URL.
    pub url: String,
    pub size: u64,
    algorithm: HashAlgorithm,
    pub hash: String,
}

impl FileRef {
    pub fn new(url: String, bytes: &[u8]) -> Self {
        let algorithm = HashAlgorithm::Sha256;
        Self {
            url,
            size: bytes.len() as u64,
            algorithm,
            hash: algorithm.hash(bytes),
        }
    }

    /// Checks that `bytes` are the file that was signed.
    pub fn check(&self, bytes: &[u8]) -> Result<()> {
        let size = bytes.len() as u64;
        if size != self.size {
            fail!(
                "its size is {size} bytes, and the signed size is {}",
                self.size
            );
        }

        let hash = self.algorithm.hash(bytes);
        if hash != self.hash {
            fail!("its hash is {hash}, and the signed hash is {}", self.hash);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_changed_file_is_refused_for_its_size_or_else_its_hash() {
        let file = FileRef::new("file".to_owned(), b"signed");
        assert!(file.check(b"signed").is_ok());

        let longer = file.check(b"signed!").unwrap_err();
        assert!(longer.to_string().contains("the signed size is 6"));

        let changed = file.check(b"singed").unwrap_err();
        assert!(changed.to_string().contains("the signed hash is"));
    }
}
