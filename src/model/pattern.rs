//! Patterns over package URLs, which limit a source to its own products.

use serde::Deserialize;

use super::image::canonical_repository;
use super::purl::Purl;
use crate::error::Result;

/// A purl in which `*` stands for any text: `pkg:golang/github.com/rancher/*`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct PurlPattern(Purl);

impl PurlPattern {
    pub fn parse(text: &str) -> Result<Self> {
        text.parse().map(Self)
    }

    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }

    pub fn matches(&self, purl: &Purl) -> bool {
        let version = purl.version().unwrap_or_default();

        glob(self.0.key().as_str(), purl.key().as_str())
            && self
                .0
                .version()
                .is_none_or(|pattern| glob(pattern, version))
            && self
                .0
                .qualifiers()
                .all(|(key, pattern)| qualifier_matches(purl, key, pattern))
    }

    /// Whether it may match some package that a statement's purl stands for. Such a purl leaves out
    /// the parts that can be anything.
    pub fn may_overlap(&self, stated: &Purl) -> bool {
        let versions = self.0.version().zip(stated.version());

        glob(self.0.key().as_str(), stated.key().as_str())
            && versions.is_none_or(|(pattern, version)| glob(pattern, version))
            && self.0.qualifiers().all(|(key, pattern)| {
                stated.qualifier(key).is_none() || qualifier_matches(stated, key, pattern)
            })
    }
}

impl<'de> Deserialize<'de> for PurlPattern {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Purl::deserialize(deserializer).map(Self)
    }
}

fn qualifier_matches(purl: &Purl, key: &str, pattern: &str) -> bool {
    let Some(value) = purl.qualifier(key) else {
        return false;
    };
    if glob(pattern, value) {
        return true;
    }

    key == "repository_url"
        && glob(
            &canonical_repository(pattern, purl.name()),
            &canonical_repository(value, purl.name()),
        )
}

/// Whether the text fits a pattern in which `*` stands for anything.
fn glob(pattern: &str, text: &str) -> bool {
    let Some((start, after_start)) = pattern.split_once('*') else {
        return pattern == text;
    };
    let (middle, end) = after_start.rsplit_once('*').unwrap_or(("", after_start));

    let Some(mut rest) = text
        .strip_prefix(start)
        .and_then(|rest| rest.strip_suffix(end))
    else {
        return false;
    };
    for literal in middle.split('*') {
        match rest.split_once(literal) {
            Some((_, after)) => rest = after,
            None => return false,
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matches(pattern: &str, purl: &str) -> bool {
        PurlPattern::parse(pattern)
            .unwrap()
            .matches(&purl.parse().unwrap())
    }

    #[test]
    fn patterns_keep_to_their_namespace() {
        let rancher = "pkg:golang/github.com/rancher/*";
        assert!(matches(
            rancher,
            "pkg:golang/github.com/Rancher/fleet/v2@v2.0.0"
        ));
        assert!(!matches(
            rancher,
            "pkg:golang/github.com/rancher-labs/fleet"
        ));

        let acme = "pkg:oci/*?repository_url=ghcr.io/acme/*";
        assert!(matches(
            acme,
            "pkg:oci/app?repository_url=ghcr.io%2Facme%2Fapp"
        ));
        assert!(!matches(acme, "pkg:oci/app"));
    }
}
