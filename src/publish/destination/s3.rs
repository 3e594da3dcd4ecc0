//! S3-compatible storage as a destination. The usual `AWS_*` variables give the credentials, the
//! region and the endpoint.
//!
//! A bucket has no locks, so publishers keep out of each other's way with conditional writes.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::TryStreamExt;
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey};
use object_store::path::Path;
use object_store::{
    Attribute, Attributes, ClientConfigKey, ObjectStore, ObjectStoreExt, PutMode, PutOptions,
    RetryConfig, UpdateVersion,
};
use tokio::runtime::{self, Runtime};
use url::Url;

use super::interface::{Destination, ETag, StoredFile, lost_the_race};
use crate::error::{Context, Error, ErrorKind, Result, error};
use crate::parse::Limit;
use crate::publish::layout::cache_control;
use crate::source::{install_crypto, is_loopback};
use crate::trust::{DESCRIPTOR, FileRef, sha256_hex};

/// Whoever last replaced this object is the publisher. It is never released and needs no timeout:
/// the next publisher simply replaces it, and one that finds it replaced stops.
const CLAIM: &str = ".publisher";

/// The client's usual 30 seconds cover a whole request, so a larger upload than this gets longer.
const LARGE_UPLOAD_BYTES: usize = 1 << 20;
const LARGE_UPLOAD_TIMEOUT: &str = "30m";

/// How often the holder of the claim writes a file before it gives up on a rival's uploads.
const WRITE_ATTEMPTS: usize = 3;

const CREDENTIAL_VARIABLES: [&str; 5] = [
    "AWS_ACCESS_KEY_ID",
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
    "AWS_METADATA_ENDPOINT",
];

/// The first of these that is set names the endpoint.
const ENDPOINT_VARIABLES: [&str; 3] = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"];

struct Bucket {
    client: AmazonS3,
    large_upload_client: AmazonS3,
    runtime: Runtime,
    name: String,
    /// It is empty, or ends in a slash.
    prefix: String,
    /// The claim as it was before anything else was read.
    claim_at_start: Option<ETag>,
    expected: Mutex<ClaimState>,
}

/// The two objects that a rival would replace. This publisher goes on while neither has changed.
#[derive(Default, PartialEq)]
struct ClaimState {
    claim: Option<ETag>,
    /// The descriptor that this publisher builds on, or has committed.
    descriptor: Option<ETag>,
}

pub(super) fn open(bucket_and_prefix: &str) -> Result<Box<dyn Destination>> {
    let (name, prefix) = bucket_and_prefix
        .split_once('/')
        .unwrap_or((bucket_and_prefix, ""));

    let settings = client_settings(name)?;
    let timeout = AmazonS3ConfigKey::Client(ClientConfigKey::Timeout);
    let large_upload_settings = settings.clone().with_config(timeout, LARGE_UPLOAD_TIMEOUT);
    let runtime = runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .enable_all()
        .build()?;

    let mut bucket = Bucket {
        client: build_client(settings)?,
        large_upload_client: build_client(large_upload_settings)?,
        runtime,
        name: name.to_owned(),
        prefix: normalise_prefix(prefix),
        claim_at_start: None,
        expected: Mutex::default(),
    };
    bucket.claim_at_start = bucket.etag_of(CLAIM)?;
    Ok(Box::new(bucket))
}

fn client_settings(bucket: &str) -> Result<AmazonS3Builder> {
    // With no credentials at all, the client would go asking the instance metadata address.
    if first_variable_set(&CREDENTIAL_VARIABLES).is_none() {
        return Err(error!("there are no S3 credentials").hint(
            "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, \
             or AWS_METADATA_ENDPOINT for an instance's role",
        ));
    }
    install_crypto();

    let retry = RetryConfig {
        max_retries: 3,
        retry_timeout: Duration::from_secs(60),
        ..RetryConfig::default()
    };
    let settings = AmazonS3Builder::from_env()
        .with_bucket_name(bucket)
        .with_retry(retry);

    if endpoint_is_loopback() {
        return Ok(settings.with_allow_http(true));
    }
    Ok(settings)
}

