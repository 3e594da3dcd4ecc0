//! Package URLs.
//!
//! The parser is our own because a purl must keep its spelling for reports, and must be taken even
//! where it breaks a rule of its type: refusing it would drop a component from the audit.

mod key;
mod syntax;

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use memchr::memrchr;
use serde::{Deserialize, Serialize};

pub(crate) use key::PackageKey;
use syntax::Parts;

use crate::ecosystem::version::Scheme;
use crate::ecosystem::{self, Ecosystem, Naming};
use crate::error::{Error, Result, error};
use crate::parse::Str;

/// A package URL. It displays as it was written.
///
/// ```
/// let purl: vexary::Purl = "pkg:npm/%40angular/core@17.0.0".parse()?;
///
/// assert_eq!(purl.namespace(), Some("@angular"));
/// assert_eq!(purl.name(), "core");
/// assert_eq!(purl.version(), Some("17.0.0"));
/// # Ok::<(), vexary::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Purl {
    text: String,
    parts: Parts,
    key: PackageKey,
    /// The type is the start of the key, so only its length is kept.
    type_length: usize,
    /// Where the name starts in the path.
    name_start: usize,
}

impl Purl {
    /// The type, in lower case: `npm`, `golang`, `deb`.
    pub fn package_type(&self) -> &str {
        &self.key.as_str()[..self.type_length]
    }

    /// The namespace, decoded.
    pub fn namespace(&self) -> Option<&str> {
        let slash = self.name_start.checked_sub(1)?;
        Some(&self.parts.path[..slash])
    }

    /// The name, decoded.
    pub fn name(&self) -> &str {
        &self.parts.path[self.name_start..]
    }

    /// The version, decoded.
    pub fn version(&self) -> Option<&str> {
        self.parts.version.as_deref()
    }

    /// The decoded value of a qualifier, by its lower-case key.
    pub fn qualifier(&self, key: &str) -> Option<&str> {
        let (_, value) = self.qualifiers().find(|(own, _)| *own == key)?;
        Some(value)
    }

    /// The subpath, decoded.
    pub fn subpath(&self) -> Option<&str> {
        self.parts.subpath.as_deref()
    }

    /// The text as it was written.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// The namespace and the name, joined by a slash.
    pub(crate) fn path(&self) -> &str {
        &self.parts.path
    }

    pub(crate) fn qualifiers(&self) -> impl Iterator<Item = (&str, &str)> {
        let qualifiers = self.parts.qualifiers.iter();
        qualifiers.map(|(key, value)| (key.as_str(), value.as_str()))
    }

    pub(crate) fn key(&self) -> &PackageKey {
        &self.key
    }

    pub(crate) fn naming(&self) -> &'static Naming {
        ecosystem::naming_of(self.package_type())
    }

    /// The order of its type's versions.
    pub(crate) fn scheme(&self) -> Scheme {
        Scheme::of(self.package_type())
    }

    /// The name as the users of its ecosystem write it.
    pub(crate) fn label(&self) -> String {
        (self.naming().label)(self.path(), self.subpath())
    }

    /// The version, with the epoch that RPM and Debian purls may keep in a qualifier.
    pub(crate) fn version_with_epoch(&self) -> Option<Cow<'_, str>> {
        let version = self.version()?;
        Some(match self.qualifier("epoch") {
            Some(epoch) if !version.contains(':') => format!("{epoch}:{version}").into(),
            _ => version.into(),
        })
    }

    /// Whether the text is meant as a purl, be it a valid one or not.
    pub(crate) fn has_scheme(text: &str) -> bool {
        syntax::strip_scheme(text).is_some()
    }

    /// Builds a purl from decoded parts. `path` is the namespace and name, joined by slashes.
    pub(crate) fn build(package_type: &str, path: &str, version: Option<&str>) -> Result<Self> {
        let parts = Parts {
            path: path.to_owned(),
            version: version.map(str::to_owned),
            ..Parts::default()
        };
        syntax::write(package_type, &parts).parse()
    }

    pub(crate) fn with_version(&self, version: Option<&str>) -> Self {
        self.edited(|parts| parts.version = version.map(str::to_owned))
    }

    pub(crate) fn with_path(&self, path: &str) -> Self {
        self.edited(|parts| parts.path = path.to_owned())
    }

    pub(crate) fn with_subpath(&self, subpath: Option<&str>) -> Self {
        self.edited(|parts| parts.subpath = subpath.map(str::to_owned))
    }

    /// An empty value takes the qualifier away.
    pub(crate) fn with_qualifier(&self, key: &str, value: &str) -> Self {
        self.edited(|parts| {
            parts.qualifiers.retain(|(own, _)| own != key);
            parts.qualifiers.push((key.to_owned(), value.to_owned()));
            parts.qualifiers.sort();
        })
    }

    /// Parses the edited purl anew, so that its text and its key agree with its parts.
    fn edited(&self, edit: impl FnOnce(&mut Parts)) -> Self {
        let mut purl = self.clone();
        edit(&mut purl.parts);
        purl.canonical().parse().unwrap_or(purl)
    }

    /// The specification's encoding of the parts. Names keep their letter case.
    pub(crate) fn canonical(&self) -> String {
        syntax::write(self.package_type(), &self.parts)
    }
}

