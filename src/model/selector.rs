//! How a statement names a product, and whether a component is that product.

use std::borrow::Cow;
use std::fmt;

use super::{BomId, Component, Graph, NodeId, Purl, Scheme, Status, Vers};
use crate::parse::text::percent_decode;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Identity {
    Purl(Purl),
    /// A bom-ref, in one BOM or in any.
    Reference {
        id: String,
        bom: Option<BomId>,
    },
    /// A digest in lower-case hex. Digests of different algorithms do not collide, so none is named.
    Hash(String),
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Selector {
    pub identity: Identity,
    /// A `vers` range that the version must be in as well.
    pub versions: Option<String>,
    /// The bom-ref that a purl was found under. Where an input has that very component, its twins are not meant.
    pub twin: Option<String>,
}

/// Why a component is not the one that a statement names.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Mismatch {
    Package,
    Version,
    Qualifier(String),
    Subpath,
    /// The bom-ref is one of another BOM, or of another version of this one.
    Bom,
    Twin,
}

impl From<Identity> for Selector {
    fn from(identity: Identity) -> Self {
        Self {
            identity,
            versions: None,
            twin: None,
        }
    }
}

impl From<Purl> for Selector {
    fn from(purl: Purl) -> Self {
        Identity::Purl(purl).into()
    }
}

/// The key that a bom-ref is filed under. A BOM-Link may or may not escape its fragment, so both spellings get one key.
pub(crate) fn reference_key(id: &str) -> String {
    format!("#{}", percent_decode(&percent_decode(&percent_decode(id))))
}

pub(crate) fn hash_key(digest: &str) -> String {
    format!("={digest}")
}

impl Selector {
    /// Reads an identifier that is a purl, a BOM-Link or a bare bom-ref. `None` for a broken purl or range.
    pub fn from_id(id: &str) -> Option<Self> {
        let id = id.trim();
        if id
            .get(..4)
            .is_some_and(|scheme| scheme.eq_ignore_ascii_case("pkg:"))
        {
            return id
                .parse::<Purl>()
                .ok()
                .map(Self::from)
                .filter(Self::is_readable);
        }
        let (id, bom) =
            BomId::from_link(id).map_or((id, None), |(bom, fragment)| (fragment, Some(bom)));
        (!id.is_empty() || bom.is_some()).then(|| {
            Identity::Reference {
                id: id.to_owned(),
                bom,
            }
            .into()
        })
    }

    /// A purl less its range. An open statement whose range cannot be read must still outweigh older clearances.
    pub fn at_any_version(id: &str) -> Option<Self> {
        id.parse::<Purl>()
            .ok()
            .map(|purl| purl.with_qualifier("vers", "").into())
    }

    /// What two purls of one product say together; `None` if they contradict each other. An open status is narrowed
    /// no further than one of them goes.
    pub fn and(&self, other: &Self, status: Status) -> Option<Self> {
        let (own, theirs) = self
            .purl()
            .zip(other.purl())
            .filter(|_| self.overlaps(other))?;
        match () {
            () if self.covers(other) => return Some(other.clone()),
            () if other.covers(self) => return Some(self.clone()),
            () if !status.is_cleared() => return None,
            () if own
                .subpath()
                .zip(theirs.subpath())
                .is_some_and(|(left, right)| left != right) =>
            {
                return None;
            }
            () => {}
        }
        let mut purl = own.with_version(own.version().or(theirs.version()));
        if own.package_type() != "golang" {
            purl = purl.with_subpath(own.subpath().or(theirs.subpath()));
        }
        let more = theirs
            .qualifiers()
            .filter(|(key, _)| own.qualifier(key).is_none());
        let purl = more.fold(purl, |purl, (key, value)| purl.with_qualifier(key, value));
        let mut ranges = self
            .ranges()
            .chain(other.ranges())
            .filter(|range| Some(*range) != purl.qualifier("vers"));
        let versions = ranges.next().map(str::to_owned);
        ranges.next().is_none().then(|| Self {
            versions,
            ..purl.clone().into()
        })
    }

