//! The view's colours, signs and words, and text made to fit. No meaning rests on colour alone.

use ratatui::style::{Color, Style};
use ratatui::text::{Line, Span};
use textwrap::core::Word;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::model::{Severity, Status};
use crate::parse::text::escape_controls;

/// A shortened name keeps more characters than this.
const MIN_SHORTENED: usize = 4;

pub(super) const PLAIN: Style = Style::new();
pub(super) const BOLD: Style = Style::new().bold();
pub(super) const DIM: Style = Style::new().dim();
pub(super) const SELECTED: Style = Style::new().reversed();
pub(super) const ACCENT: Style = Style::new().fg(Color::Cyan).bold();
pub(super) const GOOD: Style = Style::new().fg(Color::Green);
pub(super) const CAUTION: Style = Style::new().fg(Color::Yellow);
pub(super) const BAD: Style = Style::new().fg(Color::Red).bold();

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Colours {
    On,
    Off,
}

pub(super) fn status_style(status: Status) -> Style {
    match status {
        Status::Fixed | Status::NotAffected => GOOD,
        Status::UnderInvestigation => CAUTION,
        Status::Untriaged => PLAIN,
        Status::Affected => BAD,
    }
}

pub(super) fn status_sign(status: Status) -> &'static str {
    match status {
        Status::Fixed => "+",
        Status::NotAffected => "✓",
        Status::UnderInvestigation => "?",
        Status::Untriaged => "·",
        Status::Affected => "!",
    }
}

pub(super) fn status_words(status: Status) -> String {
    status.as_str().replace('_', " ")
}

pub(super) fn severity_style(severity: Severity) -> Style {
    match severity {
        Severity::Critical => BAD,
        Severity::High => Style::new().fg(Color::Red),
        Severity::Medium => CAUTION,
        Severity::Low => Style::new().fg(Color::Cyan),
        Severity::Unknown => DIM,
    }
}

/// Text that may come from a document, made safe for the terminal.
pub(super) fn span(text: &str, style: Style) -> Span<'static> {
    Span::styled(escape_controls(text).into_owned(), style)
}

/// The longest end of a text that fits into so many columns.
pub(super) fn tail(text: &str, width: usize) -> &str {
    let mut used = 0;
    for (place, c) in text.char_indices().rev() {
        used += c.width().unwrap_or(0);
        if used > width {
            return &text[place + c.len_utf8()..];
        }
    }
    text
}

/// Splits a text where a line may end: after a space or a slash, and before a version. A hyphen is
/// no such place, since ids must stay whole.
fn words(text: &str) -> Box<dyn Iterator<Item = Word<'_>> + '_> {
    let mut words = Vec::new();
    for part in text.split_inclusive([' ', '/']) {
        let (name, version) = part.split_at(part.find('@').unwrap_or(0));
        words.extend(
            [name, version]
                .into_iter()
                .filter(|it| !it.is_empty())
                .map(Word::from),
        );
    }
    Box::new(words.into_iter())
}

/// Cuts a name at its start, since the end of a path tells most.
pub(super) fn shortened(name: &str, width: usize) -> String {
    if name.width() <= width {
        return name.to_owned();
    }

    let end = tail(name, width.saturating_sub(1));
    match end.find('/') {
        // Whole segments read better, unless they leave little more than a `/v2`.
        Some(slash) if end.len() - slash > MIN_SHORTENED => format!("…{}", &end[slash..]),
        _ => format!("…{end}"),
    }
}

/// Lines of text that are wrapped as they are added, so that their number is known.
pub(super) struct Lines {
    pub lines: Vec<Line<'static>>,
    width: usize,
}

impl Lines {
    pub fn new(width: u16) -> Self {
        Self {
            lines: Vec::new(),
            width: width.into(),
        }
    }

    pub fn text(&mut self, text: &str, style: Style) {
        self.labelled("", text, style);
    }

    /// Adds a text whose later lines hang below its first, to the right of the label.
    pub fn labelled(&mut self, label: &str, text: &str, style: Style) {
        let text = escape_controls(text);
        let indent = " ".repeat(label.width());
        let width = self.width.saturating_sub(indent.len()).max(1);

        let options = textwrap::Options::new(width)
            .word_separator(textwrap::WordSeparator::Custom(words))
            .word_splitter(textwrap::WordSplitter::NoHyphenation)
            .wrap_algorithm(textwrap::WrapAlgorithm::FirstFit);
        for (number, part) in textwrap::wrap(&text, options).iter().enumerate() {
            let margin = if number == 0 { label } else { &indent };
            self.lines
                .push(Line::from(vec![span(margin, DIM), span(part, style)]));
        }
    }

    pub fn gap(&mut self) {
        self.lines.push(Line::default());
    }

    pub fn section(&mut self, title: &str) {
        self.gap();
        self.text(title, ACCENT);
    }
}
