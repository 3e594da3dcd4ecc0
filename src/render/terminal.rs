//! Lays out coloured lines for a terminal. The table, `explain` and the look-ups are
//! all written on a [`Page`].

use anstyle::{AnsiColor, Style};
use textwrap::{WordSeparator, WordSplitter};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::wording;
use crate::model::{Severity, Status};
use crate::parse::text::escape_controls;

/// The width of a page, unless the terminal's is known.
pub(crate) const WIDTH: usize = 80;
/// The space between two columns.
pub(super) const GUTTER: usize = 2;

/// What a page is laid out for.
#[derive(Clone, Copy)]
pub(crate) struct Screen {
    pub width: usize,
    /// Whether it shows hyperlinks.
    pub has_links: bool,
}

impl Screen {
    /// A narrower page has no room for an id, and on a wider one the eye loses its line.
    pub fn of_width(columns: usize) -> Self {
        Self {
            width: columns.clamp(40, 140),
            has_links: false,
        }
    }
}

impl Default for Screen {
    fn default() -> Self {
        Self::of_width(WIDTH)
    }
}

pub(crate) const PLAIN: Style = Style::new();
pub(crate) const BOLD: Style = Style::new().bold();
pub(crate) const DIM: Style = Style::new().dimmed();
pub(crate) const GOOD: Style = AnsiColor::Green.on_default();
pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(crate) const CAUTION: Style = AnsiColor::Yellow.on_default();

pub(super) fn severity_style(severity: Severity) -> Style {
    match severity {
        Severity::Critical => BAD,
        Severity::High => AnsiColor::Red.on_default(),
        Severity::Medium => CAUTION,
        Severity::Low => AnsiColor::Cyan.on_default(),
        Severity::Unknown => PLAIN,
    }
}

pub(super) fn status_style(status: Status) -> Style {
    match status {
        Status::Fixed | Status::NotAffected => GOOD,
        Status::UnderInvestigation => CAUTION,
        Status::Untriaged | Status::Affected => BAD,
    }
}

/// A part of a line, in one style.
pub(crate) type Span<'a> = (Style, &'a str);

/// Text for a terminal. Control characters are escaped as text goes in, so nothing but the styles
/// can act on the terminal.
#[derive(Default)]
pub(crate) struct Page {
    text: String,
    screen: Screen,
}

impl Page {
    pub fn new(screen: Screen) -> Self {
        Self {
            text: String::new(),
            screen,
        }
    }

    pub fn width(&self) -> usize {
        self.screen.width
    }

    pub fn finish(self) -> String {
        self.text
    }

    /// Adds an empty line, unless the page is empty or ends with one.
    pub fn gap(&mut self) {
        if !self.text.is_empty() && !self.text.ends_with("\n\n") {
            self.text.push('\n');
        }
    }

    /// Adds one line, and cuts off what does not fit.
    pub fn line(&mut self, spans: &[Span]) {
        self.push_line(spans, None);
    }

    /// Like [`Page::line`], where one span is a vulnerability's id. That links to its advisory.
    pub fn line_with_id(&mut self, spans: &[Span], id: &str) {
        let url = self
            .screen
            .has_links
            .then(|| wording::advisory_url(id))
            .flatten();
        self.push_line(spans, url.map(|url| Link { text: id, url }));
    }

    fn push_line(&mut self, spans: &[Span], link: Option<Link>) {
        // Blank spans at the end are dropped, so that no line ends in spaces within a style.
        let last = spans.iter().rposition(|(_, text)| !text.trim().is_empty());
        let spans = &spans[..last.map_or(0, |index| index + 1)];

        let mut room = self.width();
        for (index, &(style, text)) in spans.iter().enumerate() {
            let is_last = index + 1 == spans.len();
            let mut text = truncate(if is_last { text.trim_end() } else { text }, room);
            room = room.saturating_sub(text.width());

            if let Some(link) = &link
                && text.trim_end() == link.text
            {
                text = text.replacen(link.text, &link.escape_sequence(), 1);
            }
            self.text += &format!("{style}{text}{style:#}");
        }

        self.text.truncate(self.text.trim_end_matches(' ').len());
        self.text.push('\n');
    }

