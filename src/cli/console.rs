//! Results to standard output; progress, warnings and errors to standard error.

use std::io::{IsTerminal, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use anstyle::Style;
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use crate::collections::Map;
use crate::error::{Context, Error, Result};
use crate::parse::text::escape_controls;
use crate::render::terminal::{BAD, BOLD, CAUTION};
use crate::source::Progress;

/// A reader that has gone away has had all it wanted, so the job's own exit status stands.
fn to_stdout(mut out: impl Write, text: &str) -> Result<()> {
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(fault) if fault.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        result => result.during("cannot write to standard output"),
    }
}

/// Prints text as it is.
pub(super) fn emit(text: &str) -> Result<()> {
    to_stdout(std::io::stdout().lock(), text)
}

/// Prints text that has colours in it, with them only where they are wanted.
pub(super) fn emit_styled(text: &str) -> Result<()> {
    match anstream::AutoStream::choice(&std::io::stdout()) {
        anstream::ColorChoice::Never => emit(&anstream::adapter::strip_str(text).to_string()),
        _ => to_stdout(anstream::stdout().lock(), text),
    }
}

/// Prints a line that may hold text from documents.
pub(super) fn say(line: &str) -> Result<()> {
    emit(&format!("{}\n", escape_controls(line)))
}

/// To a file if one is named, and else to standard output.
pub(super) fn deliver(text: &str, is_styled: bool, file: Option<&Path>) -> Result<()> {
    match (file.filter(|file| *file != Path::new("-")), is_styled) {
        (Some(file), true) => crate::fs::write_named(
            file,
            anstream::adapter::strip_str(text).to_string().as_bytes(),
        ),
        (Some(file), false) => crate::fs::write_named(file, text.as_bytes()),
        (None, true) => emit_styled(text),
        (None, false) => emit(text),
    }
}

pub(super) fn to_stderr(styled: &str) {
    // There is nowhere left to report a failure of this.
    let _ = anstream::stderr().write_all(styled.as_bytes());
}

fn labelled(style: Style, label: &str, text: &str) {
    to_stderr(&format!(
        "{style}{label}{style:#}{}\n",
        escape_controls(text)
    ));
}

pub(super) fn note(text: &str) {
    labelled(BOLD, "", text);
}

pub(super) fn warn(text: &str) {
    labelled(CAUTION, "warning: ", text);
}

pub(super) fn error(error: &Error) {
    labelled(BAD, "error: ", &error.headline());
    error
        .hint_text()
        .into_iter()
        .for_each(|hint| labelled(BOLD, " help: ", hint));
}

/// A bar for each source that is downloading. It draws nothing unless standard error is a terminal.
#[derive(Default)]
pub(super) struct Bars(Mutex<(Option<MultiProgress>, Map<String, ProgressBar>)>);

impl Progress for Bars {
    fn downloaded(&self, source: &str, bytes: u64, total: Option<u64>) {
        if !std::io::stderr().is_terminal() {
            return;
        }
        let (all, bars) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let bar = bars.entry(source.to_owned()).or_insert_with(|| {
            let style =
                ProgressStyle::with_template("{prefix:20!} {bar:30} {bytes:>10} {bytes_per_sec}")
                    .unwrap_or_else(|_| ProgressStyle::default_bar());
            all.get_or_insert_default().add(
                ProgressBar::no_length()
                    .with_style(style)
                    .with_prefix(escape_controls(source).into_owned()),
            )
        });
        bar.set_length(total.unwrap_or(bytes.saturating_mul(2)));
        bar.set_position(bytes);
    }

    fn finished(&self, source: &str) {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .1
            .remove(source)
            .into_iter()
            .for_each(|bar| bar.finish_and_clear());
    }
}
