//! The full-screen view of `vexary triage`: keys in, a screen out.
//!
//! `state` is what the user is looking at, `keys` changes it, and `actions` has the keys that write
//! to the file. `screen` draws it from `list`, `detail` and `dialogs`. The findings and the file
//! are those of an `app::triage::Session`.

mod actions;
mod detail;
mod dialogs;
mod field;
mod keys;
mod list;
mod screen;
mod state;
mod style;
#[cfg(test)]
mod tests;

use std::io;
use std::time::Duration;

use jiff::civil::Date;
use ratatui::DefaultTerminal;
use ratatui::crossterm::event::{self, DisableBracketedPaste, EnableBracketedPaste};
use ratatui::crossterm::execute;

pub(crate) use style::Colours;

use crate::app::triage::Session;
use crate::error::{Context, Result};
use state::{Mode, State};

/// Runs the view until the user quits, and gives the number of decisions that were written.
pub(crate) fn run(
    session: &mut Session,
    review_by: Option<Date>,
    colours: Colours,
) -> Result<usize> {
    let mut state = State::new(session, review_by);

    let mut terminal = ratatui::try_init().during("cannot use the terminal")?;
    // Pasted text would otherwise arrive as keys, and each `a` or `f` in it would be a decision.
    // A terminal that cannot mark a paste is still usable.
    let _ = execute!(terminal.backend_mut(), EnableBracketedPaste);

    let result = interact(&mut terminal, &mut state, colours);

    let _ = execute!(terminal.backend_mut(), DisableBracketedPaste);
    let restored = ratatui::try_restore();
    result.and(restored).during("the terminal failed")?;
    Ok(state.decisions_written())
}

fn interact(terminal: &mut DefaultTerminal, state: &mut State, colours: Colours) -> io::Result<()> {
    while !matches!(state.mode, Mode::Quit) {
        // While a key is held down, only the finding that it stops at is looked up and drawn.
        if !event::poll(Duration::ZERO)? {
            terminal.draw(|frame| screen::draw(frame, state, colours))?;
        }
        state.handle(event::read()?);
    }
    Ok(())
}
