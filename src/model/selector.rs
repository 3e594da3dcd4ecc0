//! How a statement names a product or a subcomponent.

use std::borrow::{Borrow, Cow};
use std::fmt;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::bom::BomId;
use super::cpe::Cpe;
use super::distro_package::DistroPackage;
use super::purl::Purl;
use super::purl_match::{purl_matches, qualifier_matches};
use super::status::Status;
use super::vers::Vers;
use crate::ecosystem::version::Scheme;
use crate::parse::text::percent_decode;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Selector {
    pub identity: Identity,
    /// A `vers` range that the version must be in as well.
    pub versions: Option<String>,
    /// The bom-ref that the purl was found under, in a BOM with several copies of the package.
    /// Where an input has that very component, its other copies are not meant.
    pub copy_ref: Option<String>,
    /// Its statement also lists it as the subcomponent of an image. Docker repeats packages so, but
    /// means them only within its own images.
    pub repeats_subcomponent: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Identity {
    Purl(Purl),
    /// A bom-ref, in one BOM or in any. An empty one is the BOM's root.
    Reference {
        id: String,
        bom: Option<BomId>,
    },
    /// A digest in lower-case hex. Digests of different algorithms do not collide, so none is
    /// named.
    Hash(String),
    Cpe {
        cpe: Box<Cpe>,
        /// The product has a purl too. That decides for any component that has one.
        has_purl: bool,
    },
    Distro(Box<DistroPackage>),
}

/// The key that a bom-ref is filed under. A BOM-Link may escape its fragment, even more than once,
/// so all such spellings get one key.
pub(crate) fn reference_key(id: &str) -> String {
    format!("#{}", percent_decode(&percent_decode(&percent_decode(id))))
}

/// The key that a digest is filed under.
pub(crate) fn hash_key(digest: &str) -> String {
    format!("={digest}")
}

impl From<Identity> for Selector {
    fn from(identity: Identity) -> Self {
        Self {
            identity,
            versions: None,
            copy_ref: None,
            repeats_subcomponent: false,
        }
    }
}

impl From<Purl> for Selector {
    fn from(purl: Purl) -> Self {
        Identity::Purl(purl).into()
    }
}

/// Making and narrowing selectors.
impl Selector {
    /// Reads a purl, a BOM-Link or a bare bom-ref. `None` for a broken purl or range.
    pub fn from_id(id: &str) -> Option<Self> {
        let id = id.trim();
        if Purl::has_scheme(id) {
            let selector = Self::from(id.parse::<Purl>().ok()?);
            return selector.has_readable_ranges().then_some(selector);
        }

        let identity = match BomId::from_link(id) {
            Some((bom, bom_ref)) => Identity::Reference {
                id: bom_ref.to_owned(),
                bom: Some(bom),
            },
            None if id.is_empty() => return None,
            None => Identity::Reference {
                id: id.to_owned(),
                bom: None,
            },
        };
        Some(identity.into())
    }

    /// Reads a purl and drops its range. An open statement whose range cannot be read must still
    /// outweigh older clearances.
    pub fn at_any_version(id: &str) -> Option<Self> {
        let purl: Purl = id.parse().ok()?;
        Some(purl.with_qualifier("vers", "").into())
    }

    /// A product that is known only by its CPE.
    pub fn from_cpe(text: &str) -> Option<Self> {
        let cpe = Box::new(Cpe::parse(text)?);
        Some(
            Identity::Cpe {
                cpe,
                has_purl: false,
            }
            .into(),
        )
    }

    /// The CPE of a product that has a purl too.
    pub fn from_cpe_beside_purl(text: &str) -> Option<Self> {
        let cpe = Box::new(Cpe::parse(text)?);
        Some(
            Identity::Cpe {
                cpe,
                has_purl: true,
            }
            .into(),
        )
    }

    pub fn from_hash(digest: &str) -> Option<Self> {
        const MD5_DIGITS: usize = 32;

        let digest = digest.trim().to_ascii_lowercase();
        let is_digest =
            digest.len() >= MD5_DIGITS && digest.bytes().all(|byte| byte.is_ascii_hexdigit());
        is_digest.then(|| Identity::Hash(digest).into())
    }

    /// Narrowed to a range. `None` if the range cannot be read, since to drop it would widen the
    /// statement.
    pub fn within(&self, range: &str) -> Option<Self> {
        let narrowed = Self {
            versions: Some(range.to_owned()),
            ..self.clone()
        };
        narrowed.has_readable_ranges().then_some(narrowed)
    }

    /// Narrowed to one version. `None` if it already names another.
    pub fn at_version(&self, version: &str) -> Option<Self> {
        let Some(purl) = self.purl() else {
            let escaped = utf8_percent_encode(version, NON_ALPHANUMERIC).to_string();
            return self.within(&format!("vers:generic/{}", escaped.replace("%2E", ".")));
        };

        match purl.version() {
            Some(own) => self
                .scheme()
                .names_same_version(own, version)
                .then(|| self.clone()),
            None => Some(Self {
                identity: Identity::Purl(purl.with_version(Some(version))),
                ..self.clone()
            }),
        }
    }

    /// What two purls of one product say together, or `None` if they contradict each other.
    ///
    /// Narrowing an open status could let an older clearance through, so it goes no further than
    /// one of the two purls does.
    pub fn and(&self, other: &Self, status: Status) -> Option<Self> {
        let own = self.purl()?;
        let theirs = other.purl()?;

        if !self.overlaps(other) {
            return None;
        }
        if self.covers(other) {
            return Some(other.clone());
        }
        if other.covers(self) {
            return Some(self.clone());
        }
        if !status.is_cleared() {
            return None;
        }

        let purl = combine_purls(own, theirs)?;
        let ranges: Vec<&str> = self
            .ranges()
            .chain(other.ranges())
            .filter(|&range| Some(range) != purl.qualifier("vers"))
            .collect();

        // A selector has room for one range beside that of its purl.
        let versions = match ranges[..] {
            [] => None,
            [range] => Some(range.to_owned()),
            _ => return None,
        };
        Some(Self {
            versions,
            ..purl.into()
        })
    }
}

/// A purl with every part that either has. `None` if their subpaths differ.
fn combine_purls(own: &Purl, theirs: &Purl) -> Option<Purl> {
    if let (Some(left), Some(right)) = (own.subpath(), theirs.subpath())
        && left != right
    {
        return None;
    }

    let mut purl = own.with_version(own.version().or(theirs.version()));
    if !own.naming().subpath_is_in_name {
        purl = purl.with_subpath(own.subpath().or(theirs.subpath()));
    }
    for (key, value) in theirs.qualifiers() {
        if own.qualifier(key).is_none() {
            purl = purl.with_qualifier(key, value);
        }
    }
    Some(purl)
}

/// What a selector says.
impl Selector {
    pub fn purl(&self) -> Option<&Purl> {
        match &self.identity {
            Identity::Purl(purl) => Some(purl),
            _ => None,
        }
    }

    /// What it is filed under: its package, bom-ref, hash or CPE.
    pub fn key(&self) -> Cow<'_, str> {
        match &self.identity {
            Identity::Purl(purl) => purl.key().as_str().into(),
            Identity::Reference { id, .. } => reference_key(id).into(),
            Identity::Hash(digest) => hash_key(digest).into(),
            Identity::Cpe { cpe, .. } => cpe.key().into(),
            Identity::Distro(package) => package.key().into(),
        }
    }

    pub fn distro_package(&self) -> Option<&DistroPackage> {
        match &self.identity {
            Identity::Distro(package) => Some(package),
            _ => None,
        }
    }

    /// See [`Statement::is_conditional`](super::Statement::is_conditional).
    pub fn is_conditional(&self) -> bool {
        self.repeats_subcomponent
            || matches!(self.identity, Identity::Cpe { .. } | Identity::Distro(_))
    }

    /// Whether a CPE is all that is known of it. Few inputs give CPEs.
    pub fn is_only_a_cpe(&self) -> bool {
        matches!(
            self.identity,
            Identity::Cpe {
                has_purl: false,
                ..
            }
        )
    }

    /// Its purl or, for a distribution's package, each purl that scanners give that package.
    pub fn spellings(&self) -> Vec<Purl> {
        match self.distro_package() {
            Some(package) => package.spellings(),
            None => self.purl().into_iter().cloned().collect(),
        }
    }

    /// Of one product's selectors, drops each that has no version where another of its package has.
    /// `lib` beside `lib@2.0.0` is a second name of that version, and does not mean all.
    pub fn without_wider_namesakes<S: Borrow<Self>>(mut selectors: Vec<S>) -> Vec<S> {
        let mut versioned = Vec::new();
        for selector in selectors.iter().map(S::borrow) {
            if !selector.is_versionless() {
                versioned.push(selector.key().into_owned());
            }
        }

        selectors.retain(|selector| {
            let selector = selector.borrow();
            !selector.is_versionless() || !versioned.iter().any(|key| *key == selector.key())
        });
        selectors
    }

    /// Whether it speaks for every version.
    pub fn is_versionless(&self) -> bool {
        let names_version = match &self.identity {
            Identity::Purl(purl) => purl.version().is_some(),
            Identity::Cpe { cpe, .. } => cpe.version().is_some(),
            _ => true,
        };
        !names_version && !self.has_range()
    }

    pub fn has_range(&self) -> bool {
        self.ranges().next().is_some()
    }

    /// Its own range, in the full `vers` syntax. CSAF may leave out the scheme.
    pub fn vers(&self) -> Option<String> {
        let range: String = self.versions.as_ref()?.split_whitespace().collect();
        if range.starts_with("vers:") {
            return Some(range);
        }

        let scheme = self.purl().map_or("generic", Purl::package_type);
        Some(format!("vers:{scheme}/{range}"))
    }

    pub(super) fn scheme(&self) -> Scheme {
        self.purl().map_or(Scheme::Semver, Purl::scheme)
    }

    /// The `vers` ranges that a version must be in: its own, and that of its purl.
    pub(super) fn ranges(&self) -> impl Iterator<Item = &str> {
        let in_purl = self.purl().and_then(|purl| purl.qualifier("vers"));
        self.versions.as_deref().into_iter().chain(in_purl)
    }

    fn has_readable_ranges(&self) -> bool {
        self.ranges()
            .all(|range| Vers::parse(range, self.scheme()).is_ok())
    }

    pub(super) fn ranges_contain(&self, scheme: Scheme, version: &str) -> bool {
        self.ranges()
            .all(|range| Vers::parse(range, scheme).is_ok_and(|range| range.contains(version)))
    }
}

