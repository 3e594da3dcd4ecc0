//! The parts of an SPDX 2 document that Vexary reads, named as its JSON form names them.

use serde::Deserialize;

use crate::error::{Result, error};
use crate::model::{Component, Role, SourcePackage};
use crate::parse::{List, same_keyword};

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Sbom {
    pub spdx_version: String,
    #[serde(rename = "SPDXID")]
    pub id: Option<String>,
    pub document_describes: List<String>,
    pub packages: List<Package>,
    pub relationships: List<Relationship>,
}

impl Sbom {
    pub fn check_version(&self) -> Result<()> {
        let version = self.spdx_version.trim().to_ascii_uppercase();
        if !version.starts_with("SPDX-2.") {
            return Err(error!("{} is not read", self.spdx_version).hint("use SPDX 2.2 or 2.3"));
        }
        Ok(())
    }

    /// The SPDXID of the document itself.
    pub fn id(&self) -> &str {
        self.id.as_deref().unwrap_or("SPDXRef-DOCUMENT")
    }
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Package {
    #[serde(rename = "SPDXID")]
    pub id: Option<String>,
    #[serde(default)]
    pub name: String,
    pub version_info: Option<String>,
    pub primary_package_purpose: Option<String>,
    pub source_info: Option<String>,
    pub external_refs: List<ExternalRef>,
    pub checksums: List<Checksum>,
    /// Only the tag-value form tells it.
    #[serde(skip)]
    pub line: Option<usize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct ExternalRef {
    pub reference_type: String,
    pub reference_locator: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Checksum {
    pub checksum_value: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Relationship {
    pub spdx_element_id: String,
    pub relationship_type: String,
    pub related_spdx_element: String,
}

impl Package {
    pub fn has_purpose(&self, expected: &str) -> bool {
        let purpose = self.primary_package_purpose.as_deref();
        purpose.is_some_and(|purpose| same_keyword(purpose, expected))
    }

    pub fn purls(&self) -> impl Iterator<Item = &str> {
        self.external_refs.iter().filter_map(ExternalRef::purl)
    }

    /// The package as a component that is known by `purl`, which is one of its own.
    pub fn to_component(&self, purl: Option<&str>) -> Component {
        let mut component = Component {
            reference: self.id.clone(),
            name: self.name.clone(),
            version: self.version().map(str::to_owned),
            hashes: self.checksums.iter().map(Checksum::digest).collect(),
            source_package: self.source_package(),
            line: self.line,
            ..Component::default()
        };

        if let Some(purl) = purl {
            component.set_purl(purl.parse());
        } else if self.is_container() {
            component.role = Role::Container;
        }
        component
    }

    fn version(&self) -> Option<&str> {
        let version = self.version_info.as_deref();
        version.filter(|version| !matches!(version.trim(), "" | "NOASSERTION" | "NONE"))
    }

    /// Trivy writes an OS package's source as `built package from: NAME VERSION`.
    fn source_package(&self) -> Option<SourcePackage> {
        let info = self.source_info.as_deref()?;
        let (name, version) = info.strip_prefix("built package from: ")?.split_once(' ')?;
        Some(SourcePackage {
            name: name.to_owned(),
            version: Some(version.to_owned()),
        })
    }

    /// Whether the package is of a kind that has no purl. Trivy writes the lockfile in which it
    /// found packages as an application with no version.
    fn is_container(&self) -> bool {
        self.has_purpose("FILE")
            || self.has_purpose("OPERATING_SYSTEM")
            || (self.has_purpose("APPLICATION") && self.version().is_none())
    }
}

impl ExternalRef {
    /// The type is `purl`, or a URL that ends in it.
    fn purl(&self) -> Option<&str> {
        let kind = self.reference_type.rsplit('/').next()?;
        same_keyword(kind, "purl").then_some(&self.reference_locator)
    }
}

impl Checksum {
    fn digest(&self) -> String {
        self.checksum_value.trim().to_ascii_lowercase()
    }
}
