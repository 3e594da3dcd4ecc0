//! A Zoi registry in git, which is what every git source is.
//!
//! An update fetches the head from the source's own remote or else from a mirror, checks its
//! OpenPGP signature if a key is pinned, and has `zoi_registry` index the commit's files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::interface::{Kind, Recognition, Step};
use super::link::Link;
use super::zoi_registry::{check_total_size, index_registry};
use crate::config::TrustFile;
use crate::error::{Context, Error, Result, error, fail};
use crate::format::zoi::REPO_FILE;
use crate::fs;
use crate::model::Skipped;
use crate::parse::json;
use crate::source::job::{Job, Update};
use crate::source::openpgp;
use crate::source::place::Place;
use crate::source::transport::git::{EntryKind, Remote, Repository, TreeEntry};
use crate::store::{Builder, Provenance};
use crate::zoi::{Files, Registry};

pub(super) struct ZoiGitRegistry;

impl Kind for ZoiGitRegistry {
    /// Claims a location that is not spelled as git, but has to be read with git.
    fn claim_place(&self, job: &Job, place: &Place) -> Result<Recognition> {
        let has_git_settings = !job.source.pgp.is_empty() || job.source.branch.is_some();

        let url = if let Place::Local(path, _) = place
            && path.is_dir()
            && (has_git_settings || is_bare_repository(path))
        {
            path.display().to_string()
        } else if let Some(site) = place.site()
            && (has_git_settings || job.was_git())
        {
            job.client.policy.require_network()?;
            site.to_string()
        } else {
            return Ok(Recognition::NotMine);
        };
        Ok(Recognition::Mine(Step::Follow(Link::to_git(
            url, job.source,
        ))))
    }
}

fn is_bare_repository(folder: &Path) -> bool {
    folder.join("HEAD").is_file() && folder.join("objects").is_dir()
}

/// Tries the source's own remote, then the mirrors that the last good copy named. `own` is an
/// error if the remote could not be looked up in `registries.json`.
pub(crate) fn update(job: &Job, own: Result<Remote>) -> Result<Update> {
    let mut updater = Updater {
        job,
        repository: Repository::in_slot(job.slot, job.config, &job.client.policy, job.runner())?,
        has_refused_a_head: false,
    };
    let remotes = remotes_to_try(own.as_ref().ok(), job.previous);
    let mut failures = Vec::from_iter(own.err());

    for (position, remote) in remotes.iter().enumerate() {
        let role = if position == 0 {
            RemoteRole::Own
        } else {
            RemoteRole::Mirror
        };
        match updater.update_from(remote, role) {
            Ok(update) => return Ok(update),
            Err(error) => failures.push(error.during(remote.shown())),
        }
    }

    if let [only] = &failures[..] {
        return Err(only.clone());
    }
    let causes: Vec<String> = failures.iter().map(Error::headline).collect();
    fail!("every mirror failed: {}", causes.join("; "))
}

/// Lists each URL once. Without `own`, the remote that the stored copy came from is first.
fn remotes_to_try(own: Option<&Remote>, previous: Option<&Provenance>) -> Vec<Remote> {
    let mut remotes = Vec::from_iter(own.cloned());
    let Some(previous) = previous else {
        return remotes;
    };

    // Only a registry that is itself local may name a local mirror.
    let may_be_local = own.is_some_and(|own| own.may_be_local && own.is_local());
    let handle = own.map_or(&previous.handle, |own| &own.handle);

    for (url, branch) in &previous.mirrors {
        if !remotes.iter().any(|remote| remote.url == *url) {
            remotes.push(Remote {
                url: url.clone(),
                branch: branch.clone(),
                may_be_local,
                handle: handle.clone(),
            });
        }
    }
    remotes
}

#[derive(Clone, Copy, PartialEq)]
enum RemoteRole {
    Own,
    Mirror,
}

/// The trust file that holds the last head whose signature was accepted.
#[derive(Serialize, Deserialize)]
struct AcceptedHead {
    schema_version: u64,
    commit: String,
}

