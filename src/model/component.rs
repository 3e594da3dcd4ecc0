//! One node of an input's dependency graph: a package, a product, or a group of them.

use std::borrow::Cow;

use super::image::ImageName;
use super::purl::Purl;
use crate::ecosystem;
use crate::ecosystem::version::Scheme;
use crate::error::Result;
use crate::parse::keyword;

#[derive(Debug, Clone, Default)]
pub(crate) struct Component {
    /// The input's own id for it, such as a bom-ref.
    pub reference: Option<String>,
    pub name: String,
    /// The version that stands beside the purl. One in the purl comes first.
    pub version: Option<String>,
    pub purl: Option<Purl>,
    pub role: Role,
    /// Digests in lower-case hex.
    pub hashes: Vec<String>,
    pub source_package: Option<SourcePackage>,
    /// The operating system that it is installed on, as `debian-12.5`.
    pub system: Option<String>,
    /// The module that an RPM belongs to, as `name:stream:version:context`, if not in its purl.
    pub module_label: Option<String>,
    /// As the input writes them, in CPE 2.2 or 2.3.
    pub cpes: Vec<String>,
    /// For an image, each name that the input gives it beside its purl.
    pub image_names: Vec<ImageName>,
    /// Only development needs it. Where the input does not tell, this is false.
    pub is_dev: bool,
    /// The input says that it is no direct dependency, but not which one leads to it.
    pub is_indirect: bool,
    /// The line on which the input names it, from 1.
    pub line: Option<usize>,
}

/// Whose a component is. That decides whether it is checked, and whether it is worth saying that it
/// was not.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) enum Role {
    /// A third party's package from a registry.
    #[default]
    Package,
    /// The root, or a node that groups others. It is checked if it can be, and never listed as
    /// unchecked.
    Container,
    /// A workspace member, which is not the published package of that name.
    Member,
    /// A workspace member or a path dependency; the file does not say which.
    Local,
    /// A third party's code that no advisory can be matched to, with the reason.
    Unmatchable(UncheckedCode, String),
}

keyword! {
    /// Why a component was not checked.
    pub(crate) enum UncheckedCode as "reason" {
        NoPurl = "no-purl",
        BadPurl = "bad-purl",
        NoVersion = "no-version",
        UnreadableVersion = "unreadable-version",
        NoRelease = "no-release",
        NoSource = "no-source",
        InactiveRepo = "inactive-repo",
        PathDependency = "path-dependency",
        GitDependency = "git-dependency",
        OtherRegistry = "other-registry",
        Unsupported = "unsupported",
        NotFollowed = "not-followed",
    }
}

/// The package that a distribution built a binary package from.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct SourcePackage {
    pub name: String,
    pub version: Option<String>,
}

impl Component {
    pub fn container(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            role: Role::Container,
            ..Self::default()
        }
    }

    pub fn from_purl(purl: Purl) -> Self {
        Self {
            reference: Some(purl.to_string()),
            name: purl.label(),
            purl: Some(purl),
            ..Self::default()
        }
    }

    /// A package that a lockfile names.
    pub fn package(package_type: &str, name: &str, version: Option<&str>) -> Self {
        let version = version.map(str::trim).filter(|version| !version.is_empty());
        let reference = match version {
            Some(version) => [name, "@", version].concat(),
            None => name.to_owned(),
        };

        let mut component = Self {
            reference: Some(reference),
            name: name.to_owned(),
            version: version.map(str::to_owned),
            ..Self::default()
        };
        component.set_purl(Purl::build(package_type, name, version));
        component
    }

    /// A purl that cannot be read leaves the component unchecked, and does not fail the input.
    pub fn set_purl(&mut self, purl: Result<Purl>) {
        match purl {
            Ok(purl) => self.purl = Some(purl),
            Err(error) => {
                self.role = Role::Unmatchable(UncheckedCode::BadPurl, error.cause_text().to_owned())
            }
        }
    }

    /// Makes it the image of these names. One with no purl gets that of the first name.
    pub fn name_image(&mut self, names: Vec<ImageName>) {
        if self.purl.is_none() {
            self.purl = names.first().and_then(ImageName::purl);
        }
        self.image_names.extend(names);
    }

    pub fn unmatchable(self, code: UncheckedCode, message: impl Into<String>) -> Self {
        Self {
            role: Role::Unmatchable(code, message.into()),
            ..self
        }
    }

    /// Whether it comes from git, a folder or another registry, and so may be a fork of the
    /// published package of its name.
    pub fn may_be_a_fork(&self) -> bool {
        use UncheckedCode::{GitDependency, OtherRegistry, PathDependency};

        matches!(
            self.role,
            Role::Unmatchable(GitDependency | PathDependency | OtherRegistry, _)
        )
    }

    /// The version in the purl, or else the one beside it.
    pub fn plain_version(&self) -> Option<&str> {
        let in_purl = self.purl.as_ref().and_then(Purl::version);
        in_purl.or(self.version.as_deref())
    }

    /// The version, with the epoch that RPM and Debian purls may keep in a qualifier.
    pub fn full_version(&self) -> Option<Cow<'_, str>> {
        let in_purl = self.purl.as_ref().and_then(Purl::version_with_epoch);
        in_purl.or_else(|| self.version.as_deref().map(Cow::from))
    }

    /// The purl, with the version put in if that stands beside it.
    pub fn versioned_purl(&self) -> Option<Cow<'_, Purl>> {
        let purl = self.purl.as_ref()?;
        Some(match (purl.version(), self.version.as_deref()) {
            (None, Some(version)) => Cow::Owned(purl.with_version(Some(version))),
            _ => Cow::Borrowed(purl),
        })
    }

    /// Its path in the letter case that its registry has, if the purl was put in lower case and the
    /// name beside it was not.
    pub fn path_as_named(&self) -> Option<String> {
        let purl = self.purl.as_ref()?;
        if !purl.naming().case_tells_apart
            || purl.path().bytes().any(|byte| byte.is_ascii_uppercase())
        {
            return None;
        }

        let path = match purl.namespace() {
            Some(namespace) if !self.name.contains('/') => format!("{namespace}/{}", self.name),
            _ => self.name.clone(),
        };
        (path != purl.path() && path.eq_ignore_ascii_case(purl.path())).then_some(path)
    }

    /// The order of its versions.
    pub fn scheme(&self) -> Scheme {
        self.purl.as_ref().map_or(Scheme::Semver, Purl::scheme)
    }

    pub fn is_os_package(&self) -> bool {
        self.purl
            .as_ref()
            .is_some_and(|purl| ecosystem::is_os_type(purl.package_type()))
    }

    /// False for a node that only holds the graph together.
    pub fn is_named(&self) -> bool {
        !self.name.is_empty() || self.purl.is_some()
    }

    /// The purl, or the best name there is.
    pub fn label(&self) -> String {
        if let Some(purl) = &self.purl {
            return purl.to_string();
        }
        if self.name.is_empty() {
            return self.reference.as_deref().unwrap_or("(unnamed)").to_owned();
        }

        match &self.version {
            Some(version) => format!("{}@{version}", self.name),
            None => self.name.clone(),
        }
    }
}

impl SourcePackage {
    /// From the properties that Trivy writes into its SBOMs and reports.
    pub fn from_trivy(property: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let name = property("SrcName")?;

        let epoch = property("SrcEpoch").map_or(String::new(), |epoch| format!("{epoch}:"));
        let release = property("SrcRelease").map_or(String::new(), |release| format!("-{release}"));
        let version = property("SrcVersion").map(|version| format!("{epoch}{version}{release}"));
        Some(Self { name, version })
    }
}
