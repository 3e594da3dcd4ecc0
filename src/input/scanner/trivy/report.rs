//! The parts of Trivy's report that Vexary reads, and what each is in the model's terms.

use serde::Deserialize;

use crate::input::common::image::{Image, name_listed_image};
use crate::model::{Advisory, Component, Purl, Role, Severity, SourcePackage, id};
use crate::parse::{Integer, List, text};

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(super) struct Report {
    pub schema_version: Integer,
    #[serde(default)]
    artifact_name: String,
    #[serde(default)]
    artifact_type: String,
    metadata: Option<Metadata>,
    pub results: List<Target>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Metadata {
    repo_digests: List<String>,
    repo_tags: List<String>,
    reference: Option<String>,
    image_config: Option<ImageConfig>,
    #[serde(rename = "OS")]
    os: Option<OperatingSystem>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
struct OperatingSystem {
    family: String,
    /// The release, such as `9.4`.
    name: String,
}

#[derive(Deserialize)]
struct ImageConfig {
    architecture: Option<String>,
}

impl Report {
    pub fn scanned_component(&self) -> Component {
        let metadata = self.metadata.as_ref();
        let mut root = Component::container(&self.artifact_name);
        root.purl = metadata.and_then(Metadata::image_purl);

        let references = metadata.map(Metadata::image_references).unwrap_or_default();
        if self.artifact_type == "container_image" || !references.is_empty() {
            name_listed_image(&mut root, references);
        }
        root
    }

    /// As in `redhat-9.4`.
    pub fn operating_system(&self) -> Option<String> {
        let OperatingSystem { family, name } = self.metadata.as_ref()?.os.as_ref()?;
        (!family.is_empty() && !name.is_empty()).then(|| format!("{family}-{name}"))
    }
}

impl Metadata {
    fn image_references(&self) -> Vec<&str> {
        let tagged = self.reference.iter().chain(self.repo_tags.iter());
        tagged
            .chain(self.repo_digests.iter())
            .map(String::as_str)
            .collect()
    }

    fn image_purl(&self) -> Option<Purl> {
        let config = self.image_config.as_ref();
        let image = Image {
            repo_digest: self.repo_digests.first()?,
            repo_tag: self.repo_tags.first().map(String::as_str),
            architecture: config.and_then(|config| config.architecture.as_deref()),
        };
        image.purl()
    }
}

/// The result for one lockfile, binary or operating system.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(super) struct Target {
    #[serde(default, rename = "Target")]
    pub name: String,
    pub packages: List<Package>,
    pub vulnerabilities: List<Vulnerability>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
pub(super) struct Package {
    #[serde(rename = "ID")]
    pub id: Option<String>,
    name: String,
    version: Option<String>,
    identifier: Identifier,
    /// `root`, `workspace`, `direct` or `indirect`.
    pub relationship: String,
    /// Older reports have this in place of the relationship.
    pub indirect: bool,
    pub depends_on: List<String>,
    src_name: Option<String>,
    src_version: Option<String>,
    src_release: Option<String>,
    src_epoch: Option<Integer>,
    modularitylabel: Option<String>,
    dev: bool,
}

#[derive(Clone, Default, Deserialize, PartialEq, Eq, Hash)]
struct Identifier {
    #[serde(rename = "PURL")]
    purl: Option<String>,
    #[serde(rename = "UID")]
    uid: Option<String>,
    #[serde(rename = "BOMRef")]
    bom_ref: Option<String>,
}

/// What ties a finding to its entry in the list of packages.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct PackageIdentity {
    identifier: Identifier,
    /// These count only where there is no purl, since the two lists spell versions differently.
    name_and_version: Option<(String, Option<String>)>,
}

impl Package {
    /// A package with no usable purl gets a generic one.
    pub fn to_component(&self) -> Component {
        let mut component = Component::package("generic", &self.name, self.version.as_deref());
        component.source_package = SourcePackage::from_trivy(|name| self.source_field(name));
        component.module_label = self
            .modularitylabel
            .clone()
            .filter(|label| !label.is_empty());
        component.is_dev = self.dev;

        if let Some(Ok(purl)) = self.identifier.purl.as_deref().map(str::parse) {
            component.purl = Some(purl);
            component.role = Role::Package;
        }
        if let Some(reference) = self.identifier.bom_ref.as_ref().or(self.id.as_ref()) {
            component.reference = Some(reference.clone());
        }
        component
    }

    fn source_field(&self, name: &str) -> Option<String> {
        match name {
            "SrcName" => self.src_name.clone(),
            "SrcVersion" => self.src_version.clone(),
            "SrcRelease" => self.src_release.clone(),
            "SrcEpoch" => self.src_epoch.map(|epoch| epoch.0.to_string()),
            _ => None,
        }
    }

    pub fn identity(&self) -> PackageIdentity {
        let name_and_version = match self.identifier.purl {
            Some(_) => None,
            None => Some((self.name.clone(), self.version.clone())),
        };
        PackageIdentity {
            identifier: self.identifier.clone(),
            name_and_version,
        }
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(super) struct Vulnerability {
    #[serde(rename = "VulnerabilityID")]
    id: String,
    #[serde(rename = "PkgID")]
    pkg_id: Option<String>,
    #[serde(default)]
    pkg_name: String,
    #[serde(default)]
    pkg_identifier: Identifier,
    installed_version: Option<String>,
    /// One version, or several with commas between them.
    fixed_version: Option<String>,
    title: Option<String>,
    description: Option<String>,
    severity: Option<String>,
}

impl Vulnerability {
    /// The vulnerable package, as far as the finding itself describes it.
    pub fn package(&self) -> Package {
        Package {
            id: self.pkg_id.clone(),
            name: self.pkg_name.clone(),
            version: self.installed_version.clone(),
            identifier: self.pkg_identifier.clone(),
            ..Package::default()
        }
    }

    pub fn to_advisory(&self) -> Advisory {
        let summary = match &self.title {
            Some(title) => title.clone(),
            None => text::first_sentence(self.description.as_deref().unwrap_or_default()),
        };
        Advisory {
            summary,
            severity: Severity::from_label(self.severity.as_deref().unwrap_or_default()),
            ..Advisory::new(id::tidy(&self.id))
        }
    }

    pub fn fixed_versions(&self) -> Vec<String> {
        let list = self.fixed_version.as_deref().unwrap_or_default();
        list.split(',')
            .map(str::trim)
            .filter(|version| !version.is_empty())
            .map(str::to_owned)
            .collect()
    }
}
