//! The archive of a whole directory, which spares a full build tens of thousands of requests.
//!
//! CSAF does not provide for one. Red Hat names its own in `archive_latest.txt`, and SUSE's has the
//! directory's name and lies beside it.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use jiff::{SignedDuration, Timestamp};
use url::Url;

use super::catalogue::{Catalogue, name_in};
use super::ledger::{Held, Ledger};
use super::spool::Spool;
use super::verifier::{Beside, Verifier};
use super::web;
use crate::collections::Map;
use crate::error::{Context, Result};
use crate::format::csaf::provider::{LATEST_ARCHIVE, release_date};
use crate::fs;
use crate::parse::{Limits, json, time};
use crate::source::job::Job;
use crate::source::kind::collection::{below, is_document, is_hidden, split_path};
use crate::source::kind::loose;
use crate::source::openpgp::Signed;
use crate::source::transport::archive::{Container, is_archive_name};
use crate::source::transport::download::{self, RemoteFile};
use crate::source::transport::urls::{inside, shown};
use crate::store::{Builder, Validators};

const SUSE_ENDING: &str = ".tar.bz2";
/// An archive may lack what changed this long before its date, while it was being packed.
const PACKING_TIME: SignedDuration = SignedDuration::from_hours(24);
/// This many of the latest changes are looked for in an archive, whatever date it claims.
const LATEST_CHANGES: usize = 500;
const DATE_LENGTH: usize = "2026-01-01".len();

/// An archive in the spool, which has been checked.
pub(super) struct Archive<'a> {
    directory: &'a Url,
    url: Url,
    file: PathBuf,
    modified_at: Option<Timestamp>,
}

impl<'a> Archive<'a> {
    /// Gives `None` if the directory has no archive, or has only an unsigned one while a key is
    /// pinned. The documents are then fetched one by one, with their own signatures.
    pub fn fetch(
        job: &Job,
        spool: &Spool,
        verifier: &Verifier,
        directory: &'a Url,
    ) -> Result<Option<Self>> {
        let Some(url) = locate(job, directory)? else {
            return Ok(None);
        };
        let proofs = verifier.fetch_proofs(&Beside::Web {
            url: &url,
            hash_url: None,
            signature_url: None,
        })?;
        if verifier.lacks_signature(&proofs) {
            return Ok(None);
        }

        // The file is named for the directory, so that dated archives do not pile up.
        let file = spool.file_for(directory.as_str());
        let downloaded = download_unless_spooled(job, &url, file.clone());
        let Some(validators) = web::unless_absent(downloaded)? else {
            return Ok(None);
        };
        if !is_binary(&file)? {
            return Ok(None);
        }
        if let Err(error) = verifier.check(Signed::File(&file), &proofs) {
            fs::remove(&file)?;
            return Err(error.in_file(shown(&url)));
        }

        Ok(Some(Self {
            directory,
            url,
            file,
            modified_at: validators.modified_at(),
        }))
    }

    /// Indexes the documents that are still current, and enters them in the ledger.
    pub fn index(
        &self,
        job: &Job,
        catalogue: &Catalogue,
        builder: &Builder,
        ledger: &mut Ledger,
    ) -> Result<()> {
        let names = Names::new(self.directory, catalogue);
        let complete_until = self.complete_until(catalogue);
        let held = Mutex::new(&mut ledger.documents);

        let index_entry = |path: &str, content: Result<Vec<u8>>| {
            let name = names.of(path);
            let version = match catalogue.documents.get(&name) {
                Some(listed) if listed.is_always_due => return Ok(()),
                Some(listed) if is_outdated(&content, listed.changed, complete_until) => {
                    return Ok(());
                }
                Some(listed) => Held::listed(listed, content.as_deref().unwrap_or_default()),
                None if catalogue.deleted.contains(&name) => return Ok(()),
                None => Held::Unlisted,
            };

            loose::index_file(&name, content, job.limits(), builder)?;
            let mut held = held.lock().unwrap_or_else(PoisonError::into_inner);
            held.insert(name, version);
            Ok(())
        };

        let name = shown(&self.url);
        let result = Container::new(&self.file, &name, *job.limits())
            .in_parallel(|path| is_document(path) && !is_hidden(path), index_entry);
        if result.is_err() {
            // The server would call a damaged download current.
            fs::remove(&self.file)?;
        }
        result.during(name)
    }

    /// A time up to which the archive has every change, if one can be told.
    fn complete_until(&self, catalogue: &Catalogue) -> Option<Timestamp> {
        let dates = [self.modified_at, date_in_name(&self.url)];
        let packed_at = dates.into_iter().flatten().min()?;

        let documents = catalogue.documents.values();
        let mut changes: Vec<_> = documents.filter_map(|listed| listed.changed).collect();
        changes.sort_unstable();
        let before_latest = *changes.iter().rev().nth(LATEST_CHANGES)?;

        Some(packed_at.checked_sub(PACKING_TIME).ok()?.min(before_latest))
    }
}

