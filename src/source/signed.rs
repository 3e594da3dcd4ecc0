//! The client of a published repository. Nothing below the descriptor is parsed before its size and hash are checked.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use url::Url;

use super::fetch::{Client, shown};
use super::job::{Job, Update};
use super::vex_repository::inside;
use crate::error::{Context, ErrorKind, Result, error, fail};
use crate::format::vex_repository::MANIFEST;
use crate::fs::{self, Durability};
use crate::model::Dataset;
use crate::parse::{Limit, Limits, json, time};
use crate::store::Provenance;
use crate::trust::{Anchor, DESCRIPTOR, Descriptor, FileRef, Pinned, envelope_path, sha256_hex};

/// The folder that holds a descriptor.
pub(crate) enum Location {
    Folder(PathBuf),
    Web(Url),
}

impl Location {
    pub fn of_path(path: &Path) -> Self {
        let own = if path.is_file() {
            fs::folder_of(path)
        } else {
            path
        };
        Self::Folder(published_folder_of(path).unwrap_or(own).to_owned())
    }

    /// The URL may be the repository's, its descriptor's or its manifest's.
    pub fn of_url(url: &Url) -> Self {
        let endings = [
            "/.well-known/vex-repository.json",
            "/vex-repository.json",
            "/vexary.json",
        ];
        let mut folder = url.clone();
        folder.set_path(
            endings
                .iter()
                .find_map(|ending| url.path().strip_suffix(ending))
                .unwrap_or(url.path()),
        );
        Self::Web(folder)
    }

    fn name_of(&self, path: &str) -> String {
        match self {
            Self::Folder(folder) => folder.join(path).display().to_string(),
            Self::Web(folder) => shown(&inside(folder, path)),
        }
    }

    pub fn read(&self, client: &Client, reference: &str, limit: Limit) -> Result<Vec<u8>> {
        match self {
            Self::Folder(folder) if fs::stays_inside(reference) && !reference.contains(':') => {
                fs::read(&folder.join(reference), limit)
            }
            Self::Folder(_) => fail!("`{reference}` is outside the repository's folder"),
            Self::Web(folder) => {
                let mut url = inside(folder, DESCRIPTOR)
                    .join(reference)
                    .map_err(|_| error!("`{reference}` is not a URL"))?;
                if url.origin() == folder.origin() && url.query().is_none() {
                    url.set_query(folder.query());
                }
                client.bytes(&url, limit)
            }
        }
    }

    /// Reads a file that the descriptor vouches for.
    pub fn read_checked(&self, client: &Client, file: &FileRef, most: Limit) -> Result<Vec<u8>> {
        most.admit(file.size).in_file(self.name_of(&file.url))?;
        let bytes = self.read(client, &file.url, Limit::signed(file.size))?;
        file.check(&bytes)
            .in_file(self.name_of(&file.url))
            .map(|()| bytes)
    }

    /// Fetches the descriptor and its signature, and decides on them.
    pub fn accept(
        &self,
        client: &Client,
        anchor: Anchor,
        limits: &Limits,
    ) -> Result<(Descriptor, Pinned)> {
        let bytes =
            self.read(client, DESCRIPTOR, limits.manifest())
                .map_err(|error| match error.is(ErrorKind::NotFound) {
                    true => error
                        .during("there is no signed descriptor")
                        .hint("a source with a pinned key never falls back to unsigned data"),
                    false => error,
                })?;
        crate::parse::text::detect_placeholder(&bytes)
            .map_or(Ok(()), Err)
            .in_file(self.name_of(DESCRIPTOR))?;
        let envelope = self.read(client, &envelope_path(&bytes), limits.envelope()).map_err(|error| {
            match error.is(ErrorKind::NotFound) {
                true => error
                    .during("the descriptor's signature is missing, so it is unsigned or was changed after signing"),
                false => error,
            }
        })?;
        Descriptor::accept(&bytes, &envelope, anchor, time::now()).in_file(self.name_of(DESCRIPTOR))
    }
}

