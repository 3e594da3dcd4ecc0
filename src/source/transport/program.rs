//! Runs `git` and `gpg` under the sync's deadline.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use crate::error::{Result, error, fail};
use crate::parse::time::Period;
use crate::store::Slot;

/// How much of a program's standard error is searched for the cause of its failure.
const MAX_STDERR: u64 = 4096;
const MIN_POLL_INTERVAL: Duration = Duration::from_millis(1);
const MAX_POLL_INTERVAL: Duration = Duration::from_millis(50);

/// A program's input and output are scratch files of a slot. Files, unlike pipes, never fill up.
pub(crate) struct Runner<'a> {
    slot: &'a Slot,
    deadline: Period,
}

/// What a program that ran to its end has left.
pub(crate) struct Output {
    pub stdout: File,
    /// An error if the program exited with a failure.
    pub status: Result<()>,
}

impl<'a> Runner<'a> {
    pub fn new(slot: &'a Slot, deadline: Period) -> Self {
        Self { slot, deadline }
    }

    /// Fails only if the program cannot be run, or passes the deadline.
    pub fn run(&self, command: &mut Command, input: &[u8]) -> Result<Output> {
        let program = command.get_program().to_string_lossy().into_owned();
        let mut stdin = self.scratch_file()?;
        let mut stdout = self.scratch_file()?;
        let stderr = self.scratch_file()?;
        stdin.write_all(input)?;
        stdin.rewind()?;

        command
            .stdin(stdin)
            .stdout(stdout.try_clone()?)
            .stderr(stderr.try_clone()?)
            .env("LC_ALL", "C");
        let child = command.spawn().map_err(|fault| {
            error!("cannot run `{program}`: {fault}")
                .hint(format!("install {program}; only git sources need it"))
        })?;

        let status = if self.wait(child, &program)?.success() {
            Ok(())
        } else {
            Err(error!(
                "{program}: {}",
                cause_of_failure(&read_start(stderr)?)
            ))
        };
        stdout.rewind()?;
        Ok(Output { stdout, status })
    }

    fn scratch_file(&self) -> Result<File> {
        Ok(self.slot.scratch_file()?.into_file())
    }

    /// Polls, since the standard library cannot wait for a child with a timeout.
    fn wait(&self, mut child: Child, program: &str) -> Result<ExitStatus> {
        let start = Instant::now();
        loop {
            if let Some(status) = child.try_wait()? {
                return Ok(status);
            }

            if start.elapsed() > self.deadline.0 {
                child.kill()?;
                child.wait()?;
                let deadline = self.deadline.roughly();
                fail!("timed out: {program} passed the deadline of {deadline}");
            }
            std::thread::sleep((start.elapsed() / 10).clamp(MIN_POLL_INTERVAL, MAX_POLL_INTERVAL));
        }
    }
}

fn read_start(mut stderr: File) -> Result<String> {
    let mut bytes = Vec::new();
    stderr.rewind()?;
    stderr.take(MAX_STDERR).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Git marks the cause with `fatal:`, and may go on with advice.
fn cause_of_failure(stderr: &str) -> &str {
    let fatal = stderr.lines().find(|line| line.starts_with("fatal:"));
    let line = fatal.or(stderr.lines().last()).unwrap_or("it failed");
    line.trim_start_matches("fatal: ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cause_is_the_first_fatal_line_or_else_the_last_line() {
        assert_eq!(cause_of_failure("a\nfatal: b\nfatal: c\nd\n"), "b");
        assert_eq!(cause_of_failure("a\nb\n"), "b");
        assert_eq!(cause_of_failure(""), "it failed");
    }
}
