//! One update of one source: finds out what kind of thing its location is, and hands it to that kind's reader.

use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};

use url::Url;

use super::fetch::{Client, shown};
use super::signed::{self, Location};
use super::{Container, Progress, READERS, Refresh, collection, git, stamp, vex_repository};
use crate::config::{Config, Source};
use crate::error::{Context, Error, ErrorKind, Result, error, fail};
use crate::format::JsonKind;
use crate::format::vex_repository::{MANIFEST, Manifest, WELL_KNOWN_MANIFEST, split_subdirectory};
use crate::format::zoi::Registries;
use crate::parse::json::Json;
use crate::parse::{text, time};
use crate::store::{Builder, Provenance, Slot, Validators};
use crate::trust::DESCRIPTOR;
use crate::{fs, zoi};

/// A location, parsed. Archives may have a `//subdirectory`.
pub(crate) enum Place {
    Local(PathBuf, Option<String>),
    Web(Url, Option<String>),
    Git(String),
}

impl Place {
    pub fn of(source: &Source) -> Result<Self> {
        source.check()?;
        let location = source.location.as_str();
        let is_git = location.starts_with("git+")
            || location.starts_with("git://")
            || location.starts_with("ssh://")
            || Source::is_scp_style(location);
        if is_git
            || (location.trim_end_matches('/').ends_with(".git")
                && (source.is_url() || Path::new(location).join("HEAD").is_file()))
        {
            return Ok(Self::Git(location.trim_start_matches("git+").to_owned()));
        }
        let (address, subdirectory) = split_subdirectory(location);
        if !source.is_url() {
            return Ok(match Path::new(&address).is_file() {
                true => Self::Local(address.into(), subdirectory),
                false => Self::Local(
                    location
                        .split_once(".json#")
                        .map_or(location.to_owned(), |(stem, _)| format!("{stem}.json"))
                        .into(),
                    None,
                ),
            });
        }
        let url = Url::parse(&address)
            .map_err(|fault| error!("`{}` is not a URL: {fault}", source.shown_location()))?;
        match url.scheme() {
            "http" | "https" => Ok(Self::Web(url, subdirectory)),
            "file" => match url
                .to_file_path()
                .map_err(|()| error!("`{location}` is not a local file's URL"))?
            {
                path if path.join(".git").exists() || path.join("HEAD").is_file() => {
                    Ok(Self::Git(location.to_owned()))
                }
                path => Ok(Self::Local(path, subdirectory)),
            },
            other => Err(error!("the scheme `{other}` is not supported")
                .hint("use https, ssh for git, or a local path")),
        }
    }
}

pub(super) enum Update {
    Unchanged(Provenance),
    Built(Box<Builder>, Provenance),
}

impl Update {
    pub fn provenance(&mut self) -> &mut Provenance {
        let (Self::Unchanged(provenance) | Self::Built(_, provenance)) = self;
        provenance
    }
}

pub(super) struct Job<'a> {
    pub config: &'a Config,
    pub source: &'a Source,
    pub slot: &'a Slot,
    /// Of the stored copy, if there is a sound one.
    pub previous: Option<&'a Provenance>,
    pub client: Client<'a>,
}

impl<'a> Job<'a> {
    pub fn new(
        config: &'a Config,
        source: &'a Source,
        slot: &'a Slot,
        previous: Option<&'a Provenance>,
        refresh: Refresh,
        progress: &'a dyn Progress,
    ) -> Self {
        Self {
            config,
            source,
            slot,
            previous,
            client: Client::new(config, source, refresh == Refresh::Offline, progress),
        }
    }

    /// With no cache to write to, the index lives in memory for this run.
    pub fn builder(&self) -> Box<Builder> {
        Box::new(
            self.slot
                .scratch_file()
                .map_or_else(|_| Builder::in_memory(), Builder::in_file),
        )
    }

    /// The stored copy's provenance, if that copy is of this revision.
    pub fn unchanged(&self, revision: &str) -> Option<Provenance> {
        self.previous
            .filter(|previous| previous.revision.as_deref() == Some(revision))
            .cloned()
    }

