//! Walks the YAML that package managers write, without building a tree or copying any text.
//!
//! Each key is handed over with the keys that lead to it, so a reader is one `match` on that path.
//! Lists are skipped, since no lockfile keeps packages in one. Escapes are left as they are, and
//! anchors and tags are refused.

use super::syntax_error::unexpected;
use crate::error::{Error, Position, Result};
use crate::parse::MAX_DEPTH;

/// Formatters move a long value to the next line. Nearer the top than this, such a line is more
/// likely what is left of a package's key.
const LEAST_DEPTH_OF_WRAPPED_VALUE: usize = 3;

/// Calls `visit` with each key's path and its value, which is empty unless it is a scalar.
pub(crate) fn walk<'a>(text: &'a str, mut visit: impl FnMut(&[&'a str], &'a str)) -> Result<()> {
    let mut walker = Walker {
        text,
        rest: text,
        path: Vec::new(),
        indents: Vec::new(),
        has_value: false,
        visit: &mut visit,
    };

    while !walker.rest.is_empty() {
        walker.read_line()?;
    }
    Ok(())
}

type Visit<'a, 'v> = &'v mut dyn FnMut(&[&'a str], &'a str);

struct Walker<'a, 'v> {
    text: &'a str,
    /// What has not been read yet.
    rest: &'a str,
    path: Vec<&'a str>,
    /// The column of each key of the path that is not inside braces.
    indents: Vec<usize>,
    /// Whether the last key has had its value, so that no key can be nested in it.
    has_value: bool,
    visit: Visit<'a, 'v>,
}

/// Inside braces or brackets, a plain scalar also ends at a comma or a closing sign.
#[derive(Clone, Copy, PartialEq)]
enum Context {
    Block,
    Flow,
}

