//! The help of every command. The commands are found by reading the help, so none can be missed.

use super::assert_snapshot;
use crate::support::{Home, Run};

#[test]
fn the_help_of_every_command() {
    let checked = check_help(&Home::new(), &[]);
    assert!(checked > 18, "only {checked} commands were found");
}

/// Checks the help of a command and of all those below it, and counts them.
fn check_help(home: &Home, command: &[&str]) -> usize {
    let arguments = [command, &["--help"]].concat();
    let run = Run::of(home.command(&arguments).env("COLUMNS", "100")).exits(0);
    let help = run.stdout.replace("vexary.exe", "vexary");

    let name = [&["help"], command].concat().join("-");
    assert_snapshot(&name, &arguments, &help);

    let mut checked = 1;
    for subcommand in subcommands(&help) {
        checked += check_help(home, &[command, &[subcommand]].concat());
    }
    checked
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
