//! `vexary verify`: checks every file of a published repository, and changes nothing.

use rayon::prelude::*;

use crate::config::{Config, Source};
use crate::error::{Context, Error, ErrorKind, Result, fail};
use crate::source::signed::{Location, unpack_shard};
use crate::source::{Client, NoProgress, Place};
use crate::trust::{Anchor, Descriptor};

#[derive(Default)]
pub(crate) struct Verified {
    /// `None` if it was refused.
    pub descriptor: Option<Descriptor>,
    pub faults: Vec<Error>,
}

/// An error means that the repository could not be reached, not that it is unsound.
pub(crate) fn verify(config: &Config, source: &Source) -> Result<Verified> {
    let location = match Place::of(source)? {
        Place::Local(path, _) => std::fs::metadata(&path)
            .in_file(path.display())
            .map(|_| Location::of_path(&path))?,
        Place::Web(url, _) => Location::of_url(&url),
        Place::Git(_) => fail!("a git repository is not a published repository"),
    };
    let (client, limits) = (
        Client::new(config, source, false, &NoProgress),
        config.limits(),
    );
    let descriptor = match location.accept(
        &client,
        Anchor {
            pins: &source.keys,
            remembered: None,
            allow_expired: false,
        },
        limits,
    ) {
        Ok((descriptor, _)) => descriptor,
        Err(error) if error.is(ErrorKind::Transient) || error.is(ErrorKind::Stalled) => {
            return Err(error);
        }
        Err(error) => {
            return Ok(Verified {
                descriptor: None,
                faults: vec![error],
            });
        }
    };
    let shards = descriptor.shards.par_iter().map(|file| {
        location
            .read_checked(&client, file, limits.document())
            .and_then(|bytes| unpack_shard(file, &bytes, limits))
            .map(drop)
    });
    let plain = descriptor
        .files
        .par_iter()
        .chain([&descriptor.archive])
        .map(|file| {
            location
                .read_checked(&client, file, limits.archive())
                .map(drop)
        });
    let faults = shards.chain(plain).filter_map(Result::err).collect();
    Ok(Verified {
        descriptor: Some(descriptor),
        faults,
    })
}
