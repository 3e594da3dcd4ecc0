//! CycloneDX 1.2 and later, as an SBOM and as a scanner's report.

mod vex;
pub(super) mod xml;

use serde::Deserialize;
use serde_json::Value;

use super::scanner::{Cleared, remove_at};
use crate::collections::Map;
use crate::error::{Result, error};
use crate::model::{
    Advisory, BomId, Component, InputFormat, Inventory, NodeId, Purl, ROOT, ReportedFinding, Role,
    Scheme, Severity, SourcePackage, Vers, id,
};
use crate::parse::time::Time;
use crate::parse::{Integer, List, Str, keyword, same_keyword, text};

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Bom<'a> {
    spec_version: Option<String>,
    serial_number: Option<String>,
    version: Option<Integer>,
    #[serde(borrow)]
    metadata: Option<Metadata<'a>>,
    #[serde(borrow)]
    components: List<RawComponent<'a>>,
    #[serde(borrow)]
    dependencies: List<Dependency<'a>>,
    vulnerabilities: List<Vulnerability>,
    /// XML before 1.4 had an extension for vulnerabilities.
    #[serde(skip)]
    has_extension_findings: bool,
}

#[derive(Default, Deserialize)]
struct Metadata<'a> {
    /// Kept as text: only a VEX document's time matters, and an SBOM is not refused for it.
    timestamp: Option<String>,
    #[serde(borrow)]
    component: Option<RawComponent<'a>>,
    authors: List<Named>,
    supplier: Option<Named>,
    manufacturer: Option<Named>,
}

#[derive(Deserialize)]
struct Named {
    name: Option<String>,
}

#[derive(Deserialize)]
struct RawComponent<'a> {
    #[serde(borrow, rename = "bom-ref")]
    reference: Option<Str<'a>>,
    #[serde(borrow, rename = "type")]
    kind: Option<Str<'a>>,
    #[serde(borrow)]
    name: Option<Str<'a>>,
    #[serde(borrow)]
    version: Option<Str<'a>>,
    #[serde(borrow)]
    purl: Option<Str<'a>>,
    #[serde(borrow)]
    hashes: List<Hash<'a>>,
    #[serde(borrow)]
    properties: List<Property<'a>>,
    #[serde(borrow)]
    components: List<RawComponent<'a>>,
}

#[derive(Deserialize)]
struct Hash<'a> {
    #[serde(borrow)]
    content: Option<Str<'a>>,
}

#[derive(Deserialize)]
struct Property<'a> {
    #[serde(borrow)]
    name: Option<Str<'a>>,
    #[serde(borrow)]
    value: Option<Str<'a>>,
}

#[derive(Deserialize)]
struct Dependency<'a> {
    #[serde(borrow, rename = "ref")]
    reference: Str<'a>,
    #[serde(borrow, rename = "dependsOn")]
    depends_on: List<Str<'a>>,
}

#[derive(Deserialize)]
struct Vulnerability {
    id: Option<String>,
    references: List<Alias>,
    ratings: List<Rating>,
    description: Option<String>,
    recommendation: Option<String>,
    analysis: Option<Analysis>,
    affects: List<Target>,
}

#[derive(Deserialize)]
struct Alias {
    id: Option<String>,
}

#[derive(Deserialize)]
struct Rating {
    severity: Option<String>,
    vector: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Analysis {
    state: Option<State>,
    justification: Option<String>,
    response: List<String>,
    detail: Option<String>,
    first_issued: Time,
    last_updated: Time,
}

keyword! {
    enum State as "analysis state" {
        Resolved = "resolved" | "resolved_with_pedigree",
        Exploitable = "exploitable",
        InTriage = "in_triage",
        NotAffected = "not_affected" | "false_positive",
    }
}

#[derive(Deserialize)]
struct Target {
    #[serde(rename = "ref")]
    reference: String,
    versions: List<Versions>,
}

#[derive(Deserialize)]
struct Versions {
    version: Option<String>,
    range: Option<String>,
    status: Option<String>,
}

impl Versions {
    fn is(&self, status: &str) -> bool {
        self.status
            .as_deref()
            .is_some_and(|own| same_keyword(own, status))
    }
}

impl Target {
    /// Whether all that it says is that the component's own version is not affected.
    fn spares(&self, component: &Component) -> bool {
        let scheme = Scheme::of(component.purl.as_ref().map_or("", Purl::package_type));
        let holds = |versions: &Versions, own: &str| match (&versions.version, &versions.range) {
            (Some(version), _) => scheme.names_same_release(version, own),
            (None, range) => range
                .iter()
                .any(|range| Vers::parse(range, scheme).is_ok_and(|range| range.contains(own))),
        };
        let own = component.full_version();
        self.versions
            .iter()
            .all(|versions| versions.is("unaffected"))
            && self
                .versions
                .iter()
                .any(|versions| own.as_deref().is_none_or(|own| holds(versions, own)))
    }
}

impl Vulnerability {
    fn ids(&self) -> Vec<String> {
        id::distinct(
            self.id.as_deref().into_iter().chain(
                self.references
                    .iter()
                    .filter_map(|alias| alias.id.as_deref()),
            ),
        )
    }
}

impl RawComponent<'_> {
    fn is(&self, kind: &str) -> bool {
        self.kind
            .as_deref()
            .is_some_and(|own| same_keyword(own, kind))
    }

