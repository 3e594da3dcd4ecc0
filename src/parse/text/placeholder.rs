//! The things that commonly arrive in place of a document. Naming one helps the user more than the
//! syntax error that it would cause.

use crate::error::{Error, error};

const HTML_OPENINGS: [&str; 4] = ["<!doctype html", "<html", "<head", "<body"];

/// The error for an empty file, a Git LFS pointer or an HTML page.
pub(crate) fn detect_placeholder(bytes: &[u8]) -> Option<Error> {
    let content = bytes.trim_ascii_start();
    if content.is_empty() {
        return Some(error!("the file is empty"));
    }

    if opens_with(content, "version https://git-lfs") {
        let error = error!("this is a Git LFS pointer, not the file that it stands for");
        return Some(error.hint("fetch the file with `git lfs pull`"));
    }

    if HTML_OPENINGS.iter().any(|tag| opens_with(content, tag)) {
        let error = error!("this is an HTML page, perhaps a login page");
        return Some(error.hint("check the URL and the credentials"));
    }

    None
}

fn opens_with(content: &[u8], prefix: &str) -> bool {
    content
        .get(..prefix.len())
        .is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn placeholders_are_named_and_documents_are_not() {
        for (content, name) in [
            (" \n", "empty"),
            ("version https://git-lfs.github.com/spec/v1", "Git LFS"),
            ("\n<!DOCTYPE HTML>", "HTML"),
        ] {
            let error = detect_placeholder(content.as_bytes()).unwrap();
            assert!(error.cause_text().contains(name), "{error}");
        }

        assert!(detect_placeholder(b"<bom/>").is_none());
    }
}
