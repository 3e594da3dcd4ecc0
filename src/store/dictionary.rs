//! Compresses a large feed's values against a sample of its own records.
//!
//! A record is too short to compress alone, but it shares much with the others of its feed. The
//! sample is stored in the index, as a Zstandard dictionary of raw content.

use std::cell::RefCell;

use zstd::zstd_safe::{self, CCtx, CDict, DCtx};

use super::table::damaged;
use crate::error::{Result, error};

/// An audit reads the whole sample, so a larger one would cost more time than it saves.
pub(super) const SAMPLE_BYTES: usize = 512 << 10;

/// Lower levels remember too little of a sample of that size.
const LEVEL: i32 = 3;

pub(super) struct Dictionary(CDict<'static>);

impl Dictionary {
    pub fn new(sample: &[u8]) -> Self {
        Self(CDict::create(sample, LEVEL))
    }

    pub fn compress(&self, bytes: &[u8]) -> Result<Vec<u8>> {
        thread_local! {
            static CONTEXT: RefCell<CCtx<'static>> = RefCell::new(CCtx::create());
        }

        let mut compressed = Vec::with_capacity(zstd_safe::compress_bound(bytes.len()));
        CONTEXT
            .with_borrow_mut(|zstd| zstd.compress_using_cdict(&mut compressed, bytes, &self.0))
            .map_err(|code| error!("{}", zstd_safe::get_error_name(code)))?;

        compressed.shrink_to_fit();
        Ok(compressed)
    }
}

/// Any other value of an entry starts with its key's length and then that key, in UTF-8. Zstandard's
/// magic number is not valid as that.
pub(super) fn is_compressed(value: &[u8]) -> bool {
    value.starts_with(&zstd_safe::MAGICNUMBER.to_le_bytes())
}

pub(super) fn decompress(compressed: &[u8], sample: &[u8]) -> Result<Vec<u8>> {
    thread_local! {
        static CONTEXT: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
    }

    let Ok(Some(size)) = zstd_safe::get_frame_content_size(compressed) else {
        return Err(damaged());
    };
    let mut bytes = Vec::with_capacity(size as usize);
    CONTEXT
        .with_borrow_mut(|zstd| zstd.decompress_using_dict(&mut bytes, compressed, sample))
        .map_err(|_| damaged())?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_the_sample_has_takes_little_room_and_comes_back_whole() {
        let sample: Vec<u8> = (0..4000_u32).flat_map(|n| (n * n).to_le_bytes()).collect();
        let value = &sample[5000..6000];

        let compressed = Dictionary::new(&sample).compress(value).unwrap();

        assert!(is_compressed(&compressed) && compressed.len() < 50);
        assert_eq!(decompress(&compressed, &sample).unwrap(), value);
    }
}