    fn trivy_property(&self, name: &str) -> Option<String> {
        let is_it = |property: &&Property| {
            property
                .name
                .as_deref()
                .and_then(|own| own.strip_prefix("aquasecurity:trivy:"))
                == Some(name)
        };
        self.properties
            .iter()
            .find(is_it)?
            .value
            .as_deref()
            .map(str::to_owned)
    }

    fn to_component(&self) -> Component {
        let given = |text: &Option<Str>| {
            text.as_deref()
                .filter(|text| !text.trim().is_empty())
                .map(str::to_owned)
        };
        let mut component = Component {
            reference: given(&self.reference),
            name: given(&self.name).unwrap_or_default(),
            version: given(&self.version),
            hashes: self
                .hashes
                .iter()
                .filter_map(|hash| hash.content.as_deref())
                .map(|digest| digest.trim().to_ascii_lowercase())
                .collect(),
            source_package: SourcePackage::from_trivy(|name| self.trivy_property(name)),
            ..Component::default()
        };
        match self.purl.as_deref().filter(|purl| !purl.trim().is_empty()) {
            Some(purl) => component.set_purl(purl.parse()),
            None if self.is("file")
                || self.is("operating-system")
                || self.trivy_property("Class").is_some() =>
            {
                component.role = Role::Container
            }
            None => {}
        }
        component
    }
}

impl Bom<'_> {
    fn check_version(&self) -> Result<()> {
        match self.spec_version.as_deref() {
            Some(version) if !version.trim().starts_with("1.") => {
                Err(error!("CycloneDX {version} is not read")
                    .hint("use version 1.2 or a later 1.x"))
            }
            _ => Ok(()),
        }
    }

    fn id(&self) -> Option<BomId> {
        Some(BomId::new(
            self.serial_number.as_deref()?,
            self.version.map_or(1, |version| version.0),
        ))
    }

    fn root(&self) -> Option<&RawComponent<'_>> {
        self.metadata.as_ref()?.component.as_ref()
    }

    /// The components and their nesting.
    fn nested(&self) -> Inventory {
        fn add_all(
            inventory: &mut Inventory,
            parent: Option<NodeId>,
            components: &[RawComponent],
            systems: &mut Vec<NodeId>,
        ) {
            for raw in components {
                let node = inventory.add(raw.to_component());
                inventory.edges.extend(parent.map(|parent| (parent, node)));
                systems.extend(raw.is("operating-system").then_some(node));
                add_all(inventory, Some(node), &raw.components, systems);
            }
        }
        let mut inventory = Inventory {
            bom: self.id(),
            ..Inventory::new(InputFormat::CycloneDx)
        };
        let mut systems = Vec::new();
        if let Some(root) = self.root() {
            *inventory.root_mut() = Component {
                role: Role::Container,
                ..root.to_component()
            };
            systems.extend(root.is("operating-system").then_some(ROOT));
            add_all(&mut inventory, Some(ROOT), &root.components, &mut systems);
        }
        add_all(&mut inventory, None, &self.components, &mut systems);
        inventory.install_on(&systems);
        inventory
    }

    pub fn into_inventory(self) -> Result<Inventory> {
        self.check_version()?;
        let mut inventory = self.nested();
        inventory.left_out = self
            .has_extension_findings
            .then(|| "the findings in its vulnerability extension are not read".to_owned());
        let mut references = References::new(&inventory);
        for dependency in self
            .dependencies
            .iter()
            .filter(|dependency| !dependency.depends_on.is_empty())
        {
            let from = references.node(&mut inventory, &dependency.reference);
            for to in dependency.depends_on.iter() {
                let to = references.node(&mut inventory, to);
                inventory.edges.push((from, to));
            }
        }
        for (index, vulnerability) in self.vulnerabilities.iter().enumerate() {
            let advisory = reported_advisory(vulnerability, index);
            if vulnerability.affects.is_empty() {
                inventory.reported.push(ReportedFinding {
                    component: ROOT,
                    advisory: advisory.clone(),
                    fixed_in: Vec::new(),
                    notice: false,
                    place: [index, 0, 0],
                });
            }
            for (place, target) in vulnerability.affects.iter().enumerate() {
                let component = references.node(&mut inventory, &target.reference);
                if !target.spares(&inventory.components[component]) {
                    let fixed_in = target
                        .versions
                        .iter()
                        .filter(|versions| versions.is("unaffected"))
                        .filter_map(|versions| versions.version.clone())
                        .collect();
                    inventory.reported.push(ReportedFinding {
                        component,
                        advisory: advisory.clone(),
                        fixed_in,
                        notice: false,
                        place: [index, place, 0],
                    });
                }
            }
        }
        references.join_twins(&mut inventory);
        Ok(inventory)
    }
}