    pub fn run(&self) -> Result<Update> {
        let is_pinned = !self.source.keys.is_empty();
        let mut update = match Place::of(self.source)? {
            Place::Git(_) if is_pinned => {
                fail!(
                    "a git source cannot be verified with --key; pin its OpenPGP fingerprint with --pgp"
                )
            }
            Place::Git(url) => {
                git::update(self, Ok(git::Remote::own(url, self.source.branch.clone())))
            }
            Place::Web(url, _) if is_pinned => signed::update(self, &Location::of_url(&url)),
            Place::Web(url, subdirectory) => self.web(&url, subdirectory.as_deref()),
            Place::Local(path, subdirectory) => {
                // Taken first, so that a change during the read is seen next time.
                let stamp = stamp::of(&path)?;
                let mut update = if is_pinned {
                    signed::update(self, &Location::of_path(&path))
                } else {
                    self.local(&path, subdirectory.as_deref())
                }?;
                update.provenance().local_stamp =
                    stamp.filter(|_| !update.provenance().is_git || update.provenance().is_remote);
                Ok(update)
            }
        }?;
        if !self.source.pgp.is_empty() && !update.provenance().verified {
            fail!("an OpenPGP key is pinned, but the source is not a git repository");
        }
        let now = time::now();
        let provenance = update.provenance();
        (provenance.checked_at, provenance.failure) = (Some(now), None);
        provenance.readers = READERS;
        provenance.limits = Some(self.config.limits().summary());
        let is_untouched = |stored: &&Provenance| {
            !stored.is_remote
                && stored.local_stamp.is_some()
                && stored.local_stamp == provenance.local_stamp
        };
        let known = self
            .previous
            .filter(is_untouched)
            .and_then(|stored| stored.updated_at);
        provenance.updated_at.get_or_insert(known.unwrap_or(now));
        Ok(update)
    }

    fn local(&self, path: &Path, subdirectory: Option<&str>) -> Result<Update> {
        let name = path.display().to_string();
        if path.join(DESCRIPTOR).exists() || signed::published_folder_of(path).is_some() {
            return signed::update(self, &Location::of_path(path));
        }
        if path.is_dir()
            && (!self.source.pgp.is_empty()
                || self.source.branch.is_some()
                || (path.join("HEAD").is_file() && path.join("objects").is_dir()))
        {
            return git::update(self, Ok(git::Remote::own(name, self.source.branch.clone())));
        }
        let has_data = ["index.json", "repo.yaml"]
            .iter()
            .any(|file| path.join(file).exists());
        let manifest = [MANIFEST, WELL_KNOWN_MANIFEST]
            .iter()
            .map(|file| path.join(file))
            .find(|file| !has_data && file.exists());
        let path = manifest.as_deref().unwrap_or(path);
        if path.is_file() && is_json(&mut std::fs::File::open(path).in_file(&name)?)? {
            let bytes = fs::read(path, self.config.limits().for_name(&name))?;
            match collection::pointer_kind(&bytes) {
                Some(JsonKind::Descriptor) => {
                    return signed::update(self, &Location::of_path(path));
                }
                Some(JsonKind::Index) => {
                    return self.collection(fs::folder_of(path), &name, None, true).map(
                        |mut update| {
                            update.provenance().is_remote = false;
                            update
                        },
                    );
                }
                Some(kind) => return self.pointer(kind, &bytes, None).in_file(&name),
                None => {}
            }
        }
        self.collection(path, &name, subdirectory, false)
    }

    fn collection(
        &self,
        path: &Path,
        name: &str,
        subdirectory: Option<&str>,
        needs_index: bool,
    ) -> Result<Update> {
        let builder = self.builder();
        let container = Container::new(path, name, *self.config.limits());
        let updated_at = collection::index(&container, subdirectory, self, needs_index, &builder)
            .during(name)?;
        Ok(Update::Built(
            builder,
            Provenance {
                updated_at,
                ..Provenance::default()
            },
        ))
    }

    /// A repository that we published has more in its shards than its archive can hold, such as the advisories.
    fn manifest(&self, manifest: &Manifest, url: Option<&Url>) -> Result<Update> {
        let has_descriptor = manifest
            .supported_version()
            .is_ok_and(|version| version.has_descriptor());
        let is_in_place = |url: &&Url| {
            url.path().ends_with(MANIFEST) && url.host_str() != Some("raw.githubusercontent.com")
        };
        match url.filter(|url| has_descriptor && is_in_place(url)) {
            Some(url) => signed::update(self, &Location::of_url(url)),
            None => vex_repository::update(self, manifest, url).map_err(|error| match url {
                Some(url) => error.in_file(shown(url)),
                None => error,
            }),
        }
    }

