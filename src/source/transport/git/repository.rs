//! The bare repository in a source's slot: fetches a remote's head into it, and reads from it.

use std::io::{self, BufRead, BufReader};
use std::path::PathBuf;
use std::process::Command;

use jiff::Timestamp;

use super::remote::Remote;
use super::tree::{Blob, Tree};
use crate::config::Config;
use crate::error::{Context, Result};
use crate::source::transport::policy::NetworkPolicy;
use crate::source::transport::program::Runner;
use crate::store::Slot;

/// The one ref that is kept.
const FETCHED_HEAD: &str = "refs/vexary/head";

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

/// What a git that was killed may leave behind.
const LOCK_FILES: [&str; 4] = [
    "shallow.lock",
    "config.lock",
    "HEAD.lock",
    "refs/vexary/head.lock",
];

#[derive(Clone, Copy, PartialEq)]
enum Depth {
    HeadOnly,
    Full,
}

pub(crate) struct Repository<'a> {
    folder: PathBuf,
    config: &'a Config,
    policy: &'a NetworkPolicy<'a>,
    runner: Runner<'a>,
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

    /// Fetches the remote's head, with the history back to the commit `since`, and gives its id.
    pub fn fetch(&self, remote: &Remote, since: Option<&str>) -> Result<String> {
        // Fetching does not deepen a shallow clone, so one that lacks the commit is started anew.
        let lacks_history = since.is_some_and(|commit| !self.has_commit(commit));
        if (lacks_history || self.has_stale_lock()) && self.folder.exists() {
            self.remove()?;
        }

        let depth = match since {
            Some(_) => Depth::Full,
            None => Depth::HeadOnly,
        };
        if let Err(error) = self.fetch_once(remote, depth) {
            if error.cause_text().contains("dumb http") {
                // Git's dumb protocol, which a static file server speaks, has no shallow fetch.
                self.fetch_once(remote, Depth::Full)?;
            } else if self.is_damaged() {
                self.remove()?;
                self.fetch_once(remote, depth)?;
            } else {
                return Err(error);
            }
        }

        let head = format!("{FETCHED_HEAD}^{{commit}}");
        self.output_line(&["rev-parse", "--verify", &head])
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

    fn has_commit(&self, commit: &str) -> bool {
        self.succeeds(&["cat-file", "-e", &format!("{commit}^{{commit}}")])
    }

    /// This process holds the source's lock, so no git that is running can own a lock file.
    fn has_stale_lock(&self) -> bool {
        LOCK_FILES
            .iter()
            .any(|file| self.folder.join(file).exists())
    }

    fn is_damaged(&self) -> bool {
        self.folder.exists() && !self.succeeds(&["fsck", "--connectivity-only", "--no-dangling"])
    }

    fn remove(&self) -> Result<()> {
        std::fs::remove_dir_all(&self.folder).in_file(self.folder.display())
    }

    fn fetch_once(&self, remote: &Remote, depth: Depth) -> Result<()> {
        let protocols = remote.allowed_protocols(self.policy)?;
        if !self.folder.join("HEAD").exists() {
            self.output(&["init", "--quiet", "--bare", "--template="])?;
        }

        let mut command = self.fetch_command(remote, depth);
        command.env("GIT_ALLOW_PROTOCOL", protocols);
        if let Some(file) = &self.policy.source.ca_file {
            command.env("GIT_SSL_CAINFO", file);
        }
        if let Some(url) = remote.parsed_url()
            && let Some(authorization) = self.policy.authorization(&url)?
        {
            authorize(&mut command, &authorization);
        }

        self.runner.run(&mut command, &[])?.status
    }

    fn fetch_command(&self, remote: &Remote, depth: Depth) -> Command {
        let timeout = self.config.settings.sync.timeout.0.as_secs().max(1);
        let refspec = match &remote.branch {
            Some(branch) => format!("+refs/heads/{branch}:{FETCHED_HEAD}"),
            None => format!("+HEAD:{FETCHED_HEAD}"),
        };

        let mut command = self.command(&["-c", "http.lowSpeedLimit=1"]);
        command
            .args(["-c", &format!("http.lowSpeedTime={timeout}")])
            .args(["fetch", "--quiet", "--no-tags", "--no-recurse-submodules"])
            // Without this, git declines a shallow remote's head and still exits with 0.
            .arg("--update-shallow");
        if depth == Depth::HeadOnly {
            command.arg("--depth=1");
        }
        command.args(["--", &remote.url, &refspec]);

        if !has_own_ssh_command() {
            let ssh = format!("ssh -o BatchMode=yes -o ConnectTimeout={timeout}");
            command.env("GIT_SSH_COMMAND", ssh);
        }
        command
    }

    /// A git that works on this repository only, never prompts, and leaves no process behind.
    fn command(&self, arguments: &[&str]) -> Command {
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

    fn output_line(&self, arguments: &[&str]) -> Result<String> {
        let output = self.output(arguments)?;
        Ok(String::from_utf8_lossy(&output).trim().to_owned())
    }

    fn succeeds(&self, arguments: &[&str]) -> bool {
        self.output(arguments).is_ok()
    }
}

fn has_own_ssh_command() -> bool {
    std::env::var_os("GIT_SSH_COMMAND").is_some() || std::env::var_os("GIT_SSH").is_some()
}

/// The header goes in the environment, where other users cannot read it as they can an argument.
/// Redirects are turned off, since git would carry the header along.
fn authorize(command: &mut Command, authorization: &str) {
    let header = format!("Authorization: {authorization}");
    command
        .env("GIT_CONFIG_COUNT", "2")
        .env("GIT_CONFIG_KEY_0", "http.extraHeader")
        .env("GIT_CONFIG_VALUE_0", header)
        .env("GIT_CONFIG_KEY_1", "http.followRedirects")
        .env("GIT_CONFIG_VALUE_1", "false");
}

/// For each object, `git cat-file --batch` prints a header line, the content and a line break.
fn read_from_batch(batch: &mut impl BufRead, blob: &Blob) -> io::Result<Vec<u8>> {
    let mut content = vec![0; blob.size as usize];
    batch.skip_until(b'\n')?;
    batch.read_exact(&mut content)?;
    batch.skip_until(b'\n')?;
    Ok(content)
}
