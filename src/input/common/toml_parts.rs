//! Reads a TOML lockfile one package at a time.
//!
//! The parser's tree takes many times the size of its text, and Python's lockfiles list every wheel
//! of every package. From one `[[package]]` to the next, the text is a TOML document of its own.

use memchr::memmem;
use serde::de::DeserializeOwned;
use toml::Spanned;

use crate::error::Result;
use crate::parse;

/// A stretch of the file. The first has the keys that precede the packages.
pub(crate) struct Part<T> {
    pub content: T,
    offset: usize,
}

impl<T> Part<T> {
    /// Where in the file a value of this part starts.
    pub fn offset_of(&self, value: &Spanned<String>) -> usize {
        self.offset + value.span().start
    }
}

/// Parses the text in parts, each of which starts with a line such as `[[package]]`.
pub(crate) fn toml_parts<T: DeserializeOwned>(text: &str, header: &str) -> Result<Vec<Part<T>>> {
    let header = format!("\n{header}");
    let starts = memmem::find_iter(text.as_bytes(), &header).map(|newline| newline + 1);

    let mut parts = Vec::new();
    let mut offset = 0;
    for end in starts.chain([text.len()]) {
        let Ok(content) = parse::toml(&text[offset..end]) else {
            // The header may have been inside a string. If not, this gives the error its place.
            let content = parse::toml(text)?;
            return Ok(vec![Part { content, offset: 0 }]);
        };
        parts.push(Part { content, offset });
        offset = end;
    }
    Ok(parts)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count(text: &str) -> Result<usize> {
        Ok(toml_parts::<toml::Value>(text, "[[package]]")?.len())
    }

    #[test]
    fn a_header_inside_a_string_starts_no_part() {
        assert_eq!(count("a = 1\n[[package]]\n[[package]]\n").unwrap(), 3);
        assert_eq!(count("a = '''\n[[package]]\n'''\n").unwrap(), 1);
    }

    #[test]
    fn an_error_has_its_line_in_the_whole_file() {
        let error = count("a = 1\n[[package]]\nname =\n").unwrap_err();

        assert_eq!(error.position().unwrap().line, 3);
    }
}
