//! Undoes a response's `Content-Encoding`.
//!
//! The client asks for none, but an object store sends a file in the coding that it was uploaded
//! in, whatever is asked.

use std::io::{Cursor, Read};

use flate2::read::{MultiGzDecoder, ZlibDecoder};
use reqwest::blocking::Response;
use reqwest::header::CONTENT_ENCODING;

use super::file::GZIP_MAGIC;
use super::response::header_text;
use crate::error::{Result, fail};

/// Enough of a gzip stream to unpack its first bytes from.
const HEAD_SIZE: u64 = 4096;

#[derive(Clone, Copy)]
pub(super) enum Coding {
    Gzip,
    /// The file's own name says gzip too. Some servers send the header for every such file, and
    /// mean the file's own compression, which its signed hash covers.
    GzipOfGzipFile,
    Deflate,
}

impl Coding {
    /// Gives `None` for a body that is to be taken as it is.
    pub fn of(response: &Response) -> Result<Option<Self>> {
        let header = header_text(response, CONTENT_ENCODING).unwrap_or_default();
        let path = response.url().path();
        let is_gzip_file = path.ends_with(".gz") || path.ends_with(".tgz");

        for name in header.to_ascii_lowercase().split(',') {
            match name.trim() {
                "gzip" | "x-gzip" if is_gzip_file => return Ok(Some(Self::GzipOfGzipFile)),
                "gzip" | "x-gzip" => return Ok(Some(Self::Gzip)),
                "deflate" => return Ok(Some(Self::Deflate)),
                "br" => fail!("it is sent with `Content-Encoding: br`, which Vexary cannot read"),
                _ => {}
            }
        }
        Ok(None)
    }

    pub fn decode<'a>(self, mut body: impl Read + 'a) -> Result<Box<dyn Read + 'a>> {
        let mut head = Vec::new();
        body.by_ref().take(HEAD_SIZE).read_to_end(&mut head)?;

        let is_gzip = head.starts_with(&GZIP_MAGIC);
        let holds_gzip = unpacks_to_gzip(&head);
        let body = Cursor::new(head).chain(body);

        Ok(match self {
            Self::Gzip if is_gzip => Box::new(MultiGzDecoder::new(body)),
            Self::GzipOfGzipFile if holds_gzip => Box::new(MultiGzDecoder::new(body)),
            Self::Gzip | Self::GzipOfGzipFile => Box::new(body),
            Self::Deflate => Box::new(ZlibDecoder::new(body)),
        })
    }
}

fn unpacks_to_gzip(head: &[u8]) -> bool {
    let mut start = [0; 2];
    MultiGzDecoder::new(head).read_exact(&mut start).is_ok() && start == GZIP_MAGIC
}
