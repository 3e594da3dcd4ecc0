//! `vexary verify`: checks every signed file of a published repository, and changes nothing.

use rayon::prelude::*;

use crate::config::{Config, Source};
use crate::error::{Context, Error, ErrorKind, Result, fail};
use crate::parse::Limits;
use crate::source::signed::{Accepted, Location, unpack_shard};
use crate::source::{Client, Network, NoProgress, Place};
use crate::trust::{Anchor, Descriptor};

pub(crate) enum Verification {
    /// The descriptor is accepted, and every file that it lists is as it was signed.
    Passed(Box<Descriptor>),
    /// Why the descriptor is refused, or else what is wrong with each file that does not match.
    Failed(Vec<Error>),
}

/// An `Err` means that the repository could not be reached, and says nothing of its files.
pub(crate) fn verify(config: &Config, source: &Source) -> Result<Verification> {
    let location = locate(source)?;
    let client = Client::new(config, source, Network::Online, &NoProgress);
    let anchor = Anchor {
        pins: &source.keys,
        remembered: None,
        allow_expired: false,
    };

    let Accepted {
        descriptor,
        location,
        ..
    } = match location.accept(&client, anchor, config.limits()) {
        Ok(accepted) => accepted,
        Err(error) if is_unreachable(&error) || error.is(ErrorKind::Refused) => return Err(error),
        Err(refusal) => return Ok(Verification::Failed(vec![refusal])),
    };

    let errors = check_files(&descriptor, &location, &client, config.limits());
    if let Some(error) = errors.iter().find(|error| is_unreachable(error)) {
        return Err(error.clone());
    }
    if !errors.is_empty() {
        return Ok(Verification::Failed(errors));
    }
    Ok(Verification::Passed(Box::new(descriptor)))
}

fn locate(source: &Source) -> Result<Location> {
    match Place::of(source)? {
        Place::Local(path, _) => {
            // A missing folder is unreachable, whereas a folder with no descriptor fails the check.
            path.metadata().in_file(path.display())?;
            Ok(Location::of_path(&path))
        }
        Place::Web(url, _) => Ok(Location::of_url(&url)),
        Place::Git(_) => fail!("a git repository is not a published repository"),
    }
}

/// Checks the size and hash of each file that the descriptor lists, and reads each shard.
fn check_files(
    descriptor: &Descriptor,
    location: &Location,
    client: &Client,
    limits: &Limits,
) -> Vec<Error> {
    let shard_errors = descriptor.all_shards().into_par_iter().filter_map(|file| {
        location
            .read_checked(client, file, limits.document())
            .and_then(|bytes| unpack_shard(file, &bytes, limits))
            .err()
    });

    let plain_files = descriptor.files.par_iter().chain([&descriptor.archive]);
    let plain_errors =
        plain_files.filter_map(|file| location.read_checked(client, file, limits.archive()).err());

    shard_errors.chain(plain_errors).collect()
}

fn is_unreachable(error: &Error) -> bool {
    error.is(ErrorKind::Transient) || error.is(ErrorKind::Stalled)
}
