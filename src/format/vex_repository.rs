//! The VEX Repository specification's manifest and index.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::collections::Map;
use crate::error::{Result, error};
use crate::model::{Dataset, Listing};
use crate::model::{Purl, canonical_repository};
use crate::parse::List;
use crate::parse::time::Period;

pub(crate) const MANIFEST: &str = "vex-repository.json";
pub(crate) const WELL_KNOWN_MANIFEST: &str = ".well-known/vex-repository.json";
pub(crate) const INDEX: &str = "index.json";

/// `X.Y`, compared as numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SpecVersion(u64, u64);

impl SpecVersion {
    const SUPPORTED: [Self; 1] = [Self(0, 1)];

    pub fn parse(text: &str) -> Option<Self> {
        let (major, minor) = text.trim().trim_start_matches('v').split_once('.')?;
        Some(Self(major.parse().ok()?, minor.parse().ok()?))
    }

    /// Before 1.0 any change may break, so only an exact match will do. From 1.0 on, the same major version does.
    fn is_readable_by(self, supported: Self) -> bool {
        self == supported || (self.0 > 0 && self.0 == supported.0)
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

#[derive(Serialize, Deserialize)]
pub(crate) struct ManifestVersion {
    pub spec_version: String,
    pub locations: List<Location>,
    pub update_interval: Option<String>,
    #[serde(default, skip_serializing_if = "Value::is_null")]
    pub repository_specific: Value,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Location {
    #[serde(default)]
    pub url: String,
}

impl Manifest {
    pub fn supported_version(&self) -> Result<&ManifestVersion> {
        self.newest_for(&SpecVersion::SUPPORTED).ok_or_else(|| {
            let offered: Vec<&str> = self
                .versions
                .iter()
                .map(|version| version.spec_version.as_str())
                .collect();
            error!(
                "no supported spec version: the repository offers [{}], and Vexary reads 0.1",
                offered.join(", ")
            )
            .hint("the repository is not used; a newer Vexary may read it")
        })
    }

    fn newest_for(&self, supported: &[SpecVersion]) -> Option<&ManifestVersion> {
        let numbered = self
            .versions
            .iter()
            .filter_map(|version| Some((SpecVersion::parse(&version.spec_version)?, version)));
        let readable = numbered
            .filter(|(number, _)| supported.iter().any(|&ours| number.is_readable_by(ours)));
        readable
            .max_by_key(|(number, _)| *number)
            .map(|(_, version)| version)
    }
}

impl ManifestVersion {
    /// `None` if it is absent or unreadable, which is no reason to go without the data.
    pub fn interval(&self) -> Option<Period> {
        Period::parse(self.update_interval.as_deref()?).ok()
    }

    /// Whether the repository says that a signed descriptor stands beside it.
    pub fn has_descriptor(&self) -> bool {
        self.repository_specific.get("vexary").is_some()
    }
}

/// Splits `https://host/main.tar.gz//repo-main?token=x` into the archive's URL and the subdirectory.
pub(crate) fn split_subdirectory(location: &str) -> (String, Option<String>) {
    let path_start = location.find("://").map_or(0, |at| {
        at + 3 + usize::from(location[at + 3..].starts_with('/'))
    });
    let (address, query) = location.split_at(
        location[path_start..]
            .find('?')
            .map_or(location.len(), |at| path_start + at),
    );
    match address[path_start..].split_once("//") {
        Some((archive, folder)) => {
            let folder =
                Some(crate::parse::text::percent_decode(folder.trim_matches('/')).into_owned())
                    .filter(|folder| !folder.is_empty());
            (
                format!("{}{archive}{query}", &address[..path_start]),
                folder,
            )
        }
        None => (location.to_owned(), None),
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Index {
    #[serde(default, deserialize_with = "any_time")]
    pub updated_at: Option<Timestamp>,
    #[serde(deserialize_with = "List::deserialize")]
    pub packages: List<IndexEntry>,
}

fn any_time<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Option<Timestamp>, D::Error> {
    Ok(Value::deserialize(from)?
        .as_str()
        .and_then(|text| crate::parse::time::parse(text).ok()))
}

#[derive(Serialize, Deserialize)]
pub(crate) struct IndexEntry {
    #[serde(default)]
    pub id: String,
    #[serde(default)]
    pub location: String,
    /// Only checked to be known: the document's content tells which it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub format: Option<String>,
}

impl IndexEntry {
    /// The names that the file may have in the archive: as written, and with its URL-encoding undone.
    pub fn file_names(&self) -> [String; 2] {
        let written = self.location.trim_start_matches("./");
        [
            written.to_owned(),
            crate::parse::text::percent_decode(written).into_owned(),
        ]
    }
}

/// A product's id in an index: no version, subpath or qualifier but an image's `repository_url`.
/// Trivy looks ids up as exact strings, so this is its own spelling.
pub(crate) fn index_id(product: &Purl) -> Result<Purl> {
    let path = match product.package_type() {
        "golang" | "npm" | "oci" | "deb" | "apk" | "composer" | "github" | "bitbucket" => {
            product.key().path().to_owned()
        }
        "pypi" => product.path().to_ascii_lowercase().replace('_', "-"),
        _ => product.path().to_owned(),
    };
    let id = Purl::build(product.package_type(), &path, None)?;
    Ok(
        match product
            .qualifier("repository_url")
            .filter(|_| product.package_type() == "oci")
        {
            Some(url) => {
                id.with_qualifier("repository_url", &canonical_repository(url, product.name()))
            }
            None => id,
        },
    )
}

/// Lists the product of each statement, for sources that have no index to do so.
pub(crate) fn list_products(data: &mut Dataset) {
    let mut products = Map::default();
    for purl in data
        .statements
        .iter()
        .filter_map(|statement| statement.product.purl())
    {
        products.insert((purl.key(), purl.qualifier("repository_url")), purl);
    }

    for package in products
        .into_values()
        .filter_map(|purl| index_id(purl).ok())
    {
        data.listings.push(Listing { tier: 0, package });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_are_chosen_by_number() {
        let version = |number: &str| ManifestVersion {
            spec_version: number.into(),
            locations: List::default(),
            update_interval: None,
            repository_specific: Value::Null,
        };
        let versions = List(["0.1", "0.10", "1.2", "1.10", "2.0"].map(version).into());
        let manifest = Manifest {
            name: String::new(),
            description: String::new(),
            versions,
        };
        let chosen = |supported| {
            manifest
                .newest_for(&[supported])
                .map(|version| version.spec_version.as_str())
        };
        assert_eq!(
            [
                chosen(SpecVersion(0, 1)),
                chosen(SpecVersion(1, 0)),
                chosen(SpecVersion(0, 2))
            ],
            [Some("0.1"), Some("1.10"), None]
        );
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
}
