//! Goes from a source's URL to the provider's directories, feeds and keys.

use url::Url;

use super::web;
use crate::error::{Context, Result, fail};
use crate::format::csaf::provider::{
    CHANGES, INDEX, METADATA, Metadata, WELL_KNOWN_METADATA, metadata_in_security_txt,
};
use crate::parse::json::Json;
use crate::parse::text;
use crate::source::job::Job;
use crate::source::known_feeds;
use crate::source::transport::urls::{inside, is_loopback, shown};

const SECURITY_TXT: [&str; 2] = [".well-known/security.txt", "security.txt"];

pub(super) struct Provider {
    pub distributions: Vec<Distribution>,
    /// Where its OpenPGP keys are, if it was found by its metadata.
    keys: Option<Vec<Url>>,
}

pub(super) struct Distribution {
    pub url: Url,
    pub form: Form,
    /// Whether its TLP label lets anyone read it.
    pub is_public: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Form {
    Directory,
    Rolie,
}

impl Provider {
    pub fn of_metadata(json: &Json, base: Option<&Url>) -> Result<Self> {
        let metadata: Metadata = json.parse()?;
        let directories = metadata.directories();
        let directories = directories.iter().map(|link| (link, Form::Directory));
        let feeds = metadata.feeds().map(|link| (link, Form::Rolie));

        let mut distributions = Vec::new();
        for (link, form) in directories.chain(feeds) {
            distributions.push(Distribution {
                url: web::resolve(&link.url, base)?,
                form,
                is_public: link.is_public(),
            });
        }
        if distributions.is_empty() {
            fail!("the provider's metadata names no directory or ROLIE feed");
        }

        let keys = metadata.key_urls().flat_map(|url| web::resolve(url, base));
        Ok(Self {
            distributions,
            keys: Some(keys.collect()),
        })
    }

    pub fn of_feed(url: &Url) -> Self {
        Self::of_one(url, Form::Rolie)
    }

    fn of_one(url: &Url, form: Form) -> Self {
        let only = Distribution {
            url: url.clone(),
            form,
            is_public: true,
        };
        Self {
            distributions: vec![only],
            keys: None,
        }
    }

    /// A lone directory or feed names no keys, so the metadata is looked for around it. A key is
    /// pinned by its fingerprint, so it does not matter who serves it.
    pub fn key_urls(&self, job: &Job) -> Result<Vec<Url>> {
        if let Some(keys) = &self.keys {
            return Ok(keys.clone());
        }

        for distribution in &self.distributions {
            if let Some(provider) = first_metadata(job, metadata_around(&distribution.url))? {
                return provider.key_urls(job);
            }
        }
        Ok(Vec::new())
    }
}

fn metadata_around(url: &Url) -> Vec<Url> {
    if let Some(known) = known_feeds::metadata_of(url) {
        return vec![known];
    }

    let path = format!("{}/", url.path().trim_end_matches('/'));
    let mut places = Vec::new();
    for (slash, _) in path.rmatch_indices('/') {
        places.extend(url.join(&format!("{}/{METADATA}", &path[..slash])));
    }
    places.extend(url.join(&format!("/{WELL_KNOWN_METADATA}")));
    places
}

/// Gives `None` if there is no provider at a site or in a folder of one.
pub(super) fn find(job: &Job, site: &Url) -> Result<Option<Provider>> {
    let folder = without_list_name(site);
    let is_domain = site.path() == "/";

    if is_domain && let Some(provider) = find_in_domain(job, site)? {
        return Ok(Some(provider));
    }
    if has_list(job, &folder)? {
        return Ok(Some(Provider::of_one(&folder, Form::Directory)));
    }

    let mut places = vec![inside(&folder, METADATA)];
    if !is_domain {
        places.push(inside(&folder, WELL_KNOWN_METADATA));
    }
    match first_metadata(job, places)? {
        None if is_domain => Ok(find_by_dns(job, site)),
        found => Ok(found),
    }
}

/// The URL of a directory's list stands for that directory.
fn without_list_name(site: &Url) -> Url {
    let mut folder = site.clone();
    if let Some((parent, CHANGES | INDEX)) = site.path().rsplit_once('/') {
        folder.set_path(parent);
    }
    folder
}

/// The first two ways of CSAF's section 7.3.1: the well-known URL, then `security.txt`.
fn find_in_domain(job: &Job, site: &Url) -> Result<Option<Provider>> {
    if let Some(provider) = metadata_at(job, &inside(site, WELL_KNOWN_METADATA))? {
        return Ok(Some(provider));
    }

    for path in SECURITY_TXT {
        let url = inside(site, path);
        let file = web::head(job, &url)?.unwrap_or_default();

        let text = String::from_utf8_lossy(&file);
        let places = metadata_in_security_txt(&text).flat_map(|written| url.join(written));
        if let Some(provider) = first_metadata(job, places.collect())? {
            return Ok(Some(provider));
        }
    }
    Ok(None)
}

/// The last way is a host of a fixed name (requirement 10). Most domains have no such host, so any
/// failure means that there is none.
fn find_by_dns(job: &Job, site: &Url) -> Option<Provider> {
    let domain = site.domain().filter(|_| !is_loopback(site))?;
    let url = Url::parse(&format!("https://csaf.data.security.{domain}/")).ok()?;
    metadata_at(job, &url).ok()?
}

fn first_metadata(job: &Job, places: Vec<Url>) -> Result<Option<Provider>> {
    for url in places {
        if let Some(provider) = metadata_at(job, &url)? {
            return Ok(Some(provider));
        }
    }
    Ok(None)
}

fn metadata_at(job: &Job, url: &Url) -> Result<Option<Provider>> {
    let fetched = job.client.json_bytes(url, job.limits().document());
    let Some(fetched) = web::unless_absent(fetched)? else {
        return Ok(None);
    };

    let provider = text::parse_with(&fetched.body, |text| {
        let json = Json::new(text)?;
        json.check_syntax()?;
        if !Metadata::is(&json) {
            return Ok(None);
        }
        Provider::of_metadata(&json, Some(&fetched.route.answered)).map(Some)
    });
    provider.in_file(shown(url))
}

/// Only the start of a list is read here, since it may have megabytes.
fn has_list(job: &Job, folder: &Url) -> Result<bool> {
    for name in [CHANGES, INDEX] {
        if web::head(job, &inside(folder, name))?.is_some_and(|head| lists_documents(&head)) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn lists_documents(head: &[u8]) -> bool {
    let text = String::from_utf8_lossy(head);
    let mut paths = text.lines().filter_map(|line| line.split(',').next());
    let is_json_or_archive = text.trim_start().starts_with('{') || head.contains(&0);
    !is_json_or_archive && paths.any(|path| path.trim().trim_matches('"').ends_with(".json"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn metadata_is_looked_for_in_each_folder_above_a_directory() {
        let places = metadata_around(&"https://example.com/csaf/vex/".parse().unwrap());
        assert_eq!(
            Vec::from_iter(places.iter().map(Url::path)),
            [
                "/csaf/vex/provider-metadata.json",
                "/csaf/provider-metadata.json",
                "/provider-metadata.json",
                "/.well-known/csaf/provider-metadata.json",
            ]
        );
    }
}
