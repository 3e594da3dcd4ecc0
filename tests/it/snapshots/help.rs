//! The help of every command. The commands are found by reading the help, so none can be missed.

use super::assert_snapshot;
use crate::support::{Home, Run};

/// What `--help` prints for one command.
pub struct Help {
    /// The words after `vexary`.
    pub command: Vec<String>,
    pub text: String,
}

impl Help {
    pub fn has_subcommands(&self) -> bool {
        !subcommands(&self.text).is_empty()
    }
}

#[test]
fn the_help_of_every_command() {
    let all = help_of_every_command();
    assert!(all.len() > 18, "only {} commands were found", all.len());

    for help in &all {
        let command: Vec<&str> = help.command.iter().map(String::as_str).collect();
        let name = [&["help"], command.as_slice()].concat().join("-");
        let arguments = [command.as_slice(), &["--help"]].concat();
        assert_snapshot(&name, &arguments, &help.text);
    }
}

/// The program's own help comes first, and each command's before those of its subcommands.
pub fn help_of_every_command() -> Vec<Help> {
    help_below(&Home::new(), &[])
}

fn help_below(home: &Home, command: &[&str]) -> Vec<Help> {
    let arguments = [command, &["--help"]].concat();
    let run = Run::of(home.command(&arguments).env("COLUMNS", "100")).exits(0);
    let text = run.stdout.replace("vexary.exe", "vexary");

    let mut all = vec![Help {
        command: command.iter().map(|word| (*word).to_owned()).collect(),
        text: text.clone(),
    }];
    for subcommand in subcommands(&text) {
        all.extend(help_below(home, &[command, &[subcommand]].concat()));
    }
    all
}

/// The names under `Commands:`, but for clap's own `help`.
fn subcommands(help: &str) -> Vec<&str> {
    let section = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());

    // A description that wraps goes on with a deeper indent, which gives an empty name.
    section
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !name.is_empty() && *name != "help")
        .collect()
}