/// A registry as one commit has it.
struct Snapshot {
    registry: Registry,
    /// Submodules, and links that may stand for folders. Neither is ever followed.
    unfollowed: Vec<String>,
}

struct Updater<'a> {
    job: &'a Job<'a>,
    repository: Repository<'a>,
    /// Whether an earlier remote had a head that could not be taken. There may then be something
    /// newer than the stored copy, so a mirror must not make that copy pass for current.
    has_refused_a_head: bool,
}

impl Updater<'_> {
    fn update_from(&mut self, remote: &Remote, role: RemoteRole) -> Result<Update> {
        let accepted = self.read_accepted_head()?;
        let head = self.repository.fetch(remote, accepted.as_deref())?;

        // From here on a failure refuses this head.
        let had_refused = std::mem::replace(&mut self.has_refused_a_head, true);
        let is_unchanged = self.job.previous_at(&head).is_some();
        if had_refused && is_unchanged {
            fail!("this mirror has nothing newer than the stored copy");
        }

        let snapshot = self.read_snapshot(remote, &head)?;
        if self.is_pinned() {
            self.verify(&snapshot.registry, &head, accepted.as_deref())?;
        }

        let provenance = self.provenance(remote, &snapshot.registry, &head)?;
        if role == RemoteRole::Mirror && self.is_behind_stored_copy(&provenance) {
            // An older head is no sign of a newer one.
            self.has_refused_a_head = had_refused;
            fail!("this mirror is behind the stored copy");
        }

        let update = if is_unchanged {
            Update::unchanged(provenance)
        } else {
            Update::built(self.index(&snapshot)?, provenance)
        };
        if self.is_pinned() && accepted.as_ref() != Some(&head) {
            self.write_accepted_head(head)?;
        }
        Ok(update)
    }

    fn read_snapshot(&self, remote: &Remote, commit: &str) -> Result<Snapshot> {
        let tree = self.repository.list_tree(commit)?;
        let (unfollowed, entries): (Vec<_>, Vec<_>) = tree.entries().partition(may_be_folder);

        let source = self.job.source;
        let handle = source.handle.as_ref().or(remote.handle.as_ref());
        let files = self.read_files(entries)?;

        Ok(Snapshot {
            registry: Registry::open(files, handle.unwrap_or(&source.name))?,
            unfollowed: unfollowed
                .iter()
                .map(|entry| entry.path.to_owned())
                .collect(),
        })
    }

    /// A file that cannot be read is kept as its error, for the registry to report if it needs it.
    fn read_files(&self, entries: Vec<TreeEntry>) -> Result<Files> {
        let limits = self.job.limits();
        let mut files = BTreeMap::new();
        let mut blobs = Vec::new();

        for entry in entries {
            if !Files::is_wanted(entry.path, entry.size) {
                continue;
            }
            match entry.as_blob(limits.for_name(entry.path)) {
                Ok(blob) => blobs.push(blob),
                Err(error) => {
                    files.insert(entry.path.to_owned(), Err(error));
                }
            }
        }

        check_total_size(blobs.iter().map(|blob| blob.size).sum(), limits)?;
        let contents = self.repository.read_blobs(&blobs)?;
        for (blob, content) in blobs.iter().zip(contents) {
            files.insert(blob.path.to_owned(), Ok(content));
        }

        if !files.contains_key(REPO_FILE) {
            return Err(
                error!("the repository has no {REPO_FILE} at its root").hint(
                    "a git source is a registry; \
                 for a VEX repository give its https URL without `.git`",
                ),
            );
        }
        Ok(Files::in_memory(files, *limits))
    }

    /// This runs at every update, since a key may expire or be revoked while the head stays.
    fn verify(&self, registry: &Registry, head: &str, accepted: Option<&str>) -> Result<()> {
        let commit = self.repository.commit_object(head)?;
        let short_id = head.get(..12).unwrap_or(head);
        openpgp::verify_commit(self.job, registry, &commit)
            .during(format_args!("commit {short_id}"))?;

        if let Some(accepted) = accepted
            && !self.repository.is_ancestor(accepted, head)
        {
            return Err(error!(
                "its head does not descend from {accepted}, the last commit accepted"
            )
            .hint("if its history was really rewritten, remove the source and add it anew"));
        }
        Ok(())
    }

    fn provenance(&self, remote: &Remote, registry: &Registry, head: &str) -> Result<Provenance> {
        let mut mirrors = vec![(remote.url.clone(), remote.branch.clone())];
        for mirror in registry.repo.git.iter() {
            let chosen = self.job.source.branch.as_ref();
            let branch = chosen.or(mirror.branch.as_ref()).or(remote.branch.as_ref());
            mirrors.push((mirror.url.clone(), branch.cloned()));
        }

        Ok(Provenance {
            mirrors,
            updated_at: self.repository.commit_time(head)?,
            verified: self.is_pinned(),
            revision: Some(head.to_owned()),
            is_git: true,
            handle: remote.handle.clone(),
            is_remote: true,
            ..Provenance::default()
        })
    }

    fn is_behind_stored_copy(&self, fetched: &Provenance) -> bool {
        let stored = self.job.previous;
        stored.is_some_and(|stored| fetched.updated_at < stored.updated_at)
    }

    fn index(&self, snapshot: &Snapshot) -> Result<Box<Builder>> {
        let builder = self.job.new_builder();
        index_registry(self.job, &snapshot.registry, &builder)?;

        for path in &snapshot.unfollowed {
            if snapshot.registry.reads_below(path, &self.job.source.repos) {
                let cause = "it is a submodule or a link, which is never followed";
                builder.skip(Skipped {
                    message: format!("{path}: {cause}"),
                    package: None,
                })?;
            }
        }
        Ok(builder)
    }

    fn is_pinned(&self) -> bool {
        !self.job.source.pgp.is_empty()
    }

    fn trust_file(&self) -> PathBuf {
        let Job { config, source, .. } = self.job;
        config.trust_file(&source.name, TrustFile::GitHead)
    }

    fn read_accepted_head(&self) -> Result<Option<String>> {
        let file = self.trust_file();
        match fs::optional(fs::read(&file, self.job.limits().manifest()))? {
            Some(bytes) if self.is_pinned() => {
                let accepted: AcceptedHead = json::read_exact(&bytes).in_file(file.display())?;
                Ok(Some(accepted.commit))
            }
            _ => Ok(None),
        }
    }

    fn write_accepted_head(&self, commit: String) -> Result<()> {
        let accepted = AcceptedHead {
            schema_version: 1,
            commit,
        };
        fs::write(&self.trust_file(), json::pretty(&accepted)?.as_bytes())
    }
}

