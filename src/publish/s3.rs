//! S3-compatible storage. Credentials, region and endpoint come from the usual `AWS_*` variables.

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

use super::destination::{Version, lost_the_race};
use crate::error::{Context, Error, ErrorKind, Result, error};
use crate::parse::Limit;
use crate::trust::{DESCRIPTOR, sha256_hex};

/// Whoever last replaced this object is the publisher. It is never released and needs no timeout: the next
/// publisher simply replaces it, and one that finds it replaced stops.
const CLAIM: &str = ".publisher";
const LARGE_UPLOAD: usize = 1 << 20;

pub(crate) struct Bucket {
    store: AmazonS3,
    /// The same with more time, for large uploads. The usual 30 seconds cover a whole request.
    patient_store: AmazonS3,
    runtime: tokio::runtime::Runtime,
    name: String,
    prefix: String,
    /// The claim as it was before anything else was read.
    earlier_claim: Option<Version>,
    /// Our claim, and the descriptor that we build on or have committed.
    held: Mutex<[Option<Version>; 2]>,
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
    pub(super) fn open(bucket_and_prefix: &str) -> Result<Self> {
        let (name, prefix) = bucket_and_prefix
            .split_once('/')
            .unwrap_or((bucket_and_prefix, ""));
        let variable = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
        // With no credentials at all, the client would go asking the instance metadata address.
        let sources = [
            "AWS_ACCESS_KEY_ID",
            "AWS_WEB_IDENTITY_TOKEN_FILE",
            "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
            "AWS_CONTAINER_CREDENTIALS_FULL_URI",
            "AWS_METADATA_ENDPOINT",
        ];
        if sources.iter().all(|name| variable(name).is_none()) {
            return Err(error!("there are no S3 credentials").hint(
                "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_METADATA_ENDPOINT for an instance's role",
            ));
        }
        crate::source::install_crypto();
        let retry = RetryConfig {
            max_retries: 3,
            retry_timeout: Duration::from_secs(60),
            ..RetryConfig::default()
        };
        let mut builder = AmazonS3Builder::from_env()
            .with_bucket_name(name)
            .with_retry(retry);
        let endpoint = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"]
            .into_iter()
            .find_map(variable);
        if endpoint
            .and_then(|endpoint| url::Url::parse(&endpoint).ok())
            .is_some_and(|url| crate::source::is_loopback(&url))
        {
            builder = builder.with_allow_http(true);
        }
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(2)
            .enable_all()
            .build()?;
        let patient = builder
            .clone()
            .with_config(AmazonS3ConfigKey::Client(ClientConfigKey::Timeout), "30m");
        let [store, patient_store] = [builder, patient]
            .map(|builder| builder.build().map_err(|fault| Error::from_chain(&fault)));
        let (store, patient_store) = (store?, patient_store?);
        let prefix = prefix
            .split('/')
            .filter(|part| !part.is_empty())
            .flat_map(|part| [part, "/"])
            .collect();
        let mut bucket = Self {
            store,
            patient_store,
            runtime,
            name: name.to_owned(),
            prefix,
            earlier_claim: None,
            held: Mutex::default(),
        };
        bucket.earlier_claim = bucket.version_of(CLAIM)?;
        Ok(bucket)
    }

    pub(super) fn name_of(&self, path: &str) -> String {
        format!("s3://{}/{}{path}", self.name, self.prefix)
    }

    /// `None` if the object is absent.
    fn call<T, F: Future<Output = object_store::Result<T>>>(
        &self,
        path: &str,
        request: impl FnOnce(Path) -> F,
    ) -> Result<Option<T>> {
        let key = Path::parse(format!("{}{path}", self.prefix))
            .map_err(Error::new)
            .in_file(self.name_of(path))?;
        match self.runtime.block_on(request(key)) {
            Ok(answer) => Ok(Some(answer)),
            Err(object_store::Error::NotFound { .. }) => Ok(None),
            Err(
                object_store::Error::Precondition { .. }
                | object_store::Error::AlreadyExists { .. },
            ) => Err(lost_the_race()),
            Err(fault) => Err(Error::from_chain(&fault).in_file(self.name_of(path))),
        }
    }

    fn version_of(&self, path: &str) -> Result<Option<Version>> {
        Ok(self
            .call(path, async |key| self.store.head(&key).await)?
            .map(|object| Version(object.e_tag.unwrap_or_default())))
    }

