//! Registries in git. Files are read from the commit, never checked out, so no link or hook in it has any effect.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Seek, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use url::Url;

use super::job::{Job, Update};
use super::{collection, openpgp};
use crate::config::Source;
use crate::error::{Context, Error, Result, error, fail};
use crate::format::zoi::REPO_FILE;
use crate::fs;
use crate::model::Skipped;
use crate::parse::json;
use crate::store::Provenance;
use crate::zoi::{Files, Registry};

#[derive(Clone)]
pub(super) struct Remote {
    pub url: String,
    pub branch: Option<String>,
    /// The user named it, or a local file did.
    pub may_be_local: bool,
    /// The handle that `registries.json` knows it by.
    pub handle: Option<String>,
}

impl Remote {
    pub fn own(url: String, branch: Option<String>) -> Self {
        Self {
            url,
            branch,
            may_be_local: true,
            handle: None,
        }
    }

    fn parsed(&self) -> Option<Url> {
        Url::parse(&self.url)
            .ok()
            .filter(|_| self.url.contains("://"))
    }

    fn is_local(&self) -> bool {
        self.parsed()
            .map_or(!Source::is_scp_style(&self.url), |url| {
                url.scheme() == "file"
            })
    }

    fn shown(&self) -> String {
        self.parsed()
            .map_or(self.url.clone(), |url| super::fetch::shown(&url))
    }

    /// The one protocol that git may use for it.
    fn protocol(&self, job: &Job) -> Result<&'static str> {
        if self.url.starts_with('-') || (self.url.contains("::") && self.parsed().is_none()) {
            fail!("it is not a git URL that Vexary follows");
        }
        if self.is_local() {
            return if self.may_be_local {
                Ok("file")
            } else {
                Err(error!("a remote document can never name a local file"))
            };
        }
        job.client.require_network()?;
        let Some(url) = self.parsed() else {
            return Ok("ssh");
        };
        match url.scheme() {
            "ssh" => Ok("ssh"),
            "git" if job.client.allows_plain(&url) => Ok("git"),
            scheme => job.client.check_scheme(&url).map(|()| {
                if scheme == "http" {
                    "http:https"
                } else {
                    "https"
                }
            }),
        }
    }
}

/// The last head that passed verification.
#[derive(Serialize, Deserialize)]
struct Accepted {
    schema_version: u64,
    commit: String,
}

/// Runs a program to its end or the deadline, and gives its output in a file. Files, unlike pipes, never fill up.
pub(super) fn run(
    job: &Job,
    command: &mut Command,
    input: &[u8],
) -> Result<(std::fs::File, Result<()>)> {
    let program = command.get_program().to_string_lossy().into_owned();
    let scratch = || {
        job.slot
            .scratch_file()
            .map(tempfile::NamedTempFile::into_file)
    };
    let (mut stdin, mut stdout, mut stderr) = (scratch()?, scratch()?, scratch()?);
    stdin.write_all(input)?;
    stdin.rewind()?;
    let started = command
        .stdin(stdin)
        .stdout(Stdio::from(stdout.try_clone()?))
        .stderr(Stdio::from(stderr.try_clone()?))
        .env("LC_ALL", "C")
        .spawn();
    let mut child = started.map_err(|fault| {
        error!("cannot run `{program}`: {fault}")
            .hint(format!("install {program}; only git sources need it"))
    })?;
    let (start, deadline) = (Instant::now(), job.config.settings.sync.deadline);
    let status = loop {
        match child.try_wait()? {
            Some(status) => break status,
            None if start.elapsed() > deadline.0 => {
                child.kill().and_then(|()| child.wait())?;
                fail!(
                    "timed out: {program} passed the deadline of {}",
                    deadline.roughly()
                );
            }
            None => std::thread::sleep(
                (start.elapsed() / 10).clamp(Duration::from_millis(1), Duration::from_millis(50)),
            ),
        }
    };
    let mut complaint = Vec::new();
    stderr
        .rewind()
        .and_then(|()| stderr.take(4096).read_to_end(&mut complaint))?;
    stdout.rewind()?;
    let complaint = String::from_utf8_lossy(&complaint);
    let cause = complaint
        .lines()
        .find(|line| line.starts_with("fatal:"))
        .or(complaint.lines().last())
        .unwrap_or("it failed");
    Ok((
        stdout,
        if status.success() {
            Ok(())
        } else {
            Err(error!("{program}: {}", cause.trim_start_matches("fatal: ")))
        },
    ))
}

