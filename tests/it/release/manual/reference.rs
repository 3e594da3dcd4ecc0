//! `docs/commands.md` is the program's own help, and the other pages use only what that offers.

use super::page::Page;
use crate::snapshots::help::{Help, help_of_every_command};

const INTRODUCTION: &str = "\
# Commands

This is the help of every command, as the program prints it. `INSTA_UPDATE=always cargo test --test it manual` writes the
page, so edit the help and not this file.
";

/// Words after which the rest of a line is no longer the command's.
const ENDS_OF_COMMAND: [&str; 7] = ["|", "||", "&&", "&", ">", ">>", "#"];

#[test]
fn the_command_reference_is_the_programs_help() {
    let commands = help_of_every_command();
    let mut page = format!("{INTRODUCTION}\n| Command | Does |\n|---|---|\n");

    for help in commands.iter().filter(|help| help.command.len() == 1) {
        let name = &help.command[0];
        let summary = help.text.split("\n\n").next().unwrap().replace('\n', " ");
        page += &format!("| [`{name}`](#vexary-{name}) | {summary} |\n");
    }

    for help in &commands {
        let level = if help.command.len() > 1 { "###" } else { "##" };
        let title = format!("vexary {}", help.command.join(" "));
        page += &format!("\n{level} {}\n\n```text\n", title.trim_end());
        for line in help.text.lines() {
            page += line.trim_end();
            page.push('\n');
        }
        page += "```\n";
    }

    Page::named("docs/commands.md").assert_is(&page);
}

#[test]
fn every_command_and_flag_that_a_page_shows_exists() {
    let commands = help_of_every_command();
    let mut checked = 0;
    let mut faults = Vec::new();

    for page in Page::all() {
        for line in command_lines(&page) {
            checked += 1;
            if let Some(word) = unknown_word(&line, &commands) {
                faults.push(format!("{}: {word} in `{line}`", page.path.display()));
            }
        }
    }
    assert!(checked > 80, "only {checked} commands were found");
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// What follows each `vexary` in a page's scripts, pipelines and inline code.
fn command_lines(page: &Page) -> Vec<String> {
    let mut lines: Vec<String> = page.inline_code().map(str::to_owned).collect();

    for block in page.blocks() {
        let code = block.code.replace("\\\n", " ");
        if block.info.starts_with("console") {
            let typed = code.lines().filter(|line| line.starts_with("$ "));
            lines.extend(typed.map(str::to_owned));
        } else if block.info.starts_with("sh") || block.info == "yaml" {
            lines.extend(code.lines().map(str::to_owned));
        }
    }

    let mut commands = Vec::new();
    for line in lines {
        let mut words = line.split_whitespace();
        let Some(program) = words.clone().position(|word| word == "vexary") else {
            continue;
        };
        if program == 0 || words.nth(program - 1).is_some_and(comes_before_a_command) {
            let arguments = line.split_whitespace().skip(program + 1);
            let own = arguments.take_while(|word| !ENDS_OF_COMMAND.contains(word));
            commands.push(own.collect::<Vec<_>>().join(" "));
        }
    }
    commands
}

/// Elsewhere, as after `pipx install`, `vexary` is only a name.
fn comes_before_a_command(word: &str) -> bool {
    ["$", "|", "&&", "-", "run:"].contains(&word) || word.ends_with(')')
}

/// The first subcommand or long flag that the help does not have.
fn unknown_word<'a>(line: &'a str, commands: &[Help]) -> Option<&'a str> {
    let mut help = &commands[0];
    let mut words = line.split_whitespace().peekable();

    while let Some(word) = words.next_if(|word| help.has_subcommands() && is_name(word)) {
        let command = [help.command.as_slice(), &[word.to_owned()]].concat();
        match commands.iter().find(|help| help.command == command) {
            Some(found) => help = found,
            None => return Some(word),
        }
    }

    let offered: Vec<&str> = help.text.split_whitespace().collect();
    words
        .filter(|word| word.starts_with("--"))
        .filter_map(|word| word.split(['=', ']', '|']).next())
        .find(|flag| !offered.contains(flag))
}

fn is_name(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_lowercase())
}

#[test]
fn a_misspelt_command_or_flag_is_found() {
    let commands = help_of_every_command();
    let unknown = |line| unknown_word(line, &commands);

    assert_eq!(unknown("source add vendor ./vex --scope X"), None);
    assert_eq!(unknown("source append vendor"), Some("append"));
    assert_eq!(unknown("audit . --offline --fail high"), Some("--fail"));
}