impl FromStr for Purl {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (package_type, parts) = syntax::parse(text).map_err(|reason| {
            error!("`{text}` is not a package URL: {reason}")
                .hint("write it as pkg:type/namespace/name@version")
        })?;

        let key = match &parts.subpath {
            Some(subpath) if ecosystem::naming_of(&package_type).subpath_is_in_name => {
                PackageKey::new(&package_type, &format!("{}/{subpath}", parts.path))
            }
            _ => PackageKey::new(&package_type, &parts.path),
        };

        Ok(Self {
            text: text.to_owned(),
            type_length: package_type.len(),
            name_start: memrchr(b'/', parts.path.as_bytes()).map_or(0, |slash| slash + 1),
            parts,
            key,
        })
    }
}

impl fmt::Display for Purl {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}

impl Serialize for Purl {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text)
    }
}

impl<'de> Deserialize<'de> for Purl {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Str::deserialize(deserializer)?
            .parse()
            .map_err(serde::de::Error::custom)
    }
}

/// How OSV's ecosystems and names line up with package URLs.
impl Ecosystem {
    /// The ecosystem of a package. `system` is the SBOM's operating system, which settles it for an
    /// OS package whose purl names no vendor.
    pub fn of(purl: &Purl, system: Option<&str>) -> Option<&'static Self> {
        let system = purl.qualifier("distro").or(system);

        ecosystem::of_type(purl.package_type()).find(|ecosystem| {
            match (&ecosystem.distro, purl.namespace()) {
                (None, _) => true,
                (Some(distro), Some(namespace)) => distro.has_namespace(namespace),
                (Some(distro), None) => system.is_some_and(|system| distro.is_named_in(system)),
            }
        })
    }

    /// The purl, with no version, of the package that OSV calls by this name.
    pub fn purl(&self, osv_name: &str) -> Result<Purl> {
        Purl::build(self.package_type, &self.path(osv_name.trim()), None)
    }

    /// The key of that package, whichever of a distribution's namespaces a tool gives it.
    pub fn key(&self, osv_name: &str) -> PackageKey {
        PackageKey::new(self.package_type, &self.path(osv_name))
    }

    fn path(&self, osv_name: &str) -> String {
        match self
            .distro
            .as_ref()
            .and_then(|distro| distro.namespaces.first())
        {
            Some(namespace) => format!("{namespace}/{osv_name}"),
            None => (self.naming.path_of_osv_name)(osv_name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(text: &str) -> PackageKey {
        text.parse::<Purl>().unwrap().key
    }

    #[test]
    fn spellings_of_one_package_share_a_key() {
        assert_eq!(
            key("pkg:pypi/Zope._Interface@5"),
            key("pkg:PYPI/zope-interface")
        );
        assert_eq!(
            key("pkg:golang/github.com/Foo/lib@v5.0.0#v5"),
            key("pkg:golang/github.com%2Ffoo%2Flib%2Fv5")
        );
        assert_eq!(
            key("pkg:npm/@babel/core"),
            key("pkg:npm/%40babel/core@7.0.0?a=b")
        );
        assert_ne!(key("pkg:maven/org/Lib"), key("pkg:maven/org/lib"));
    }

    #[test]
    fn records_and_purls_agree_on_the_release() {
        for (record, purl) in [
            ("Debian:12", "pkg:deb/debian/a?distro=debian-12.5"),
            ("Debian:12", "pkg:deb/a?distro=debian-bookworm"),
            ("Ubuntu:22.04:LTS", "pkg:deb/ubuntu/a?distro=jammy"),
            (
                "Ubuntu:Pro:18.04:LTS",
                "pkg:deb/ubuntu/a?distro=ubuntu-18.04",
            ),
            ("Alpine:v3.18", "pkg:apk/alpine/a?distro=3.18.4"),
            (
                "Red Hat:enterprise_linux:9::appstream",
                "pkg:rpm/redhat/a?distro=rhel-9.2",
            ),
            ("Rocky Linux:8", "pkg:rpm/rocky/a?distro=rocky-8.9"),
            (
                "SUSE:Linux Enterprise Module for Python 3 15 SP5",
                "pkg:rpm/sles/a?distro=sles-15.5",
            ),
            (
                "openSUSE:Leap 15.5",
                "pkg:rpm/opensuse/a?distro=opensuse-leap-15.5",
            ),
        ] {
            let purl: Purl = purl.parse().unwrap();
            let of_purl = Ecosystem::of(&purl, None).unwrap();
            let distro = of_purl.distro.as_ref().unwrap();
            let (of_record, release) = Ecosystem::from_osv(record).unwrap();

            assert_eq!(of_record.osv_name, of_purl.osv_name);
            assert_eq!(release, distro.release(purl.qualifier("distro").unwrap()));
        }
    }

    #[test]
    fn a_side_product_is_a_release_of_its_own() {
        let release = |record| Ecosystem::from_osv(record).unwrap().1;
        assert_ne!(
            release("Ubuntu:Pro:FIPS:22.04:LTS"),
            release("Ubuntu:22.04:LTS")
        );
    }
}