    pub fn from_hash(digest: &str) -> Option<Self> {
        let digest = digest.trim().to_ascii_lowercase();
        (digest.len() >= 32 && digest.bytes().all(|byte| byte.is_ascii_hexdigit()))
            .then(|| Identity::Hash(digest).into())
    }

    /// Narrowed to a range; `None` if the range cannot be read, since dropping it would widen the statement.
    pub fn within(&self, range: &str) -> Option<Self> {
        Some(Self {
            versions: Some(range.to_owned()),
            ..self.clone()
        })
        .filter(Self::is_readable)
    }

    /// Narrowed to one version; `None` if it already names another.
    pub fn at_version(&self, version: &str) -> Option<Self> {
        match self.purl() {
            Some(purl) => match purl.version() {
                None => Some(Self {
                    identity: Identity::Purl(purl.with_version(Some(version))),
                    ..self.clone()
                }),
                Some(own) => self
                    .scheme()
                    .names_same_release(own, version)
                    .then(|| self.clone()),
            },
            None => {
                let escaped = percent_encoding::utf8_percent_encode(
                    version,
                    percent_encoding::NON_ALPHANUMERIC,
                );
                self.within(&format!(
                    "vers:generic/{}",
                    escaped.to_string().replace("%2E", ".")
                ))
            }
        }
    }

    pub fn purl(&self) -> Option<&Purl> {
        if let Identity::Purl(purl) = &self.identity {
            Some(purl)
        } else {
            None
        }
    }

    fn scheme(&self) -> Scheme {
        Scheme::of(self.purl().map_or("", Purl::package_type))
    }

    fn ranges(&self) -> impl Iterator<Item = &str> {
        self.versions
            .as_deref()
            .into_iter()
            .chain(self.purl().and_then(|purl| purl.qualifier("vers")))
    }

    fn is_readable(&self) -> bool {
        self.ranges()
            .all(|range| Vers::parse(range, self.scheme()).is_ok())
    }

    /// Whether it speaks for every version.
    pub fn is_versionless(&self) -> bool {
        self.purl().is_some_and(|purl| purl.version().is_none()) && !self.has_range()
    }

    pub fn has_range(&self) -> bool {
        self.ranges().next().is_some()
    }

