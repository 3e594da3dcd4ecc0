//! A first look at a file on disk, to tell JSON from an archive before all of it is read.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

use crate::error::{Context, Result};

pub(super) const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// `name` is what messages call the file.
pub(crate) fn is_json_file(path: &Path, name: &str) -> Result<bool> {
    if !path.is_file() {
        return Ok(false);
    }
    starts_as_json(File::open(path).in_file(name)?)
}

/// Whether a file starts as a JSON object does, in any of the encodings that Vexary reads.
pub(crate) fn starts_as_json(mut file: impl Read + Seek) -> Result<bool> {
    let mut head = Vec::new();
    file.rewind()?;
    file.take(256).read_to_end(&mut head)?;

    // A gzip header has no printable byte before its time stamp, which may start with a brace.
    let first_printable = head.iter().find(|byte| byte.is_ascii_graphic());
    Ok(first_printable == Some(&b'{') && !head.starts_with(&GZIP_MAGIC))
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;

    fn is_json(bytes: &[u8]) -> bool {
        starts_as_json(Cursor::new(bytes)).unwrap()
    }

    #[test]
    fn json_is_told_after_white_space_or_a_byte_order_mark() {
        assert!(is_json(b"\n {}"));
        assert!(is_json(b"\xfe\xff\0{\0}"));
        assert!(!is_json(b"id: {}"));
    }

    #[test]
    fn a_gzip_time_stamp_is_not_json() {
        assert!(!is_json(b"\x1f\x8b\x08\0{\0\0\0"));
    }
}
