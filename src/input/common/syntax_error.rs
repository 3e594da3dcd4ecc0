//! The error for a line that a hand-written parser cannot read.

use crate::error::{Error, Position, error};

const CONFLICT_MARKERS: [&str; 4] = ["<<<<<<<", "=======", ">>>>>>>", "|||||||"];

/// Says what was expected where `rest` starts, unless a more usual cause is to be seen there.
pub(crate) fn unexpected(rest: &str, expected: &str, position: Position) -> Error {
    let error = if is_conflict_marker(rest) {
        error!("the file has an unresolved merge conflict")
            .hint("resolve it, or write the lockfile again")
    } else if rest.starts_with("```") {
        error!("this line is a Markdown code fence").hint("remove it")
    } else if rest.is_empty() {
        error!("the file is cut off: expected {expected}")
    } else {
        error!("expected {expected}")
    };
    error.at(position)
}

pub(crate) fn is_conflict_marker(line: &str) -> bool {
    let mut markers = CONFLICT_MARKERS.iter();
    markers.any(|marker| line.starts_with(marker))
}