impl<'a> Walker<'a, '_> {
    fn read_line(&mut self) -> Result<()> {
        let mut indent = self.skip_spaces();

        // A very long key is written after `? `, and its value on the next line after `: `.
        if self.take_indicator("?") {
            self.skip_spaces();
            let key = self.scalar(Context::Block)?;
            self.open(key, indent)?;
            (self.visit)(&self.path, "");
            return self.end_line();
        }
        if self.take_indicator(":") {
            indent += 1 + self.skip_spaces();
        }

        if self.is_at_line_end() {
            self.skip_line();
        } else if indent == 0 && (self.take_indicator("---") || self.take_indicator("...")) {
            self.path.clear();
            self.indents.clear();
            self.end_line()?;
        } else if !self.path.is_empty() && self.take_indicator("-") {
            self.skip_block(indent);
        } else if self.is_nested(indent) && self.rest.starts_with(['{', '[']) {
            self.read_value(indent)?;
        } else {
            self.read_entry(indent)?;
        }
        Ok(())
    }

    fn read_entry(&mut self, indent: usize) -> Result<()> {
        let start = self.rest;
        let key = self.scalar(Context::Block)?;

        self.skip_spaces();
        if self.take_indicator(":") {
            self.open(key, indent)?;
            self.skip_spaces();
            return self.read_value(indent);
        }

        if !self.is_nested(indent) || self.path.len() < LEAST_DEPTH_OF_WRAPPED_VALUE {
            self.rest = start;
            return Err(self.expected("`key: value`"));
        }
        if !self.has_value {
            self.has_value = true;
            (self.visit)(&self.path, key);
        }
        self.end_line()
    }

    fn read_value(&mut self, indent: usize) -> Result<()> {
        if self.is_at_line_end() {
            (self.visit)(&self.path, "");
            return self.end_line();
        }

        self.has_value = true;
        if self.rest.starts_with(['|', '>']) {
            self.skip_block(indent);
            return Ok(());
        }
        self.read_inline(Context::Block)?;
        self.end_line()
    }

    fn read_inline(&mut self, context: Context) -> Result<()> {
        if self.rest.starts_with('{') {
            (self.visit)(&self.path, "");
            self.read_flow('}')
        } else if self.rest.starts_with('[') {
            self.read_flow(']')
        } else {
            let value = self.scalar(context)?;
            (self.visit)(&self.path, value);
            Ok(())
        }
    }

    /// Reads `{a: b}` or `[a, b]`, on any number of lines. An item of a list has the key `-`.
    fn read_flow(&mut self, closing: char) -> Result<()> {
        if self.path.len() >= MAX_DEPTH {
            return Err(self.expected("less nesting"));
        }
        self.rest = &self.rest[1..];

        while !self.take_sign(closing) {
            let key = if closing == '}' {
                self.flow_key()?
            } else {
                "-"
            };
            self.path.push(key);
            self.read_inline(Context::Flow)?;
            self.path.pop();

            if !self.take_sign(',') && !self.rest.starts_with(closing) {
                return Err(self.expected(&format!("`,` or `{closing}`")));
            }
        }
        Ok(())
    }

    fn flow_key(&mut self) -> Result<&'a str> {
        let key = self.scalar(Context::Flow)?;
        if !self.take_sign(':') {
            return Err(self.expected("`:`"));
        }
        self.rest = self.rest.trim_ascii_start();
        Ok(key)
    }

    /// Makes a key the last of the path, in place of those that it is not nested in.
    fn open(&mut self, key: &'a str, indent: usize) -> Result<()> {
        let depth = self.indents.partition_point(|&outer| outer < indent);
        let is_aligned = match self.indents.get(depth) {
            Some(&sibling) => sibling == indent,
            None => depth == 0 || !self.has_value,
        };
        if !is_aligned || depth >= MAX_DEPTH {
            return Err(self.expected("this key to line up with an earlier one"));
        }

        self.path.truncate(depth);
        self.path.push(key);
        self.indents.truncate(depth);
        self.indents.push(indent);
        self.has_value = false;
        Ok(())
    }

    fn is_nested(&self, indent: usize) -> bool {
        self.indents.last().is_some_and(|&last| last < indent)
    }

    fn scalar(&mut self, context: Context) -> Result<&'a str> {
        let start = self.rest;
        if start.starts_with(['&', '*', '!', '\t', '`']) {
            return Err(self.expected("plain YAML, with no anchor, tag or tab"));
        }

        if !start.starts_with(['"', '\'']) {
            let (scalar, rest) = start.split_at(plain_length(start.as_bytes(), context));
            self.rest = rest;
            return Ok(scalar.trim_ascii_end());
        }

        let Some(closing) = closing_quote(start.as_bytes()) else {
            return Err(self.expected("this quote to be closed"));
        };
        self.rest = &start[closing + 1..];
        Ok(&start[1..closing])
    }

    /// Takes a sign that counts only if white space follows it.
    fn take_indicator(&mut self, indicator: &str) -> bool {
        match self.rest.strip_prefix(indicator) {
            Some(rest) if is_blank(rest.as_bytes().first()) => {
                self.rest = rest;
                true
            }
            _ => false,
        }
    }

    /// Skips white space, and then takes the sign if it is next.
    fn take_sign(&mut self, sign: char) -> bool {
        self.rest = self.rest.trim_ascii_start();
        let Some(rest) = self.rest.strip_prefix(sign) else {
            return false;
        };
        self.rest = rest;
        true
    }

    fn skip_spaces(&mut self) -> usize {
        let count = count_spaces(self.rest);
        self.rest = &self.rest[count..];
        count
    }

    fn is_at_line_end(&self) -> bool {
        let mut bytes = self.rest.bytes();
        let next = bytes.find(|byte| !matches!(byte, b' ' | b'\t' | b'\r'));
        matches!(next, None | Some(b'\n' | b'#'))
    }

    fn end_line(&mut self) -> Result<()> {
        if !self.is_at_line_end() {
            return Err(self.expected("the end of the line"));
        }
        self.skip_line();
        Ok(())
    }

    fn skip_line(&mut self) {
        let newline = memchr::memchr(b'\n', self.rest.as_bytes());
        self.rest = &self.rest[newline.map_or(self.rest.len(), |newline| newline + 1)..];
    }

    /// Skips the rest of the line, and the lines after it that are blank or indented further.
    fn skip_block(&mut self, indent: usize) {
        self.skip_line();
        while !self.rest.is_empty() && (count_spaces(self.rest) > indent || self.is_at_line_end()) {
            self.skip_line();
        }
    }

    fn expected(&self, what: &str) -> Error {
        let position = Position::of(self.text, self.text.len() - self.rest.len());
        unexpected(self.rest, what, position)
    }
}

