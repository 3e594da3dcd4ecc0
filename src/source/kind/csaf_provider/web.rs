//! Fetches the files that a provider may or may not have.

use std::io::Read;

use url::Url;

use crate::error::{Context, Result, error};
use crate::parse::{Limit, text};
use crate::source::job::Job;
use crate::source::kind::vex_repository::may_mean_absent;

/// Enough of a file to tell what it is, and all of a `security.txt` (RFC 9116, 5.4).
const HEAD_SIZE: u64 = 32 << 10;

/// Gives `None` for a file that is absent or empty, or that a web page stands in for.
pub(super) fn optional(job: &Job, url: &Url, limit: Limit) -> Result<Option<Vec<u8>>> {
    read_optional(job, url, |body, length| limit.read(body, length))
}

/// The start of such a file. Some servers answer every path with the same large file, so this is
/// all that is read of one that is only a guess.
pub(super) fn head(job: &Job, url: &Url) -> Result<Option<Vec<u8>>> {
    read_optional(job, url, |body, _| read_head(body))
}

fn read_optional(
    job: &Job,
    url: &Url,
    read: impl Fn(&mut dyn Read, Option<u64>) -> Result<Vec<u8>>,
) -> Result<Option<Vec<u8>>> {
    let fetched = job.client.get(url, None, |body, length| {
        let head = read_head(body)?;
        if text::detect_placeholder(&head).is_some() {
            return Ok(None);
        }
        read(&mut head.as_slice().chain(body), length).map(Some)
    });

    let fetched = unless_absent(fetched)?.flatten();
    Ok(fetched.and_then(|fetched| fetched.body))
}

fn read_head(body: &mut dyn Read) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    body.take(HEAD_SIZE).read_to_end(&mut head)?;
    Ok(head)
}

pub(super) fn unless_absent<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if may_mean_absent(&error) => Ok(None),
        other => other.map(Some),
    }
}

/// The URL of the file whose name is this one's and an ending, such as `.asc`.
pub(super) fn with_ending(url: &Url, ending: &str) -> Url {
    let mut longer = url.clone();
    longer.set_path(&format!("{}{ending}", url.path().trim_end_matches('/')));
    longer
}

/// Reads a URL that a provider's file has written. A local file has no `base`.
pub(super) fn resolve(written: &str, base: Option<&Url>) -> Result<Url> {
    Url::options()
        .base_url(base)
        .parse(written.trim())
        .map_err(|fault| error!("{fault}"))
        .during(format_args!("`{written}` is not a URL"))
}

pub(super) fn has_credentials(job: &Job) -> bool {
    job.source.token_env.is_some() || job.source.username_env.is_some()
}
