//! The keys and hashes by which statements are paired with components before they are compared.

use std::borrow::Cow;
use std::hash::{BuildHasher, Hasher};

use crate::model::{Component, Purl, Selector, hash_key, reference_key};

/// The purls that statements on a component may be filed under, each with its version.
pub(in crate::engine) fn spellings(component: &Component) -> Vec<Purl> {
    let mut purls = component.other_spellings();
    purls.extend(component.versioned_purl().map(Cow::into_owned));
    purls
}

/// The keys of statements that name this component by its bom-ref, a hash or a CPE.
pub(in crate::engine) fn non_purl_keys(component: &Component) -> impl Iterator<Item = String> {
    let by_reference = component.reference.as_deref().map(reference_key);
    let by_hash = component.hashes.iter().map(|digest| hash_key(digest));
    let by_cpe = component.parsed_cpes().map(|cpe| cpe.key());
    by_reference.into_iter().chain(by_hash).chain(by_cpe)
}

/// The hash of a package, with or without a version, or of a bom-ref or a digest. A selector can
/// match a component only if they have one of these in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Fingerprint(u64);

/// The hash of a vulnerability's id together with what a statement says it of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Topic(u64);

#[derive(Default)]
pub(super) struct Fingerprinter(foldhash::fast::RandomState);

impl Fingerprinter {
    pub fn of_key(&self, key: &str) -> Fingerprint {
        Fingerprint(self.0.hash_one(key))
    }

    /// All spellings of a version share this. The epoch is left out, since one side may have it in
    /// a qualifier.
    pub fn of_version(&self, package: &Purl, version: &str) -> Fingerprint {
        let version = without_epoch(version);
        let parsed_or_text = package.scheme().parse(version).ok_or(version);
        Fingerprint(self.0.hash_one((package.key().as_str(), parsed_or_text)))
    }

    pub fn of_selector(&self, selector: &Selector) -> Fingerprint {
        if let Some(purl) = selector.purl()
            && let Some(version) = purl.version()
        {
            return self.of_version(purl, version);
        }
        self.of_key(&selector.key())
    }

    /// A vulnerability in one component or, with `None`, in anything below a product.
    pub fn topic(&self, component: Option<Fingerprint>, id: &str) -> Topic {
        let mut hasher = self.0.build_hasher();
        hasher.write_u64(component.map_or(0, |fingerprint| fingerprint.0));
        for byte in id.bytes() {
            hasher.write_u8(byte.to_ascii_uppercase());
        }
        Topic(hasher.finish())
    }
}

fn without_epoch(version: &str) -> &str {
    let after_digits = version.trim_start_matches(|character: char| character.is_ascii_digit());
    after_digits.strip_prefix(':').unwrap_or(version)
}