fn count_spaces(text: &str) -> usize {
    text.bytes().take_while(|&byte| byte == b' ').count()
}

fn is_blank(byte: Option<&u8>) -> bool {
    byte.is_none_or(u8::is_ascii_whitespace)
}

/// The length of the scalar without quotes that `bytes` starts with.
fn plain_length(bytes: &[u8], context: Context) -> usize {
    for (at, byte) in bytes.iter().enumerate() {
        let ends_here = match byte {
            b'\n' => true,
            b':' => is_blank(bytes.get(at + 1)),
            b' ' => bytes.get(at + 1) == Some(&b'#'),
            b',' | b'}' | b']' => context == Context::Flow,
            _ => false,
        };
        if ends_here {
            return at;
        }
    }
    bytes.len()
}

/// Where the quote that `bytes` starts with is closed. Inside, a quote is written `\"` or `''`.
fn closing_quote(bytes: &[u8]) -> Option<usize> {
    let quote = bytes[0];
    let mut at = 1;

    loop {
        at += memchr::memchr2(quote, b'\\', bytes.get(at..)?)?;
        at += match (quote, bytes[at], bytes.get(at + 1)) {
            (b'"', b'\\', _) | (b'\'', b'\'', Some(b'\'')) => 2,
            (_, b'\\', _) => 1,
            _ => return Some(at),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scalars(text: &str) -> Result<String> {
        let mut found = Vec::new();
        walk(text, |path, value| {
            if !value.is_empty() {
                found.push(format!("{}={value}", path.join(".")));
            }
        })?;
        Ok(found.join(" "))
    }

    #[test]
    fn each_way_to_write_a_mapping_gives_the_same_path() {
        for text in [
            "a:\n  b:\n    c: x:1 # note\n",
            "---\r\n'a':\r\n\r\n    \"b\": {c: 'x:1'}\r\n",
            "a:\n  b:\n    {\n      c: x:1,\n    }\n",
            "a:\n  ? b\n  : c: x:1\n",
            "a:\n  ? b\n  :\n    c:\n      x:1",
            "a:\n  list:\n  - d: e\n    f: g\n  text: |-\n    h: i\n\n    j\n  b: {c: x:1}\n",
        ] {
            assert_eq!(scalars(text).unwrap(), "a.b.c=x:1", "{text}");
        }
    }

    #[test]
    fn what_could_hide_a_package_is_refused_with_its_line() {
        for (text, cause) in [
            ("a:\n  lib@1.0", "`key: value`"),
            ("a: 1\n  b: 2", "line up"),
            ("a:\n\tb: 2", "tab"),
            ("a:\n  b: *other", "anchor"),
            ("a:\n  b: {c: d", "cut off"),
            ("a:\n  'b: c", "quote"),
            ("a:\n<<<<<<< HEAD\n", "merge conflict"),
        ] {
            let message = scalars(text).unwrap_err().to_string();
            assert!(message.starts_with("line 2"), "{message}");
            assert!(message.contains(cause), "{message}");
        }
    }

    #[test]
    fn nesting_is_bounded() {
        assert!(scalars(&format!("a: {}", "[".repeat(100_000))).is_err());
    }
}
