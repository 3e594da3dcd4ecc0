//! What Trivy and Syft say of a component beside its purl.
//!
//! Each tool has one set of names, which it uses for CycloneDX's properties, for SPDX's annotations
//! and for the fields of its own JSON.

use crate::model::{Component, SourcePackage};

/// One tool's properties of one component, without that tool's prefix. A name may repeat.
pub(super) struct Properties<'a>(Vec<(&'a str, &'a str)>);

impl<'a> FromIterator<(&'a str, &'a str)> for Properties<'a> {
    fn from_iter<T: IntoIterator<Item = (&'a str, &'a str)>>(pairs: T) -> Self {
        let trimmed = pairs.into_iter().map(|(name, value)| (name, value.trim()));
        Self(trimmed.filter(|(_, value)| !value.is_empty()).collect())
    }
}

impl<'a> Properties<'a> {
    pub fn all(&self, wanted: &str) -> impl Iterator<Item = &'a str> {
        let named = self.0.iter().filter(move |(name, _)| *name == wanted);
        named.map(|&(_, value)| value)
    }

    pub fn get(&self, name: &str) -> Option<&'a str> {
        self.all(name).next()
    }

    fn owned(&self, name: &str) -> Option<String> {
        self.get(name).map(str::to_owned)
    }

    /// The names that Trivy gives an image.
    pub fn trivy_image_references(&self) -> Vec<&'a str> {
        let names = ["Reference", "RepoTag", "RepoDigest"];
        names.into_iter().flat_map(|name| self.all(name)).collect()
    }

    /// Takes these as Trivy's, and fills in an OS package's source and module.
    pub fn apply_as_trivy(&self, component: &mut Component) {
        let source = SourcePackage::from_trivy(|name| self.owned(name));
        fill_in(component, source, self.owned("Modularitylabel"));
    }

    /// Takes these as Syft's metadata, and fills in an OS package's source and module.
    pub fn apply_as_syft(&self, component: &mut Component) {
        // In other ecosystems, `source` is where the package was downloaded from.
        if component.is_os_package() {
            fill_in(component, self.syft_source(), self.owned("modularityLabel"));
        }
    }

    fn syft_source(&self) -> Option<SourcePackage> {
        if let Some(file_name) = self.get("sourceRpm") {
            return source_rpm(file_name);
        }
        Some(SourcePackage {
            name: self.owned("source").or(self.owned("originPackage"))?,
            version: self.owned("sourceVersion"),
        })
    }
}

fn fill_in(component: &mut Component, source: Option<SourcePackage>, module: Option<String>) {
    component.source_package = component.source_package.take().or(source);
    component.module_label = component.module_label.take().or(module);
}

/// Reads `NAME-VERSION-RELEASE.src.rpm`, which does not tell the epoch.
fn source_rpm(file_name: &str) -> Option<SourcePackage> {
    let (stem, _architecture) = file_name.strip_suffix(".rpm")?.rsplit_once('.')?;
    let (rest, release) = stem.rsplit_once('-')?;
    let (name, version) = rest.rsplit_once('-')?;

    Some(SourcePackage {
        name: name.to_owned(),
        version: Some(format!("{version}-{release}")),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_source_rpm_does_not_take_the_epoch_of_its_binary() {
        let mut component = Component::package("rpm", "redhat/npm", Some("1:10.8-1.el9"));
        let metadata = Properties::from_iter([
            ("epoch", "1"),
            ("sourceRpm", "node-js-20.1-2.el9.src.rpm"),
            ("modularityLabel", "nodejs:20:1:a"),
        ]);

        metadata.apply_as_syft(&mut component);

        let source = component.source_package.unwrap();
        assert_eq!(source.name, "node-js");
        assert_eq!(source.version.unwrap(), "20.1-2.el9");
        assert_eq!(component.module_label.unwrap(), "nodejs:20:1:a");
    }
}
