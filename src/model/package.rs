//! What a Zoi registry says of its packages, for `show` and the site.

use super::Purl;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ZoiPackage {
    /// With no version.
    pub purl: Purl,
    pub version: Option<String>,
    pub description: String,
    pub sub_packages: Vec<String>,
    pub dependencies: Vec<String>,
    pub links: RegistryLinks,
}

/// Where the registry's built packages and its database are.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct RegistryLinks {
    pub pkg: Vec<String>,
    pub db: Option<String>,
}
