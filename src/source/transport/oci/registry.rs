//! Reads a repository by the OCI distribution API, through the cache.

use std::cell::Cell;

use reqwest::{Method, StatusCode, header};
use serde::Serialize;
use serde::de::DeserializeOwned;
use url::Url;

use super::cache::Cache;
use super::digest::Digest;
use super::manifest::{INDEX_TYPE, Manifest, StoredManifest};
use super::repository::Repository;
use super::session::Session;
use crate::error::{Context, Error, ErrorKind, Result, error, fail};
use crate::fs;
use crate::parse::time::Period;
use crate::parse::{Limit, Limits, json};
use crate::source::transport::exchange::{Answer, Request};
use crate::source::transport::policy::Network;
use crate::source::transport::urls::shown;

const MAX_PAGES: usize = 200;

const ANY_MANIFEST: &str = "application/vnd.oci.image.index.v1+json, \
    application/vnd.oci.image.manifest.v1+json, \
    application/vnd.docker.distribution.manifest.list.v2+json, \
    application/vnd.docker.distribution.manifest.v2+json";

pub(super) struct Registry<'a> {
    pub session: Session<'a>,
    pub cache: &'a Cache<'a>,
    pub limits: &'a Limits,
    pub network: Network,
    /// The age of the oldest answer that has been taken from the cache.
    pub age: Cell<Period>,
}

impl Registry<'_> {
    /// Asks the registry and keeps its answer or, offline, gives the answer that was kept.
    fn ask<T: Serialize + DeserializeOwned>(
        &self,
        question: &str,
        fetch: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        if self.network == Network::Online {
            let answer = fetch()?;
            self.cache.keep_answer(question, &answer);
            return Ok(answer);
        }

        let recalled = self.cache.recall(question).ok_or_else(not_cached)?;
        if recalled.age > self.age.get() {
            self.age.set(recalled.age);
        }
        Ok(recalled.answer)
    }

    fn get(&self, path: &str, accept: &str, limit: Limit) -> Result<Vec<u8>> {
        let request = Request::new(Method::GET, self.session.url(path)?, limit).accepting(accept);
        Ok(self.session.require(&request)?.body)
    }

    /// `endpoint` is `manifests` or `blobs`.
    fn by_digest(&self, endpoint: &str, digest: &Digest, limit: Limit) -> Result<Vec<u8>> {
        if let Some(bytes) = self.cache.blob(digest, limit) {
            return Ok(bytes);
        }

        let path = format!("{endpoint}/{digest}");
        let accept = format!("{ANY_MANIFEST}, */*");
        if self.network == Network::Offline {
            return Err(self.why_not_cached(&path));
        }
        let Some(bytes) = fs::optional(self.get(&path, &accept, limit))? else {
            self.cache.keep_answer(&path, &());
            return Err(missing(digest.as_str()));
        };

        digest.check(&bytes)?;
        self.cache.keep_blob(digest, &bytes);
        Ok(bytes)
    }

    /// What the registry itself did not have is missing offline too.
    fn why_not_cached(&self, path: &str) -> Error {
        match self.cache.recall::<()>(path) {
            Some(_) => missing(path),
            None => not_cached(),
        }
    }

    /// Gives `None` if there is no such tag.
    fn fetch_tag(&self, path: &str) -> Result<Option<StoredManifest>> {
        let bytes = fs::optional(self.get(path, ANY_MANIFEST, self.limits.manifest()))?;
        let Some(bytes) = bytes else {
            return Ok(None);
        };

        let digest = Digest::of(&bytes);
        self.cache.keep_blob(&digest, &bytes);
        StoredManifest::read(digest, bytes).map(Some)
    }

    fn fetch_referrers(&self, path: &str) -> Result<Vec<Digest>> {
        let mut url = self.session.url(path)?;
        let mut referrers = Vec::new();

        for page in 0..MAX_PAGES {
            let request = Request::new(Method::GET, url, self.limits.manifest());
            let answer = self.session.send(&request.accepting(INDEX_TYPE))?;
            if page == 0 && lacks_referrers_api(answer.status) {
                return Ok(referrers);
            }

            let answer = self.session.accept(answer)?;
            let index: Manifest = json::read_exact(&answer.body).in_file(shown(&answer.url))?;
            referrers.extend(index.manifests().iter().map(|it| it.digest.clone()));

            match next_page(&answer)? {
                Some(next) => url = next,
                None => return Ok(referrers),
            }
        }
        fail!("its list of referrers goes on for more than {MAX_PAGES} pages")
    }
}

impl Repository for Registry<'_> {
    fn limits(&self) -> &Limits {
        self.limits
    }

    fn tagged(&self, tag: Option<&str>) -> Result<StoredManifest> {
        let tag = tag.unwrap_or("latest");
        let path = format!("manifests/{tag}");

        let mut fetched = None;
        let digest = self.ask(&path, || {
            fetched = self.fetch_tag(&path)?;
            Ok(fetched.as_ref().map(|manifest| manifest.digest.clone()))
        })?;

        match (fetched, digest) {
            (Some(manifest), _) => Ok(manifest),
            (None, Some(digest)) => self.manifest(&digest),
            (None, None) => Err(missing(&format!("tag `{tag}`"))),
        }
    }

    fn manifest(&self, digest: &Digest) -> Result<StoredManifest> {
        let bytes = self.by_digest("manifests", digest, self.limits.manifest())?;
        StoredManifest::read(digest.clone(), bytes)
    }

    fn blob(&self, digest: &Digest, limit: Limit) -> Result<Vec<u8>> {
        self.by_digest("blobs", digest, limit)
    }

    fn referrers(&self, subject: &Digest) -> Result<Vec<Digest>> {
        let path = format!("referrers/{subject}");
        self.ask(&path, || self.fetch_referrers(&path))
    }
}

fn missing(what: &str) -> Error {
    error!("the repository has no {what}").of_kind(ErrorKind::NotFound)
}

fn not_cached() -> Error {
    error!("it has not been fetched before, and --offline forbids fetching it")
        .hint("run the same command once without --offline")
}

/// The specification says 404, and older registries answer in the other ways.
fn lacks_referrers_api(status: StatusCode) -> bool {
    matches!(status.as_u16(), 400 | 404 | 405 | 406)
}

/// Reads `Link: <URL>; rel="next"`.
fn next_page(answer: &Answer) -> Result<Option<Url>> {
    let links = answer.header_list(header::LINK);

    for link in links.split('<').skip(1) {
        if let Some((target, parameters)) = link.split_once('>')
            && parameters.replace(['"', ' '], "").contains("rel=next")
        {
            let next = answer.url.join(target).map_err(Error::new);
            return next.during("the link to the next page").map(Some);
        }
    }
    Ok(None)
}
