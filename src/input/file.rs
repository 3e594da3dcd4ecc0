//! A file as the readers see it.
//!
//! JSON is scanned and XML is parsed once, here, however many formats then look at the file.

use std::path::{Path, PathBuf};

use memchr::memmem;

use crate::error::{Result, fail};
use crate::format::JsonKind;
use crate::parse;
use crate::parse::json::Json;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Syntax {
    Json,
    Xml,
    /// Everything else: TOML, YAML and formats of lines, which only their readers can tell apart.
    Text,
}

pub(super) struct InputFile<'a> {
    /// The file's name. Standard input and an attestation's payload have none that tells anything.
    pub name: &'a str,
    pub text: &'a str,
    content: Content<'a>,
}

enum Content<'a> {
    Json(Json<'a>, JsonKind),
    Xml(roxmltree::Document<'a>),
    Text,
}

impl<'a> InputFile<'a> {
    /// Tells the syntax by the first character.
    pub fn new(name: &'a str, text: &'a str) -> Result<Self> {
        let content = match text.trim_start().chars().next() {
            Some('{') => return Self::from_json(name, text),
            Some('<') => Content::Xml(parse::xml(text)?),
            _ => Content::Text,
        };
        Ok(Self {
            name,
            text,
            content,
        })
    }

    /// Takes the text as JSON, whatever it starts with.
    pub fn from_json(name: &'a str, text: &'a str) -> Result<Self> {
        let json = Json::new(text)?;
        let kind = JsonKind::of(&json);
        Ok(Self {
            name,
            text,
            content: Content::Json(json, kind),
        })
    }

    pub fn syntax(&self) -> Syntax {
        match self.content {
            Content::Json(..) => Syntax::Json,
            Content::Xml(_) => Syntax::Xml,
            Content::Text => Syntax::Text,
        }
    }

    pub fn json(&self) -> Result<&Json<'a>> {
        match &self.content {
            Content::Json(json, _) => Ok(json),
            _ => fail!("the file is not JSON"),
        }
    }

    pub fn xml(&self) -> Result<&roxmltree::Document<'a>> {
        match &self.content {
            Content::Xml(document) => Ok(document),
            _ => fail!("the file is not XML"),
        }
    }

    /// Whether the file is JSON of this kind. A new format needs no kind, and uses `has_key`.
    pub fn is(&self, expected: JsonKind) -> bool {
        matches!(self.content, Content::Json(_, kind) if kind == expected)
    }

    /// Whether the file is JSON with this top-level key.
    pub fn has_key(&self, key: &str) -> bool {
        matches!(&self.content, Content::Json(json, _) if json.has(key))
    }

    /// Whether the file is XML with this root element.
    pub fn has_root(&self, name: &str) -> bool {
        matches!(&self.content, Content::Xml(xml) if xml.root_element().tag_name().name() == name)
    }

    /// Whether a line starts with this text, after any indentation.
    pub fn has_line(&self, start: &str) -> bool {
        memmem::find_iter(self.text.as_bytes(), start).any(|offset| {
            let before = self.text[..offset].trim_end_matches([' ', '\t']);
            before.is_empty() || before.ends_with('\n')
        })
    }
}

/// The last part of a path, or nothing if that is not Unicode.
pub(super) fn file_name(path: &Path) -> &str {
    let name = path.file_name().and_then(|name| name.to_str());
    name.unwrap_or_default()
}

/// The path that a file had before it was compressed, which is the one that tells its format.
pub(super) fn uncompressed_path(path: &Path) -> PathBuf {
    let name = file_name(path);
    match parse::text::without_compression_ending(name) {
        same if same == name => path.to_owned(),
        plain => path.with_file_name(plain),
    }
}

/// The folder that holds a file, which is `.` for a bare name.
pub(super) fn folder_of(path: &Path) -> &Path {
    match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_may_be_indented_but_must_start_with_the_text() {
        let file = InputFile::new("", "first\n \tsecond third\n").unwrap();

        assert!(file.has_line("first"));
        assert!(file.has_line("second"));
        assert!(!file.has_line("third"));
    }
}
