//! Documents that are compressed with gzip, Zstandard, xz or bzip2. This comes before decoding.
//!
//! The first bytes decide, and not the name, so standard input may be compressed too.

use std::borrow::Cow;
use std::io::Read;

use crate::error::{Error, Result};
use crate::parse::limits::Limit;

const ENDINGS: [&str; 7] = ["gz", "gzip", "zst", "zstd", "xz", "bz2", "bzip2"];

/// The largest xz dictionary, in KiB. `xz -9` uses a quarter of it.
const XZ_MEMORY: u32 = 256 << 10;

/// Unpacks no more than `limit` allows. Bytes that are not compressed come back as they are.
pub(crate) fn decompress<'a>(
    bytes: impl Into<Cow<'a, [u8]>>,
    limit: Limit,
) -> Result<Cow<'a, [u8]>> {
    let bytes = bytes.into();
    let unpacked = decoder(&bytes)?.map(|decoder| limit.read(decoder, None));

    match unpacked {
        Some(Ok(unpacked)) => Ok(unpacked.into()),
        Some(Err(error)) => Err(error.during("cannot decompress it")),
        None => Ok(bytes),
    }
}

fn decoder(bytes: &[u8]) -> Result<Option<Box<dyn Read + '_>>> {
    Ok(Some(match bytes {
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(bytes)),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => Box::new(bzip2::bufread::MultiBzDecoder::new(bytes)),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            Box::new(lzma_rust2::XzReader::new_mem_limit(bytes, true, XZ_MEMORY))
        }
        // The second is a skippable frame, with which `pzstd` starts a file.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Box::new(zstd::Decoder::with_buffer(bytes).map_err(Error::from)?)
        }
        _ => return Ok(None),
    }))
}

/// `Cargo.lock` for `Cargo.lock.gz`. Any other name stays as it is.
pub(crate) fn without_compression_ending(name: &str) -> &str {
    match name.rsplit_once('.') {
        Some((stem, ending)) if ENDINGS.contains(&ending.to_ascii_lowercase().as_str()) => stem,
        _ => name,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_is_on_what_comes_out() {
        let packed = zstd::encode_all(&[b' '; 1000][..], 0).unwrap();

        assert_eq!(
            decompress(&packed, Limit::signed(1000)).unwrap().len(),
            1000
        );
        assert!(decompress(&packed, Limit::signed(999)).is_err());
    }

    #[test]
    fn only_an_ending_of_compression_is_taken_off() {
        assert_eq!(without_compression_ending("go.mod.GZ"), "go.mod");
        assert_eq!(without_compression_ending("go.mod"), "go.mod");
    }
}
