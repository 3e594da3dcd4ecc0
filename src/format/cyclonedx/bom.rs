//! The parts of a CycloneDX document that Vexary reads, named as the specification names them.
//!
//! JSON is deserialised straight into these types, and `xml.rs` fills in the same ones. Components
//! and dependencies borrow their text from the document, since an SBOM has thousands of them.

use serde::Deserialize;

use crate::error::{Result, error};
use crate::model::{BomId, id};
use crate::parse::time::Time;
use crate::parse::{Integer, List, Str, keyword, same_keyword};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Bom<'a> {
    pub spec_version: Option<String>,
    pub serial_number: Option<String>,
    pub version: Option<Integer>,
    #[serde(borrow)]
    pub metadata: Option<Metadata<'a>>,
    #[serde(borrow)]
    pub components: List<RawComponent<'a>>,
    #[serde(borrow)]
    pub dependencies: List<Dependency<'a>>,
    pub compositions: List<Composition>,
    pub vulnerabilities: List<Vulnerability>,
    /// Before 1.4, XML kept vulnerabilities in an extension. It is noticed, but not read.
    #[serde(skip)]
    pub has_vulnerability_extension: bool,
}

impl Bom<'_> {
    pub fn check_spec_version(&self) -> Result<()> {
        if let Some(version) = &self.spec_version
            && !version.trim().starts_with("1.")
        {
            let error = error!("CycloneDX {version} is not read");
            return Err(error.hint("use version 1.2 or a later 1.x"));
        }
        Ok(())
    }

    /// What a BOM-Link to this document would name.
    pub fn id(&self) -> Option<BomId> {
        let version = self.version.map_or(1, |version| version.0);
        Some(BomId::new(self.serial_number.as_deref()?, version))
    }

    /// The component that the document describes.
    pub fn root(&self) -> Option<&RawComponent<'_>> {
        self.metadata.as_ref()?.component.as_ref()
    }
}

#[derive(Deserialize)]
pub(crate) struct Metadata<'a> {
    /// This stays text because only VEX needs the time, and a bad one must not stop an SBOM.
    pub timestamp: Option<String>,
    #[serde(borrow)]
    pub component: Option<RawComponent<'a>>,
    pub authors: List<Party>,
    pub supplier: Option<Party>,
    pub manufacturer: Option<Party>,
}

/// A person or an organisation.
#[derive(Deserialize)]
pub(crate) struct Party {
    pub name: Option<String>,
}

/// A component as the document writes it.
#[derive(Deserialize)]
pub(crate) struct RawComponent<'a> {
    #[serde(borrow, rename = "bom-ref")]
    pub bom_ref: Option<Str<'a>>,
    #[serde(borrow, rename = "type")]
    pub kind: Option<Str<'a>>,
    #[serde(borrow)]
    pub name: Option<Str<'a>>,
    #[serde(borrow)]
    pub version: Option<Str<'a>>,
    #[serde(borrow)]
    pub scope: Option<Str<'a>>,
    #[serde(borrow)]
    pub purl: Option<Str<'a>>,
    #[serde(borrow)]
    pub cpe: Option<Str<'a>>,
    #[serde(borrow)]
    pub hashes: List<Hash<'a>>,
    #[serde(borrow)]
    pub properties: List<Property<'a>>,
    #[serde(borrow)]
    pub components: List<RawComponent<'a>>,
}

impl RawComponent<'_> {
    pub fn has_type(&self, expected: &str) -> bool {
        let kind = self.kind.as_deref();
        kind.is_some_and(|kind| same_keyword(kind, expected))
    }

    pub fn has_scope(&self, expected: &str) -> bool {
        let scope = self.scope.as_deref();
        scope.is_some_and(|scope| same_keyword(scope, expected))
    }

    /// The name and value of each property whose name has this prefix, which is taken off.
    pub fn properties_under(&self, prefix: &str) -> impl Iterator<Item = (&str, &str)> {
        self.properties.iter().filter_map(move |property| {
            let name = property.name.as_deref()?.strip_prefix(prefix)?;
            Some((name, property.value.as_deref()?))
        })
    }
}

