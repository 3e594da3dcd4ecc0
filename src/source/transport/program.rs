//! Runs `git` and `gpg` under the sync's deadline, and a git that fetches under its timeout too.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use crate::error::{Error, ErrorKind, Result, error};
use crate::fs;
use crate::parse::time::Period;
use crate::store::Slot;

/// How much of the end of a program's standard error is searched for the cause of its failure.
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

/// How to tell that a program's server has gone silent: for `timeout`, the program has printed
/// nothing to standard error, and `folder` has kept its size.
pub(super) struct Watch<'a> {
    pub timeout: Period,
    pub folder: &'a Path,
}

impl<'a> Runner<'a> {
    pub fn new(slot: &'a Slot, deadline: Period) -> Self {
        Self { slot, deadline }
    }

    /// Fails only if the program cannot be run, or passes the deadline.
    pub fn run(&self, command: &mut Command, input: &[u8]) -> Result<Output> {
        self.run_with(command, input, None)
    }

    /// Also fails if the program's server goes silent.
    pub(super) fn run_watched(&self, command: &mut Command, watch: &Watch) -> Result<Output> {
        self.run_with(command, &[], Some(watch))
    }

    fn run_with(
        &self,
        command: &mut Command,
        input: &[u8],
        watch: Option<&Watch>,
    ) -> Result<Output> {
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
        let activity = watch.map(|watch| Activity::new(watch, &stderr));
        let child = command.spawn().map_err(|fault| {
            error!("cannot run `{program}`: {fault}").hint(format!(
                "install {program}; only git sources and --pgp need it"
            ))
        })?;

        let status = if self.wait(child, &program, activity)?.success() {
            Ok(())
        } else {
            Err(error!(
                "{program}: {}",
                cause_of_failure(&read_end(stderr)?)
            ))
        };
        stdout.rewind()?;
        Ok(Output { stdout, status })
    }

    fn scratch_file(&self) -> Result<File> {
        Ok(self.slot.scratch_file()?.into_file())
    }

    /// Polls, since the standard library cannot wait for a child with a timeout.
    fn wait(
        &self,
        mut child: Child,
        program: &str,
        mut activity: Option<Activity>,
    ) -> Result<ExitStatus> {
        let start = Instant::now();
        loop {
            if let Some(status) = child.try_wait()? {
                return Ok(status);
            }

            if let Some(error) = self.overdue(program, start, activity.as_mut()) {
                child.kill()?;
                child.wait()?;
                return Err(error.of_kind(ErrorKind::Stalled));
            }
            std::thread::sleep((start.elapsed() / 10).clamp(MIN_POLL_INTERVAL, MAX_POLL_INTERVAL));
        }
    }

    /// Why the program is to be stopped, if it is.
    fn overdue(
        &self,
        program: &str,
        start: Instant,
        activity: Option<&mut Activity>,
    ) -> Option<Error> {
        if start.elapsed() > self.deadline.0 {
            let deadline = self.deadline.roughly();
            return Some(error!(
                "timed out: {program} passed the deadline of {deadline}"
            ));
        }

        let activity = activity?;
        let timeout = activity.watch.timeout;
        activity.has_ceased().then(|| {
            error!("timed out: the server stalled for {}", timeout.roughly())
                .hint("if it is only slow, raise `sync.timeout` in the config")
        })
    }
}

/// What a watched program had done when it was last seen to do anything.
struct Activity<'a> {
    watch: &'a Watch<'a>,
    stderr: &'a File,
    printed: u64,
    stored: u64,
    seen_at: Instant,
}

impl<'a> Activity<'a> {
    fn new(watch: &'a Watch<'a>, stderr: &'a File) -> Self {
        Self {
            watch,
            stderr,
            printed: 0,
            stored: fs::size_of_folder(watch.folder),
            seen_at: Instant::now(),
        }
    }

    fn has_ceased(&mut self) -> bool {
        let printed = self.stderr.metadata().map_or(0, |metadata| metadata.len());
        if printed != self.printed {
            self.printed = printed;
            self.seen_at = Instant::now();
        }
        if self.seen_at.elapsed() <= self.watch.timeout.0 {
            return false;
        }

        // To measure the folder takes longer, so it is done only now.
        let stored = fs::size_of_folder(self.watch.folder);
        self.seen_at = Instant::now();
        std::mem::replace(&mut self.stored, stored) == stored
    }
}

/// Progress lines end in carriage returns, which become line breaks.
fn read_end(mut stderr: File) -> Result<String> {
    let start = stderr.metadata()?.len().saturating_sub(MAX_STDERR);
    stderr.seek(SeekFrom::Start(start))?;

    let mut bytes = Vec::new();
    stderr.take(MAX_STDERR).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes)
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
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