/// Selectors against each other.
impl Selector {
    /// Whether every component that `other` names is named by this one too.
    pub fn covers(&self, other: &Self) -> bool {
        let (Some(wide), Some(narrow)) = (self.purl(), other.purl()) else {
            return self == other;
        };
        if purl_matches(wide, narrow).is_err() {
            return false;
        }

        match narrow.version() {
            Some(version) => self.ranges_contain(self.scheme(), version),
            None => self
                .ranges()
                .all(|range| other.ranges().any(|theirs| theirs == range)),
        }
    }

    /// Whether some component might be named by both. In doubt, it might.
    pub fn overlaps(&self, other: &Self) -> bool {
        if self.distro_package().is_some() != other.distro_package().is_some() {
            let theirs = other.spellings();
            let is_theirs = |own: &Purl| theirs.iter().any(|purl| purl.key() == own.key());
            return self.spellings().iter().any(is_theirs);
        }

        let (Some(own), Some(theirs)) = (self.purl(), other.purl()) else {
            return self.key() == other.key();
        };
        if own.key() != theirs.key() {
            return false;
        }

        let scheme = self.scheme();
        let versions = own.version().zip(theirs.version());
        let mut shared_qualifiers = own
            .qualifiers()
            .filter(|&(key, _)| key != "vers" && theirs.qualifier(key).is_some());

        versions.is_none_or(|(left, right)| scheme.names_same_version(left, right))
            && theirs
                .version()
                .is_none_or(|version| self.ranges_contain(scheme, version))
            && own
                .version()
                .is_none_or(|version| other.ranges_contain(scheme, version))
            && shared_qualifiers.all(|(key, value)| qualifier_matches(key, value, theirs))
    }

    /// Whether a version can be shown that both name.
    pub fn surely_overlaps(&self, other: &Self) -> bool {
        if !self.overlaps(other) {
            return false;
        }

        let written = self.ranges().chain(other.ranges());
        let ranges: Vec<Vers> = written
            .filter_map(|range| Vers::parse(range, self.scheme()).ok())
            .collect();
        if ranges.windows(2).all(|pair| pair[0] == pair[1]) {
            return true;
        }

        // Two ranges that meet hold a version that one of them mentions.
        let mut mentioned = ranges.iter().flat_map(Vers::mentioned);
        mentioned.any(|version| ranges.iter().all(|range| range.contains(version)))
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.identity {
            Identity::Purl(purl) => write!(out, "{purl}")?,
            Identity::Reference { id, bom: Some(bom) } => write!(out, "{}", bom.link(id))?,
            Identity::Reference { id, bom: None } => write!(out, "{id}")?,
            Identity::Hash(digest) => write!(out, "hash {digest}")?,
            Identity::Cpe { cpe, .. } => out.write_str(cpe.as_str())?,
            Identity::Distro(package) => write!(out, "{package}")?,
        }

        match &self.versions {
            Some(range) => write!(out, " ({range})"),
            None => Ok(()),
        }
    }
}
