//! What the branches above a product say about which of its builds is meant.
//!
//! A purl often says less than its place in the tree does. Where the two cannot be combined
//! exactly, a status that clears a finding must err on the narrow side, and an open status on the
//! wide side.

use super::document::Branch;
use crate::model::{Purl, Selector, Status};
use crate::parse::same_keyword;

/// The names by which a branch says that it restricts nothing.
const UNRESTRICTED_NAMES: [&str; 6] = ["", "*", "all", "any", "all versions", "noarch"];

/// The restrictions that the nearest branch of each category makes.
#[derive(Clone, Copy, Default)]
pub(super) struct BranchScope<'a> {
    versions: Option<Versions<'a>>,
    /// A patch level or service pack below the version's branch.
    patch_level: Option<&'a str>,
    architecture: Option<&'a str>,
}

#[derive(Clone, Copy)]
enum Versions<'a> {
    Single(&'a str),
    /// A `vers` range, or CSAF's "vers-like specifier".
    Range(&'a str),
}

impl<'a> BranchScope<'a> {
    /// The scope of what lies in `branch`.
    pub fn enter(mut self, branch: &'a Branch) -> Self {
        let category = &branch.category;

        if same_keyword(category, "product_version_range") {
            self.versions = Some(Versions::Range(&branch.name));
            self.patch_level = None;
        } else if same_keyword(category, "product_version") {
            self.versions = restriction(branch).map(Versions::Single);
            self.patch_level = None;
        } else if same_keyword(category, "patch_level") || same_keyword(category, "service_pack") {
            self.patch_level = restriction(branch);
        } else if same_keyword(category, "architecture") {
            self.architecture = restriction(branch);
        }

        self
    }

    /// Selects no more than the purl and the branches allow, for a status that clears a finding.
    pub fn narrowest(self, purl: &str) -> Option<Selector> {
        let mut purl: Purl = purl.parse().ok()?;

        // A selector has no patch level, so the purl's own version has to show it.
        if let Some(patch_level) = self.patch_level
            && !shows_patch_level(&purl, patch_level)
        {
            return None;
        }

        if let Some(architecture) = self.architecture
            && purl.qualifier("arch").is_none()
        {
            purl = purl.with_qualifier("arch", architecture);
        }

        self.restrict_versions(Selector::from_id(purl.as_str())?)
    }

    /// Selects no less than the purl and the branches mean, for an open status. Versions that
    /// cannot be read are taken to be all versions.
    pub fn widest(self, purl: &str) -> Option<Selector> {
        Selector::from_id(purl)
            .filter(|selector| selector.purl().is_some())
            .and_then(|selector| self.restrict_versions(selector))
            .or_else(|| Selector::at_any_version(purl))
    }

    /// The same for a CPE. For a clearance, it has to show any patch level or architecture itself.
    pub fn with_cpe(self, selector: Selector, status: Status) -> Option<Selector> {
        if !status.is_cleared() {
            return self.restrict_versions(selector.clone()).or(Some(selector));
        }

        let text = selector.to_string().to_lowercase();
        let mut restrictions = self.patch_level.into_iter().chain(self.architecture);
        if !restrictions.all(|name| text.contains(&name.to_lowercase())) {
            return None;
        }
        self.restrict_versions(selector)
    }

    fn restrict_versions(self, selector: Selector) -> Option<Selector> {
        match self.versions {
            Some(Versions::Range(range)) => selector.within(range),
            // A purl with no version under a version's branch means that version, not all of them.
            Some(Versions::Single(version)) if selector.is_versionless() => {
                selector.at_version(version)
            }
            _ => Some(selector),
        }
    }
}

/// The branch's name, unless that is a word for "all".
fn restriction<'a>(branch: &'a Branch) -> Option<&'a str> {
    let is_unrestricted = UNRESTRICTED_NAMES
        .iter()
        .any(|name| same_keyword(&branch.name, name));

    (!is_unrestricted).then_some(branch.name.trim())
}

fn shows_patch_level(purl: &Purl, patch_level: &str) -> bool {
    purl.version()
        .is_some_and(|version| version.to_lowercase().contains(&patch_level.to_lowercase()))
}