/// A document should be listed with its own release date. Some providers list the time of its file,
/// which is later, so the two are compared only for a change that the archive may lack.
fn is_outdated(
    content: &Result<Vec<u8>>,
    changed: Option<Timestamp>,
    complete_until: Option<Timestamp>,
) -> bool {
    changed > complete_until && changed > content.as_deref().ok().and_then(release_date)
}

/// The date in a name such as `csaf_vex_2026-05-23.tar.zst`.
fn date_in_name(url: &Url) -> Option<Timestamp> {
    let (_, name) = split_path(url.path());
    let (stem, _) = name.split_once('.')?;
    time::parse(stem.get(stem.len().checked_sub(DATE_LENGTH)?..)?).ok()
}

fn locate(job: &Job, directory: &Url) -> Result<Option<Url>> {
    let pointer = web::head(job, &inside(directory, LATEST_ARCHIVE))?;
    Ok(match pointer.as_deref().and_then(archive_named_in) {
        Some(name) => Some(inside(directory, name)),
        None if directory.path() == "/" => None,
        None => Some(web::with_ending(directory, SUSE_ENDING)),
    })
}

/// A server may send a page or a message for a file that it lacks. No archive is text.
fn is_binary(file: &Path) -> Result<bool> {
    let head = Limits::read_head(File::open(file).in_file(file.display())?)?;
    Ok(head
        .iter()
        .any(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace()))
}

/// The path in an `archive_latest.txt`.
pub(super) fn archive_named_in(pointer: &[u8]) -> Option<&str> {
    let name = str::from_utf8(pointer).ok()?;
    let name = name.trim_start_matches('\u{feff}').trim();
    (is_archive_name(name) && fs::stays_inside(name)).then_some(name)
}

/// An update that was interrupted may have left the archive, with its validators beside it.
fn download_unless_spooled(job: &Job, url: &Url, file: PathBuf) -> Result<Validators> {
    let validators_file = file.with_extension("json");
    let known: Option<Validators> = fs::read(&validators_file, job.limits().manifest())
        .and_then(|bytes| json::read_exact(&bytes))
        .ok()
        .filter(|_| file.exists());

    let remote = RemoteFile {
        url: url.clone(),
        subdirectory: None,
    };
    let new = download::to_cache(&job.client, job.slot, job.limits(), &remote, known.as_ref())?;
    let Some(new) = new else {
        return Ok(known.unwrap_or_default());
    };

    fs::remove(&file)?;
    fs::write(&validators_file, &json::compact(&new.validators)?)?;
    let kept = new.file.persist(&file).map_err(|fault| fault.error);
    kept.in_file(file.display())?;
    Ok(new.validators)
}

/// Gives an archive's entries the names that they have when they are fetched singly.
struct Names<'a> {
    directory: &'a Url,
    catalogue: &'a Catalogue,
    by_file_name: Map<&'a str, &'a String>,
}

impl<'a> Names<'a> {
    fn new(directory: &'a Url, catalogue: &'a Catalogue) -> Self {
        let prefix = name_in(directory, "");
        let by_file_name = (catalogue.deleted.iter())
            .chain(catalogue.documents.keys())
            .filter(|name| name.starts_with(&prefix))
            .map(|name| (split_path(name).1, name))
            .collect();

        Self {
            directory,
            catalogue,
            by_file_name,
        }
    }

    /// An archive may wrap its files in a folder, or have other folders than the directory has. A
    /// document's file is named for its id, so that name is enough to tell it.
    fn of(&self, path: &str) -> String {
        let (_, own_folder) = split_path(self.directory.path().trim_end_matches('/'));
        let name = name_in(self.directory, below(own_folder, path).unwrap_or(path));
        if self.catalogue.documents.contains_key(&name) {
            return name;
        }

        match self.by_file_name.get(split_path(&name).1) {
            Some(&known) => known.clone(),
            None => name,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_recent_change_is_looked_for_in_the_archive() {
        let day = |day: u8| time::parse(&format!("2026-01-0{day}")).ok();
        let document = br#"{"document": {"tracking": {"current_release_date": "2026-01-02"}}}"#;
        let content = Ok(document.to_vec());

        assert!(is_outdated(&content, day(3), None));
        assert!(is_outdated(&content, day(5), day(4)));
        assert!(!is_outdated(&content, day(3), day(4)));
        assert!(!is_outdated(&content, day(2), None));
    }

    #[test]
    fn an_archives_name_may_tell_its_date() {
        let date = |name: &str| date_in_name(&format!("https://a.test/{name}").parse().unwrap());
        assert_eq!(
            date("vex_2026-05-23.tar.zst"),
            time::parse("2026-05-23").ok()
        );
        assert_eq!(date("vex-archive.tar.zst"), None);
    }
}
