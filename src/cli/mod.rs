//! The command line: arguments in, text and an exit status out.
//!
//! This file lists the commands and hands each to the file that has its flags. A command calls
//! `app` or another module for the work, and prints through `console`. Only the command line and
//! the server print, or choose an exit status.

mod args;
mod attach;
mod audit;
mod authoring;
mod cache;
mod console;
mod diff;
mod exit;
mod explain;
mod image;
mod lookup;
mod manual;
mod packages;
mod progress;
mod publish;
mod serve;
mod source;
mod sync;
mod triage;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::config::Config;
use crate::error::{Result, error};
use exit::ExitStatus;

/// Tells you which known vulnerabilities really affect your software, and on whose word.
#[derive(Parser)]
#[command(
    name = "vexary",
    version,
    after_help = "Exit status: 0 passed, 1 the gate or check failed, 2 the job could not be done."
)]
struct Cli {
    /// Use this config file
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

// The commands are deferred, so that a run builds only its own command's flags. Clap then lets a
// doc comment on a struct of flags replace the command's description, so those structs have plain
// comments.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Audit SBOMs, lockfiles, scanner reports, folders or package URLs
    Audit(audit::Audit),
    /// Say why a vulnerability has its verdict, and why other statements did not apply
    Explain(explain::Explain),
    /// List the packages that are read from the inputs, with no source and no network
    Packages(packages::Packages),
    /// Show what is new, fixed, cleared, reopened or newly exploited between two audits
    Diff(diff::Diff),
    /// Decide open findings, and write the decisions as VEX
    Triage(Box<triage::Triage>),
    /// Find advisories and packages in the synced sources
    Search(lookup::Search),
    /// Show a vulnerability or a package from the synced sources
    Show(lookup::Show),
    /// Add, list, remove, enable, disable and reorder sources
    #[command(subcommand)]
    Source(source::Command),
    /// Bring sources up to date
    Sync(sync::Sync),
    /// Show what the cache holds, or clean it
    Cache(cache::Cache),
    /// Start a registry of advisories and VEX statements
    Init(authoring::Init),
    /// Lint files, a registry or a VEX repository
    Check(authoring::Check),
    /// Give new advisories their ids, and write advisories.json and packages.json
    Index(authoring::Index),
    /// Write advisories
    #[command(subcommand)]
    Advisory(authoring::AdvisoryCommand),
    /// Write and merge VEX statements
    #[command(subcommand)]
    Vex(authoring::VexCommand),
    /// Print a JSON Schema for editors
    Schema(authoring::PrintSchema),
    /// Make signing keys, and change those of a published repository
    #[command(subcommand)]
    Key(publish::KeyCommand),
    /// Write a signed static repository that Trivy reads unchanged
    Publish(publish::Publish),
    /// Check every file of a published repository
    Verify(publish::Verify),
    /// Host a published folder and an audit API
    Serve(serve::Serve),
    /// Print a shell's completion script
    Completions {
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man {
        /// Write a page for each command into this folder instead
        #[arg(long, value_name = "DIR")]
        to: Option<PathBuf>,
    },
}

/// Runs the command that this process's arguments name.
pub(crate) fn run() -> ExitCode {
    match parse_and_run() {
        Ok(status) => status.into(),
        Err(error) => {
            console::error(&error);
            ExitCode::from(exit::COULD_NOT_BE_DONE)
        }
    }
}

fn parse_and_run() -> Result<ExitStatus> {
    refuse_private_key_in_arguments()?;
    let cli = Cli::parse();
    cli.command.run(cli.config.as_deref())
}

/// Errors quote arguments, so a key that is given in place of its file's name would reach a CI log.
/// This check comes before clap sees the arguments.
fn refuse_private_key_in_arguments() -> Result<()> {
    for argument in std::env::args_os() {
        if argument.to_string_lossy().contains("PRIVATE KEY-----") {
            let error = error!("a private key was given where the name of its file belongs");
            return Err(error.hint("put it in VEXARY_SIGNING_KEY"));
        }
    }
    Ok(())
}

impl Command {
    fn run(self, config_file: Option<&Path>) -> Result<ExitStatus> {
        // The config is loaded only by the commands that use it, so a broken one stops no others.
        let config = || Config::load(config_file, None);

        match self {
            // These commands choose their own exit status.
            Self::Audit(command) => return command.run(config()?),
            Self::Packages(command) => return command.run(config()?),
            Self::Diff(command) => return command.run(config()?),
            Self::Triage(command) => return command.run(config()?),
            Self::Cache(command) => return command.run(config()?),
            Self::Check(command) => return command.run(&config()?),
            Self::Index(command) => return command.run(&config()?),
            Self::Publish(command) => return command.run(config()?),
            Self::Show(command) => return command.run(&config()?),
            Self::Verify(command) => return command.run(&config()?),

            // These pass whenever they can be done.
            Self::Advisory(command) => command.run(&config()?)?,
            Self::Completions { shell } => manual::print_completions(Cli::command(), shell)?,
            Self::Explain(command) => command.run(config()?)?,
            Self::Init(command) => command.run()?,
            Self::Key(command) => command.run(&config()?)?,
            Self::Man { to: Some(folder) } => manual::write_man_pages(Cli::command(), &folder)?,
            Self::Man { to: None } => manual::print_man_page(Cli::command())?,
            Self::Schema(command) => command.run()?,
            Self::Search(command) => command.run(&config()?)?,
            Self::Serve(command) => command.run(config()?)?,
            Self::Source(command) => command.run(config_file)?,
            Self::Sync(command) => command.run(config()?)?,
            Self::Vex(command) => command.run(&config()?)?,
        }
        Ok(ExitStatus::Passed)
    }
}
