//! Asks the user on the terminal for what a command's flags left out.

use std::io::{self, IsTerminal};

use dialoguer::Input;

use crate::error::{Error, Result};

/// Whether there is someone to ask.
pub(super) fn is_interactive() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

#[derive(PartialEq)]
pub(super) enum Answer {
    Required,
    Optional,
}

/// Asks until `check` accepts the answer. A blank answer gives `None`.
pub(super) fn ask<T>(
    question: &str,
    answer: Answer,
    check: impl Fn(&str) -> Result<T>,
) -> Result<Option<String>> {
    let typed: String = Input::new()
        .with_prompt(question)
        .allow_empty(answer == Answer::Optional)
        .validate_with(|typed: &String| -> Result<()> {
            if !typed.is_empty() {
                check(typed)?;
            }
            Ok(())
        })
        .interact()
        .map_err(Error::new)?;

    match typed.trim() {
        "" => Ok(None),
        text => Ok(Some(text.to_owned())),
    }
}

/// The check for a question that takes free text.
pub(super) fn any_text(_: &str) -> Result<()> {
    Ok(())
}
