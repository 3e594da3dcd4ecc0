//! An input as it was read: components, edges, and the findings that a scanner already made.

use std::borrow::Cow;

use super::{Advisory, InputFormat, NodeId, Purl, ROOT};
use crate::error::Result;
use crate::parse::keyword;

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
        NotFollowed = "not-followed",
    }
}

/// Whose a component is, which decides whether it is checked and whether being unchecked is worth saying.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) enum Role {
    #[default]
    Package,
    /// The root, or a node that groups others: checked if it can be, and passed over in silence if not.
    Container,
    /// A workspace member: not the published package of that name.
    Member,
    /// A member or a path dependency; the file does not say which.
    Local,
    /// A third party's code that no advisory can be matched to.
    Unmatchable(UncheckedCode, String),
}

/// The package that a distribution built a binary package from.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct SourcePackage {
    pub name: String,
    pub version: Option<String>,
}

impl SourcePackage {
    /// From the properties that Trivy writes into its SBOMs and reports.
    pub fn from_trivy(property: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let name = property("SrcName")?;
        let epoch = property("SrcEpoch")
            .map(|epoch| format!("{epoch}:"))
            .unwrap_or_default();
        let release = property("SrcRelease")
            .map(|release| format!("-{release}"))
            .unwrap_or_default();
        Some(Self {
            name,
            version: property("SrcVersion").map(|version| format!("{epoch}{version}{release}")),
        })
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Component {
    /// The input's own id for it.
    pub reference: Option<String>,
    pub name: String,
    /// For a purl that has none.
    pub version: Option<String>,
    pub purl: Option<Purl>,
    pub role: Role,
    /// Lower-case hex digests.
    pub hashes: Vec<String>,
    pub source_package: Option<SourcePackage>,
    /// The operating system that it is installed on, as `debian-12.5`.
    pub system: Option<String>,
    /// Where the input names it, from 1.
    pub line: Option<usize>,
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
        let mut component = Self {
            name: name.to_owned(),
            version: version.map(str::to_owned),
            ..Self::default()
        };
        component.set_purl(Purl::build(package_type, name, version));
        component.reference =
            Some(version.map_or_else(|| name.to_owned(), |version| format!("{name}@{version}")));
        component
    }

    pub fn set_purl(&mut self, purl: Result<Purl>) {
        match purl {
            Ok(purl) => self.purl = Some(purl),
            Err(error) => {
                self.role = Role::Unmatchable(UncheckedCode::BadPurl, error.cause_text().to_owned())
            }
        }
    }

    pub fn unmatchable(self, code: UncheckedCode, message: impl Into<String>) -> Self {
        Self {
            role: Role::Unmatchable(code, message.into()),
            ..self
        }
    }

    /// The version, with the epoch that RPM and Debian purls keep in a qualifier.
    pub fn full_version(&self) -> Option<Cow<'_, str>> {
        self.purl
            .as_ref()
            .and_then(version_with_epoch)
            .or_else(|| self.version.as_deref().map(Cow::from))
    }

    /// The purl, or the best name there is.
    pub fn label(&self) -> String {
        match (&self.purl, &self.version) {
            (Some(purl), _) => purl.to_string(),
            (None, _) if self.name.is_empty() => self
                .reference
                .clone()
                .unwrap_or_else(|| "(unnamed)".to_owned()),
            (None, Some(version)) => format!("{}@{version}", self.name),
            (None, None) => self.name.clone(),
        }
    }
}

pub(super) fn version_with_epoch(purl: &Purl) -> Option<Cow<'_, str>> {
    let version = purl.version()?;
    Some(match purl.qualifier("epoch") {
        Some(epoch) if !version.contains(':') => format!("{epoch}:{version}").into(),
        _ => version.into(),
    })
}

/// One version of one CycloneDX BOM.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct BomId {
    pub serial: String,
    pub version: u64,
}

impl BomId {
    pub fn new(serial_number: &str, version: u64) -> Self {
        Self {
            serial: serial_number
                .trim()
                .to_ascii_lowercase()
                .trim_start_matches("urn:uuid:")
                .to_owned(),
            version,
        }
    }

