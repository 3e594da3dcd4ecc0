//! Refuses a document that is within its size limit, but would not fit in memory once parsed.
//!
//! A failed allocation aborts the process, and many tiny values take a hundred times their size.
//! So each parser estimates its need, and asks for that much first, in a way that may fail. This
//! meets a cap on the address space, such as `ulimit -v`; under other caps only the limits hold.

use std::hint::black_box;

use super::size::human_size;
use crate::error::{Result, error};

/// A smaller need is taken for granted, which spares most documents a system call.
const SMALL_NEED: usize = 32 << 20;
/// A shorter text has a small need whatever it holds.
pub(super) const SHORT_TEXT: usize = 128 << 10;

/// What a value takes in a parser's tokens and tree, with the slack of lists that grow by doubling.
pub(super) const BYTES_PER_VALUE: usize = 160;
/// What an object takes once it fills one of the larger structs of a format, with the same slack.
pub(super) const BYTES_PER_OBJECT: usize = 2048;

/// The memory is never written to, so asking for it costs no more than one system call.
pub(super) fn has_room_for(bytes: usize) -> bool {
    if bytes < SMALL_NEED {
        return true;
    }

    let mut trial = Vec::<u8>::new();
    let has_room = trial.try_reserve_exact(bytes).is_ok();
    // The optimiser would drop an allocation that nothing uses.
    black_box(&mut trial);
    has_room
}

/// `setting` is the key of `[limits]` that such a text is usually read under.
pub(super) fn check_room_for(bytes: usize, setting: &str) -> Result<()> {
    if has_room_for(bytes) {
        return Ok(());
    }

    let need = human_size(bytes as u64);
    Err(error!(
        "it is within its size limit (`limits.{setting}`), but reading it may take {need}, \
         which is more memory than there is"
    )
    .hint("if it is genuine, give the process more memory"))
}

/// An SBOM's packages take several times their text once they are in an inventory.
pub(crate) fn check_room_for_packages(text: &str) -> Result<()> {
    if text.len() < SHORT_TEXT {
        return Ok(());
    }

    let packages = memchr::memmem::find_iter(text.as_bytes(), "purl\"").count();
    check_room_for(packages.saturating_mul(BYTES_PER_OBJECT), "document")
}

/// The need of a tree in which each of these `marks` starts about one value.
pub(super) fn need_of_tree(text: &str, marks: &[u8]) -> usize {
    count_marks(text, marks).saturating_mul(BYTES_PER_VALUE)
}

pub(super) fn count_marks(text: &str, marks: &[u8]) -> usize {
    if text.len() < SHORT_TEXT {
        return 0;
    }
    let count = |&mark| memchr::memchr_iter(mark, text.as_bytes()).count();
    marks.iter().map(count).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_need_beyond_any_address_space_is_refused_with_its_setting() {
        assert!(check_room_for(SMALL_NEED, "yaml").is_ok());

        let error = check_room_for(usize::MAX / 4, "yaml").unwrap_err();
        assert!(error.cause_text().contains("`limits.yaml`"));
    }
}
