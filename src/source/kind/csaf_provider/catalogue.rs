//! Everything that a provider's directories and feeds list now.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use url::Url;

use super::discovery::{Distribution, Form, Provider};
use super::web;
use crate::error::{Context, Error, ErrorKind, Result, error, fail};
use crate::format::csaf::provider::{CHANGES, DELETIONS, Directory, Feed, FeedEntry, INDEX};
use crate::fs;
use crate::parse::json::Json;
use crate::parse::text;
use crate::source::job::Job;
use crate::source::kind::vex_repository::may_mean_absent;
use crate::source::transport::urls::{inside, shown};

/// Documents go by their URL, which is the name that they have in the index too.
#[derive(Default)]
pub(super) struct Catalogue {
    pub documents: BTreeMap<String, Listed>,
    pub deleted: BTreeSet<String>,
    /// Each of these may have an archive.
    pub directories: Vec<Url>,
    /// The URLs of the directories and feeds that were read.
    pub distributions: BTreeSet<String>,
    /// Those that a client can do without and that could not be read, each with the cause.
    pub unavailable: BTreeMap<String, Error>,
}

pub(super) struct Listed {
    pub name: String,
    pub url: Url,
    pub changed: Option<Timestamp>,
    /// Its directory has no `changes.csv`, so only fetching it tells whether it has changed.
    pub is_always_due: bool,
    /// A feed says where these are. In a directory they are beside the document.
    pub hash_url: Option<Url>,
    pub signature_url: Option<Url>,
}

impl Catalogue {
    pub fn fetch(job: &Job, provider: &Provider) -> Result<Self> {
        let mut catalogue = Self::default();
        for distribution in &provider.distributions {
            let result = match distribution.form {
                Form::Directory => catalogue.add_directory(job, &distribution.url),
                Form::Rolie => catalogue.add_feed(job, &distribution.url),
            };

            let url = distribution.url.to_string();
            match result {
                Ok(()) => catalogue.distributions.extend([url]),
                Err(error)
                    if may_mean_absent(&error) && is_optional(job, provider, distribution) =>
                {
                    catalogue.unavailable.insert(url, error);
                }
                Err(error) => return Err(error),
            }
        }

        // This must not pass for the deletion of every document.
        if catalogue.documents.is_empty() {
            fail!("the provider lists no document that can be fetched");
        }
        Ok(catalogue)
    }

    pub fn last_change(&self) -> Option<Timestamp> {
        self.documents.values().filter_map(|it| it.changed).max()
    }

    fn add_directory(&mut self, job: &Job, url: &Url) -> Result<()> {
        let mut directory = Directory::default();
        let has_changes = read_list(job, url, CHANGES, |list| directory.add_changes(list))?;
        let has_index = read_list(job, url, INDEX, |list| directory.add_index(list))?;
        if !has_changes && !has_index {
            let absent = error!("the directory has neither a {CHANGES} nor an {INDEX}");
            return Err(absent.of_kind(ErrorKind::NotFound).in_file(shown(url)));
        }
        read_list(job, url, DELETIONS, |list| directory.add_deletions(list))?;

        for (path, changed) in directory.documents {
            if !fs::stays_inside(&path) {
                let outside = error!("it lists `{path}`, which is outside the directory");
                return Err(outside.in_file(shown(url)));
            }
            self.add(Listed {
                name: name_in(url, &path),
                url: inside(url, &path),
                changed,
                is_always_due: !has_changes,
                hash_url: None,
                signature_url: None,
            });
        }

        let deleted = directory.deleted.iter();
        self.deleted.extend(deleted.map(|path| name_in(url, path)));
        self.directories.push(url.clone());
        Ok(())
    }

    fn add_feed(&mut self, job: &Job, url: &Url) -> Result<()> {
        let fetched = job.client.json_bytes(url, job.limits().document())?;
        let feed = text::parse_with(&fetched.body, |text| Feed::read(&Json::new(text)?));

        for entry in feed.in_file(shown(url))?.entries {
            self.add(Listed::of_entry(&entry, &fetched.route.answered).in_file(shown(url))?);
        }
        Ok(())
    }

    /// A document may be listed twice, as in both a directory and a feed.
    fn add(&mut self, listed: Listed) {
        let known = self.documents.get(&listed.name);
        if known.is_none_or(|known| known.changed <= listed.changed) {
            self.documents.insert(listed.name.clone(), listed);
        }
    }
}

impl Listed {
    fn of_entry(entry: &FeedEntry, feed: &Url) -> Result<Self> {
        let resolve = |written: &str| web::resolve(written, Some(feed));
        let url = resolve(&entry.url)?;

        Ok(Self {
            // The query stays, since it may be all that tells two documents apart.
            name: url.to_string(),
            url,
            changed: Some(entry.updated),
            is_always_due: false,
            hash_url: entry.hash_url.as_deref().map(resolve).transpose()?,
            signature_url: entry.signature_url.as_deref().map(resolve).transpose()?,
        })
    }
}

/// The name of the document at a path of a directory.
pub(super) fn name_in(directory: &Url, path: &str) -> String {
    shown(&inside(directory, path))
}

/// Metadata also names what is only for a provider's customers, who have credentials. And a
/// provider that has a feed need not list the directory that holds the feed's documents.
fn is_optional(job: &Job, provider: &Provider, distribution: &Distribution) -> bool {
    let is_feed = |distribution: &Distribution| matches!(distribution.form, Form::Rolie);
    let is_for_others = !distribution.is_public && !web::has_credentials(job);

    is_for_others || (!is_feed(distribution) && provider.distributions.iter().any(is_feed))
}

/// Tells whether the directory has the list.
fn read_list(
    job: &Job,
    directory: &Url,
    name: &str,
    read: impl FnOnce(&[u8]) -> Result<()>,
) -> Result<bool> {
    let url = inside(directory, name);
    let Some(list) = web::optional(job, &url, job.limits().document())? else {
        return Ok(false);
    };
    read(&list).in_file(shown(&url))?;
    Ok(true)
}
