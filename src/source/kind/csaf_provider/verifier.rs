//! Checks a document or an archive against its hash file and, if a key is pinned, its signature.

use std::fs::File;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use url::Url;

use super::web;
use crate::error::{Context, Result, fail};
use crate::format::csaf::provider::{HASH_ENDINGS, check_hash};
use crate::fs;
use crate::source::job::Job;
use crate::source::openpgp::{Keyring, Signed};

const SIGNATURE_ENDING: &str = ".asc";

pub(super) struct Verifier<'a> {
    job: &'a Job<'a>,
    keyring: Option<Keyring<'a>>,
    /// Which of the hash endings was found last. A provider uses the same for all of its files.
    usual_ending: AtomicUsize,
}

/// The files that vouch for another.
pub(super) struct Proofs {
    /// CSAF requires these only of a "trusted provider".
    hash: Option<Vec<u8>>,
    signature: Option<Vec<u8>>,
}

/// Where a file is, and so where its proofs are.
pub(super) enum Beside<'a> {
    Local(&'a Path),
    Web {
        url: &'a Url,
        hash_url: Option<&'a Url>,
        signature_url: Option<&'a Url>,
    },
}

impl<'a> Verifier<'a> {
    /// `fetch_keys` is called only if a key is pinned.
    pub fn new(
        job: &'a Job<'a>,
        fetch_keys: impl FnOnce() -> Vec<Result<Vec<u8>>>,
    ) -> Result<Self> {
        let keyring = if job.source.pgp.is_empty() {
            None
        } else {
            Some(Keyring::of_provider(job, fetch_keys())?)
        };

        Ok(Self {
            job,
            keyring,
            usual_ending: AtomicUsize::new(0),
        })
    }

    pub fn is_pinned(&self) -> bool {
        self.keyring.is_some()
    }

    pub fn lacks_signature(&self, proofs: &Proofs) -> bool {
        self.is_pinned() && proofs.signature.is_none()
    }

    pub fn fetch_proofs(&self, place: &Beside) -> Result<Proofs> {
        let limit = self.job.limits().envelope();
        let signature = match place {
            _ if !self.is_pinned() => None,
            Beside::Web {
                signature_url: Some(url),
                ..
            } => web::optional(self.job, url, limit)?,
            _ => self.fetch_beside(place, SIGNATURE_ENDING)?,
        };
        let hash = match place {
            Beside::Web {
                hash_url: Some(url),
                ..
            } => web::optional(self.job, url, limit)?,
            _ => self.find_hash(place)?,
        };
        Ok(Proofs { hash, signature })
    }

    fn find_hash(&self, place: &Beside) -> Result<Option<Vec<u8>>> {
        let usual = self.usual_ending.load(Ordering::Relaxed);
        for offset in 0..HASH_ENDINGS.len() {
            let position = (usual + offset) % HASH_ENDINGS.len();
            if let Some(hash) = self.fetch_beside(place, HASH_ENDINGS[position])? {
                self.usual_ending.store(position, Ordering::Relaxed);
                return Ok(Some(hash));
            }
        }
        Ok(None)
    }

    fn fetch_beside(&self, place: &Beside, ending: &str) -> Result<Option<Vec<u8>>> {
        let limit = self.job.limits().envelope();
        match place {
            Beside::Web { url, .. } => {
                web::optional(self.job, &web::with_ending(url, ending), limit)
            }
            Beside::Local(file) => {
                let mut path = file.as_os_str().to_owned();
                path.push(ending);
                fs::optional(fs::read(Path::new(&path), limit))
            }
        }
    }

    pub fn check(&self, content: Signed, proofs: &Proofs) -> Result<()> {
        if let Some(hash) = &proofs.hash {
            match content {
                Signed::Bytes(bytes) => check_hash(bytes, hash)?,
                Signed::File(path) => check_hash(File::open(path).in_file(path.display())?, hash)?,
            }
        }

        match (&self.keyring, &proofs.signature) {
            (Some(keyring), Some(signature)) => keyring.verify(content, signature),
            (Some(_), None) => fail!("it has no signature, and an OpenPGP key is pinned"),
            (None, _) => Ok(()),
        }
    }
}