fn build_client(settings: AmazonS3Builder) -> Result<AmazonS3> {
    settings.build().map_err(|cause| Error::from_chain(&cause))
}

fn endpoint_is_loopback() -> bool {
    let Some(endpoint) = first_variable_set(&ENDPOINT_VARIABLES) else {
        return false;
    };
    Url::parse(&endpoint).is_ok_and(|url| is_loopback(&url))
}

/// The value of the first of these environment variables that is set and not empty.
fn first_variable_set(names: &[&str]) -> Option<String> {
    names
        .iter()
        .filter_map(|name| std::env::var(name).ok())
        .find(|value| !value.is_empty())
}

/// Drops empty parts and ends each other part with a slash: `/a//b` becomes `a/b/`.
fn normalise_prefix(prefix: &str) -> String {
    prefix
        .split('/')
        .filter(|part| !part.is_empty())
        .flat_map(|part| [part, "/"])
        .collect()
}

/// The type that a browser needs in order to show a file.
fn content_type(path: &str) -> &'static str {
    match path.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css",
        Some("js") => "text/javascript",
        Some("json") => "application/json",
        Some("atom") => "application/atom+xml",
        Some("yaml" | "yml") => "application/yaml",
        _ => "application/octet-stream",
    }
}

impl Bucket {
    /// The object's key in the bucket.
    fn key(&self, path: &str) -> Result<Path> {
        Path::parse(format!("{}{path}", self.prefix))
            .map_err(Error::new)
            .in_file(self.name_of(path))
    }

    /// Waits for a request about `path`. Returns `None` if the object or the bucket is absent.
    fn send<T>(
        &self,
        path: &str,
        request: impl Future<Output = object_store::Result<T>>,
    ) -> Result<Option<T>> {
        use object_store::Error::{AlreadyExists, NotFound, Precondition};

        match self.runtime.block_on(request) {
            Ok(answer) => Ok(Some(answer)),
            Err(NotFound { .. }) => Ok(None),
            Err(Precondition { .. } | AlreadyExists { .. }) => Err(lost_the_race()),
            Err(cause) => Err(Error::from_chain(&cause).in_file(self.name_of(path))),
        }
    }

    fn etag_of(&self, path: &str) -> Result<Option<ETag>> {
        let key = self.key(path)?;
        let object = self.send(path, async { self.client.head(&key).await })?;
        Ok(object.map(|object| ETag(object.e_tag.unwrap_or_default())))
    }

    fn put(&self, path: &str, bytes: Vec<u8>, mode: PutMode) -> Result<ETag> {
        let options = PutOptions {
            mode,
            attributes: Attributes::from_iter([
                (Attribute::ContentType, content_type(path)),
                (Attribute::CacheControl, cache_control(path)),
            ]),
            ..PutOptions::default()
        };
        let client = if bytes.len() > LARGE_UPLOAD_BYTES {
            &self.large_upload_client
        } else {
            &self.client
        };

        let key = self.key(path)?;
        let request = async { client.put_opts(&key, bytes.into(), options).await };
        match self.send(path, request)? {
            Some(answer) => Ok(ETag(answer.e_tag.unwrap_or_default())),
            None => Err(error!("there is no such bucket").in_file(self.name_of(""))),
        }
    }

    /// Writes an object only if its tag is still `expected`, or if it is still absent.
    fn put_if_unchanged(
        &self,
        path: &str,
        bytes: Vec<u8>,
        expected: Option<&ETag>,
    ) -> Result<ETag> {
        let mode = match expected {
            Some(ETag(tag)) => PutMode::Update(UpdateVersion {
                e_tag: Some(tag.clone()),
                version: None,
            }),
            None => PutMode::Create,
        };
        self.put(path, bytes, mode)
    }

    /// The object's tag, if it can be read and holds exactly these bytes.
    fn etag_if_holding(&self, path: &str, bytes: &[u8]) -> Option<ETag> {
        let Ok(Some(stored)) = self.read(path, Limit::signed(bytes.len() as u64)) else {
            return None;
        };
        (stored.bytes == bytes).then_some(stored.etag)
    }

