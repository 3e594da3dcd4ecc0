//! Where a repository is written: a folder, or S3-compatible storage.

mod folder;
mod interface;

#[cfg(feature = "s3")]
mod s3;

/// Takes the place of `s3/` in a build without it.
#[cfg(not(feature = "s3"))]
mod s3 {
    use super::interface::Destination;
    use crate::error::{Result, error};

    pub(super) fn open(_bucket_and_prefix: &str) -> Result<Box<dyn Destination>> {
        Err(error!("this build of Vexary cannot publish to S3").hint(
            "install it with the `s3` feature: `cargo install --locked --features s3 --path .`",
        ))
    }
}

use crate::error::{Context, Result, error};

pub(super) use interface::{Destination, ETag, StoredFile};

/// Opens the destination that `--to` names.
pub(super) fn open(to: &str) -> Result<Box<dyn Destination>> {
    if let Some(bucket_and_prefix) = to.strip_prefix("s3://") {
        return s3::open(bucket_and_prefix).in_file(to);
    }
    if to.contains("://") {
        return Err(error!("cannot publish to `{to}`").hint("give a folder or s3://BUCKET/PREFIX"));
    }
    folder::open(to)
}
