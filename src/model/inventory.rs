//! An input as it was read: its components, their edges, and the findings that a scanner has
//! already made. Every input format is turned into this.

use super::advisory::Advisory;
use super::bom::BomId;
use super::component::{Component, Role};
use super::input_format::InputFormat;
use super::purl::Purl;

/// A component's index in its inventory.
pub(crate) type NodeId = usize;

/// The product that is audited.
pub(crate) const ROOT: NodeId = 0;

#[derive(Debug, Clone)]
pub(crate) struct Inventory {
    pub format: InputFormat,
    /// The first is the root.
    pub components: Vec<Component>,
    /// Each leads from a dependent to its dependency.
    pub edges: Vec<(NodeId, NodeId)>,
    /// The nodes that may have more dependencies than `edges` shows. Any component may be one.
    pub incomplete: Vec<NodeId>,
    pub bom: Option<BomId>,
    pub reported: Vec<ReportedFinding>,
    /// It came in a signed envelope whose signature was not checked.
    pub enveloped: bool,
    /// What the file is known to leave out, or to hold in a form that is not read.
    pub left_out: Option<String>,
}

/// Where a scanner's report lists a finding, by its index in each of the report's nested lists. A
/// format with fewer levels leaves the outer ones at 0.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PlaceInReport {
    /// The scanned file, for a report that groups its packages by file.
    pub section: usize,
    /// The target, package or vulnerability whose list holds it.
    pub list: usize,
    /// Its index in that list.
    pub entry: usize,
}

impl PlaceInReport {
    pub fn in_list(list: usize, entry: usize) -> Self {
        Self {
            section: 0,
            list,
            entry,
        }
    }
}

/// A finding that came with the input.
#[derive(Debug, Clone)]
pub(crate) struct ReportedFinding {
    pub component: NodeId,
    /// Its ids, summary and severity. It lists no packages.
    pub advisory: Advisory,
    pub fixed_in: Vec<String>,
    pub notice: bool,
    pub place: PlaceInReport,
}

impl Inventory {
    pub fn new(format: InputFormat) -> Self {
        Self {
            format,
            components: vec![Component::container("")],
            edges: Vec::new(),
            incomplete: Vec::new(),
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

    pub fn root_mut(&mut self) -> &mut Component {
        &mut self.components[ROOT]
    }

    /// Tells the OS packages their operating system, if the input has exactly one.
    pub fn install_on(&mut self, systems: &[NodeId]) {
        let &[system] = systems else { return };
        let system = &self.components[system];
        let Some(version) = &system.version else {
            return;
        };
        let system = format!("{}-{version}", system.name);

        for component in self
            .components
            .iter_mut()
            .filter(|component| component.is_os_package())
        {
            component.system = Some(system.clone());
        }
    }

    /// Tells the OS packages their operating system, as `--distro` does, unless the input has.
    pub fn assume_system(&mut self, system: &str) {
        for component in self
            .components
            .iter_mut()
            .filter(|component| component.is_os_package())
        {
            component.system.get_or_insert_with(|| system.to_owned());
        }
    }

    /// Names the root, as `--product` does. A root that is already another package keeps its purl,
    /// and the product becomes a new root above it.
    pub fn name_root(&mut self, product: &Purl) {
        if let Some(own) = &self.components[ROOT].purl
            && (own.key() != product.key() || (own.version().is_some() && own != product))
        {
            self.add_root_above();
        }

        let root = self.root_mut();
        root.purl = Some(product.clone());
        root.role = Role::Container;
    }

    fn add_root_above(&mut self) {
        let root = std::mem::replace(self.root_mut(), Component::container(""));
        let old_root = self.add(root);

        let ends = self.edges.iter_mut().flat_map(|(from, to)| [from, to]);
        let reported = self
            .reported
            .iter_mut()
            .map(|finding| &mut finding.component);
        for node in ends
            .chain(reported)
            .chain(&mut self.incomplete)
            .filter(|node| **node == ROOT)
        {
            *node = old_root;
        }

        // Components with no parent belong to the root, so they must move with it.
        let mut has_parent = vec![false; self.components.len()];
        for &(_, child) in &self.edges {
            has_parent[child] = true;
        }
        for orphan in (ROOT + 1..old_root).filter(|&node| !has_parent[node]) {
            self.edges.push((old_root, orphan));
        }

        self.edges.push((ROOT, old_root));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_goes_above_a_root_that_is_another_package() {
        let mut inventory = Inventory::new(InputFormat::Purls);
        inventory.name_root(&"pkg:npm/app@1.0.0".parse().unwrap());
        let library = inventory.add(Component::package("npm", "library", Some("2.0.0")));

        inventory.name_root(&"pkg:oci/image".parse().unwrap());

        let app = library + 1;
        assert_eq!(inventory.components[ROOT].label(), "pkg:oci/image");
        assert_eq!(inventory.components[app].label(), "pkg:npm/app@1.0.0");
        assert_eq!(inventory.edges, [(app, library), (ROOT, app)]);
    }
}
