//! Downloads a file of any size into the cache, unless the server says that it has not changed.

use std::io::{Read, Write};
use std::time::{Duration, UNIX_EPOCH};

use jiff::Timestamp;
use tempfile::NamedTempFile;
use url::Url;

use super::http::Client;
use super::urls::Route;
use crate::error::{Context, Result};
use crate::parse::{Limit, Limits};
use crate::store::{Slot, Validators};

const BUFFER_SIZE: usize = 64 << 10;

/// An archive or a document on the web.
pub(crate) struct RemoteFile {
    pub url: Url,
    /// The `folder` of `archive.tar.gz//folder`.
    pub subdirectory: Option<String>,
}

impl RemoteFile {
    /// The URL together with its subdirectory.
    fn location(&self) -> String {
        match &self.subdirectory {
            Some(folder) => format!("{}//{folder}", self.url),
            None => self.url.to_string(),
        }
    }

    fn limit(&self, limits: &Limits) -> Limit {
        let path = self.url.path();
        if path.ends_with(".json") {
            limits.for_name(path)
        } else {
            limits.archive()
        }
    }
}

pub(crate) struct Download {
    /// The file is removed when this is dropped.
    pub file: NamedTempFile,
    /// The content's hash and the subdirectory, which tell a change where validators do not.
    pub revision: String,
    pub validators: Validators,
    pub route: Route,
}

/// Gives `None` if the file is as it was when the server sent the `known` validators.
pub(crate) fn to_cache(
    client: &Client,
    slot: &Slot,
    limits: &Limits,
    remote: &RemoteFile,
    known: Option<&Validators>,
) -> Result<Option<Download>> {
    let location = remote.location();
    let known = known.filter(|known| {
        known.location == location && (known.etag.is_some() || known.last_modified.is_some())
    });

    let limit = remote.limit(limits);
    let fetched = client.get(&remote.url, known, |body, length| {
        limit.check(length.unwrap_or(0))?;
        save(limit.guard(body), slot)
    })?;
    let Some(fetched) = fetched else {
        return Ok(None);
    };

    let Saved { file, hash } = fetched.body;
    let subdirectory = remote.subdirectory.as_deref().unwrap_or_default();
    Ok(Some(Download {
        file,
        revision: format!("{hash} {subdirectory}"),
        validators: Validators {
            location,
            ..fetched.validators
        },
        route: fetched.route,
    }))
}

/// Asks without reading the file. A server that cannot tell says that it has changed.
pub(crate) fn has_changed_since(client: &Client, url: &Url, time: Timestamp) -> Result<bool> {
    let time = UNIX_EPOCH + Duration::from_secs(time.as_second().max(0) as u64);
    let known = Validators {
        last_modified: Some(httpdate::fmt_http_date(time)),
        ..Validators::default()
    };
    Ok(client.get(url, Some(&known), |_, _| Ok(()))?.is_some())
}

struct Saved {
    file: NamedTempFile,
    hash: blake3::Hash,
}

fn save(mut body: impl Read, slot: &Slot) -> Result<Saved> {
    let mut file = slot.scratch_file()?;
    let mut hasher = blake3::Hasher::new();
    let mut buffer = vec![0; BUFFER_SIZE];

    loop {
        let count = body.read(&mut buffer)?;
        if count == 0 {
            let hash = hasher.finalize();
            return Ok(Saved { file, hash });
        }

        hasher.update(&buffer[..count]);
        file.write_all(&buffer[..count])
            .during("cannot write the download to the cache")?;
    }
}
