//! A signed repository, as `vexary publish` writes it: a signed descriptor, and the shards that it
//! lists by size and hash. No shard is parsed before both are checked. See `docs/trust.md`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use rayon::prelude::*;
use url::Url;

use super::interface::{JsonContent, JsonFile, JsonOrigin, Kind, Recognition, Step};
use crate::config::TrustFile;
use crate::error::{Context, Error, ErrorKind, Result, error, fail};
use crate::format::JsonKind;
use crate::format::vex_repository::MANIFEST;
use crate::fs::{self, Durability};
use crate::model::Dataset;
use crate::parse::time::Period;
use crate::parse::{Limit, Limits, json, text, time};
use crate::schema::shard_v2;
use crate::source::job::{Job, Update};
use crate::source::place::Place;
use crate::source::transport::http::Client;
use crate::source::transport::urls::{inside, shown};
use crate::store::{Builder, Provenance};
use crate::trust::{
    Anchor, DESCRIPTOR, Descriptor, FileRef, TrustState, envelope_path, sha256_hex,
};

const REQUESTS_AT_ONCE: usize = 6;

/// A thief could otherwise sign an interval so long that the client never sees the revocation.
const LONGEST_UPDATE_INTERVAL: Duration = Duration::from_secs(24 * 60 * 60);

pub(super) struct SignedRepository;

impl Kind for SignedRepository {
    fn claim_place(&self, job: &Job, place: &Place) -> Result<Recognition> {
        let is_pinned = !job.source.keys.is_empty();
        let location = match place {
            Place::Git(_) if is_pinned => fail!(
                "a git source cannot be verified with --key; \
                 pin its OpenPGP fingerprint with --pgp"
            ),
            Place::Web(url, _) if is_pinned => Location::of_url(url),
            Place::Local(path, _) if is_pinned || is_published(path) => Location::of_path(path),
            _ => return Ok(Recognition::NotMine),
        };
        Ok(Recognition::Mine(Step::done(update(job, &location)?)))
    }

    fn claim_json(&self, job: &Job, file: &JsonFile) -> Result<Option<JsonContent>> {
        if file.kind != JsonKind::Descriptor {
            return Ok(None);
        }
        let update = match file.origin {
            JsonOrigin::Local(path) => update(job, &Location::of_path(path))?,
            JsonOrigin::Web(url) => update(job, &Location::of_url(url)).in_file(file.name)?,
        };
        Ok(Some(JsonContent::Pointer(Step::done(update))))
    }
}

fn is_published(path: &Path) -> bool {
    path.join(DESCRIPTOR).exists() || published_folder_of(path).is_some()
}

/// The signed repository whose VEX repository manifest this file is, if it is one.
pub(crate) fn published_folder_of(manifest: &Path) -> Option<&Path> {
    if !manifest.ends_with(MANIFEST) {
        return None;
    }

    let mut folder = fs::folder_of(manifest);
    if folder.ends_with(".well-known") {
        folder = fs::folder_of(folder);
    }
    folder.join(DESCRIPTOR).exists().then_some(folder)
}

pub(super) fn update(job: &Job, location: &Location) -> Result<Update> {
    let pins = &job.source.keys;
    let is_pinned = !pins.is_empty();
    let trust_file = job.config.trust_file(&job.source.name, TrustFile::Keys);
    let remembered = if is_pinned {
        read_trust_state(&trust_file, job.limits())?
    } else {
        None
    };

    let anchor = Anchor {
        pins,
        remembered: remembered.as_ref(),
        allow_expired: job.config.policy.allow_stale,
    };
    let Accepted {
        descriptor,
        trust_state,
        location,
    } = location.accept(&job.client, anchor, job.limits())?;
    let update = index_unless_unchanged(job, &location, &descriptor)?;

    // The rollback floor rises only once the data is known to be whole, and before it is used.
    if is_pinned && remembered.as_ref() != Some(&trust_state) {
        fs::write(&trust_file, json::pretty(&trust_state)?.as_bytes())?;
    }
    Ok(update)
}

fn read_trust_state(file: &Path, limits: &Limits) -> Result<Option<TrustState>> {
    let Some(bytes) = fs::optional(fs::read(file, limits.manifest()))? else {
        return Ok(None);
    };
    let state: TrustState = json::read_exact(&bytes)
        .map_err(|error| error.hint("restore it, or remove the source and add it anew"))
        .in_file(file.display())?;

    let version = state.schema_version;
    if version != 1 {
        let error = error!("trust format {version} is newer than this Vexary reads");
        return Err(error.in_file(file.display()));
    }
    Ok(Some(state))
}

