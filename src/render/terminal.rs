//! Lines for a terminal of 80 columns.

use anstyle::{AnsiColor, Style};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::model::{Severity, Status};
use crate::parse::text::escape_controls;

pub(crate) const WIDTH: usize = 80;

pub(crate) const PLAIN: Style = Style::new();
pub(crate) const BOLD: Style = Style::new().bold();
pub(crate) const DIM: Style = Style::new().dimmed();
pub(crate) const GOOD: Style = AnsiColor::Green.on_default();
pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(crate) const CAUTION: Style = AnsiColor::Yellow.on_default();

pub(super) fn of_severity(severity: Severity) -> Style {
    match severity {
        Severity::Critical => BAD,
        Severity::High => AnsiColor::Red.on_default(),
        Severity::Medium => CAUTION,
        Severity::Low => AnsiColor::Cyan.on_default(),
        Severity::Unknown => PLAIN,
    }
}

pub(super) fn of_status(status: Status) -> Style {
    match status {
        Status::Fixed | Status::NotAffected => GOOD,
        Status::UnderInvestigation => CAUTION,
        Status::Untriaged | Status::Affected => BAD,
    }
}

/// Cuts text to a width, marking the cut.
pub(super) fn fit(text: &str, width: usize) -> String {
    let text = escape_controls(text);
    if text.width() <= width {
        return text.into_owned();
    }
    let mut used = 0;
    let kept = text.chars().take_while(|c| {
        used += c.width().unwrap_or(0);
        used < width
    });
    kept.chain((width > 0).then_some('…')).collect()
}

/// Everything that goes in is made inert, so only the styles can act on the terminal.
#[derive(Default)]
pub(crate) struct Page(String);

impl Page {
    pub fn finish(self) -> String {
        self.0
    }

    /// One empty line, unless there is one already.
    pub fn gap(&mut self) {
        if !self.0.is_empty() && !self.0.ends_with("\n\n") {
            self.0.push('\n');
        }
    }

    /// One line; what does not fit is cut.
    pub fn line(&mut self, spans: &[(Style, &str)]) {
        let mut room = WIDTH;
        for (index, (style, text)) in spans.iter().enumerate() {
            let text = fit(
                if index + 1 == spans.len() {
                    text.trim_end()
                } else {
                    text
                },
                room,
            );
            room = room.saturating_sub(text.width());
            self.0 += &format!("{style}{text}{style:#}");
        }
        self.0.truncate(self.0.trim_end_matches(' ').len());
        self.0.push('\n');
    }

    /// One line that is never cut, for what must be copied whole.
    pub fn verbatim(&mut self, text: &str) {
        self.0 += &format!("{}\n", escape_controls(text));
    }

    /// Text after a label, wrapped beneath itself.
    pub fn wrapped(&mut self, label: (Style, &str), style: Style, text: &str) {
        let indent = " ".repeat(label.1.width().min(WIDTH / 2));
        let options = textwrap::Options::new(WIDTH - label.1.width().min(WIDTH / 2))
            .word_separator(textwrap::WordSeparator::AsciiSpace)
            .word_splitter(textwrap::WordSplitter::NoHyphenation);
        for (index, line) in textwrap::wrap(&escape_controls(text), options)
            .iter()
            .enumerate()
        {
            self.line(&[
                if index == 0 { label } else { (PLAIN, &indent) },
                (style, line),
            ]);
        }
    }

    /// Left and right on one line, or on two if they do not fit.
    pub fn heading(&mut self, left: &str, right: (Style, &str)) {
        let used = escape_controls(left).width() + escape_controls(right.1).width();
        if used + 2 > WIDTH {
            self.wrapped((PLAIN, ""), BOLD, left);
            if !right.1.is_empty() {
                self.line(&[
                    (
                        PLAIN,
                        &" ".repeat(WIDTH.saturating_sub(escape_controls(right.1).width())),
                    ),
                    right,
                ]);
            }
        } else {
            self.line(&[(BOLD, left), (PLAIN, &" ".repeat(WIDTH - used)), right]);
        }
    }
}

pub(crate) fn padded(text: &str, width: usize) -> String {
    format!(
        "{text}{}",
        " ".repeat(width.saturating_sub(escape_controls(text).width()))
    )
}
