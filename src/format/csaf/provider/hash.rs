//! The hash file beside a document or an archive (requirement 18).

use std::io::{BufRead, BufReader, Read};

use sha2::{Digest, Sha256, Sha512};

use crate::error::{Result, fail};
use crate::parse::text;

/// What is added to a file's name to give that of its hash file.
pub(crate) const HASH_ENDINGS: [&str; 2] = [".sha256", ".sha512"];

const SHA256_DIGITS: usize = 64;
const SHA512_DIGITS: usize = 128;

/// The hash may stand alone, or with the file's name as `sha256sum` and `openssl` write it.
pub(crate) fn check_hash(content: impl Read, hash_file: &[u8]) -> Result<()> {
    let text = text::decode(hash_file)?;
    let Some(stated) = text.split_whitespace().find(|word| is_hash(word)) else {
        fail!("its hash file holds no SHA-256 or SHA-512 hash");
    };

    let actual = match stated.len() {
        SHA256_DIGITS => hash_of::<Sha256>(content)?,
        _ => hash_of::<Sha512>(content)?,
    };
    if !actual.eq_ignore_ascii_case(stated) {
        fail!("it does not match its hash file");
    }
    Ok(())
}

fn is_hash(word: &str) -> bool {
    matches!(word.len(), SHA256_DIGITS | SHA512_DIGITS)
        && word.bytes().all(|byte| byte.is_ascii_hexdigit())
}

fn hash_of<D: Digest>(content: impl Read) -> Result<String> {
    let mut reader = BufReader::with_capacity(64 << 10, content);
    let mut hasher = D::new();

    loop {
        let chunk = reader.fill_buf()?;
        if chunk.is_empty() {
            return Ok(hex::encode(hasher.finalize()));
        }
        hasher.update(chunk);
        let length = chunk.len();
        reader.consume(length);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OF_ABC: &str = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

    #[test]
    fn a_hash_is_found_in_each_tools_form() {
        for file in [
            OF_ABC.to_uppercase(),
            format!("{OF_ABC}  a.json\r\n"),
            format!("SHA256(a.json)= {OF_ABC}\n"),
        ] {
            assert!(check_hash(&b"abc"[..], file.as_bytes()).is_ok(), "{file}");
            assert!(check_hash(&b"abd"[..], file.as_bytes()).is_err(), "{file}");
        }
        assert!(check_hash(&b"abc"[..], &OF_ABC.as_bytes()[1..]).is_err());
    }
}