/// Finds components by bom-ref.
struct References {
    nodes: Map<String, NodeId>,
    /// Later components that repeat a bom-ref, each with the first that had it.
    twins: Vec<(NodeId, NodeId)>,
}

impl References {
    fn new(inventory: &Inventory) -> Self {
        let mut references = Self {
            nodes: Map::default(),
            twins: Vec::new(),
        };
        references.nodes.reserve(inventory.components.len());
        for (node, component) in inventory.components.iter().enumerate() {
            // Old generators give no bom-ref and write their graph with purls.
            if let Some(reference) = component
                .reference
                .clone()
                .or_else(|| component.purl.as_ref().map(|purl| purl.to_string()))
            {
                let first = *references.nodes.entry(reference).or_insert(node);
                references.twins.extend(
                    (first != node && component.reference.is_some()).then_some((node, first)),
                );
            }
        }
        references
    }

    /// A reference to nothing becomes a node too: dropping its edges could hide a path that no statement covers.
    fn node(&mut self, inventory: &mut Inventory, reference: &str) -> NodeId {
        if let Some(&node) = self.nodes.get(reference) {
            return node;
        }
        let fragment = BomId::from_link(reference).map_or(reference, |(_, fragment)| fragment);
        if let Some(&node) = self
            .nodes
            .get(fragment)
            .or_else(|| self.nodes.get(&*text::percent_decode(fragment)))
        {
            return node;
        }
        let node = inventory.add(Component {
            reference: Some(reference.to_owned()),
            purl: fragment.parse().ok(),
            ..Component::container("")
        });
        self.nodes.insert(reference.to_owned(), node);
        node
    }

    /// A repeated bom-ref of the same package is one component listed twice; edges to it reach both.
    fn join_twins(&self, inventory: &mut Inventory) {
        if self.twins.is_empty() {
            return;
        }
        let mut parents: Map<NodeId, Vec<NodeId>> = Map::default();
        inventory
            .edges
            .iter()
            .for_each(|&(from, to)| parents.entry(to).or_default().push(from));
        // Where two packages share the bom-ref, there is no telling whose dependencies are listed, so neither may clear them.
        let is_other = |&&(twin, first): &&(NodeId, NodeId)| {
            inventory.components[twin].purl != inventory.components[first].purl
        };
        let shared: crate::collections::Set<NodeId> = self
            .twins
            .iter()
            .filter(is_other)
            .map(|&(_, first)| first)
            .collect();
        let unowned: Vec<_> = inventory
            .edges
            .iter()
            .filter(|(from, _)| shared.contains(from))
            .map(|&(_, to)| (ROOT, to))
            .collect();
        inventory.edges.extend(unowned);
        for &(twin, first) in &self.twins {
            match parents.get(&first) {
                Some(few) if few.len() <= 64 => inventory
                    .edges
                    .extend(few.iter().map(|&parent| (parent, twin))),
                _ => inventory.edges.push((ROOT, twin)),
            }
        }
    }
}

fn reported_advisory(vulnerability: &Vulnerability, index: usize) -> Advisory {
    let mut ids = vulnerability.ids().into_iter();
    let rated = |rating: &Rating| match rating.severity.as_deref().map(Severity::from_label) {
        Some(Severity::Unknown) | None => crate::model::Cvss::parse(rating.vector.as_deref()?)
            .ok()
            .map(|cvss| cvss.severity()),
        label => label,
    };
    let id = ids
        .next()
        .unwrap_or_else(|| format!("UNNAMED-{}", index + 1));
    Advisory {
        aliases: ids.collect(),
        summary: text::first_sentence(vulnerability.description.as_deref().unwrap_or_default()),
        severity: vulnerability
            .ratings
            .iter()
            .filter_map(rated)
            .max()
            .unwrap_or(Severity::Unknown),
        ..Advisory::new(id)
    }
}

/// Removes cleared targets, and a vulnerability that is left with none.
pub(super) fn remove(report: &mut Value, cleared: &[Cleared]) {
    let mut emptied = Vec::new();
    for group in cleared.chunk_by(|left, right| left.place[0] == right.place[0]) {
        let index = group[0].place[0];
        let targets = &mut report["vulnerabilities"][index]["affects"];
        remove_at(targets, group.iter().map(|cleared| cleared.place[1]));
        emptied.extend(
            targets
                .as_array()
                .is_none_or(Vec::is_empty)
                .then_some(index),
        );
    }
    remove_at(&mut report["vulnerabilities"], emptied);
}
