//! Where a published repository keeps its files. The writer and the clean-up both go by this.

use super::archive::ArchiveFormat;

pub(super) const SHARDS: &str = "shards/";
const SIGNATURES: &str = "signatures/";
const DESCRIPTORS: &str = "descriptors/";

/// A file in one of these folders is named by a hash, and never changes.
pub(super) const IMMUTABLE_FOLDERS: [&str; 3] = [SHARDS, SIGNATURES, DESCRIPTORS];

/// The name of a VEX archive is this, followed by the extension of its format.
const ARCHIVE_PREFIX: &str = "vex-data.";

/// The list of the archives and Zoi files that publications have written, and not yet removed.
pub(super) const LEDGER: &str = ".written.json";

pub(super) fn archive(format: ArchiveFormat) -> String {
    format!("{ARCHIVE_PREFIX}{format}")
}

/// The format of the VEX archive at this path, if it is one.
pub(super) fn archive_format(path: &str) -> Option<ArchiveFormat> {
    ArchiveFormat::all().find(|format| archive(*format) == path)
}

pub(super) fn shard(digest: &str) -> String {
    format!("{SHARDS}{digest}.json.zst")
}

/// The copy that is kept of the descriptor with this digest.
pub(super) fn descriptor_copy(digest: &str) -> String {
    format!("{DESCRIPTORS}{digest}.json")
}

/// The envelope that signs the descriptor with this digest.
pub(super) fn envelope(digest: &str) -> String {
    format!("{SIGNATURES}{digest}.json")
}

/// Whether the file's name, without its extensions, is a SHA-256 digest.
pub(super) fn is_named_by_hash(path: &str) -> bool {
    let name = path.rsplit_once('/').map_or(path, |(_, name)| name);
    let stem = name.split_once('.').map_or(name, |(stem, _)| stem);
    stem.len() == 64 && stem.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// The `Cache-Control` header with which a published file should be served.
#[cfg(any(feature = "s3", feature = "server"))]
pub(crate) fn cache_control(path: &str) -> &'static str {
    let is_immutable = IMMUTABLE_FOLDERS
        .iter()
        .any(|folder| path.starts_with(folder));

    if is_immutable {
        "public, max-age=31536000, immutable"
    } else {
        "no-cache"
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trust::{envelope_path, sha256_hex};

    #[test]
    fn an_envelope_is_where_clients_look_for_it() {
        assert_eq!(envelope(&sha256_hex(b"{}")), envelope_path(b"{}"));
    }

    #[test]
    fn only_a_whole_digest_counts_as_a_hash_name() {
        let digest = sha256_hex(b"");
        assert!(is_named_by_hash(&shard(&digest)));
        assert!(!is_named_by_hash(&shard(&digest[1..])));
        assert!(!is_named_by_hash(&format!("shards/{digest}/README")));
    }
}
