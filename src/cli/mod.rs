//! The command line. Only this and the server print, or choose an exit status.

mod audit;
mod authoring;
mod console;
mod publish;
mod serve;
mod source;
mod sync;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::config::Config;
use crate::error::Result;

/// Whether a job that was done came out well. A job that could not be done is an error.
#[derive(Clone, Copy, PartialEq)]
enum ExitStatus {
    Passed,
    Failed,
}

impl ExitStatus {
    fn passed_if(holds: bool) -> Self {
        if holds { Self::Passed } else { Self::Failed }
    }
}

/// Parses a keyword in any letter case, and lists its words in help and completions.
macro_rules! one_of {
    ($keyword:ty) => {
        one_of!($keyword, <$keyword>::WORDS)
    };
    ($keyword:ty, $words:expr) => {
        clap::builder::TypedValueParser::try_map(
            clap::builder::PossibleValuesParser::new($words),
            |word| <$keyword>::from_word(&word),
        )
    };
}
use one_of;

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

// Deferred, so that a run builds only its own command's flags. A doc comment on a group of flags would then replace
// the command's description.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Audit SBOMs, lockfiles, scanner reports, folders or package URLs
    Audit(audit::Audit),
    /// Say why a vulnerability has its verdict, and why other statements did not apply
    Explain(audit::Explain),
    /// Find advisories and packages in the synced sources
    Search(sync::Search),
    /// Show a vulnerability or a package from the synced sources
    Show(sync::Show),
    /// Add, list, remove, enable, disable and reorder sources
    #[command(subcommand)]
    Source(source::Command),
    /// Bring sources up to date
    Sync(sync::Sync),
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

fn man(folder: Option<PathBuf>) -> Result<()> {
    use crate::error::Context;
    let mut page = Vec::new();
    match folder {
        Some(folder) => crate::fs::create_folder(&folder).and_then(|()| {
            clap_mangen::generate_to(Cli::command(), &folder).in_file(folder.display())
        }),
        None => clap_mangen::Man::new(Cli::command())
            .render(&mut page)
            .in_file("the man page")
            .and_then(|()| console::emit(&String::from_utf8_lossy(&page))),
    }
}

fn dispatch(
    Cli {
        config: named,
        command,
    }: Cli,
) -> Result<ExitStatus> {
    let config = || Config::load(named.as_deref(), None);
    let done = |result: Result<()>| result.map(|()| ExitStatus::Passed);
    match command {
        Command::Audit(command) => command.run(config()?),
        Command::Explain(command) => command.run(config()?),
        Command::Search(command) => command.run(&config()?),
        Command::Show(command) => command.run(&config()?),
        Command::Source(command) => done(command.run(named.as_deref())),
        Command::Sync(command) => done(command.run(config()?)),
        Command::Init(command) => done(command.run()),
        Command::Check(command) => command.run(&config()?),
        Command::Index(command) => command.run(&config()?),
        Command::Advisory(command) => done(command.run(&config()?)),
        Command::Vex(command) => done(command.run(&config()?)),
        Command::Schema(command) => done(command.run()),
        Command::Key(command) => done(command.run(&config()?)),
        Command::Publish(command) => command.run(config()?),
        Command::Verify(command) => command.run(&config()?),
        Command::Serve(command) => done(command.run(config()?)),
        Command::Man { to } => done(man(to)),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "vexary", &mut script);
            done(console::emit(&String::from_utf8_lossy(&script)))
        }
    }
}

pub(crate) fn run() -> ExitCode {
    // A key given in place of its file's name must not come back in an error, and so reach a CI log.
    let has_key =
        std::env::args_os().any(|argument| argument.to_string_lossy().contains("PRIVATE KEY-----"));
    let misplaced = || {
        crate::error::error!("a private key was given where the name of its file belongs")
            .hint("put it in VEXARY_SIGNING_KEY")
    };
    match if has_key {
        Err(misplaced())
    } else {
        dispatch(Cli::parse())
    } {
        Ok(ExitStatus::Passed) => ExitCode::SUCCESS,
        Ok(ExitStatus::Failed) => ExitCode::from(1),
        Err(error) => {
            console::error(&error);
            ExitCode::from(2)
        }
    }
}