    /// What it is filed under: its package, bom-ref or hash.
    pub fn key(&self) -> Cow<'_, str> {
        match &self.identity {
            Identity::Purl(purl) => purl.key().as_str().into(),
            Identity::Reference { id, .. } => reference_key(id).into(),
            Identity::Hash(digest) => hash_key(digest).into(),
        }
    }

    pub fn matches(&self, graph: &Graph, node: NodeId) -> Result<(), Mismatch> {
        let component = graph.component(node);
        match &self.identity {
            Identity::Purl(stated) => {
                let matches = |node| match graph.component(node) {
                    // The version may stand beside the purl and not in it.
                    Component {
                        purl: Some(own),
                        version: Some(version),
                        ..
                    } if own.version().is_none() => {
                        purl_matches(stated, &own.with_version(Some(version)))
                    }
                    Component { purl, .. } => {
                        purl_matches(stated, purl.as_ref().ok_or(Mismatch::Package)?)
                    }
                };
                matches(node)?;
                let meant = self.twin.as_deref().and_then(|id| graph.by_reference(id));
                if meant.is_some_and(|meant| meant != node && matches(meant).is_ok()) {
                    return Err(Mismatch::Twin);
                }
            }
            Identity::Reference { id, bom } => {
                let meant = match id.as_str() {
                    "" => Some(super::ROOT),
                    id => graph
                        .by_reference(id)
                        .or_else(|| graph.by_reference(&percent_decode(id))),
                };
                require(meant == Some(node), Mismatch::Package)?;
                require(bom.is_none() || bom.as_ref() == graph.bom(), Mismatch::Bom)?;
            }
            Identity::Hash(digest) => {
                require(component.hashes.contains(digest), Mismatch::Package)?
            }
        }
        let scheme = Scheme::of(component.purl.as_ref().map_or("", Purl::package_type));
        let holds = |range| {
            component.full_version().is_some_and(|version| {
                Vers::parse(range, scheme).is_ok_and(|range| range.contains(&version))
            })
        };
        require(self.ranges().all(holds), Mismatch::Version)
    }

    /// The bom-ref of the copy that it means, if the input does not show which of its own that is.
    pub fn lost_copy(&self, graph: &Graph) -> Option<&str> {
        self.twin.as_deref().filter(|id| {
            graph
                .by_reference(id)
                .is_none_or(|node| self.matches(graph, node).is_err())
        })
    }

    /// Whether a range holds the component's release, but by a bound that leaves out its build.
    pub fn leaves_out_build(&self, component: &Component) -> bool {
        let scheme = Scheme::of(component.purl.as_ref().map_or("", Purl::package_type));
        let mut ranges = self
            .ranges()
            .filter_map(|range| Vers::parse(range, scheme).ok());
        ranges.any(|range| {
            component
                .full_version()
                .is_some_and(|version| range.leaves_out_build(&version))
        })
    }

    /// Whether every component that `other` names is named by this one too.
    pub fn covers(&self, other: &Self) -> bool {
        let Some((wide, narrow)) = self.purl().zip(other.purl()) else {
            return self == other;
        };
        let holds = |range: &str| match narrow.version() {
            Some(version) => {
                Vers::parse(range, self.scheme()).is_ok_and(|range| range.contains(version))
            }
            None => other.ranges().any(|same| same == range),
        };
        purl_matches(wide, narrow).is_ok() && self.ranges().all(holds)
    }

    /// Whether a version can be shown that both name. Two ranges that meet hold a version that one of them mentions.
    pub fn surely_overlaps(&self, other: &Self) -> bool {
        let ranges: Vec<Vers> = self
            .ranges()
            .chain(other.ranges())
            .filter_map(|range| Vers::parse(range, self.scheme()).ok())
            .collect();
        let is_shared = |version: &str| ranges.iter().all(|range| range.contains(version));
        self.overlaps(other)
            && (ranges.windows(2).all(|pair| pair[0] == pair[1])
                || ranges.iter().flat_map(Vers::mentioned).any(is_shared))
    }

    /// Whether some component might be named by both. In doubt, it might.
    pub fn overlaps(&self, other: &Self) -> bool {
        let Some((left, right)) = self.purl().zip(other.purl()) else {
            return self.key() == other.key();
        };
        let admits = |selector: &Self, version: Option<&str>| {
            version.is_none_or(|version| {
                selector.ranges().all(|range| {
                    Vers::parse(range, self.scheme()).is_ok_and(|range| range.contains(version))
                })
            })
        };
        let agrees = |(key, value): (&str, &str)| {
            key == "vers" || right.qualifier(key).is_none() || qualifier_matches(key, value, right)
        };
        left.key() == right.key()
            && left
                .version()
                .zip(right.version())
                .is_none_or(|(left, right)| self.scheme().names_same_release(left, right))
            && admits(self, right.version())
            && admits(other, left.version())
            && left.qualifiers().all(agrees)
    }
}

/// Tags and commits are opaque: the image `1.25` is not the image `1.25.0`.
fn same_release(package_type: &str, stated: &str, actual: &str) -> bool {
    match package_type {
        "docker" | "oci" | "github" | "bitbucket" | "git" => stated == actual,
        _ => Scheme::of(package_type).names_same_release(stated, actual),
    }
}

fn require(holds: bool, otherwise: Mismatch) -> Result<(), Mismatch> {
    if holds { Ok(()) } else { Err(otherwise) }
}

