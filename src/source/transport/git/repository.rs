//! The bare repository in a source's slot: runs git on it, and reads from it. `fetch` fills it.

use std::io::{self, BufRead, BufReader};
use std::path::PathBuf;
use std::process::Command;

use jiff::Timestamp;

use super::tree::{Blob, Tree};
use crate::config::Config;
use crate::error::{Context, Result};
use crate::source::transport::policy::NetworkPolicy;
use crate::source::transport::program::Runner;
use crate::store::Slot;

/// If Vexary runs in a git hook, these point at the user's own repository.
const INHERITED_VARIABLES: [&str; 12] = [
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_COMMON_DIR",
    "GIT_NAMESPACE",
    "GIT_PREFIX",
    "GIT_GRAFT_FILE",
    "GIT_SHALLOW_FILE",
    "GIT_QUARANTINE_PATH",
    "GIT_CONFIG",
];

pub(crate) struct Repository<'a> {
    pub(super) folder: PathBuf,
    pub(super) config: &'a Config,
    pub(super) policy: &'a NetworkPolicy<'a>,
    pub(super) runner: Runner<'a>,
}

impl<'a> Repository<'a> {
    /// The repository itself is created by the first fetch.
    pub fn in_slot(
        slot: &Slot,
        config: &'a Config,
        policy: &'a NetworkPolicy<'a>,
        runner: Runner<'a>,
    ) -> Result<Self> {
        Ok(Self {
            folder: std::path::absolute(slot.path("git"))?,
            config,
            policy,
            runner,
        })
    }

    pub fn list_tree(&self, commit: &str) -> Result<Tree> {
        let listing = self.output(&["ls-tree", "-r", "-l", "-z", commit])?;
        Ok(Tree::new(&listing))
    }

    /// Reads all of the blobs with one run of git, and gives their contents in the same order.
    pub fn read_blobs(&self, blobs: &[Blob]) -> Result<Vec<Vec<u8>>> {
        let request: String = blobs
            .iter()
            .flat_map(|blob| [blob.object_id, "\n"])
            .collect();
        let mut command = self.command(&["cat-file", "--batch", "--buffer"]);
        let output = self.runner.run(&mut command, request.as_bytes())?;
        output.status?;

        let mut batch = BufReader::new(output.stdout);
        blobs
            .iter()
            .map(|blob| read_from_batch(&mut batch, blob).in_file(blob.path))
            .collect()
    }

    /// The commit as git stores it, with its signature.
    pub fn commit_object(&self, commit: &str) -> Result<Vec<u8>> {
        self.output(&["cat-file", "commit", commit])
    }

    pub fn commit_time(&self, commit: &str) -> Result<Option<Timestamp>> {
        let line =
            self.output_line(&["log", "-1", "--no-show-signature", "--format=%ct", commit])?;
        let seconds = line.parse().ok();
        Ok(seconds.and_then(|seconds| Timestamp::from_second(seconds).ok()))
    }

    pub fn is_ancestor(&self, ancestor: &str, commit: &str) -> bool {
        self.succeeds(&["merge-base", "--is-ancestor", ancestor, commit])
    }

    /// A git that works on this repository only, never prompts, and leaves no process behind.
    pub(super) fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new("git");
        for variable in INHERITED_VARIABLES {
            command.env_remove(variable);
        }

        command
            .env("GIT_DIR", &self.folder)
            .env("GIT_TERMINAL_PROMPT", "0")
            .env("GIT_ASKPASS", "")
            .env("GCM_INTERACTIVE", "never")
            .env("GIT_NO_REPLACE_OBJECTS", "1")
            .args(["-c", "core.hooksPath=/dev/null"])
            .args(["-c", "gc.autoDetach=false"])
            .args(["-c", "maintenance.autoDetach=false"])
            .args(arguments);
        command
    }

    fn output(&self, arguments: &[&str]) -> Result<Vec<u8>> {
        let output = self.runner.run(&mut self.command(arguments), &[])?;
        output.status?;
        self.config.limits().document().read(output.stdout, None)
    }

    pub(super) fn output_line(&self, arguments: &[&str]) -> Result<String> {
        let output = self.output(arguments)?;
        Ok(String::from_utf8_lossy(&output).trim().to_owned())
    }

    pub(super) fn succeeds(&self, arguments: &[&str]) -> bool {
        self.output(arguments).is_ok()
    }
}

/// For each object, `git cat-file --batch` prints a header line, the content and a line break.
fn read_from_batch(batch: &mut impl BufRead, blob: &Blob) -> io::Result<Vec<u8>> {
    let mut content = vec![0; blob.size as usize];
    batch.skip_until(b'\n')?;
    batch.read_exact(&mut content)?;
    batch.skip_until(b'\n')?;
    Ok(content)
}
