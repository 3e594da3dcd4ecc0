//! What the engine asks of a source's data. The store implements it.

use std::sync::Arc;

use crate::error::Result;
use crate::model::exploitation::Exploitation;
use crate::model::{Advisory, Coverage, Listing, PackageKey, Skipped, Statement};

/// One source's data.
pub(crate) trait Lookup: Sync {
    fn coverage(&self) -> &Coverage;

    /// Records that could not be read and might have been about any package.
    fn skipped_anywhere(&self) -> &[Skipped];

    /// Whether any statement names a product by bom-ref, hash or CPE. If none does, an audit need not
    /// look those up.
    fn has_non_purl_products(&self) -> bool;

    /// What is filed under the key of a package, a bom-ref or a hash.
    fn entry(&self, key: &str) -> Result<Option<Arc<Entry>>>;

    /// At least those of an entry's statements that are wanted, in batches.
    fn statements(&self, entry: &Entry, wanted: &Wanted) -> Result<Vec<Arc<[Statement]>>>;

    /// Whether the source has a distribution's own CSAF on a release, such as `Red Hat:9`.
    fn has_csaf_for(&self, release: &str) -> bool;

    /// What distributions' CSAF says under one of [`crate::model::DistroPackage::keys_of`].
    fn distro_statements(&self, key: &str) -> Result<Arc<[Statement]>>;

    /// The names of the source packages that records of the wanted releases build a binary package from.
    fn source_packages_of(
        &self,
        binary: &PackageKey,
        is_wanted_release: &dyn Fn(&str) -> bool,
    ) -> Result<Vec<String>>;

    /// The whole advisories that have this id, as their own, as an alias or upstream.
    fn advisories_named(&self, id: &str) -> Result<Vec<Advisory>>;

    /// Whether any advisory may have a severity. Those of Go's own database, for one, never do.
    fn has_ratings(&self) -> bool;

    /// What KEV and EPSS say of a CVE, if the source has either.
    fn exploitation(&self, cve: &str) -> Result<Exploitation>;

    /// Whether the source has a KEV catalogue.
    fn has_kev(&self) -> bool;

    /// Whether the source has EPSS scores.
    fn has_epss(&self) -> bool;

    /// Every statement that names this vulnerability.
    fn statements_on(&self, id: &str) -> Result<Vec<Statement>>;
}

/// All that a source has filed under one package, bom-ref or hash.
#[derive(Debug, Default)]
pub(crate) struct Entry {
    /// Without their details, and with only this package's ranges.
    pub advisories: Vec<Advisory>,
    /// A registry names the package, so its having no advisory means that none is known.
    pub is_in_registry: bool,
    pub listings: Vec<Listing>,
    /// Where the statements are whose product this is.
    pub parts: Vec<Part>,
    /// Those of its statements that are [conditional](Statement::is_conditional).
    pub conditional_statements: Arc<[Statement]>,
    /// Why some records on the package could not be read.
    pub skipped: Vec<String>,
}

impl Entry {
    /// The advisories that have not been withdrawn.
    pub fn active_advisories(&self) -> impl Iterator<Item = &Advisory> + Clone {
        self.advisories
            .iter()
            .filter(|advisory| !advisory.withdrawn)
    }

    pub fn has_statements(&self) -> bool {
        !self.parts.is_empty() || !self.conditional_statements.is_empty()
    }
}

/// Where some of a product's statements are. Only the [`Lookup`] knows what the numbers mean.
#[derive(Debug)]
pub(crate) struct Part {
    pub number: u32,
    pub chunks: u32,
    /// The product's versions, if each statement is known to name one.
    pub versions: Option<Vec<String>>,
}

/// Which of a product's statements an audit can use.
pub(crate) struct Wanted<'a> {
    /// Those that name no version of the product, or one that passes this test.
    pub has_version: &'a dyn Fn(&str) -> bool,
    /// Of them, those that list no subcomponent, or one that has any of these keys.
    pub subcomponents: &'a [String],
}