/// Git does not tell what a link leads to, so one with no extension is taken for a folder.
fn may_be_folder(entry: &TreeEntry) -> bool {
    match entry.kind {
        EntryKind::File => false,
        EntryKind::Link => Path::new(entry.path).extension().is_none(),
        EntryKind::Submodule => true,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn remote(url: &str) -> Remote {
        Remote {
            url: url.to_owned(),
            branch: None,
            may_be_local: true,
            handle: None,
        }
    }

    fn stored_with_mirrors(urls: &[&str]) -> Provenance {
        Provenance {
            mirrors: urls.iter().map(|url| (url.to_string(), None)).collect(),
            ..Provenance::default()
        }
    }

    #[test]
    fn each_remote_is_tried_once_and_the_sources_own_first() {
        let stored = stored_with_mirrors(&["/mirror", "/own", "/mirror"]);
        let remotes = remotes_to_try(Some(&remote("/own")), Some(&stored));

        let urls: Vec<&str> = remotes.iter().map(|remote| remote.url.as_str()).collect();
        assert_eq!(urls, ["/own", "/mirror"]);
    }

    #[test]
    fn a_remote_registry_cannot_name_a_local_mirror() {
        let own = remote("https://example.com/registry.git");
        let remotes = remotes_to_try(Some(&own), Some(&stored_with_mirrors(&["/mirror"])));
        assert!(!remotes[1].may_be_local);
    }
}
