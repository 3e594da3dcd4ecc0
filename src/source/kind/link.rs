//! The next location of an update, as data. A kind returns a link, and `update` follows it.

use std::path::{Path, PathBuf};

use crate::config::Source;
use crate::error::{Error, Result};
use crate::parse::time::Period;
use crate::source::transport::download::RemoteFile;
use crate::source::transport::git::Remote;

pub(crate) struct Link {
    pub target: Target,
    pub on_failure: OnFailure,
}

impl Link {
    pub fn to(target: Target) -> Self {
        Self {
            target,
            on_failure: OnFailure::Report,
        }
    }

    /// A link to a git repository that the user has named.
    pub fn to_git(url: String, source: &Source) -> Self {
        Self::to(Target::Git(Remote {
            url,
            branch: source.branch.clone(),
            may_be_local: true,
            handle: None,
        }))
    }

    pub fn on_failure(self, on_failure: OnFailure) -> Self {
        Self { on_failure, ..self }
    }
}

/// What to fetch, and so by which transport.
pub(crate) enum Target {
    Local(LocalFile),
    Remote(RemoteFile),
    Archives(Archives),
    Git(Remote),
}

/// What to do if a link's target fails, or anything that the target leads to.
pub(crate) enum OnFailure {
    Report,
    /// Names the document that held the link, unless the error names a more exact file.
    ReportIn(String),
    /// The link was only a guess, made after this error.
    ReportInstead(Error),
    /// If the target is down or absent, tries the git mirrors that the stored copy lists.
    TryGitMirrors,
}

/// A folder, archive or document on disk.
pub(crate) struct LocalFile {
    pub path: PathBuf,
    /// What messages call it. For a download, that is its URL.
    pub name: String,
    pub subdirectory: Option<String>,
    pub expected: Expected,
}

impl LocalFile {
    pub fn new(path: &Path, subdirectory: Option<String>) -> Self {
        Self {
            path: path.to_owned(),
            name: path.display().to_string(),
            subdirectory,
            expected: Expected::AnyKind,
        }
    }
}

/// What a folder or archive has to be.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Expected {
    AnyKind,
    /// A manifest or an index led to it.
    VexRepository,
}

/// The locations of a VEX repository's archive, in the order to try them.
pub(crate) struct Archives {
    /// A location that cannot be used is an error here, so that it is reported in its turn.
    pub locations: Vec<Result<RemoteFile>>,
    pub update_interval: Option<Period>,
}