fn purl_matches(stated: &Purl, actual: &Purl) -> Result<(), Mismatch> {
    require(stated.key() == actual.key(), Mismatch::Package)?;
    if let Some(version) = stated.version() {
        let same = |left: Option<Cow<str>>, right: Option<Cow<str>>| {
            left.zip(right)
                .is_some_and(|(left, right)| same_release(actual.package_type(), &left, &right))
        };
        // An epoch may stand in the version on one side and in a qualifier on the other.
        let has_epoch = stated
            .qualifier("epoch")
            .or(actual.qualifier("epoch"))
            .is_some();
        let is_same = same(Some(version.into()), actual.version().map(Cow::from))
            || (has_epoch
                && same(
                    super::inventory::version_with_epoch(stated),
                    super::inventory::version_with_epoch(actual),
                ));
        require(is_same, Mismatch::Version)?;
    }
    // A Go subpath is part of the key.
    if stated.package_type() != "golang" {
        require(
            stated.subpath().is_none() || stated.subpath() == actual.subpath(),
            Mismatch::Subpath,
        )?;
    }
    match stated
        .qualifiers()
        .find(|(key, value)| *key != "vers" && !qualifier_matches(key, value, actual))
    {
        Some((key, _)) => Err(Mismatch::Qualifier(key.to_owned())),
        None => Ok(()),
    }
}

fn qualifier_matches(key: &str, stated: &str, actual: &Purl) -> bool {
    match (key, actual.qualifier(key)) {
        ("repository_url", Some(url)) => {
            // An owner may be named as its image is, so a URL that ends in the name may still be one without it.
            let canonical = |url: &str| canonical_repository(url, actual.name());
            let with_name =
                |url: &str| canonical(&format!("{}/{}", url.trim_end_matches('/'), actual.name()));
            canonical(stated) == canonical(url)
                || with_name(stated) == canonical(url)
                || canonical(stated) == with_name(url)
        }
        ("epoch", None) => {
            actual
                .version()
                .and_then(|version| version.split_once(':'))
                .map_or("0", |(epoch, _)| epoch)
                == stated
        }
        (_, value) => value == Some(stated),
    }
}

/// A `repository_url` as Trivy writes it: no scheme, Docker Hub as `index.docker.io`, and the image's name at the end.
pub(crate) fn canonical_repository(url: &str, image: &str) -> String {
    const DOCKER_HUB: [&str; 5] = [
        "docker.io",
        "index.docker.io",
        "registry-1.docker.io",
        "registry.hub.docker.com",
        "hub.docker.com",
    ];
    let url = url
        .rsplit("://")
        .next()
        .unwrap_or(url)
        .trim_end_matches('/')
        .to_ascii_lowercase();
    let image = image.to_ascii_lowercase();
    let (host, path) = url.split_once('/').unwrap_or((&url, ""));
    let mut segments: Vec<&str> = path
        .split('/')
        .filter(|segment| !segment.is_empty())
        .collect();
    let on_docker_hub = DOCKER_HUB.contains(&host);
    if segments.last() != Some(&image.as_str()) {
        segments.push(&image);
    }
    if on_docker_hub && segments.len() == 1 {
        segments.insert(0, "library");
    }
    format!(
        "{}/{}",
        if on_docker_hub {
            "index.docker.io"
        } else {
            host
        },
        segments.join("/")
    )
}

impl fmt::Display for Selector {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.identity {
            Identity::Purl(purl) => write!(out, "{purl}"),
            Identity::Reference { id, bom: Some(bom) } => write!(out, "{}", bom.link(id)),
            Identity::Reference { id, bom: None } => write!(out, "{id}"),
            Identity::Hash(digest) => write!(out, "hash {digest}"),
        }?;
        self.versions
            .as_ref()
            .map_or(Ok(()), |range| write!(out, " ({range})"))
    }
}