fn index_unless_unchanged(
    job: &Job,
    location: &Location,
    descriptor: &Descriptor,
) -> Result<Update> {
    let shards = descriptor.complete_shards();
    let hashes: String = shards.iter().map(|shard| shard.hash.as_str()).collect();
    let revision = sha256_hex(hashes.as_bytes());
    let is_unchanged = location.is_remote() && job.previous_at(&revision).is_some();

    let update_interval = Period(descriptor.update_interval.0.min(LONGEST_UPDATE_INTERVAL));
    let provenance = Provenance {
        updated_at: Some(descriptor.updated_at),
        expires_at: Some(descriptor.expires_at),
        update_interval: Some(update_interval),
        verified: !job.source.keys.is_empty(),
        revision: Some(revision),
        is_remote: location.is_remote(),
        ..Provenance::default()
    };
    if is_unchanged {
        return Ok(Update::unchanged(provenance));
    }

    let builder = index_shards(job, location, descriptor)?;
    Ok(Update::built(builder, provenance))
}

fn index_shards(job: &Job, location: &Location, descriptor: &Descriptor) -> Result<Box<Builder>> {
    let builder = job.new_builder();
    let cache = job.slot.path("shards");

    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(REQUESTS_AT_ONCE)
        .build()
        .map_err(Error::new)?;
    pool.install(|| {
        descriptor
            .complete_shards()
            .par_iter()
            .try_for_each(|shard| {
                let bytes = fetch_shard(job, location, shard, &cache)?;
                builder.add_dataset(unpack_shard(shard, &bytes, job.limits())?)
            })
    })?;

    remove_unlisted_shards(&cache, descriptor)?;
    Ok(builder)
}

/// Downloaded shards are cached by their hash, so an update fetches only those that have changed.
fn fetch_shard(job: &Job, location: &Location, shard: &FileRef, cache: &Path) -> Result<Vec<u8>> {
    let cached = cache.join(&shard.hash);
    if let Ok(bytes) = fs::read(&cached, Limit::signed(shard.size))
        && shard.check(&bytes).is_ok()
    {
        return Ok(bytes);
    }

    let bytes = location.read_checked(&job.client, shard, job.limits().document())?;
    if location.is_remote() {
        fs::write_with(&cached, &bytes, Durability::Cached)?;
    }
    Ok(bytes)
}

pub(crate) fn unpack_shard(file: &FileRef, bytes: &[u8], limits: &Limits) -> Result<Dataset> {
    let decoder = zstd::Decoder::with_buffer(bytes).in_file(&file.url)?;
    let unpacked = limits.document().read(decoder, None).in_file(&file.url)?;
    shard_v2::read(&unpacked).in_file(&file.url)
}

fn remove_unlisted_shards(cache: &Path, descriptor: &Descriptor) -> Result<()> {
    let Ok(entries) = std::fs::read_dir(cache) else {
        return Ok(());
    };

    let shards = descriptor.complete_shards();
    for entry in entries.flatten() {
        let name = entry.file_name();
        if !shards.iter().any(|shard| name == shard.hash.as_str()) {
            fs::remove(&entry.path())?;
        }
    }
    Ok(())
}

pub(crate) struct Accepted {
    pub descriptor: Descriptor,
    /// What a client with a pinned key must remember.
    pub trust_state: TrustState,
    /// Where redirects led, which is where the descriptor's files are.
    pub location: Location,
}

/// The folder that holds a descriptor. `vexary verify` reads through it too.
#[derive(Clone)]
pub(crate) enum Location {
    Folder(PathBuf),
    Web(Url),
}

impl Location {
    /// The path may be the repository's, its descriptor's or its manifest's.
    pub fn of_path(path: &Path) -> Self {
        let folder = match published_folder_of(path) {
            Some(folder) => folder,
            None if path.is_file() => fs::folder_of(path),
            None => path,
        };
        Self::Folder(folder.to_owned())
    }

    /// The URL may be the repository's, its descriptor's or its manifest's.
    pub fn of_url(url: &Url) -> Self {
        let files = [
            "/.well-known/vex-repository.json",
            "/vex-repository.json",
            "/vexary.json",
        ];
        let path = files.iter().find_map(|file| url.path().strip_suffix(file));

        let mut folder = url.clone();
        folder.set_path(path.unwrap_or(url.path()));
        Self::Web(folder)
    }

