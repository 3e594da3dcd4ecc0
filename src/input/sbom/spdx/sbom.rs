//! The parts of an SPDX 2 document that Vexary reads, named as its JSON form names them.

use serde::Deserialize;

use crate::collections::Map;
use crate::error::{Result, error};
use crate::format::spdx3::is_word;
use crate::input::common::image::name_listed_image;
use crate::input::properties::Properties;
use crate::model::{Component, Role, SourcePackage};
use crate::parse::{List, same_keyword};

/// Stands for a value, or for one end of a relationship, that is not known.
pub(super) const NO_ASSERTION: &str = "NOASSERTION";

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

    /// Gives each annotation that stands apart to the package that it is about.
    pub fn annotate(&mut self, annotations: impl IntoIterator<Item = Annotation>) {
        let mut by_subject: Map<String, Vec<Annotation>> = Map::default();
        for mut annotation in annotations {
            if let Some(subject) = annotation.subject.take() {
                by_subject.entry(subject).or_default().push(annotation);
            }
        }

        for package in self.packages.iter_mut() {
            if let Some(own) = package.id.as_ref().and_then(|id| by_subject.remove(id)) {
                package.annotations.extend(own);
            }
        }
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
    pub annotations: List<Annotation>,
    pub attribution_texts: List<String>,
    /// Only the tag-value form tells it.
    #[serde(skip)]
    pub line: Option<usize>,
}

#[derive(Default, Deserialize)]
pub(super) struct Annotation {
    /// The SPDXID of what it is about. In JSON, it stands within that element instead.
    #[serde(skip)]
    pub subject: Option<String>,
    pub comment: Option<String>,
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

impl Relationship {
    pub fn new(element: &str, relationship_type: &str, related: &str) -> Self {
        Self {
            spdx_element_id: element.to_owned(),
            relationship_type: relationship_type.to_owned(),
            related_spdx_element: related.to_owned(),
        }
    }
}

impl Package {
    fn has_purpose(&self, expected: &str) -> bool {
        let purpose = self.primary_package_purpose.as_deref();
        purpose.is_some_and(|purpose| is_word(purpose, expected))
    }

    /// SPDX 2.2 has no purposes, but Trivy and Syft also put the kind of a package in its SPDXID.
    fn has_id_of(&self, kind: &str) -> bool {
        let id = self
            .id
            .as_deref()
            .and_then(|id| id.strip_prefix("SPDXRef-"));
        id.is_some_and(|id| id.starts_with(kind))
    }

    pub fn is_operating_system(&self) -> bool {
        self.has_purpose("OPERATING_SYSTEM") || self.has_id_of("OperatingSystem-")
    }

    fn is_image(&self) -> bool {
        self.has_purpose("CONTAINER")
            || self.has_id_of("ContainerImage-")
            || self.has_id_of("DocumentRoot-Image-")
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
            cpes: self
                .external_refs
                .iter()
                .filter_map(ExternalRef::cpe)
                .collect(),
            line: self.line,
            ..Component::default()
        };

        if let Some(purl) = purl {
            component.set_purl(purl.parse());
        } else if self.is_container() {
            component.role = Role::Container;
        }

        let properties = self.trivy_properties();
        properties.apply_as_trivy(&mut component);
        if self.is_image() {
            name_listed_image(&mut component, properties.trivy_image_references());
        }
        component
    }

    /// Trivy writes each property as `Name: value`, in an annotation or, in older releases, in an
    /// attribution text.
    fn trivy_properties(&self) -> Properties<'_> {
        let comments = self
            .annotations
            .iter()
            .filter_map(|annotation| annotation.comment.as_ref());
        let texts = comments.chain(self.attribution_texts.iter());
        texts.filter_map(|text| text.split_once(": ")).collect()
    }

    fn version(&self) -> Option<&str> {
        let version = self.version_info.as_deref();
        version.filter(|version| !matches!(version.trim(), "" | NO_ASSERTION | "NONE"))
    }

    /// Trivy writes an OS package's source as `built package from: NAME VERSION`.
    fn source_package(&self) -> Option<SourcePackage> {
        let info = self.source_info.as_deref()?;
        let mut words = info
            .strip_prefix("built package from: ")?
            .split_whitespace();
        Some(SourcePackage {
            name: words.next()?.to_owned(),
            version: words.next().map(str::to_owned),
        })
    }

    /// Whether the package is of a kind that has no purl. Trivy writes the lockfile in which it
    /// found packages as an application with no version.
    fn is_container(&self) -> bool {
        self.has_purpose("FILE")
            || self.is_operating_system()
            || (self.has_purpose("APPLICATION") && self.version().is_none())
    }
}

impl ExternalRef {
    pub fn new(reference_type: &str, locator: &str) -> Self {
        Self {
            reference_type: reference_type.to_owned(),
            reference_locator: locator.to_owned(),
        }
    }

    fn cpe(&self) -> Option<String> {
        let kind = &self.reference_type;
        let is_cpe = is_word(kind, "cpe23Type") || is_word(kind, "cpe22Type");
        is_cpe.then(|| self.reference_locator.clone())
    }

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
