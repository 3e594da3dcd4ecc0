//! The parts of a CSAF document that Vexary reads, under the specification's names.

use serde::Deserialize;
use serde_json::Value;

use crate::collections::Map;
use crate::parse::List;
use crate::parse::time::Time;

#[derive(Deserialize)]
pub(super) struct Csaf {
    pub document: Metadata,
    pub product_tree: Option<ProductTree>,
    pub vulnerabilities: List<Vulnerability>,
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
}

#[derive(Default, Deserialize)]
pub(super) struct ProductTree {
    pub branches: List<Branch>,
    pub full_product_names: List<Product>,
    pub product_groups: List<ProductGroup>,
    pub relationships: List<Relationship>,
    pub product_paths: List<ProductPath>,
}

/// One level of the tree, such as a vendor, a product's name or a version.
#[derive(Deserialize)]
pub(super) struct Branch {
    #[serde(default)]
    pub category: String,
    #[serde(default)]
    pub name: String,
    pub product: Option<Product>,
    pub branches: List<Branch>,
}

/// The specification's "full product name", which defines a product id.
#[derive(Deserialize)]
pub(super) struct Product {
    pub product_id: String,
    pub name: Option<String>,
    pub product_identification_helper: Option<IdentificationHelper>,
}

#[derive(Deserialize)]
pub(super) struct IdentificationHelper {
    pub cpe: Option<String>,
    /// CSAF 2.0 has one purl.
    pub purl: Option<String>,
    /// CSAF 2.1 has a list.
    pub purls: List<String>,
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
pub(super) struct ProductGroup {
    pub group_id: String,
    pub product_ids: List<String>,
}

/// Defines a product as one product within another, such as a package in a distribution.
#[derive(Deserialize)]
pub(super) struct Relationship {
    pub full_product_name: Product,
    /// The inner product.
    pub product_reference: String,
    /// The outer product.
    pub relates_to_product_reference: String,
}

/// CSAF 2.1's successor to the relationship, which may have more than two products.
#[derive(Deserialize)]
pub(super) struct ProductPath {
    pub full_product_name: Product,
    pub beginning_product_reference: String,
    pub subpaths: List<Subpath>,
}

#[derive(Deserialize)]
pub(super) struct Subpath {
    pub next_product_reference: String,
}

#[derive(Deserialize)]
pub(super) struct Vulnerability {
    pub cve: Option<String>,
    pub ids: List<VulnerabilityId>,
    pub title: Option<String>,
    pub notes: List<Note>,
    /// Lists of product ids by status. Only the statuses that Vexary reads have to be such lists.
    pub product_status: Option<Map<String, Value>>,
    pub flags: List<Remark>,
    pub threats: List<Remark>,
    pub remediations: List<Remark>,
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
pub(super) struct Remark {
    /// A flag's justification.
    pub label: Option<String>,
    pub category: Option<String>,
    pub details: Option<String>,
    pub product_ids: List<String>,
    pub group_ids: List<String>,
}
