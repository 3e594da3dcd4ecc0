//! The two files that the VEX Repository specification defines.
//!
//! The manifest says where a repository's archive is and how often to fetch it. The index, inside
//! the archive, says which document speaks of each product. Sources read both, and `publish` writes
//! them.

use jiff::Timestamp;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use crate::collections::Map;
use crate::error::{Error, Result, error};
use crate::model::{Dataset, Listing, Purl, canonical_repository};
use crate::parse::List;
use crate::parse::text::percent_decode;
use crate::parse::time::{self, Period};

pub(crate) const MANIFEST: &str = "vex-repository.json";
pub(crate) const WELL_KNOWN_MANIFEST: &str = ".well-known/vex-repository.json";
pub(crate) const INDEX: &str = "index.json";

/// A version of the specification, `X.Y`, compared as numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SpecVersion {
    major: u64,
    minor: u64,
}

impl SpecVersion {
    const SUPPORTED: Self = Self { major: 0, minor: 1 };

    pub fn parse(text: &str) -> Option<Self> {
        let (major, minor) = text.trim().trim_start_matches('v').split_once('.')?;
        Some(Self {
            major: major.parse().ok()?,
            minor: minor.parse().ok()?,
        })
    }

    /// Before 1.0 any change may break a client, so only the very same version will do. From 1.0
    /// on, the same major version does.
    fn is_readable_by(self, supported: Self) -> bool {
        self == supported || (self.major > 0 && self.major == supported.major)
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Manifest {
    #[serde(default)]
    pub name: String,
    #[serde(default)]
    pub description: String,
    pub versions: List<ManifestVersion>,
}

/// What a repository offers to the clients of one version of the specification.
#[derive(Serialize, Deserialize)]
pub(crate) struct ManifestVersion {
    pub spec_version: String,
    pub locations: List<Location>,
    pub update_interval: Option<String>,
    #[serde(default, skip_serializing_if = "Value::is_null")]
    pub repository_specific: Value,
}

/// Where the archive can be fetched. See [`split_subdirectory`] for the URL's form.
#[derive(Serialize, Deserialize)]
pub(crate) struct Location {
    #[serde(default)]
    pub url: String,
}

impl Manifest {
    /// The newest of the repository's versions that Vexary reads.
    pub fn supported_version(&self) -> Result<&ManifestVersion> {
        self.newest_readable_by(SpecVersion::SUPPORTED)
            .ok_or_else(|| self.unsupported())
    }

    fn newest_readable_by(&self, supported: SpecVersion) -> Option<&ManifestVersion> {
        self.versions
            .iter()
            .filter(|version| version.is_readable_by(supported))
            .max_by_key(|version| version.number())
    }

    fn unsupported(&self) -> Error {
        let versions = self.versions.iter();
        let offered: Vec<&str> = versions.map(|version| &*version.spec_version).collect();
        let offered = offered.join(", ");

        error!("no supported spec version: the repository offers [{offered}], and Vexary reads 0.1")
            .hint("the repository is not used; a newer Vexary may read it")
    }
}

impl ManifestVersion {
    /// How often to check for updates. An interval that is absent or unreadable gives `None`, since
    /// that is no reason to go without the data.
    pub fn interval(&self) -> Option<Period> {
        Period::parse(self.update_interval.as_deref()?).ok()
    }

    /// Whether the repository says that a signed descriptor stands beside the manifest.
    pub fn has_descriptor(&self) -> bool {
        self.repository_specific.get("vexary").is_some()
    }

    fn number(&self) -> Option<SpecVersion> {
        SpecVersion::parse(&self.spec_version)
    }

    fn is_readable_by(&self, supported: SpecVersion) -> bool {
        self.number()
            .is_some_and(|number| number.is_readable_by(supported))
    }
}

/// Splits `https://host/main.tar.gz//repo-main?token=x` into the archive's URL, which keeps the
/// query, and the subdirectory of the archive that holds the repository.
pub(crate) fn split_subdirectory(location: &str) -> (String, Option<String>) {
    let (scheme, rest) = location.split_at(scheme_length(location));
    let (path, query) = rest.split_at(rest.find('?').unwrap_or(rest.len()));

    let Some((archive, subdirectory)) = path.split_once("//") else {
        return (location.to_owned(), None);
    };

    let url = format!("{scheme}{archive}{query}");
    match subdirectory.trim_matches('/') {
        "" => (url, None),
        subdirectory => (url, Some(percent_decode(subdirectory).into_owned())),
    }
}

/// The length of `https://` or `file:///`, whose slashes mark no subdirectory.
fn scheme_length(location: &str) -> usize {
    let Some((_scheme, rest)) = location.split_once("://") else {
        return 0;
    };

    let rest = rest.strip_prefix('/').unwrap_or(rest);
    location.len() - rest.len()
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Index {
    /// The specification requires this, but real indexes lack it, such as Rancher's.
    #[serde(default, deserialize_with = "time_if_readable")]
    pub updated_at: Option<Timestamp>,
    #[serde(deserialize_with = "List::deserialize")]
    pub packages: List<IndexEntry>,
}

fn time_if_readable<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Timestamp>, D::Error> {
    let value = Value::deserialize(from)?;
    Ok(value.as_str().and_then(|text| time::parse(text).ok()))
}

#[derive(Serialize, Deserialize)]
pub(crate) struct IndexEntry {
    /// The product, as [`index_id`] writes it.
    #[serde(default)]
    pub id: String,
    /// The path of the product's document in the archive.
    #[serde(default)]
    pub location: String,
    /// This is only checked to be a known format. The document's content tells which one it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub format: Option<String>,
}

impl IndexEntry {
    /// The names that the document may have in the archive: as written, and with its
    /// percent-encoding undone.
    pub fn file_names(&self) -> [String; 2] {
        let written = self.location.trim_start_matches("./");
        [written.to_owned(), percent_decode(written).into_owned()]
    }
}

/// A product's id in an index: its purl with no version, subpath or qualifier, except for an
/// image's `repository_url`.
pub(crate) fn index_id(product: &Purl) -> Result<Purl> {
    let id = Purl::build(product.package_type(), &path_as_in_trivy(product), None)?;

    if product.package_type() == "oci"
        && let Some(url) = product.qualifier("repository_url")
    {
        let repository = canonical_repository(url, product.name());
        return Ok(id.with_qualifier("repository_url", &repository));
    }
    Ok(id)
}

/// Trivy looks ids up as exact strings, so the namespace and the name are spelled as it does.
fn path_as_in_trivy(product: &Purl) -> String {
    match product.package_type() {
        "golang" | "npm" | "oci" | "deb" | "apk" | "composer" | "github" | "bitbucket" => {
            product.key().path().to_owned()
        }
        "pypi" => product.path().to_ascii_lowercase().replace('_', "-"),
        _ => product.path().to_owned(),
    }
}

/// Lists the product of each statement, for a source that has no index to do so.
pub(crate) fn list_products(data: &mut Dataset) {
    let mut products = Map::default();
    for statement in &data.statements {
        if let Some(purl) = statement.product.purl() {
            products.insert((purl.key(), purl.qualifier("repository_url")), purl);
        }
    }

    for purl in products.into_values() {
        if let Ok(package) = index_id(purl) {
            data.listings.push(Listing { tier: 0, package });
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn versions_are_chosen_by_number() {
        let offered = ["0.1", "0.10", "1.2", "1.10", "2.0"];
        let versions = offered.map(|number| json!({ "spec_version": number }));
        let manifest: Manifest = serde_json::from_value(json!({ "versions": versions })).unwrap();

        for (supported, expected) in [("0.1", Some("0.1")), ("1.0", Some("1.10")), ("0.2", None)] {
            let chosen = manifest.newest_readable_by(SpecVersion::parse(supported).unwrap());
            assert_eq!(chosen.map(|version| &*version.spec_version), expected);
        }
    }

    #[test]
    fn a_subdirectory_follows_two_slashes() {
        assert_eq!(
            split_subdirectory("https://h/a.tgz//b/c?t=x//y"),
            ("https://h/a.tgz?t=x//y".into(), Some("b/c".into()))
        );
        assert_eq!(
            split_subdirectory("file:///a.tgz"),
            ("file:///a.tgz".into(), None)
        );
    }

    #[test]
    fn an_index_id_names_only_the_package() {
        let product: Purl = "pkg:pypi/My_Tool@1.0?arch=any#docs".parse().unwrap();
        assert_eq!(index_id(&product).unwrap().as_str(), "pkg:pypi/my-tool");
    }
}
