//! The vendors' feeds that `vexary source add` knows by name.
//!
//! They are large, so unlike the built-in sources none is fetched until it has been added.

use url::Url;

use crate::error::Result;
use crate::model::PurlPattern;

pub(crate) struct KnownFeed {
    pub name: &'static str,
    pub vendor: &'static str,
    pub location: &'static str,
    /// About how much the first sync downloads.
    pub megabytes: u32,
    /// OSV's names of the distributions that it is about. A feed with none is about images.
    pub ecosystems: &'static [&'static str],
    /// The provider metadata that names its OpenPGP keys.
    metadata: Option<&'static str>,
    scope: &'static [&'static str],
}

pub(crate) const KNOWN_FEEDS: &[KnownFeed] = &[
    // Red Hat's metadata names only the deprecated `vex/` and its advisories.
    KnownFeed {
        name: "redhat",
        vendor: "Red Hat",
        location: "https://security.access.redhat.com/data/csaf/v2/vex-feed/",
        megabytes: 900,
        ecosystems: &["Red Hat"],
        metadata: Some("https://security.access.redhat.com/data/csaf/v2/provider-metadata.json"),
        scope: &[
            "pkg:rpm/redhat/*",
            "pkg:oci/*?repository_url=registry.redhat.io/*",
            "pkg:oci/*?repository_url=registry.access.redhat.com/*",
        ],
    },
    KnownFeed {
        name: "suse",
        vendor: "SUSE",
        location: "https://ftp.suse.com/pub/projects/security/csaf-vex/",
        megabytes: 445,
        ecosystems: &["SUSE", "openSUSE"],
        metadata: Some("https://www.suse.com/.well-known/csaf/provider-metadata.json"),
        scope: &["pkg:rpm/suse/*", "pkg:rpm/opensuse/*"],
    },
    KnownFeed {
        name: "ubuntu",
        vendor: "Ubuntu",
        location: "https://security-metadata.canonical.com/vex/vex-all.tar.xz",
        megabytes: 68,
        ecosystems: &["Ubuntu"],
        metadata: None,
        scope: &["pkg:deb/ubuntu/*"],
    },
    // Docker also has documents on bare packages, such as `pkg:apk/alpine/busybox`, which mean its
    // own patched builds. The scope keeps those from clearing the distribution's.
    KnownFeed {
        name: "docker",
        vendor: "Docker",
        location: "https://github.com/docker-hardened-images/advisories",
        megabytes: 18,
        ecosystems: &[],
        metadata: None,
        scope: &[
            "pkg:oci/*?repository_url=dhi.io/*",
            "pkg:oci/*?repository_url=index.docker.io/dhi/*",
            "pkg:oci/dhi.io/*",
            "pkg:oci/dhi/*",
            "pkg:docker/dhi.io/*",
            "pkg:docker/dhi/*",
        ],
    },
];

impl KnownFeed {
    pub fn named(name: &str) -> Option<&'static Self> {
        KNOWN_FEEDS
            .iter()
            .find(|feed| feed.name.eq_ignore_ascii_case(name))
    }

    /// The patterns that keep the vendor to its own products.
    pub fn scope(&self) -> Result<Vec<PurlPattern>> {
        self.scope.iter().copied().map(PurlPattern::parse).collect()
    }

    pub fn is_at(&self, location: &str) -> bool {
        location.trim_end_matches('/') == self.location.trim_end_matches('/')
    }
}

/// The provider metadata of the known feed at this URL.
pub(super) fn metadata_of(url: &Url) -> Option<Url> {
    let feed = KNOWN_FEEDS.iter().find(|feed| feed.is_at(url.as_str()))?;
    feed.metadata?.parse().ok()
}