#[derive(Deserialize)]
pub(crate) struct Hash<'a> {
    #[serde(borrow)]
    pub content: Option<Str<'a>>,
}

#[derive(Deserialize)]
pub(crate) struct Property<'a> {
    #[serde(borrow)]
    pub name: Option<Str<'a>>,
    #[serde(borrow)]
    pub value: Option<Str<'a>>,
}

#[derive(Deserialize)]
pub(crate) struct Dependency<'a> {
    #[serde(borrow, rename = "ref")]
    pub bom_ref: Str<'a>,
    #[serde(borrow, rename = "dependsOn")]
    pub depends_on: List<Str<'a>>,
}

/// Says how complete the document is about some components, each named by its bom-ref.
#[derive(Deserialize)]
pub(crate) struct Composition {
    pub aggregate: Option<String>,
    /// It speaks of what is nested in these.
    pub assemblies: List<String>,
    /// It speaks of what these depend on.
    pub dependencies: List<String>,
    pub vulnerabilities: List<String>,
}

impl Composition {
    /// `unknown` and each kind of `incomplete` say so. `not_specified` says nothing.
    pub fn may_be_incomplete(&self) -> bool {
        self.aggregate.as_deref().is_some_and(|aggregate| {
            !same_keyword(aggregate, "complete") && !same_keyword(aggregate, "not_specified")
        })
    }
}

#[derive(Deserialize)]
pub(crate) struct Vulnerability {
    pub id: Option<String>,
    pub references: List<Alias>,
    pub ratings: List<Rating>,
    pub description: Option<String>,
    pub recommendation: Option<String>,
    pub analysis: Option<Analysis>,
    pub affects: List<Target>,
}

impl Vulnerability {
    /// Its own id and then its aliases, each once.
    pub fn ids(&self) -> Vec<String> {
        let aliases = self.references.iter().map(|alias| alias.id.as_deref());
        id::distinct([self.id.as_deref()].into_iter().chain(aliases).flatten())
    }
}

/// The same vulnerability in another database.
#[derive(Deserialize)]
pub(crate) struct Alias {
    pub id: Option<String>,
}

#[derive(Deserialize)]
pub(crate) struct Rating {
    pub severity: Option<String>,
    pub vector: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Analysis {
    pub state: Option<State>,
    pub justification: Option<String>,
    pub response: List<String>,
    pub detail: Option<String>,
    pub first_issued: Time,
    pub last_updated: Time,
}

keyword! {
    pub(crate) enum State as "analysis state" {
        Resolved = "resolved" | "resolved_with_pedigree",
        Exploitable = "exploitable",
        InTriage = "in_triage",
        NotAffected = "not_affected" | "false_positive",
    }
}

/// A component that a vulnerability affects.
#[derive(Deserialize)]
pub(crate) struct Target {
    /// A bom-ref or a BOM-Link. Some tools write a purl.
    #[serde(rename = "ref")]
    pub reference: String,
    pub versions: List<VersionEntry>,
}

/// One version or one `vers` range of a target, and whether it is affected.
#[derive(Deserialize)]
pub(crate) struct VersionEntry {
    pub version: Option<String>,
    pub range: Option<String>,
    pub status: Option<String>,
}

impl VersionEntry {
    pub fn is_affected(&self) -> bool {
        self.has_status("affected")
    }

    pub fn is_unaffected(&self) -> bool {
        self.has_status("unaffected")
    }

    pub fn is_unknown(&self) -> bool {
        self.has_status("unknown")
    }

    fn has_status(&self, expected: &str) -> bool {
        let status = self.status.as_deref();
        status.is_some_and(|status| same_keyword(status, expected))
    }
}
