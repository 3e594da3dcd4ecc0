//! A problem, and the checks of shape that all formats share.

use std::ops::Range;

use serde::Serialize;

use crate::error::{Error, Position, Result};
use crate::parse::tree::{Node, Value};
use crate::parse::{keyword, same_keyword};

keyword! {
    pub(crate) enum Level as "level" {
        Warning = "warning",
        Error = "error",
    }
}

keyword! {
    /// `docs/codes.md` explains each. They never change.
    pub(crate) enum Code as "code" {
        Unreadable = "unreadable",
        MissingField = "missing-field",
        WrongType = "wrong-type",
        InvalidValue = "invalid-value",
        MisspeltField = "misspelt-field",
        DuplicateId = "duplicate-id",
        IdFileName = "id-file-name",
        IdPrefix = "id-prefix",
        FixedInRange = "fixed-in-range",
        EmptyRange = "empty-range",
        SeverityCvss = "severity-cvss",
        UnknownPackage = "unknown-package",
        UnknownSubPackage = "unknown-sub-package",
        BrokenDefinition = "broken-definition",
        NoReason = "no-reason",
        NoAction = "no-action",
        Contradiction = "contradiction",
        VersionlessProduct = "versionless-product",
        UnmatchableProduct = "unmatchable-product",
        UnknownProduct = "unknown-product",
        ForeignProduct = "foreign-product",
        MissingTarget = "missing-target",
        IndexId = "index-id",
        UnsortedVersions = "unsorted-versions",
    }
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Problem {
    pub file: String,
    pub line: usize,
    pub column: usize,
    pub level: Level,
    pub code: Code,
    pub message: String,
    pub help: String,
    /// The line, cut to a readable length.
    pub excerpt: String,
    /// The bytes of the excerpt to underline.
    #[serde(skip)]
    pub marked: Range<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Type {
    Text,
    Integer,
    Boolean,
    Object,
    List,
    Texts,
    Objects,
    Any,
}

/// A field's name, its type, and whether it is required.
pub(super) type Field = (&'static str, Type, bool);

/// Collects the problems of one file.
pub(super) struct Lint<'a> {
    pub file: &'a str,
    pub text: &'a str,
    pub problems: Vec<Problem>,
    line_starts: Vec<usize>,
}

impl<'a> Lint<'a> {
    pub fn new(file: &'a str, text: &'a str) -> Self {
        Self {
            file,
            text,
            problems: Vec::new(),
            line_starts: Vec::new(),
        }
    }

    pub fn report(
        &mut self,
        level: Level,
        code: Code,
        span: Range<usize>,
        message: impl Into<String>,
        help: impl Into<String>,
    ) {
        const CONTEXT: usize = 100;
        if self.line_starts.is_empty() {
            self.line_starts = [0]
                .into_iter()
                .chain(memchr::memchr_iter(b'\n', self.text.as_bytes()).map(|newline| newline + 1))
                .collect();
        }
        let start = self.text.floor_char_boundary(span.start);
        let line = self
            .line_starts
            .partition_point(|&line_start| line_start <= start);
        let line_start = self.line_starts[line - 1];
        let from = line_start.max(self.text.floor_char_boundary(start.saturating_sub(CONTEXT)));
        let after = &self.text[start..self.text.floor_char_boundary(start + CONTEXT)];
        let after = after.split(['\r', '\n']).next().unwrap_or_default();
        let (marked, rest) = after.split_at(after.floor_char_boundary(span.len()));
        let [before, marked, rest] =
            [&self.text[from..start], marked, rest].map(crate::parse::text::escape_controls);
        self.problems.push(Problem {
            file: self.file.to_owned(),
            line,
            // Counting characters along a minified file's one line, for each of its problems, would take too long.
            column: 1 + if start - line_start > 10_000 {
                start - line_start
            } else {
                self.text[line_start..start].chars().count()
            },
            level,
            code,
            message: message.into(),
            help: help.into(),
            excerpt: format!("{before}{marked}{rest}"),
            marked: before.len()..before.len() + marked.len(),
        });
    }

    pub fn error(
        &mut self,
        code: Code,
        span: Range<usize>,
        message: impl Into<String>,
        help: impl Into<String>,
    ) {
        self.report(Level::Error, code, span, message, help);
    }

    pub fn warn(
        &mut self,
        code: Code,
        span: Range<usize>,
        message: impl Into<String>,
        help: impl Into<String>,
    ) {
        self.report(Level::Warning, code, span, message, help);
    }

    pub fn has_errors(&self) -> bool {
        self.problems
            .iter()
            .any(|problem| problem.level == Level::Error)
    }

    /// Reports a reader's own error.
    pub fn failed(&mut self, code: Code, error: &Error) {
        let start = error
            .position()
            .map_or(0, |position| Position::offset_in(position, self.text));
        self.error(
            code,
            start..start + 1,
            error.cause_text(),
            error.hint_text().unwrap_or("mend the file at this place"),
        );
    }

    /// Parses a text field if it is there, and reports it if that fails.
    pub fn value<T>(
        &mut self,
        node: &Node,
        key: &str,
        parse: impl FnOnce(&str) -> Result<T>,
    ) -> Option<T> {
        let parsed = parse(node.text_of(key)?);
        parsed
            .map_err(|error| {
                self.error(
                    Code::InvalidValue,
                    node.span_of(key),
                    error.cause_text(),
                    error.hint_text().unwrap_or(&format!("correct `{key}`")),
                )
            })
            .ok()
    }

    /// Checks that a text field is one of some words. Another letter case is read by Vexary, but not by every tool.
    pub fn word(&mut self, node: &Node, key: &str, words: &[&'static str]) -> Option<&'static str> {
        let written = node.text_of(key)?;
        let word = words
            .iter()
            .copied()
            .find(|word| same_keyword(written, word));
        match word {
            Some(word) if word == written => {}
            Some(word) => self.warn(
                Code::InvalidValue,
                node.span_of(key),
                format!("other tools will not read `{written}`"),
                format!("write it as `{word}`"),
            ),
            None => self.error(
                Code::InvalidValue,
                node.span_of(key),
                format!("`{written}` is not a known {key}"),
                format!("use one of: {}", words.join(", ")),
            ),
        }
        word
    }

    /// Checks an object's fields: those that are missing, of the wrong type, or nearly a known name.
    pub fn fields(&mut self, node: &Node, fields: &[Field]) {
        if !matches!(node.value, Value::Map(_)) {
            return self.error(
                Code::WrongType,
                node.span.clone(),
                "this must be an object",
                "write it as keys and values",
            );
        }
        for &(name, expected, is_required) in fields {
            match node.get(name) {
                Some(value) if !expected.admits(value) => self.error(
                    Code::WrongType,
                    value.span.clone(),
                    format!("`{name}` must be {}", expected.described()),
                    format!("write it as {}", expected.described()),
                ),
                Some(value)
                    if is_required && value.as_str().is_some_and(|text| text.trim().is_empty()) =>
                {
                    self.error(
                        Code::MissingField,
                        value.span.clone(),
                        format!("`{name}` is empty"),
                        "fill it in",
                    )
                }
                None if is_required => self.error(
                    Code::MissingField,
                    node.span.start..node.span.start + 1,
                    format!("`{name}` is missing"),
                    format!("add `{name}`, as {}", expected.described()),
                ),
                _ => {}
            }
        }
        let unknown = node
            .entries()
            .iter()
            .filter_map(|(key, _)| Some((key, key.as_str()?)))
            .filter(|(_, name)| fields.iter().all(|field| field.0 != *name));
        for (key, name) in unknown.filter(|(_, name)| {
            !name.starts_with("x_") && !name.starts_with("x-") && name.len() < 64
        }) {
            let distance = |known: &str| {
                strsim::damerau_levenshtein(
                    &name.to_ascii_lowercase().replace('-', "_"),
                    &known.to_ascii_lowercase(),
                )
            };
            let nearest = fields
                .iter()
                .map(|field| (distance(field.0), field.0))
                .min()
                .filter(|(distance, known)| *distance <= 1 + usize::from(known.len() > 6));
            if let Some((_, known)) = nearest {
                // Beside the real field it is more likely someone's extension.
                let level = if node.get(known).is_some() {
                    Level::Warning
                } else {
                    Level::Error
                };
                self.report(
                    level,
                    Code::MisspeltField,
                    key.span.clone(),
                    format!("`{name}` is not a known field, so it is ignored"),
                    format!("did you mean `{known}`?"),
                );
            }
        }
    }
}

impl Type {
    fn admits(self, node: &Node) -> bool {
        match (self, &node.value) {
            (Self::Any, _)
            | (Self::Text, Value::Text(_) | Value::Plain(_))
            | (Self::Object, Value::Map(_))
            | (Self::List | Self::Objects, Value::List(_)) => true,
            (Self::Texts, Value::List(items)) => items.iter().all(|item| item.as_str().is_some()),
            (Self::Integer, Value::Literal(number)) => number.parse::<u64>().is_ok(),
            (Self::Boolean, Value::Literal(word)) => matches!(*word, "true" | "false"),
            (Self::Boolean, Value::Plain(word)) => ["true", "false", "yes", "no", "on", "off"]
                .iter()
                .any(|known| word.eq_ignore_ascii_case(known)),
            _ => false,
        }
    }

    fn described(self) -> &'static str {
        match self {
            Self::Text => "a string",
            Self::Integer => "an unsigned 64-bit integer with no exponent",
            Self::Boolean => "true or false",
            Self::Object => "an object",
            Self::List => "a list",
            Self::Texts => "a list of strings",
            Self::Objects => "a list of objects",
            Self::Any => "a value",
        }
    }
}
