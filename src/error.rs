//! The crate's one error type.

use std::fmt;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job could not be done. Its text names the file, the place, the cause and, where there is one, the way out.
#[derive(Debug, Clone)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone)]
struct Details {
    file: Option<String>,
    position: Option<Position>,
    cause: String,
    hint: Option<String>,
    fault: ErrorKind,
}

/// The kinds of error that a caller can recover from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ErrorKind {
    Other,
    /// A file or URL does not exist.
    NotFound,
    /// A server stopped answering. Trying again at once would only wait as long.
    Stalled,
    /// A stored index failed its checksum, and can be built again.
    Damaged,
    /// Trying again may work.
    Transient,
    /// A valid document that is of no kind that the caller reads.
    Unrecognised,
}

/// A line and a column, both counted from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Position {
    pub line: usize,
    pub column: usize,
}

impl Position {
    pub fn of(text: &str, offset: usize) -> Self {
        let before = &text[..text.floor_char_boundary(offset)];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let line = memchr::memchr_iter(b'\n', before.as_bytes()).count() + 1;
        Self {
            line,
            column: before[line_start..].chars().count() + 1,
        }
    }

    pub fn line(line: usize) -> Self {
        Self { line, column: 1 }
    }

    pub fn offset_in(self, text: &str) -> usize {
        let line_start: usize = text
            .split_inclusive('\n')
            .take(self.line.saturating_sub(1))
            .map(str::len)
            .sum();
        let column = text[line_start..]
            .char_indices()
            .nth(self.column.saturating_sub(1));
        column.map_or(text.len(), |(offset, _)| line_start + offset)
    }
}

impl Error {
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        Self(Box::new(Details {
            file: None,
            position: None,
            cause: cause.to_string(),
            hint: None,
            fault: ErrorKind::Other,
        }))
    }

    pub(crate) fn at(mut self, position: Position) -> Self {
        self.0.position = Some(position);
        self
    }

    pub(crate) fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    pub(crate) fn of_kind(mut self, fault: ErrorKind) -> Self {
        self.0.fault = fault;
        self
    }

    /// Names the file or URL, unless an inner layer has named a more exact one.
    pub(crate) fn in_file(mut self, file: impl fmt::Display) -> Self {
        self.0.file.get_or_insert_with(|| file.to_string());
        self
    }

    /// Puts what was being done in front of the error.
    pub(crate) fn during(mut self, doing: impl fmt::Display) -> Self {
        self.0.cause = format!("{doing}: {}", self.headline());
        (self.0.file, self.0.position) = (None, None);
        self
    }

    pub(crate) fn is(&self, fault: ErrorKind) -> bool {
        self.0.fault == fault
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

    /// The place and the cause, without the way out.
    pub(crate) fn headline(&self) -> String {
        let Details {
            file,
            position,
            cause,
            ..
        } = &*self.0;
        match (file, position) {
            (Some(file), Some(Position { line, column })) => {
                format!("{file}:{line}:{column}: {cause}")
            }
            (Some(file), None) => format!("{file}: {cause}"),
            (None, Some(Position { line, column })) => {
                format!("line {line}, column {column}: {cause}")
            }
            (None, None) => cause.clone(),
        }
    }

    /// Another crate's error with all its causes, since the useful one is often the innermost.
    pub(crate) fn from_chain(outer: &dyn std::error::Error) -> Self {
        let mut text = outer.to_string();
        for inner in
            std::iter::successors(outer.source(), |inner| inner.source()).map(ToString::to_string)
        {
            if !text.contains(&inner) {
                text = format!("{text}: {inner}");
            }
        }
        Self::new(text)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.headline())?;
        self.hint_text()
            .map_or(Ok(()), |hint| write!(out, "; {hint}"))
    }
}

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(fault: std::io::Error) -> Self {
        match fault.downcast::<Self>() {
            Ok(ours) => ours,
            Err(fault) if fault.kind() == std::io::ErrorKind::NotFound => {
                Self::new(fault).of_kind(ErrorKind::NotFound)
            }
            Err(fault) => Self::from_chain(&fault),
        }
    }
}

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

/// An [`Error`] with a formatted cause.
macro_rules! error {
    ($($text:tt)*) => { $crate::error::Error::new(format_args!($($text)*)) };
}

/// Returns an [`Error`] with a formatted cause.
macro_rules! fail {
    ($($text:tt)*) => { return Err($crate::error::error!($($text)*)) };
}

pub(crate) use {error, fail};