/// The bare repository in the source's slot.
struct Repository<'a> {
    job: &'a Job<'a>,
    folder: PathBuf,
}

const LINK: &str = "120000";
const FETCHED: &str = "refs/vexary/head";

impl Repository<'_> {
    fn command(&self, arguments: &[&str]) -> Command {
        // In a git hook these point at the user's own repository.
        const LOCAL: &str = "DIR WORK_TREE INDEX_FILE OBJECT_DIRECTORY ALTERNATE_OBJECT_DIRECTORIES COMMON_DIR NAMESPACE PREFIX GRAFT_FILE SHALLOW_FILE QUARANTINE_PATH CONFIG";
        let mut command = Command::new("git");
        for name in LOCAL.split(' ') {
            command.env_remove(format!("GIT_{name}"));
        }
        command.env("GIT_DIR", &self.folder).envs([
            ("GIT_TERMINAL_PROMPT", "0"),
            ("GIT_ASKPASS", ""),
            ("GCM_INTERACTIVE", "never"),
            ("GIT_NO_REPLACE_OBJECTS", "1"),
        ]);
        command
            .args([
                "-c",
                "core.hooksPath=/dev/null",
                "-c",
                "gc.autoDetach=false",
                "-c",
                "maintenance.autoDetach=false",
            ])
            .args(arguments);
        command
    }

    fn output(&self, arguments: &[&str]) -> Result<Vec<u8>> {
        let (output, status) = run(self.job, &mut self.command(arguments), &[])?;
        status.and_then(|()| self.job.config.limits().document().read(output, None))
    }

    fn fetch_once(&self, remote: &Remote, depth: Option<&str>) -> Result<()> {
        let (source, timeout) = (
            self.job.source,
            self.job.config.settings.sync.timeout.0.as_secs().max(1),
        );
        let protocol = remote.protocol(self.job)?;
        if !self.folder.join("HEAD").exists() {
            self.output(&["init", "--quiet", "--bare", "--template="])?;
        }
        let wanted = format!(
            "+{}:{FETCHED}",
            remote
                .branch
                .as_ref()
                .map_or("HEAD".to_owned(), |branch| format!("refs/heads/{branch}"))
        );
        let mut command = self.command(&[
            "-c",
            "http.lowSpeedLimit=1",
            "-c",
            &format!("http.lowSpeedTime={timeout}"),
            "fetch",
            "--quiet",
            "--no-tags",
            "--no-recurse-submodules",
            // Without it, git declines a shallow remote's head and still exits with 0.
            "--update-shallow",
        ]);
        command
            .args(depth)
            .args(["--", &remote.url, &wanted])
            .env("GIT_ALLOW_PROTOCOL", protocol);
        command.envs(source.ca_file.iter().map(|file| ("GIT_SSL_CAINFO", file)));
        if std::env::var_os("GIT_SSH_COMMAND")
            .or(std::env::var_os("GIT_SSH"))
            .is_none()
        {
            command.env(
                "GIT_SSH_COMMAND",
                format!("ssh -o BatchMode=yes -o ConnectTimeout={timeout}"),
            );
        }
        if let Some(credentials) = remote
            .parsed()
            .map(|url| self.job.client.credentials(&url))
            .transpose()?
            .flatten()
        {
            // In the environment, where other users cannot read it; and git would carry the header along a redirect.
            command.envs([
                ("GIT_CONFIG_COUNT", "2"),
                ("GIT_CONFIG_KEY_0", "http.extraHeader"),
                ("GIT_CONFIG_KEY_1", "http.followRedirects"),
                ("GIT_CONFIG_VALUE_1", "false"),
            ]);
            command.env(
                "GIT_CONFIG_VALUE_0",
                format!("Authorization: {credentials}"),
            );
        }
        run(self.job, &mut command, &[])?.1
    }

    /// Fetches the head, and as much history as leads back to `since`.
    fn fetch(&self, remote: &Remote, since: Option<&str>) -> Result<String> {
        let depth = since.is_none().then_some("--depth=1");
        let lacks_history = since.is_some_and(|commit| {
            self.output(&["cat-file", "-e", &format!("{commit}^{{commit}}")])
                .is_err()
        });
        // A killed git leaves lock files behind. This process holds the source's lock, so they are stale.
        let is_wedged = [
            "shallow.lock",
            "config.lock",
            "HEAD.lock",
            "refs/vexary/head.lock",
        ]
        .iter()
        .any(|file| self.folder.join(file).exists());
        if (lacks_history || is_wedged) && self.folder.exists() {
            std::fs::remove_dir_all(&self.folder).in_file(self.folder.display())?;
        }
        match self.fetch_once(remote, depth) {
            Err(error) if error.cause_text().contains("dumb http") => self.fetch_once(remote, None),
            Err(_)
                if self.folder.exists()
                    && self
                        .output(&["fsck", "--connectivity-only", "--no-dangling"])
                        .is_err() =>
            {
                std::fs::remove_dir_all(&self.folder).in_file(self.folder.display())?;
                self.fetch_once(remote, depth)
            }
            result => result,
        }?;
        Ok(String::from_utf8_lossy(&self.output(&[
            "rev-parse",
            "--verify",
            &format!("{FETCHED}^{{commit}}"),
        ])?)
        .trim()
        .to_owned())
    }

    /// Gives the submodules too, and the links that may stand for folders.
    fn files(&self, commit: &str) -> Result<(Files, Vec<String>)> {
        let limits = self.job.config.limits();
        let listing = self.output(&["ls-tree", "-r", "-l", "-z", commit])?;
        let (mut files, mut wanted, mut total) = (BTreeMap::new(), Vec::new(), 0u64);
        let mut elsewhere = Vec::new();
        for line in String::from_utf8_lossy(&listing).split('\0') {
            let Some((details, path)) = line.split_once('\t') else {
                continue;
            };
            let [mode, kind, object, size] = details.split_whitespace().collect::<Vec<_>>()[..]
            else {
                continue;
            };
            if kind != "blob" || (mode == LINK && std::path::Path::new(path).extension().is_none())
            {
                elsewhere.push(path.to_owned());
                continue;
            }
            let size: u64 = size.parse().unwrap_or(u64::MAX);
            let is_regular = if mode == LINK {
                Err(error!("it is a link, which is never followed"))
            } else {
                Ok(())
            };
            match is_regular.and_then(|()| limits.for_name(path).admit(size)) {
                _ if !Files::is_wanted(path, size) => {}
                Ok(()) => {
                    total += size;
                    wanted.push((path.to_owned(), object.to_owned(), size));
                }
                Err(error) => files.extend([(path.to_owned(), Err(error))]),
            }
        }
        limits
            .document()
            .admit(total)
            .during("the registry's files together")?;
        let request: String = wanted
            .iter()
            .flat_map(|(_, object, _)| [object, "\n"])
            .collect();
        let (output, status) = run(
            self.job,
            &mut self.command(&["cat-file", "--batch", "--buffer"]),
            request.as_bytes(),
        )?;
        status?;
        let mut output = BufReader::new(output);
        for (path, _, size) in wanted {
            let mut content = vec![0; size as usize];
            output
                .skip_until(b'\n')
                .and_then(|_| output.read_exact(&mut content))
                .and_then(|()| output.skip_until(b'\n'))
                .in_file(&path)?;
            files.insert(path, Ok(content));
        }
        if !files.contains_key(REPO_FILE) {
            return Err(error!("the repository has no {REPO_FILE} at its root")
                .hint("a git source is a registry; for a VEX repository give its https URL without `.git`"));
        }
        Ok((Files::in_memory(files, *limits), elsewhere))
    }

    /// `has_refused` tells whether a head was fetched before, and turned down.
    fn update_from(
        &self,
        remote: &Remote,
        is_mirror: bool,
        has_refused: &mut bool,
    ) -> Result<Update> {
        let Job { config, source, .. } = self.job;
        let trust_file = config.trust_file(&source.name, "git.json");
        let stored = fs::optional(fs::read(&trust_file, config.limits().manifest()))?
            .filter(|_| !source.pgp.is_empty());
        let accepted: Option<Accepted> = stored
            .map(|bytes| json::read_exact(&bytes))
            .transpose()
            .in_file(trust_file.display())?;
        let since = accepted.as_ref().map(|accepted| accepted.commit.as_str());
        let head = self.fetch(remote, since)?;
        // There is something newer that we could not take, so the stored head must not pass for current.
        let had_refused = std::mem::replace(has_refused, true);
        if had_refused
            && self
                .job
                .previous
                .is_some_and(|stored| stored.revision.as_ref() == Some(&head))
        {
            fail!("this mirror has nothing newer than the stored copy");
        }
        let handle = source
            .handle
            .as_ref()
            .or(remote.handle.as_ref())
            .unwrap_or(&source.name);
        let (files, elsewhere) = self.files(&head)?;
        let registry = Registry::open(files, handle)?;
        if !source.pgp.is_empty() {
            // Checked every time: a key may expire or be revoked while the head stays.
            openpgp::verify_commit(
                self.job,
                &registry,
                &self.output(&["cat-file", "commit", &head])?,
            )
            .during(format_args!("commit {}", head.get(..12).unwrap_or(&head)))?;
            if let Some(since) = since.filter(|since| {
                self.output(&["merge-base", "--is-ancestor", since, &head])
                    .is_err()
            }) {
                return Err(error!(
                    "its head does not descend from {since}, the last commit accepted"
                )
                .hint("if its history was really rewritten, remove the source and add it anew"));
            }
        }
        let listed = registry.repo.git.iter().map(|mirror| {
            (
                mirror.url.clone(),
                source
                    .branch
                    .clone()
                    .or(mirror.branch.clone())
                    .or(remote.branch.clone()),
            )
        });
        let time = String::from_utf8_lossy(&self.output(&[
            "log",
            "-1",
            "--no-show-signature",
            "--format=%ct",
            &head,
        ])?)
        .trim()
        .parse()
        .ok();
        let provenance = Provenance {
            mirrors: [(remote.url.clone(), remote.branch.clone())]
                .into_iter()
                .chain(listed)
                .collect(),
            updated_at: time.and_then(|seconds| jiff::Timestamp::from_second(seconds).ok()),
            verified: !source.pgp.is_empty(),
            revision: Some(head.clone()),
            is_git: true,
            handle: remote.handle.clone(),
            is_remote: true,
            ..Provenance::default()
        };
        if is_mirror
            && self
                .job
                .previous
                .is_some_and(|stored| provenance.updated_at < stored.updated_at)
        {
            *has_refused = had_refused;
            fail!("this mirror is behind the stored copy");
        }
        let update = match self.job.unchanged(&head) {
            Some(_) => Update::Unchanged(provenance),
            None => {
                let builder = self.job.builder();
                collection::index_registry(&registry, self.job, &builder)?;
                for path in elsewhere
                    .iter()
                    .filter(|path| registry.reads_below(path, &source.repos))
                {
                    let message =
                        format!("{path}: it is a submodule or a link, which is never followed");
                    builder.skip(Skipped {
                        message,
                        package: None,
                    })?;
                }
                Update::Built(builder, provenance)
            }
        };
        if !source.pgp.is_empty() && since != Some(&head) {
            fs::write(
                &trust_file,
                json::pretty(&Accepted {
                    schema_version: 1,
                    commit: head,
                })?
                .as_bytes(),
            )?;
        }
        Ok(update)
    }
}