/// The published repository whose manifest this file is, if it is one.
pub(super) fn published_folder_of(manifest: &Path) -> Option<&Path> {
    let folder = Some(fs::folder_of(manifest)).filter(|_| manifest.ends_with(MANIFEST))?;
    let folder = if folder.ends_with(".well-known") {
        fs::folder_of(folder)
    } else {
        folder
    };
    folder.join(DESCRIPTOR).exists().then_some(folder)
}

pub(crate) fn unpack_shard(file: &FileRef, bytes: &[u8], limits: &Limits) -> Result<Dataset> {
    let unpack = || {
        crate::schema::shard_v1::read(
            &limits
                .document()
                .read(zstd::Decoder::with_buffer(bytes)?, None)?,
        )
    };
    unpack().in_file(&file.url)
}

fn remembered(file: &Path, limits: &Limits) -> Result<Option<Pinned>> {
    let Some(bytes) = fs::optional(fs::read(file, limits.manifest()))? else {
        return Ok(None);
    };
    let pinned: Pinned = json::read_exact(&bytes).map_err(|error| {
        error
            .in_file(file.display())
            .hint("restore it, or remove the source and add it anew")
    })?;
    match pinned.schema_version {
        1 => Ok(Some(pinned)),
        newer => Err(
            error!("trust format {newer} is newer than this Vexary reads").in_file(file.display()),
        ),
    }
}

pub(super) fn update(job: &Job, location: &Location) -> Result<Update> {
    let (limits, pins) = (job.config.limits(), &job.source.keys);
    let trust_file = job.config.trust_file(&job.source.name, "json");
    let earlier = if pins.is_empty() {
        None
    } else {
        remembered(&trust_file, limits)?
    };
    let anchor = Anchor {
        pins,
        remembered: earlier.as_ref(),
        allow_expired: job.config.policy.allow_stale,
    };
    let (descriptor, pinned) = location.accept(&job.client, anchor, limits)?;
    let revision = sha256_hex(
        descriptor
            .shards
            .iter()
            .map(|shard| shard.hash.as_str())
            .collect::<String>()
            .as_bytes(),
    );
    let is_remote = matches!(location, Location::Web(_));
    let is_unchanged = is_remote && job.unchanged(&revision).is_some();
    let provenance = Provenance {
        updated_at: Some(descriptor.updated_at),
        expires_at: Some(descriptor.expires_at),
        update_interval: Some(descriptor.update_interval),
        verified: !pins.is_empty(),
        revision: Some(revision),
        is_remote,
        ..Provenance::default()
    };
    let update = if is_unchanged {
        Update::Unchanged(provenance)
    } else {
        Update::Built(build(job, location, &descriptor)?, provenance)
    };
    // The floor rises only once the data is known to be whole, and before that data is put to use.
    if !pins.is_empty() && earlier.as_ref() != Some(&pinned) {
        fs::write(&trust_file, json::pretty(&pinned)?.as_bytes())?;
    }
    Ok(update)
}

fn build(
    job: &Job,
    location: &Location,
    descriptor: &Descriptor,
) -> Result<Box<crate::store::Builder>> {
    const REQUESTS_AT_ONCE: usize = 6;
    let (limits, builder, cache) = (job.config.limits(), job.builder(), job.slot.path("shards"));
    let obtain = |file: &FileRef| {
        let cached = cache.join(&file.hash);
        if let Some(bytes) = fs::read(&cached, Limit::signed(file.size))
            .ok()
            .filter(|bytes| file.check(bytes).is_ok())
        {
            return Ok(bytes);
        }
        let bytes = location.read_checked(&job.client, file, limits.document())?;
        if matches!(location, Location::Web(_)) {
            fs::write_with(&cached, &bytes, Durability::Cached)?;
        }
        Ok::<_, crate::error::Error>(bytes)
    };
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(REQUESTS_AT_ONCE)
        .build()
        .map_err(crate::error::Error::new)?;
    pool.install(|| {
        descriptor
            .shards
            .par_iter()
            .try_for_each(|file| builder.add_dataset(unpack_shard(file, &obtain(file)?, limits)?))
    })?;
    for stale in std::fs::read_dir(&cache).into_iter().flatten().flatten() {
        if !descriptor
            .shards
            .iter()
            .any(|shard| stale.file_name() == shard.hash.as_str())
        {
            fs::remove(&stale.path())?;
        }
    }
    Ok(builder)
}
