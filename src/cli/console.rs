//! All printing. Results go to standard output; notes, warnings and errors go to standard error.

use std::env;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use anstream::{AutoStream, ColorChoice};
use anstyle::Style;
use dialoguer::console::Term;

use crate::error::{Context, Error, Result};
use crate::fs;
use crate::model::report::Warning;
use crate::parse::text::{count, escape_controls};
use crate::render::terminal::{BAD, BOLD, CAUTION, Screen};

/// How many of a report's warnings are printed.
const MAX_WARNINGS: usize = 25;

/// Terminals that show a hyperlink as one, by a part of their `TERM` or `TERM_PROGRAM`.
const TERMINALS_WITH_LINKS: [&str; 7] = [
    "alacritty",
    "foot",
    "ghostty",
    "iterm",
    "kitty",
    "vscode",
    "wezterm",
];
/// GNOME's terminals, Konsole and Windows Terminal show hyperlinks, and each set one of these.
const VARIABLES_OF_TERMINALS_WITH_LINKS: [&str; 3] =
    ["VTE_VERSION", "KONSOLE_VERSION", "WT_SESSION"];

/// What a table is laid out for. A file gets the same layout wherever it is written.
pub(super) fn screen(output: Option<&Path>) -> Screen {
    if named_file(output).is_some() {
        return Screen::default();
    }

    let asked = env::var("COLUMNS").ok().and_then(|text| text.parse().ok());
    let measured = Term::stdout()
        .size_checked()
        .map(|(_, columns)| usize::from(columns));
    Screen {
        has_links: shows_links(),
        ..asked
            .or(measured)
            .map_or_else(Screen::default, Screen::of_width)
    }
}

/// A terminal cannot be asked, and some print the codes as text, so only known ones get links.
fn shows_links() -> bool {
    if let Ok(forced) = env::var("FORCE_HYPERLINK") {
        return forced != "0";
    }

    let names = ["TERM", "TERM_PROGRAM"].map(|variable| env::var(variable).unwrap_or_default());
    let names = names.join(" ").to_lowercase();
    let is_known = TERMINALS_WITH_LINKS.iter().any(|name| names.contains(name))
        || VARIABLES_OF_TERMINALS_WITH_LINKS
            .iter()
            .any(|name| env::var_os(name).is_some());
    is_known && io::stdout().is_terminal()
}

/// Prints text as it is.
pub(super) fn emit(text: &str) -> Result<()> {
    write_stdout(io::stdout().lock(), text)
}

/// Prints text that has colour codes in it, and keeps them only where colour is wanted.
pub(super) fn emit_styled(text: &str) -> Result<()> {
    if AutoStream::choice(&io::stdout()) == ColorChoice::Never {
        emit(&without_colours(text))
    } else {
        write_stdout(anstream::stdout().lock(), text)
    }
}

/// Prints one line, which may hold text from documents.
pub(super) fn say(line: &str) -> Result<()> {
    emit(&format!("{}\n", escape_controls(line)))
}

/// The file that `--output` names. `-` stands for standard output.
fn named_file(output: Option<&Path>) -> Option<&Path> {
    output.filter(|file| *file != Path::new("-"))
}

/// Writes a result to a file, or prints it if none is named.
pub(super) fn deliver(text: &str, output: Option<&Path>) -> Result<()> {
    match named_file(output) {
        Some(file) => fs::write_named(file, text.as_bytes()),
        None => emit(text),
    }
}

/// Like [`deliver`], for text with colour codes in it. A file never gets those.
pub(super) fn deliver_styled(text: &str, output: Option<&Path>) -> Result<()> {
    match named_file(output) {
        Some(file) => fs::write_named(file, without_colours(text).as_bytes()),
        None => emit_styled(text),
    }
}

fn write_stdout(mut stdout: impl Write, text: &str) -> Result<()> {
    let written = stdout.write_all(text.as_bytes());
    match written.and_then(|()| stdout.flush()) {
        // A reader such as `head` has had all that it wanted, so the job's own exit status stands.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.during("cannot write to standard output"),
    }
}

fn without_colours(text: &str) -> String {
    anstream::adapter::strip_str(text).to_string()
}

pub(super) fn note(text: &str) {
    print_labelled(BOLD, "", text);
}

pub(super) fn warn(text: &str) {
    print_labelled(CAUTION, "warning: ", text);
}

/// Prints the first of a report's warnings, and counts the rest.
pub(super) fn report_warnings(warnings: &[Warning]) {
    for warning in warnings.iter().take(MAX_WARNINGS) {
        warn(&warning.message);
    }

    if warnings.len() > MAX_WARNINGS {
        let more = count(warnings.len() - MAX_WARNINGS, "more warning");
        warn(&format!("{more}; --format json lists them all"));
    }
}

pub(super) fn error(error: &Error) {
    print_labelled(BAD, "error: ", &error.headline());
    if let Some(hint) = error.hint_text() {
        print_labelled(BOLD, " help: ", hint);
    }
}

fn print_labelled(style: Style, label: &str, text: &str) {
    let text = escape_controls(text);
    to_stderr(&format!("{style}{label}{style:#}{text}\n"));
}

/// Prints text that is escaped already, and keeps its colour codes only where colour is wanted.
pub(super) fn to_stderr(styled: &str) {
    // If this fails, there is nowhere left to say so.
    let _ = anstream::stderr().write_all(styled.as_bytes());
}