    /// A manifest, `registries.json` or `packages.json`, from `url` or from a local file.
    fn pointer(&self, kind: JsonKind, bytes: &[u8], url: Option<&Url>) -> Result<Update> {
        let text = text::decode(bytes)?;
        let json = Json::new(&text)?;
        let in_location = self
            .source
            .location
            .rsplit_once(".json#")
            .map(|(_, handle)| handle);
        let handle = self
            .source
            .handle
            .as_deref()
            .or(in_location)
            .unwrap_or(&self.source.name);
        match (kind, url) {
            (JsonKind::Manifest, _) => {
                self.config.limits().manifest().admit(bytes.len() as u64)?;
                self.manifest(&json.parse()?, url)
            }
            (JsonKind::Descriptor, Some(url)) => signed::update(self, &Location::of_url(url)),
            (JsonKind::ZoiRegistries, _) => {
                let registries = Registries::read(&json)?.registries;
                let is_chosen = self.source.handle.is_some() || in_location.is_some();
                let only = registries
                    .iter()
                    .next()
                    .filter(|_| registries.len() == 1 && !is_chosen);
                let Some((handle, entry)) = registries
                    .iter()
                    .find(|(own, _)| own.eq_ignore_ascii_case(handle))
                    .or(only)
                else {
                    let known = registries.keys().cloned().collect::<Vec<_>>().join(", ");
                    return Err(error!("it lists no registry `{handle}`, only: {known}")
                        .hint("choose one with --handle")
                        .of_kind(ErrorKind::Unrecognised));
                };
                let remote = git::Remote {
                    url: if url.is_none() && entry.git.starts_with('.') {
                        fs::folder_of(Path::new(&self.source.location))
                            .join(&entry.git)
                            .display()
                            .to_string()
                    } else {
                        entry.git.clone()
                    },
                    branch: self.source.branch.clone().or(entry.branch.clone()),
                    may_be_local: url.is_none(),
                    handle: Some(handle.clone()),
                };
                git::update(self, Ok(remote))
            }
            (JsonKind::ZoiPackages, _) => {
                let builder = self.builder();
                collection::index_shard(zoi::read_packages_file(&json, handle)?, self, &builder)?;
                Ok(Update::Built(
                    builder,
                    Provenance {
                        is_remote: url.is_some(),
                        ..Provenance::default()
                    },
                ))
            }
            _ => Err(error!("an index alone is not a source")
                .hint("give the repository's URL or its archive's")),
        }
    }

    fn web(&self, url: &Url, subdirectory: Option<&str>) -> Result<Update> {
        self.client.require_network()?;
        let path = url.path().to_ascii_lowercase();
        let as_git = || {
            git::update(
                self,
                Ok(git::Remote::own(
                    url.to_string(),
                    self.source.branch.clone(),
                )),
            )
        };
        let was_git = self.previous.is_some_and(|previous| previous.is_git);
        if path.ends_with(".json") || super::is_archive_name(&path) || subdirectory.is_some() {
            return match self.download_collection(url, subdirectory, false) {
                // While `registries.json` is down, the mirrors that the registry has named still serve.
                Err(error)
                    if was_git
                        && (error.is(ErrorKind::Transient) || error.is(ErrorKind::NotFound)) =>
                {
                    git::update(self, Err(error))
                }
                result => result,
            };
        }
        if was_git || !self.source.pgp.is_empty() || self.source.branch.is_some() {
            return as_git();
        }
        let mut first_failure = None;
        for manifest_url in vex_repository::manifest_urls(url) {
            match self
                .client
                .bytes(&manifest_url, self.config.limits().manifest())
                .and_then(|bytes| {
                    vex_repository::read_manifest(&bytes).in_file(shown(&manifest_url))
                }) {
                Ok(manifest) => return self.manifest(&manifest, Some(&manifest_url)),
                Err(error) if error.is(ErrorKind::NotFound) => {
                    first_failure = first_failure.or(Some(error))
                }
                // Git hosts answer an unknown path with a login page or a refusal.
                Err(error)
                    if self.previous.is_none()
                        && !error.is(ErrorKind::Transient)
                        && self.speaks_git(url) =>
                {
                    return as_git().map_err(|_| error);
                }
                Err(error) => return Err(error),
            }
        }
        let absent = first_failure.unwrap_or_else(|| error!("there is no manifest"));
        if self.previous.is_none() && self.speaks_git(url) {
            return as_git();
        }
        // The URL may be an archive or a manifest whose name does not say so.
        let was_itself = self.previous.is_none_or(|previous| {
            previous
                .validators
                .as_ref()
                .is_none_or(|known| known.location == url.as_str())
        });
        if was_itself {
            self.download_collection(url, None, false)
                .map_err(|_| absent)
        } else {
            Err(absent)
        }
    }

