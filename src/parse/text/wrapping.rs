//! What is commonly saved along with a document: a build tool's banner, log lines or a code fence.
//!
//! Such a file is refused, since there is no telling what else was mixed into it. Naming the cause
//! helps the user more than the syntax error does.

use crate::error::{Error, Position, error};

/// How far down the real start of a document is looked for.
const MAX_BANNER_LINES: usize = 10_000;

const FENCES: [&str; 2] = ["```", "~~~"];
const OPENINGS: [&str; 4] = ["{\"", "<?xml", "<bom", "SPDXVersion:"];

/// Gives a better error for `text` if something around the document has caused `error`.
pub(crate) fn blame_wrapping(error: Error, text: &str) -> Error {
    let lines = (1..).zip(text.lines()).take(MAX_BANNER_LINES);
    let mut banner_start = None;

    for (number, line) in lines.filter(|(_, line)| !line.trim().is_empty()) {
        if FENCES.iter().any(|fence| line.starts_with(fence)) {
            return code_fence(number);
        }

        let Some(first) = banner_start else {
            if opens_document(line) || line.trim_start().starts_with(['{', '<']) {
                break;
            }
            banner_start = Some(number);
            continue;
        };

        // An error within the document shows that what is above it did no harm.
        if opens_document(line) {
            let is_within = error.position().is_some_and(|at| at.line > number);
            return if is_within {
                error
            } else {
                banner(first, number)
            };
        }
    }
    error
}

fn opens_document(line: &str) -> bool {
    line.trim_end() == "{" || OPENINGS.iter().any(|opening| line.starts_with(opening))
}

fn code_fence(line: usize) -> Error {
    error!("the document is inside a Markdown code fence")
        .at(Position::line(line))
        .hint("keep only what is between the fence's two lines")
}

fn banner(first_line: usize, start: usize) -> Error {
    error!("a banner, log line or comment is above the document, which starts on line {start}")
        .at(Position::line(first_line))
        .hint("delete it, or have the tool write to a file and not to standard output")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cause(text: &str) -> String {
        blame_wrapping(error!("original"), text).headline()
    }

    #[test]
    fn a_banner_and_a_fence_are_named() {
        assert!(cause("\n[INFO] done\n{\n}").contains("starts on line 3"));
        assert!(cause("Here it is:\n```json\n{}\n```").contains("code fence"));
    }

    #[test]
    fn a_document_that_starts_the_file_keeps_its_error() {
        assert_eq!(cause("{\"a\": [\n{\n"), "original");
        assert_eq!(cause("Some notes.\nMore."), "original");
    }

    #[test]
    fn a_comment_is_not_blamed_for_a_later_error() {
        let error = error!("original").at(Position::line(3));
        let blamed = blame_wrapping(error, "# Comment\nSPDXVersion: SPDX-2.3\nbroken");

        assert_eq!(blamed.cause_text(), "original");
    }
}