    fn expected(&self) -> MutexGuard<'_, ClaimState> {
        self.expected.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Destination for Bucket {
    fn name_of(&self, path: &str) -> String {
        format!("s3://{}/{}{path}", self.name, self.prefix)
    }

    fn read(&self, path: &str, limit: Limit) -> Result<Option<StoredFile>> {
        let key = self.key(path)?;
        let Some(object) = self.send(path, async { self.client.get(&key).await })? else {
            return Ok(None);
        };
        limit.check(object.meta.size).in_file(self.name_of(path))?;

        let etag = ETag(object.meta.e_tag.clone().unwrap_or_default());
        let body = self.send(path, object.bytes())?;
        Ok(body.map(|body| StoredFile {
            bytes: body.to_vec(),
            etag,
        }))
    }

    fn list(&self, folder: &str) -> Result<BTreeMap<String, u64>> {
        let key = self.key(folder)?;
        let request = async { self.client.list(Some(&key)).try_collect::<Vec<_>>().await };

        let mut sizes = BTreeMap::new();
        for object in self.send(folder, request)?.unwrap_or_default() {
            if let Some(path) = object.location.as_ref().strip_prefix(&self.prefix) {
                sizes.insert(path.to_owned(), object.size);
            }
        }
        Ok(sizes)
    }

    fn write(&self, path: &str, bytes: Vec<u8>) -> Result<()> {
        self.put(path, bytes, PutMode::Overwrite)?;
        Ok(())
    }

    fn remove(&self, path: &str) -> Result<()> {
        let key = self.key(path)?;
        self.send(path, async { self.client.delete(&key).await })?;
        Ok(())
    }

    /// The size has to do. Reading every shard back would cost the traffic that sharding saves.
    fn is_intact(&self, _file: &FileRef) -> bool {
        true
    }

    fn claim(&self, next: &[u8], previous: Option<&ETag>) -> Result<()> {
        // A publisher that has already lost must not take the claim away from the next one.
        if self.etag_of(DESCRIPTOR)?.as_ref() != previous {
            return Err(lost_the_race());
        }

        let content = sha256_hex(next).into_bytes();
        let claim = self.put_if_unchanged(CLAIM, content, self.claim_at_start.as_ref())?;
        *self.expected() = ClaimState {
            claim: Some(claim),
            descriptor: previous.cloned(),
        };

        self.check_claim()
    }

    fn check_claim(&self) -> Result<()> {
        let current = ClaimState {
            claim: self.etag_of(CLAIM)?,
            descriptor: self.etag_of(DESCRIPTOR)?,
        };
        if current != *self.expected() {
            return Err(lost_the_race());
        }
        Ok(())
    }

    fn write_under_claim(&self, path: &str, bytes: Vec<u8>) -> Result<()> {
        for _ in 0..WRITE_ATTEMPTS {
            let current = self.etag_of(path)?;
            self.check_claim()?;

            match self.put_if_unchanged(path, bytes.clone(), current.as_ref()) {
                Ok(_) => return Ok(()),
                // A loser's upload may have got in between. The holder of the claim writes again.
                Err(error) if error.is(ErrorKind::Transient) => {}
                Err(error) => return Err(error),
            }
        }
        Err(lost_the_race())
    }

    fn replace_descriptor(&self, bytes: Vec<u8>, previous: Option<&ETag>) -> Result<()> {
        let etag = match self.put_if_unchanged(DESCRIPTOR, bytes.clone(), previous) {
            Ok(etag) => etag,
            // The write may have landed with only its answer lost. The client's retry then fails,
            // because it finds our own descriptor in its way.
            Err(error) => self.etag_if_holding(DESCRIPTOR, &bytes).ok_or(error)?,
        };
        self.expected().descriptor = Some(etag);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_is_empty_or_ends_in_one_slash() {
        assert_eq!(normalise_prefix(""), "");
        assert_eq!(normalise_prefix("/"), "");
        assert_eq!(normalise_prefix("/a//b"), "a/b/");
    }
}