    fn speaks_git(&self, url: &Url) -> bool {
        let mut refs = vex_repository::inside(url, "info/refs");
        refs.set_query(Some("service=git-upload-pack"));
        let starts_with_hex = |body: &mut dyn Read, _| {
            let mut start = [0; 4];
            Ok(body.read_exact(&mut start).is_ok() && start.iter().all(u8::is_ascii_hexdigit))
        };
        self.client
            .get(&refs, None, starts_with_hex)
            .is_ok_and(|answer| answer.is_some_and(|fetched| fetched.body))
    }

    /// Downloads a file, unless it has not changed, and indexes it. What a manifest names must be a VEX repository.
    pub fn download_collection(
        &self,
        url: &Url,
        subdirectory: Option<&str>,
        from_manifest: bool,
    ) -> Result<Update> {
        let location = subdirectory.map_or(url.to_string(), |folder| format!("{url}//{folder}"));
        let known = self
            .previous
            .and_then(|previous| previous.validators.as_ref());
        let known = known.filter(|known| {
            known.location == location && (known.etag.is_some() || known.last_modified.is_some())
        });
        let limits = self.config.limits();
        let limit = if url.path().ends_with(".json") {
            limits.for_name(url.path())
        } else {
            limits.archive()
        };
        let save = |body: &mut dyn Read, length: Option<u64>| {
            limit.admit(length.unwrap_or(0))?;
            let (mut file, mut hasher, mut body) = (
                self.slot.scratch_file()?,
                blake3::Hasher::new(),
                limit.guard(body),
            );
            let mut buffer = vec![0; 1 << 16];
            while let count @ 1.. = body.read(&mut buffer)? {
                hasher.update(&buffer[..count]);
                file.write_all(&buffer[..count])
                    .during("cannot write the download to the cache")?;
            }
            Ok((
                file,
                format!("{} {}", hasher.finalize(), subdirectory.unwrap_or_default()),
            ))
        };
        let Some(fetched) = self.client.get(url, known, save)? else {
            return Ok(Update::Unchanged(
                self.previous.cloned().unwrap_or_default(),
            ));
        };
        let (mut file, revision) = fetched.body;
        let mut update = None;
        if !from_manifest && is_json(file.as_file_mut())? {
            let bytes = fs::read(file.path(), limits.document())?;
            match collection::pointer_kind(&bytes) {
                Some(JsonKind::ZoiPackages) => {
                    update = Some(
                        self.pointer(JsonKind::ZoiPackages, &bytes, Some(url))
                            .in_file(shown(url))?,
                    )
                }
                // What these point to may change while they stay the same, so their own validators are not kept.
                Some(kind) => return self.pointer(kind, &bytes, Some(url)).in_file(shown(url)),
                None => {}
            }
        }
        let mut update = match (self.unchanged(&revision), update) {
            (Some(provenance), _) => Update::Unchanged(provenance),
            (None, Some(update)) => update,
            (None, None) => {
                self.collection(file.path(), &shown(url), subdirectory, from_manifest)?
            }
        };
        let provenance = update.provenance();
        (provenance.revision, provenance.is_remote) = (Some(revision), true);
        provenance.validators = Some(Validators {
            location,
            ..fetched.validators
        });
        Ok(update)
    }
}

/// Whether a file starts as a JSON object does, in any of the encodings that are read.
fn is_json(file: &mut std::fs::File) -> Result<bool, Error> {
    let mut head = Vec::new();
    file.rewind()?;
    file.take(256).read_to_end(&mut head)?;
    Ok(
        head.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'{')
            && !head.starts_with(&[0x1f, 0x8b]),
    )
}
