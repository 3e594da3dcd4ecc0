//! The components that an audit could not check, for telling whether a finding that has gone was
//! fixed, or has only dropped out of sight.

use super::purl::{PackageKey, Purl};
use crate::collections::Set;

#[derive(Debug, Default)]
pub(crate) struct UncheckedPackages {
    keys: Set<PackageKey>,
    /// Those of the components that have no purl, in lower case.
    names: Set<String>,
}

impl UncheckedPackages {
    /// Takes a component's label: its purl, or else its name with any version.
    pub fn add(&mut self, label: &str) {
        if let Ok(purl) = label.parse::<Purl>() {
            self.keys.insert(purl.key().clone());
            return;
        }

        let name = match label.rsplit_once('@') {
            Some((name, _version)) if !name.is_empty() => name,
            _ => label,
        };
        self.names.insert(name.to_lowercase());
    }

    pub fn may_include(&self, package: &Purl) -> bool {
        let names = [&package.label(), package.path(), package.name()].map(str::to_lowercase);
        self.keys.contains(package.key()) || names.iter().any(|name| self.names.contains(name))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_component_with_no_purl_is_known_by_its_name() {
        let mut unchecked = UncheckedPackages::default();
        unchecked.add("@Scope/lib@1.0.0");
        unchecked.add("pkg:pypi/Other_Lib");

        let may_include = |purl: &str| unchecked.may_include(&purl.parse().unwrap());
        assert!(may_include("pkg:npm/%40scope/lib@0.9.0"));
        assert!(may_include("pkg:pypi/other-lib@2"));
        assert!(!may_include("pkg:npm/lib@1.0.0"));
    }
}