    pub(super) fn read(&self, path: &str, limit: Limit) -> Result<Option<(Vec<u8>, Version)>> {
        let Some(object) = self.call(path, async |key| self.store.get(&key).await)? else {
            return Ok(None);
        };
        limit.admit(object.meta.size).in_file(self.name_of(path))?;
        let version = Version(object.meta.e_tag.clone().unwrap_or_default());
        Ok(self
            .call(path, |_| object.bytes())?
            .map(|bytes| (bytes.to_vec(), version)))
    }

    fn put(&self, path: &str, bytes: Vec<u8>, mode: PutMode) -> Result<Version> {
        let attributes = Attributes::from_iter([
            (Attribute::ContentType, content_type(path)),
            (Attribute::CacheControl, super::cache_control(path)),
        ]);
        let options = PutOptions {
            mode,
            attributes,
            ..PutOptions::default()
        };
        let store = if bytes.len() > LARGE_UPLOAD {
            &self.patient_store
        } else {
            &self.store
        };
        let result = self.call(path, async |key| {
            store.put_opts(&key, bytes.into(), options).await
        })?;
        Ok(Version(
            result
                .ok_or_else(|| error!("there is no such bucket").in_file(self.name_of("")))?
                .e_tag
                .unwrap_or_default(),
        ))
    }

    pub(super) fn write(&self, path: &str, bytes: Vec<u8>) -> Result<()> {
        self.put(path, bytes, PutMode::Overwrite).map(drop)
    }

    fn write_if(&self, path: &str, bytes: Vec<u8>, expected: Option<&Version>) -> Result<Version> {
        self.put(
            path,
            bytes,
            expected.map_or(PutMode::Create, |Version(tag)| {
                PutMode::Update(UpdateVersion {
                    e_tag: Some(tag.clone()),
                    version: None,
                })
            }),
        )
    }

    fn held(&self) -> MutexGuard<'_, [Option<Version>; 2]> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn claim(&self, intent: &[u8], descriptor: Option<&Version>) -> Result<()> {
        // Checked first too, so that a publisher who has already lost does not unseat the next one.
        if self.version_of(DESCRIPTOR)?.as_ref() != descriptor {
            return Err(lost_the_race());
        }
        *self.held() = [
            Some(self.write_if(
                CLAIM,
                sha256_hex(intent).into_bytes(),
                self.earlier_claim.as_ref(),
            )?),
            descriptor.cloned(),
        ];
        self.check_claim()
    }

    pub(super) fn check_claim(&self) -> Result<()> {
        if [self.version_of(CLAIM)?, self.version_of(DESCRIPTOR)?] == *self.held() {
            Ok(())
        } else {
            Err(lost_the_race())
        }
    }

    /// If a loser's upload gets in between, the holder of the claim simply writes again.
    pub(super) fn write_as_publisher(&self, path: &str, bytes: &[u8]) -> Result<()> {
        for _ in 0..3 {
            let current = self.version_of(path)?;
            self.check_claim()?;
            match self.write_if(path, bytes.to_vec(), current.as_ref()) {
                Err(error) if error.is(ErrorKind::Transient) => {}
                written => return written.map(drop),
            }
        }
        Err(lost_the_race())
    }

    pub(super) fn commit(
        &self,
        path: &str,
        bytes: Vec<u8>,
        expected: Option<&Version>,
    ) -> Result<()> {
        let version = self
            .write_if(path, bytes.clone(), expected)
            .or_else(|error| {
                // The write may have landed and only its answer been lost. The retry then finds it in its way.
                let standing = self
                    .read(path, Limit::signed(bytes.len() as u64))
                    .ok()
                    .flatten();
                standing
                    .filter(|(found, _)| *found == bytes)
                    .map(|(_, version)| version)
                    .ok_or(error)
            })?;
        self.held()[1] = Some(version);
        Ok(())
    }

    pub(super) fn list(&self, folder: &str) -> Result<BTreeMap<String, u64>> {
        let objects = self
            .call(folder, async |key| {
                self.store.list(Some(&key)).try_collect::<Vec<_>>().await
            })?
            .unwrap_or_default();
        Ok(objects
            .iter()
            .filter_map(|object| {
                Some((
                    object
                        .location
                        .as_ref()
                        .strip_prefix(&self.prefix)?
                        .to_owned(),
                    object.size,
                ))
            })
            .collect())
    }

    pub(super) fn remove(&self, path: &str) -> Result<()> {
        self.call(path, async |key| self.store.delete(&key).await)
            .map(drop)
    }
}