    /// Splits `urn:cdx:SERIAL/VERSION#FRAGMENT`. A link to the whole BOM has an empty fragment.
    pub fn from_link(link: &str) -> Option<(Self, &str)> {
        let rest = link
            .get(..8)
            .filter(|scheme| scheme.eq_ignore_ascii_case("urn:cdx:"))
            .map(|_| &link[8..])?;
        let (bom, fragment) = rest.split_once('#').unwrap_or((rest, ""));
        let (serial, version) = bom.split_once('/')?;
        Some((Self::new(serial, version.parse().ok()?), fragment))
    }

    pub fn link(&self, fragment: &str) -> String {
        format!(
            "urn:cdx:{}/{}{}{fragment}",
            self.serial,
            self.version,
            if fragment.is_empty() { "" } else { "#" }
        )
    }
}

/// A finding that came with the input.
#[derive(Debug, Clone)]
pub(crate) struct ReportedFinding {
    pub component: NodeId,
    /// Its ids, summary and severity; it lists no packages.
    pub advisory: Advisory,
    pub fixed_in: Vec<String>,
    pub notice: bool,
    /// Where it stands in the input, as indices that its format's writer understands.
    pub place: [usize; 3],
}

#[derive(Debug, Clone)]
pub(crate) struct Inventory {
    pub format: InputFormat,
    /// The first is the root.
    pub components: Vec<Component>,
    /// From a dependent to its dependency.
    pub edges: Vec<(NodeId, NodeId)>,
    pub bom: Option<BomId>,
    pub reported: Vec<ReportedFinding>,
    /// It came in a signed envelope whose signature was not checked.
    pub enveloped: bool,
    /// What the file is known to leave out, or to hold in a form that is not read.
    pub left_out: Option<String>,
}

impl Inventory {
    pub fn new(format: InputFormat) -> Self {
        let components = vec![Component::container("")];
        Self {
            format,
            components,
            edges: Vec::new(),
            bom: None,
            reported: Vec::new(),
            enveloped: false,
            left_out: None,
        }
    }

    pub fn add(&mut self, component: Component) -> NodeId {
        self.components.push(component);
        self.components.len() - 1
    }

    pub fn add_under(&mut self, parent: NodeId, component: Component) -> NodeId {
        let node = self.add(component);
        self.edges.push((parent, node));
        node
    }

    /// Tells the components their operating system, if the input has exactly one.
    pub fn install_on(&mut self, systems: &[NodeId]) {
        let &[system] = systems else { return };
        let Component {
            name,
            version: Some(version),
            ..
        } = &self.components[system]
        else {
            return;
        };
        let system = format!("{name}-{version}");
        let is_system_package = |purl: &Purl| matches!(purl.package_type(), "deb" | "rpm" | "apk");
        for component in self
            .components
            .iter_mut()
            .filter(|component| component.purl.as_ref().is_some_and(is_system_package))
        {
            component.system = Some(system.clone());
        }
    }

    pub fn root_mut(&mut self) -> &mut Component {
        &mut self.components[ROOT]
    }

    /// Names the root. One that has a purl already keeps it, and the product becomes a new root above it.
    pub fn name_root(&mut self, product: &Purl) {
        let root = &self.components[ROOT];
        if root.purl.as_ref().is_some_and(|own| {
            own.key() != product.key() || (own.version().is_some() && own != product)
        }) {
            let old_root = std::mem::replace(self.root_mut(), Component::container(""));
            let moved = self.add(old_root);
            let ends = self.edges.iter_mut().flat_map(|(from, to)| [from, to]);
            for node in ends.chain(
                self.reported
                    .iter_mut()
                    .map(|reported| &mut reported.component),
            ) {
                *node = if *node == ROOT { moved } else { *node };
            }
            let mut has_parent = vec![false; self.components.len()];
            self.edges.iter().for_each(|&(_, to)| has_parent[to] = true);
            self.edges.extend(
                (1..moved)
                    .filter(|&node| !has_parent[node])
                    .map(|node| (moved, node)),
            );
            self.edges.push((ROOT, moved));
        }
        let root = self.root_mut();
        (root.purl, root.role) = (Some(product.clone()), Role::Container);
    }
}