    /// Fetches the descriptor and its signature, and has `trust` decide on them.
    pub fn accept(&self, client: &Client, anchor: Anchor, limits: &Limits) -> Result<Accepted> {
        let (location, bytes) = self.read_descriptor(client, limits)?;
        let envelope = location.read_envelope(client, &bytes, limits)?;

        let (descriptor, trust_state) = Descriptor::accept(&bytes, &envelope, anchor, time::now())
            .in_file(self.name_of(DESCRIPTOR))?;
        Ok(Accepted {
            descriptor,
            trust_state,
            location,
        })
    }

    /// Reads a file that the descriptor lists, and checks its size and hash.
    pub fn read_checked(&self, client: &Client, file: &FileRef, limit: Limit) -> Result<Vec<u8>> {
        let name = self.name_of(&file.url);
        limit.check(file.size).in_file(&name)?;

        let bytes = self.read(client, &file.url, Limit::signed(file.size))?;
        file.check(&bytes).in_file(&name)?;
        Ok(bytes)
    }

    /// Gives the descriptor with the folder that it was found in.
    fn read_descriptor(&self, client: &Client, limits: &Limits) -> Result<(Self, Vec<u8>)> {
        let (location, bytes) = match self.follow_descriptor(client, limits.manifest()) {
            Err(error) if error.is(ErrorKind::NotFound) => {
                return Err(error
                    .during("there is no signed descriptor")
                    .hint("a source with a pinned key never falls back to unsigned data"));
            }
            result => result?,
        };

        match text::detect_placeholder(&bytes) {
            Some(error) => Err(error.in_file(self.name_of(DESCRIPTOR))),
            None => Ok((location, bytes)),
        }
    }

    fn follow_descriptor(&self, client: &Client, limit: Limit) -> Result<(Self, Vec<u8>)> {
        let Self::Web(folder) = self else {
            return Ok((self.clone(), self.read(client, DESCRIPTOR, limit)?));
        };

        let fetched = client.json_bytes(&resolve(folder, DESCRIPTOR)?, limit)?;
        let location = Self::of_url(fetched.route.published_url(&[DESCRIPTOR]));
        Ok((location, fetched.body))
    }

    fn read_envelope(
        &self,
        client: &Client,
        descriptor: &[u8],
        limits: &Limits,
    ) -> Result<Vec<u8>> {
        match self.read(client, &envelope_path(descriptor), limits.envelope()) {
            Err(error) if error.is(ErrorKind::NotFound) => Err(error.during(
                "the descriptor's signature is missing, \
                 so it is unsigned or was changed after signing",
            )),
            result => result,
        }
    }

    /// `reference` is a URL, which may be relative to the descriptor.
    fn read(&self, client: &Client, reference: &str, limit: Limit) -> Result<Vec<u8>> {
        match self {
            Self::Folder(folder) => {
                if !fs::stays_inside(reference) || reference.contains(':') {
                    fail!("`{reference}` is outside the repository's folder");
                }
                fs::read(&folder.join(reference), limit)
            }
            Self::Web(folder) => client.bytes(&resolve(folder, reference)?, limit),
        }
    }

    fn is_remote(&self) -> bool {
        matches!(self, Self::Web(_))
    }

    fn name_of(&self, path: &str) -> String {
        match self {
            Self::Folder(folder) => folder.join(path).display().to_string(),
            Self::Web(folder) => shown(&inside(folder, path)),
        }
    }
}

/// The folder's query may hold a token, so it is passed on, but only to the same origin.
fn resolve(folder: &Url, reference: &str) -> Result<Url> {
    let Ok(mut url) = inside(folder, DESCRIPTOR).join(reference) else {
        fail!("`{reference}` is not a URL");
    };
    if url.origin() == folder.origin() && url.query().is_none() {
        url.set_query(folder.query());
    }
    Ok(url)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_query_is_passed_on_to_the_same_origin_only() {
        let folder = "https://example.com/vex?token=1".parse().unwrap();

        let own = resolve(&folder, "shards/a").unwrap();
        assert_eq!(own.as_str(), "https://example.com/vex/shards/a?token=1");

        let other = resolve(&folder, "https://cdn.example.com/a").unwrap();
        assert_eq!(other.as_str(), "https://cdn.example.com/a");
    }
}
