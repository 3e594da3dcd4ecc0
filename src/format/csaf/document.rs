//! The parts of a CSAF document that Vexary reads, under the specification's names.
//!
//! A vendor's document repeats thousands of product ids, so those borrow their text from it.

use serde::{Deserialize, Deserializer};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::collections::Map;
use crate::parse::time::Time;
use crate::parse::{List, Str};

#[derive(Deserialize)]
pub(super) struct Csaf<'a> {
    pub document: Metadata,
    #[serde(borrow)]
    pub product_tree: Option<ProductTree<'a>>,
    #[serde(borrow)]
    pub vulnerabilities: List<Vulnerability<'a>>,
}

#[derive(Deserialize)]
pub(super) struct Metadata {
    pub csaf_version: String,
    pub title: Option<String>,
    pub aggregate_severity: Option<AggregateSeverity>,
    pub publisher: Option<Publisher>,
    pub tracking: Option<Tracking>,
}

#[derive(Deserialize)]
pub(super) struct AggregateSeverity {
    pub text: Option<String>,
}

#[derive(Default, Deserialize)]
pub(super) struct Publisher {
    /// A URL under the publisher's own domain.
    pub namespace: Option<String>,
    pub name: Option<String>,
}

#[derive(Deserialize)]
pub(super) struct Tracking {
    pub current_release_date: Time,
    pub initial_release_date: Time,
    /// Its shape is not checked, since only Vexary's own is looked for.
    pub generator: Option<Value>,
}

#[derive(Default, Deserialize)]
pub(super) struct ProductTree<'a> {
    #[serde(borrow)]
    pub branches: List<Branch<'a>>,
    #[serde(borrow)]
    pub full_product_names: List<Product<'a>>,
    #[serde(borrow)]
    pub product_groups: List<ProductGroup<'a>>,
    #[serde(borrow)]
    pub relationships: List<Relationship<'a>>,
    #[serde(borrow)]
    pub product_paths: List<ProductPath<'a>>,
}

/// One level of the tree, such as a vendor, a product's name or a version.
#[derive(Deserialize)]
pub(super) struct Branch<'a> {
    #[serde(borrow, default)]
    pub category: Str<'a>,
    #[serde(borrow, default)]
    pub name: Str<'a>,
    #[serde(borrow)]
    pub product: Option<Product<'a>>,
    #[serde(borrow)]
    pub branches: List<Branch<'a>>,
}

/// The specification's "full product name", which defines a product id.
#[derive(Deserialize)]
pub(super) struct Product<'a> {
    #[serde(borrow)]
    pub product_id: Str<'a>,
    #[serde(borrow)]
    pub name: Option<Str<'a>>,
    #[serde(borrow)]
    pub product_identification_helper: Option<IdentificationHelper<'a>>,
}

#[derive(Deserialize)]
pub(super) struct IdentificationHelper<'a> {
    pub cpe: Option<String>,
    /// CSAF 2.0 has one purl.
    #[serde(borrow)]
    pub purl: Option<Str<'a>>,
    /// CSAF 2.1 has a list.
    #[serde(borrow)]
    pub purls: List<Str<'a>>,
    pub hashes: List<FileHashes>,
    pub x_generic_uris: List<GenericUri>,
}

#[derive(Deserialize)]
pub(super) struct FileHashes {
    pub file_hashes: List<FileHash>,
}

#[derive(Deserialize)]
pub(super) struct FileHash {
    pub value: String,
}

#[derive(Deserialize)]
pub(super) struct GenericUri {
    pub uri: String,
}

#[derive(Deserialize)]
pub(super) struct ProductGroup<'a> {
    #[serde(borrow)]
    pub group_id: Str<'a>,
    #[serde(borrow)]
    pub product_ids: List<Str<'a>>,
}

/// Defines a product as one product within another, such as a package in a distribution.
#[derive(Deserialize)]
pub(super) struct Relationship<'a> {
    #[serde(borrow)]
    pub full_product_name: Product<'a>,
    /// The inner product.
    #[serde(borrow)]
    pub product_reference: Str<'a>,
    /// The outer product.
    #[serde(borrow)]
    pub relates_to_product_reference: Str<'a>,
}

/// CSAF 2.1's successor to the relationship, which may have more than two products.
#[derive(Deserialize)]
pub(super) struct ProductPath<'a> {
    #[serde(borrow)]
    pub full_product_name: Product<'a>,
    #[serde(borrow)]
    pub beginning_product_reference: Str<'a>,
    #[serde(borrow)]
    pub subpaths: List<Subpath<'a>>,
}

#[derive(Deserialize)]
pub(super) struct Subpath<'a> {
    #[serde(borrow)]
    pub next_product_reference: Str<'a>,
}

#[derive(Deserialize)]
pub(super) struct Vulnerability<'a> {
    pub cve: Option<String>,
    pub ids: List<VulnerabilityId>,
    pub title: Option<String>,
    pub notes: List<Note>,
    /// Lists of product ids by status. Only the statuses that Vexary reads have to be such lists.
    #[serde(borrow)]
    pub product_status: Option<Map<String, Listed<'a>>>,
    #[serde(borrow)]
    pub flags: List<Remark<'a>>,
    #[serde(borrow)]
    pub threats: List<Remark<'a>>,
    #[serde(borrow)]
    pub remediations: List<Remark<'a>>,
}

/// The product ids under one status, or `None` if that is not a list of them.
pub(super) struct Listed<'a>(pub Option<List<Str<'a>>>);

impl<'de: 'a, 'a> Deserialize<'de> for Listed<'a> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let written = <&RawValue>::deserialize(from)?;
        Ok(Self(serde_json::from_str(written.get()).ok()))
    }
}

#[derive(Deserialize)]
pub(super) struct VulnerabilityId {
    pub text: String,
}

#[derive(Deserialize)]
pub(super) struct Note {
    pub text: Option<String>,
}

/// A flag, a threat or a remediation. Each says something about some products or groups.
#[derive(Deserialize)]
pub(super) struct Remark<'a> {
    /// A flag's justification.
    pub label: Option<String>,
    pub category: Option<String>,
    pub details: Option<String>,
    /// It stays as it is written, since only the dates of Vexary's own documents are read.
    pub date: Option<Value>,
    #[serde(borrow)]
    pub product_ids: List<Str<'a>>,
    #[serde(borrow)]
    pub group_ids: List<Str<'a>>,
}
