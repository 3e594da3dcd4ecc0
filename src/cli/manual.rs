//! `vexary man` and `vexary completions`, which clap makes from the commands' own help.

use std::path::Path;

use clap::Command;
use clap_complete::Shell;

use super::console;
use crate::error::{Context, Result};
use crate::fs;

pub(super) fn print_man_page(command: Command) -> Result<()> {
    let mut page = Vec::new();
    let man = clap_mangen::Man::new(command);
    man.render(&mut page).in_file("the man page")?;
    console::emit(&String::from_utf8_lossy(&page))
}

/// Writes a page for each command.
pub(super) fn write_man_pages(command: Command, folder: &Path) -> Result<()> {
    fs::create_folder(folder)?;
    clap_mangen::generate_to(command, folder).in_file(folder.display())
}

pub(super) fn print_completions(mut command: Command, shell: Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "vexary", &mut script);
    console::emit(&String::from_utf8_lossy(&script))
}
