//! Fetches a remote's head into a source's repository, which is started anew whenever it cannot
//! take that head. The user's own git config applies, within the network policy.

use std::env;
use std::io::{BufRead, BufReader};
use std::process::Command;

use super::remote::{Remote, protocols_of_rewritten};
use super::repository::Repository;
use crate::error::{Context, Error, ErrorKind, Result};
use crate::source::transport::policy::TokenScheme;
use crate::source::transport::program::{Output, Watch};

/// The one ref that is kept.
const FETCHED_HEAD: &str = "refs/vexary/head";

/// What a git that was killed may leave behind.
const LOCK_FILES: [&str; 4] = [
    "shallow.lock",
    "config.lock",
    "HEAD.lock",
    "refs/vexary/head.lock",
];

/// What git says when a host turns its credentials down. Some hosts pretend to have nothing there.
const REFUSALS: [&str; 4] = [
    "could not read Username",
    "Authentication failed",
    "returned error: 40",
    "' not found",
];

#[derive(Clone, Copy, PartialEq)]
enum Depth {
    HeadOnly,
    Full,
}

impl Repository<'_> {
    /// Fetches the remote's head, with the history back to the commit `since`, and gives its id.
    pub fn fetch(&self, remote: &Remote, since: Option<&str>) -> Result<String> {
        remote.allowed_protocols(self.policy)?;

        // Fetching does not deepen a shallow clone, so one that lacks the commit is started anew.
        let lacks_history = since.is_some_and(|commit| !self.has_commit(commit));
        if lacks_history || self.has_stale_lock() || !self.folder.join("HEAD").exists() {
            self.start_anew("sha1")?;
        }

        let depth = match since {
            Some(_) => Depth::Full,
            None => Depth::HeadOnly,
        };
        if let Err(error) = self.fetch_to_depth(remote, depth) {
            self.mend_after(error, remote)?;
            self.fetch_to_depth(remote, depth)?;
        }

        let head = format!("{FETCHED_HEAD}^{{commit}}");
        self.output_line(&["rev-parse", "--verify", &head])
    }

    /// Starts anew if this repository is why a fetch failed. If it is not, gives the error back.
    fn mend_after(&self, error: Error, remote: &Remote) -> Result<()> {
        if error.is(ErrorKind::Stalled) || is_refusal(&error) {
            return Err(error);
        }

        let is_damaged = !self.succeeds(&["fsck", "--connectivity-only", "--no-dangling"]);
        if is_damaged {
            self.start_anew("sha1")?;
        }

        // A repository holds objects of one hash only, and git tells a remote's only by its ids.
        let own_format = self.output_line(&["rev-parse", "--show-object-format"])?;
        match self.object_format_of(remote) {
            Some(format) if format != own_format => self.start_anew(format),
            _ if is_damaged => Ok(()),
            _ => Err(error),
        }
    }

    fn object_format_of(&self, remote: &Remote) -> Option<&'static str> {
        let arguments = ["ls-remote", "--", &remote.url, &head_of(remote)];
        let output = self.run_on_remote(remote, &arguments).ok()?;

        let first_line = BufReader::new(output.stdout).lines().next()?.ok()?;
        match first_line.find('\t')? {
            40 => Some("sha1"),
            64 => Some("sha256"),
            _ => None,
        }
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

    fn start_anew(&self, object_format: &str) -> Result<()> {
        if self.folder.exists() {
            std::fs::remove_dir_all(&self.folder).in_file(self.folder.display())?;
        }

        // An old git ignores the variable, whereas it would refuse `--object-format`.
        let mut command = self.command(&["init", "--quiet", "--bare", "--template="]);
        command.env("GIT_DEFAULT_HASH", object_format);
        self.runner.run(&mut command, &[])?.status
    }

    fn fetch_to_depth(&self, remote: &Remote, depth: Depth) -> Result<()> {
        match self.fetch_once(remote, depth) {
            // Git's dumb protocol, which a static file server speaks, has no shallow fetch.
            Err(error) if error.cause_text().contains("dumb http") => {
                self.fetch_once(remote, Depth::Full)
            }
            result => result,
        }
    }

    fn fetch_once(&self, remote: &Remote, depth: Depth) -> Result<()> {
        // Progress shows that the server is not silent, and git prints it only for a kept pack.
        let mut arguments = vec!["-c", "fetch.unpackLimit=1", "fetch", "--progress"];
        arguments.extend(["--no-tags", "--no-recurse-submodules"]);
        // Without this, git declines a shallow remote's head and still exits with 0.
        arguments.push("--update-shallow");
        if depth == Depth::HeadOnly {
            arguments.push("--depth=1");
        }

        let refspec = format!("+{}:{FETCHED_HEAD}", head_of(remote));
        arguments.extend(["--", &remote.url, &refspec]);
        self.run_on_remote(remote, &arguments).map(drop)
    }

    /// Runs a command that reaches the remote, with each way to present a token until one is taken.
    fn run_on_remote(&self, remote: &Remote, arguments: &[&str]) -> Result<Output> {
        let watch = Watch {
            timeout: self.config.settings.sync.timeout,
            folder: &self.folder,
        };

        let mut schemes = self.policy.git_token_schemes().iter().copied();
        let mut scheme = schemes.next().unwrap_or(TokenScheme::Basic);
        loop {
            let mut command = self.remote_command(remote, arguments, scheme)?;
            let output = self.runner.run_watched(&mut command, &watch)?;

            match (&output.status, schemes.next()) {
                (Ok(()), _) => return Ok(output),
                (Err(error), Some(next)) if is_refusal(error) => scheme = next,
                (Err(error), _) => return Err(error.clone()),
            }
        }
    }

    fn remote_command(
        &self,
        remote: &Remote,
        arguments: &[&str],
        scheme: TokenScheme,
    ) -> Result<Command> {
        // Git's helpers outlive a git that is killed for its silence. These timeouts end them too.
        let timeout = self.config.settings.sync.timeout.0.as_secs() + 2;
        let mut command = self.command(&["-c", "http.lowSpeedLimit=1"]);
        command
            .args(["-c", &format!("http.lowSpeedTime={timeout}")])
            .args(arguments)
            .env("GIT_ALLOW_PROTOCOL", self.protocols_for(remote)?);
        if !self.has_own_ssh_command() {
            let options = format!("-o ConnectTimeout={timeout} -o ServerAliveInterval={timeout}");
            command.env("GIT_SSH_COMMAND", format!("ssh -o BatchMode=yes {options}"));
        }

        if let Some(file) = &self.policy.source.ca_file {
            command.env("GIT_SSL_CAINFO", file);
        }
        if let Some(url) = remote.parsed_url()
            && let Some(authorization) =
                self.policy.with_token_scheme(scheme).authorization(&url)?
        {
            authorize(&mut command, &authorization);
        }
        Ok(command)
    }

    fn protocols_for(&self, remote: &Remote) -> Result<&'static str> {
        let address = self.output_line(&["ls-remote", "--get-url", "--", &remote.url])?;
        if address == remote.url {
            return remote.allowed_protocols(self.policy);
        }
        protocols_of_rewritten(&address, self.policy).during("as git's `insteadOf` rewrites it")
    }

    fn has_own_ssh_command(&self) -> bool {
        env::var_os("GIT_SSH_COMMAND").is_some()
            || env::var_os("GIT_SSH").is_some()
            || self.succeeds(&["config", "--get", "core.sshCommand"])
    }
}

fn head_of(remote: &Remote) -> String {
    match &remote.branch {
        Some(branch) => format!("refs/heads/{branch}"),
        None => "HEAD".to_owned(),
    }
}

fn is_refusal(error: &Error) -> bool {
    REFUSALS
        .iter()
        .any(|words| error.cause_text().contains(words))
}

/// The header goes in the environment, where other users cannot read it as they can an argument.
fn authorize(command: &mut Command, authorization: &str) {
    let header = format!("Authorization: {authorization}");
    let settings = [
        ("http.extraHeader", header.as_str()),
        // Git would carry the header along a redirect.
        ("http.followRedirects", "false"),
        // If the header is refused, git would blame the user's stored password, and erase it.
        ("credential.helper", ""),
    ];

    // The user's environment may hold settings in the same way, and those stay.
    let inherited = env::var("GIT_CONFIG_COUNT").unwrap_or_default();
    let mut count: usize = inherited.parse::<u16>().unwrap_or(0).into();
    for (key, value) in settings {
        command.env(format!("GIT_CONFIG_KEY_{count}"), key);
        command.env(format!("GIT_CONFIG_VALUE_{count}"), value);
        count += 1;
    }
    command.env("GIT_CONFIG_COUNT", count.to_string());
}
