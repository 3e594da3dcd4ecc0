//! The crate's one error type.
//!
//! The layer that meets a problem states its cause. The layers above it add what only they know:
//! the position, the file, what was being done, and a hint on how to mend it.

use std::{fmt, io, iter};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job could not be done. Its text names the file, the position and the cause, and gives a
/// hint where there is one.
#[derive(Debug, Clone)]
pub struct Error(Box<Details>);

/// Boxed, so that a `Result` stays small on the paths that succeed.
#[derive(Debug, Clone)]
struct Details {
    file: Option<String>,
    position: Option<Position>,
    cause: String,
    hint: Option<String>,
    kind: ErrorKind,
}

/// The kinds of error that a caller can recover from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ErrorKind {
    Other,
    /// A file or URL does not exist.
    NotFound,
    /// A server declined the request. Many answer so for a file that does not exist.
    Refused,
    /// No answer could be had, and trying again at once would end the same way: the server went
    /// silent, took too long, or has a certificate that is not trusted.
    Stalled,
    /// A stored index failed its checksum, and can be built again.
    Damaged,
    /// Trying again may work.
    Transient,
    /// The document is valid, but in no format that the caller reads.
    Unrecognised,
}

impl Error {
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        Self(Box::new(Details {
            file: None,
            position: None,
            cause: cause.to_string(),
            hint: None,
            kind: ErrorKind::Other,
        }))
    }

    /// Takes another crate's error with all of its causes, since the useful one is often the
    /// innermost.
    pub(crate) fn from_chain(outer: &dyn std::error::Error) -> Self {
        let mut text = outer.to_string();

        for inner in iter::successors(outer.source(), |inner| inner.source()) {
            // Many errors already quote their source.
            let cause = inner.to_string();
            if !text.contains(&cause) {
                text = format!("{text}: {cause}");
            }
        }

        Self::new(text)
    }

    pub(crate) fn at(mut self, position: Position) -> Self {
        self.0.position = Some(position);
        self
    }

    /// Says what the user can do about the error, in place of any earlier hint.
    pub(crate) fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    pub(crate) fn of_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    /// Names the file or URL, unless an inner layer has named a more exact one.
    pub(crate) fn in_file(mut self, file: impl fmt::Display) -> Self {
        self.0.file.get_or_insert_with(|| file.to_string());
        self
    }

    /// Puts what was being done in front of the error. The file and the position become part of
    /// the cause, so an outer layer can name its own.
    pub(crate) fn during(mut self, doing: impl fmt::Display) -> Self {
        self.0.cause = format!("{doing}: {}", self.headline());
        self.0.file = None;
        self.0.position = None;
        self
    }

    pub(crate) fn is(&self, kind: ErrorKind) -> bool {
        self.0.kind == kind
    }

    pub(crate) fn cause_text(&self) -> &str {
        &self.0.cause
    }

    pub(crate) fn position(&self) -> Option<Position> {
        self.0.position
    }

    pub(crate) fn hint_text(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// The file, the position and the cause, without the hint.
    pub(crate) fn headline(&self) -> String {
        let cause = &self.0.cause;

        match (&self.0.file, self.0.position) {
            (Some(file), Some(at)) => format!("{file}:{}:{}: {cause}", at.line, at.column),
            (Some(file), None) => format!("{file}: {cause}"),
            (None, Some(at)) => format!("line {}, column {}: {cause}", at.line, at.column),
            (None, None) => cause.clone(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.headline())?;
        if let Some(hint) = self.hint_text() {
            write!(out, "; {hint}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        // A reader of ours, such as one that enforces a limit, has to wrap its error in `io`'s.
        let error = match error.downcast::<Self>() {
            Ok(ours) => return ours,
            Err(other) => other,
        };

        if error.kind() == io::ErrorKind::NotFound {
            Self::new(error).of_kind(ErrorKind::NotFound)
        } else {
            Self::from_chain(&error)
        }
    }
}

/// [`Error::in_file`] and [`Error::during`], for a `Result`.
pub(crate) trait Context<T> {
    fn in_file(self, file: impl fmt::Display) -> Result<T>;
    fn during(self, doing: impl fmt::Display) -> Result<T>;
}

impl<T, E: Into<Error>> Context<T> for Result<T, E> {
    fn in_file(self, file: impl fmt::Display) -> Result<T> {
        self.map_err(|error| error.into().in_file(file))
    }

    fn during(self, doing: impl fmt::Display) -> Result<T> {
        self.map_err(|error| error.into().during(doing))
    }
}

/// A line and a column, both counted from 1. Columns count characters, not bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Position {
    pub line: usize,
    pub column: usize,
}

impl Position {
    /// The position of a byte offset in `text`.
    pub fn of(text: &str, offset: usize) -> Self {
        let before = &text[..text.floor_char_boundary(offset)];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);

        Self {
            line: memchr::memchr_iter(b'\n', before.as_bytes()).count() + 1,
            column: before[line_start..].chars().count() + 1,
        }
    }

    /// The start of a line.
    pub fn line(line: usize) -> Self {
        Self { line, column: 1 }
    }

    /// The byte offset of this position in `text`, or the text's length if it lies beyond the end.
    pub fn offset_in(self, text: &str) -> usize {
        let earlier_lines = text.split_inclusive('\n').take(self.line.saturating_sub(1));
        let line_start: usize = earlier_lines.map(str::len).sum();

        let mut characters = text[line_start..].char_indices();
        match characters.nth(self.column.saturating_sub(1)) {
            Some((offset, _)) => line_start + offset,
            None => text.len(),
        }
    }
}

/// An [`Error`] with a formatted cause.
macro_rules! error {
    ($($text:tt)*) => { $crate::error::Error::new(format_args!($($text)*)) };
}

/// Returns an [`Error`] with a formatted cause.
macro_rules! fail {
    ($($text:tt)*) => { return Err($crate::error::error!($($text)*)) };
}

pub(crate) use {error, fail};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_text_has_the_innermost_file_then_position_cause_and_hint() {
        let error = error!("broken").at(Position::line(3)).hint("mend it");
        assert_eq!(error.to_string(), "line 3, column 1: broken; mend it");

        let error = error.in_file("inner.json").in_file("outer.zip");
        assert_eq!(error.to_string(), "inner.json:3:1: broken; mend it");
    }

    #[test]
    fn during_makes_room_for_an_outer_file() {
        let error = error!("broken").in_file("a.json").during("unpacking");
        assert_eq!(
            error.in_file("b.zip").to_string(),
            "b.zip: unpacking: a.json: broken"
        );
    }

    #[test]
    fn an_error_keeps_its_kind_through_io() {
        let wrapped = io::Error::other(error!("slow").of_kind(ErrorKind::Stalled));
        assert!(Error::from(wrapped).is(ErrorKind::Stalled));

        let missing = io::Error::from(io::ErrorKind::NotFound);
        assert!(Error::from(missing).is(ErrorKind::NotFound));
    }

    #[test]
    fn columns_count_characters() {
        let text = "a\néx";
        let position = Position::of(text, 4);

        assert_eq!(position, Position { line: 2, column: 2 });
        assert_eq!(position.offset_in(text), 4);
        assert_eq!(Position::line(9).offset_in(text), text.len());
    }
}
