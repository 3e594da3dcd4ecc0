//! Collects the problems of one file. A rule names a span of the file's text, and this works out
//! the line, the column and the excerpt to show.

use std::cell::OnceCell;
use std::iter;
use std::ops::Range;

use crate::error::Error;
use crate::model::problem::{Code, Level, Problem};
use crate::parse::text::escape_controls;

/// The span for a problem of the file as a whole.
pub(super) const START_OF_FILE: Range<usize> = 0..1;

/// How far an excerpt reaches to each side of where its problem starts.
const EXCERPT_BYTES: usize = 100;

/// Further into a line than this, a column counts bytes. Counting characters along a minified
/// file's one line, for each of its problems, would take too long.
const MAX_COUNTED_BYTES: usize = 10_000;

pub(super) struct Lint<'a> {
    /// The file's name, as the user would type it.
    file: &'a str,
    pub text: &'a str,
    pub problems: Vec<Problem>,
    /// Found at the first problem, since most files have none.
    line_starts: OnceCell<Vec<usize>>,
}

impl<'a> Lint<'a> {
    pub fn new(file: &'a str, text: &'a str) -> Self {
        Self {
            file,
            text,
            problems: Vec::new(),
            line_starts: OnceCell::new(),
        }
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

    pub fn report(
        &mut self,
        level: Level,
        code: Code,
        span: Range<usize>,
        message: impl Into<String>,
        help: impl Into<String>,
    ) {
        let problem = self.make_problem(level, code, span, message.into(), help.into());
        self.problems.push(problem);
    }

    /// Reports the error with which a reader gave up on the file.
    pub fn report_failure(&mut self, code: Code, error: &Error) {
        let start = error
            .position()
            .map_or(0, |position| position.offset_in(self.text));
        let help = error.hint_text().unwrap_or("mend the file at this place");
        self.error(code, start..start + 1, error.cause_text(), help);
    }

    pub fn has_errors(&self) -> bool {
        self.problems
            .iter()
            .any(|problem| problem.level == Level::Error)
    }

    /// Makes a problem without reporting it.
    pub fn make_problem(
        &self,
        level: Level,
        code: Code,
        span: Range<usize>,
        message: String,
        help: String,
    ) -> Problem {
        let start = self.text.floor_char_boundary(span.start);
        let line_starts = self.line_starts.get_or_init(|| line_starts(self.text));
        let line = line_starts.partition_point(|&line_start| line_start <= start);
        let line_start = line_starts[line - 1];

        let excerpt = Excerpt::new(&self.text[line_start..], start - line_start, span.len());
        Problem {
            file: self.file.to_owned(),
            line,
            column: column_after(&self.text[line_start..start]),
            level,
            code,
            message,
            help,
            excerpt: excerpt.text,
            underlined: excerpt.underlined,
        }
    }
}

fn line_starts(text: &str) -> Vec<usize> {
    let newlines = memchr::memchr_iter(b'\n', text.as_bytes());
    iter::once(0)
        .chain(newlines.map(|newline| newline + 1))
        .collect()
}

fn column_after(start_of_line: &str) -> usize {
    if start_of_line.len() > MAX_COUNTED_BYTES {
        start_of_line.len() + 1
    } else {
        start_of_line.chars().count() + 1
    }
}

/// The part of a line that surrounds a problem, made safe for a terminal.
struct Excerpt {
    text: String,
    underlined: Range<usize>,
}

impl Excerpt {
    /// `text` begins with the problem's line, in which the problem is `length` bytes from `start`.
    fn new(text: &str, start: usize, length: usize) -> Self {
        let from = text.floor_char_boundary(start.saturating_sub(EXCERPT_BYTES));
        let to = text.floor_char_boundary(start + EXCERPT_BYTES);
        let rest = text[start..to]
            .split(['\r', '\n'])
            .next()
            .unwrap_or_default();
        let (problem, after) = rest.split_at(rest.floor_char_boundary(length));

        // Escaping changes lengths, so each part is escaped before it is measured.
        let before = escape_controls(&text[from..start]);
        let problem = escape_controls(problem);
        let after = escape_controls(after);

        Self {
            text: format!("{before}{problem}{after}"),
            underlined: before.len()..before.len() + problem.len(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn problem_at(text: &str, needle: &str) -> Problem {
        let start = text.find(needle).unwrap();
        let mut lint = Lint::new("file", text);
        lint.error(
            Code::InvalidValue,
            start..start + needle.len(),
            "message",
            "help",
        );
        lint.problems.remove(0)
    }

    #[test]
    fn a_column_counts_characters() {
        let problem = problem_at("a: 1\r\né: bad # why\r\nc: 3", "bad");
        assert_eq!((problem.line, problem.column), (2, 4));
        assert_eq!(problem.excerpt, "é: bad # why");
        assert_eq!(&problem.excerpt[problem.underlined], "bad");
    }

    #[test]
    fn a_long_line_is_cut_around_the_problem() {
        let problem = problem_at(&format!("{0}bad{0}", "x".repeat(500)), "bad");
        assert_eq!(problem.excerpt.len(), 2 * EXCERPT_BYTES);
        assert_eq!(&problem.excerpt[problem.underlined], "bad");
    }

    #[test]
    fn an_underline_ends_with_its_line() {
        let problem = problem_at("a: [1,\n2]", "[1,\n2]");
        assert_eq!(&problem.excerpt[problem.underlined], "[1,");
    }
}