    /// Adds one line that is never cut, for text that must be copied whole.
    pub fn verbatim(&mut self, text: &str) {
        self.text += &escape_controls(text);
        self.text.push('\n');
    }

    /// Adds a label, then text that wraps beneath its own first word.
    pub fn wrapped(&mut self, label: Span, style: Style, text: &str) {
        let (_, label_text) = label;
        let indent = " ".repeat(label_text.width().min(self.width() / 2));

        // Ids and purls have hyphens and slashes in them, so lines break only at spaces.
        let options = textwrap::Options::new(self.width() - indent.len())
            .word_separator(WordSeparator::AsciiSpace)
            .word_splitter(WordSplitter::NoHyphenation);

        let mut margin = label;
        for line in textwrap::wrap(&escape_controls(text), options) {
            self.line(&[margin, (style, &line)]);
            margin = (PLAIN, &indent);
        }
    }

    /// Adds wrapped text that is indented by so many columns.
    pub fn indented(&mut self, columns: usize, style: Style, text: &str) {
        self.wrapped((PLAIN, &" ".repeat(columns)), style, text);
    }

    /// Adds an empty line and a bold title.
    pub fn section(&mut self, title: &str) {
        self.gap();
        self.line(&[(BOLD, title)]);
    }

    /// Adds a bold title with a remark at the right edge: on one line, or on two if need be.
    pub fn heading(&mut self, title: &str, remark: Span) {
        let width = self.width();
        let (_, remark_text) = remark;
        let used = escaped_width(title) + escaped_width(remark_text);

        if used + GUTTER <= width {
            self.line(&[(BOLD, title), (PLAIN, &" ".repeat(width - used)), remark]);
            return;
        }

        self.indented(0, BOLD, title);
        if !remark_text.is_empty() {
            let indent = " ".repeat(width.saturating_sub(escaped_width(remark_text)));
            self.line(&[(PLAIN, &indent), remark]);
        }
    }
}

struct Link<'a> {
    text: &'a str,
    url: String,
}

impl Link<'_> {
    /// The terminal's code for a hyperlink, known as OSC 8.
    fn escape_sequence(&self) -> String {
        format!("\x1b]8;;{}\x1b\\{}\x1b]8;;\x1b\\", self.url, self.text)
    }
}

/// The columns that text takes on a page.
fn escaped_width(text: &str) -> usize {
    escape_controls(text).width()
}

/// Escapes text and cuts it to so many columns. An ellipsis marks the cut.
pub(super) fn truncate(text: &str, width: usize) -> String {
    let text = escape_controls(text);
    if text.width() <= width {
        return text.into_owned();
    }

    let mut kept = String::new();
    let mut used = 0;
    for c in text.chars() {
        used += c.width().unwrap_or(0);
        if used >= width {
            break;
        }
        kept.push(c);
    }

    if width > 0 {
        kept.push('…');
    }
    kept
}

/// Adds spaces until text takes so many columns.
pub(crate) fn padded(text: &str, width: usize) -> String {
    let padding = " ".repeat(width.saturating_sub(escaped_width(text)));
    format!("{text}{padding}")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain_lines(page: Page) -> Vec<String> {
        let text = anstream::adapter::strip_str(&page.finish()).to_string();
        text.lines().map(str::to_owned).collect()
    }

    #[test]
    fn text_is_cut_by_columns_and_not_by_characters() {
        assert_eq!(truncate("abcd", 4), "abcd");
        assert_eq!(truncate("abcde", 4), "abc…");
        assert_eq!(truncate("漏洞漏洞", 6), "漏洞…");
        assert_eq!(truncate("abc", 0), "");
    }

    #[test]
    fn wrapped_text_lines_up_after_its_label() {
        let word = "x".repeat(50);
        let mut page = Page::default();
        page.wrapped((DIM, "why "), PLAIN, &format!("{word} {word}"));

        assert_eq!(
            plain_lines(page),
            [format!("why {word}"), format!("    {word}")]
        );
    }

    #[test]
    fn a_remark_that_does_not_fit_gets_a_line_of_its_own() {
        let title = "x".repeat(WIDTH - 4);
        let mut page = Page::default();
        page.heading(&title, (PLAIN, "open"));

        assert_eq!(plain_lines(page), [title, format!("{:>WIDTH$}", "open")]);
    }
}
