//! The requests that a publisher makes of a bucket, each of which waits for its answer.

use std::collections::BTreeMap;

use futures_util::TryStreamExt;
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey};
use object_store::path::Path;
use object_store::{
    Attribute, Attributes, ClientConfigKey, ObjectMeta, ObjectStore, ObjectStoreExt, PutMode,
    PutOptions, UpdateVersion,
};
use tokio::runtime::{self, Runtime};

use super::settings;
use crate::error::{Context, Error, Result, error};
use crate::parse::Limit;
use crate::publish::destination::interface::{ETag, StoredFile, overtaken};
use crate::publish::layout::cache_control;
use crate::source::install_crypto;

/// The client's usual 30 seconds cover a whole request, so a larger upload than this gets longer.
const LARGE_UPLOAD_BYTES: usize = 1 << 20;
const LARGE_UPLOAD_TIMEOUT: &str = "30m";

/// The objects below one prefix of a bucket.
pub(super) struct Objects {
    client: AmazonS3,
    large_upload_client: AmazonS3,
    runtime: Runtime,
    bucket: String,
    /// It is empty, or ends in a slash.
    prefix: String,
}

/// What a bucket tells of an object without sending it.
#[derive(Clone)]
pub(super) struct Metadata {
    pub size: u64,
    pub etag: ETag,
}

impl From<ObjectMeta> for Metadata {
    fn from(object: ObjectMeta) -> Self {
        Self {
            size: object.size,
            etag: ETag(object.e_tag.unwrap_or_default()),
        }
    }
}

fn build_client(settings: AmazonS3Builder) -> Result<AmazonS3> {
    settings.build().map_err(|cause| Error::from_chain(&cause))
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

impl Objects {
    pub fn open(bucket_and_prefix: &str) -> Result<Self> {
        let (bucket, prefix) = bucket_and_prefix
            .split_once('/')
            .unwrap_or((bucket_and_prefix, ""));

        let settings = settings::from_environment()?.with_bucket_name(bucket);
        let timeout = AmazonS3ConfigKey::Client(ClientConfigKey::Timeout);
        let large_upload_settings = settings.clone().with_config(timeout, LARGE_UPLOAD_TIMEOUT);

        install_crypto();
        let runtime = runtime::Builder::new_multi_thread()
            .worker_threads(2)
            .enable_all()
            .build()?;

        Ok(Self {
            client: build_client(settings)?,
            large_upload_client: build_client(large_upload_settings)?,
            runtime,
            bucket: bucket.to_owned(),
            prefix: normalise_prefix(prefix),
        })
    }

    pub fn name_of(&self, path: &str) -> String {
        format!("s3://{}/{}{path}", self.bucket, self.prefix)
    }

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
            Err(Precondition { .. } | AlreadyExists { .. }) => Err(overtaken()),
            Err(cause) => Err(Error::from_chain(&cause).in_file(self.name_of(path))),
        }
    }

    pub fn metadata(&self, path: &str) -> Result<Option<Metadata>> {
        let key = self.key(path)?;
        let object = self.send(path, async { self.client.head(&key).await })?;
        Ok(object.map(Metadata::from))
    }

    pub fn etag_of(&self, path: &str) -> Result<Option<ETag>> {
        Ok(self.metadata(path)?.map(|object| object.etag))
    }

    pub fn put(&self, path: &str, bytes: Vec<u8>, mode: PutMode) -> Result<ETag> {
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
    pub fn put_if_unchanged(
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

    /// Like [`Self::put_if_unchanged`], for bytes that no one else would write. Such a write may
    /// land with only its answer lost, and the client's retry then finds it in the way.
    pub fn put_unique(&self, path: &str, bytes: &[u8], expected: Option<&ETag>) -> Result<ETag> {
        self.put_if_unchanged(path, bytes.to_vec(), expected)
            .or_else(|error| self.etag_if_holding(path, bytes).ok_or(error))
    }

    /// The object's tag, if it can be read and holds exactly these bytes.
    fn etag_if_holding(&self, path: &str, bytes: &[u8]) -> Option<ETag> {
        let Ok(Some(stored)) = self.read(path, Limit::signed(bytes.len() as u64)) else {
            return None;
        };
        (stored.bytes == bytes).then_some(stored.etag)
    }

    pub fn read(&self, path: &str, limit: Limit) -> Result<Option<StoredFile>> {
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

    pub fn list(&self, folder: &str) -> Result<BTreeMap<String, Metadata>> {
        let key = self.key(folder)?;
        let request = async { self.client.list(Some(&key)).try_collect::<Vec<_>>().await };

        let mut objects = BTreeMap::new();
        for object in self.send(folder, request)?.unwrap_or_default() {
            if let Some(path) = object.location.as_ref().strip_prefix(&self.prefix) {
                objects.insert(path.to_owned(), object.into());
            }
        }
        Ok(objects)
    }

    pub fn remove(&self, path: &str) -> Result<()> {
        let key = self.key(path)?;
        self.send(path, async { self.client.delete(&key).await })?;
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