/// Tries `first`, then the mirrors that the last good copy named. `first` is an error if it could not be looked up.
pub(super) fn update(job: &Job, first: Result<Remote>) -> Result<Update> {
    let repository = Repository {
        job,
        folder: std::path::absolute(job.slot.path("git"))?,
    };
    let may_be_local = first
        .as_ref()
        .is_ok_and(|first| first.may_be_local && first.is_local());
    let handle = first.as_ref().map_or_else(
        |_| job.previous.and_then(|stored| stored.handle.clone()),
        |first| first.handle.clone(),
    );
    let own_url = first.as_ref().map_or_else(
        |_| {
            job.previous
                .and_then(|stored| Some(stored.mirrors.first()?.0.clone()))
        },
        |first| Some(first.url.clone()),
    );
    let mirrors = job
        .previous
        .iter()
        .flat_map(|previous| &previous.mirrors)
        .map(|(url, branch)| Remote {
            url: url.clone(),
            branch: branch.clone(),
            may_be_local,
            handle: handle.clone(),
        });
    let mut failures: Vec<Error> = first.as_ref().err().cloned().into_iter().collect();
    let (mut tried, mut has_refused) = (Vec::new(), false);
    for remote in first.ok().into_iter().chain(mirrors) {
        if !tried.contains(&remote.url) {
            tried.push(remote.url.clone());
            match repository
                .update_from(
                    &remote,
                    own_url.as_ref() != Some(&remote.url),
                    &mut has_refused,
                )
                .during(remote.shown())
            {
                Ok(update) => return Ok(update),
                Err(error) => failures.push(error),
            }
        }
    }
    match &failures[..] {
        [only] => Err(only.clone()),
        all => fail!(
            "every mirror failed: {}",
            all.iter()
                .map(Error::headline)
                .collect::<Vec<_>>()
                .join("; ")
        ),
    }
}
