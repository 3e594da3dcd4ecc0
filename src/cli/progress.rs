//! Progress bars on standard error, while sources download.

use std::io::IsTerminal;
use std::sync::{Mutex, MutexGuard, PoisonError};

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use crate::collections::Map;
use crate::parse::text::escape_controls;
use crate::source::Progress;

const TEMPLATE: &str = "{prefix:20!} {bar:30} {bytes:>10} {bytes_per_sec}";

/// A bar for each source that is downloading. It draws nothing unless standard error is a terminal.
#[derive(Default)]
pub(super) struct Bars(Mutex<Downloads>);

#[derive(Default)]
struct Downloads {
    /// Made for the first download, since most runs have none.
    display: Option<MultiProgress>,
    by_source: Map<String, ProgressBar>,
}

impl Bars {
    fn lock(&self) -> MutexGuard<'_, Downloads> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Downloads {
    fn bar_of(&mut self, source: &str) -> &ProgressBar {
        self.by_source.entry(source.to_owned()).or_insert_with(|| {
            let display = self.display.get_or_insert_default();
            display.add(new_bar(source))
        })
    }
}

fn new_bar(source: &str) -> ProgressBar {
    let style =
        ProgressStyle::with_template(TEMPLATE).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::no_length()
        .with_style(style)
        .with_prefix(escape_controls(source).into_owned())
}

impl Progress for Bars {
    fn downloaded(&self, source: &str, bytes: u64, total: Option<u64>) {
        if !std::io::stderr().is_terminal() {
            return;
        }

        let mut downloads = self.lock();
        let bar = downloads.bar_of(source);
        // A download of unknown size is drawn as half done.
        bar.set_length(total.unwrap_or(bytes.saturating_mul(2)));
        bar.set_position(bytes);
    }

    fn finished(&self, source: &str) {
        if let Some(bar) = self.lock().by_source.remove(source) {
            bar.finish_and_clear();
        }
    }
}
