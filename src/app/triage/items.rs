//! The list that is triaged. An item is one vulnerability in one version of a package, within its
//! products: as much as one statement can tell apart. So the copies of a package share an item.

use super::ownership::{Ownership, Route};
use crate::app::attested::Attested;
use crate::collections::Map;
use crate::engine::priority::most_urgent_first;
use crate::engine::{self, AuditContext};
use crate::error::{Result, error};
use crate::model::report::{Finding, Unchecked};
use crate::model::{Component, Inventory, NodeId, Purl};

/// An input that has been read.
pub(crate) struct ReadInput {
    pub(super) name: String,
    pub(super) inventory: Inventory,
    pub(super) attested: Attested,
}

/// An item's index in its list. It stays the same for a whole session.
pub(crate) type ItemId = usize;

pub(crate) struct Item {
    /// The finding of the copy that has the worst status.
    pub finding: Finding,
    /// What a statement must name as its products, or why none can be written.
    pub products: Result<Vec<Purl>>,
    pub(super) places: Vec<Occurrence>,
}

/// Where an input has a copy of an item's package.
pub(super) struct Occurrence {
    /// The input's index.
    pub input: usize,
    /// This copy's own finding, as it was when the session began.
    pub finding: Finding,
    nodes: Vec<NodeId>,
}

impl Item {
    /// `CVE-2099-0001 in parser@2.4.0`.
    pub fn title(&self) -> String {
        let component = self.finding.versioned_purl();
        format!("{} in {}", self.finding.id, short_name(&component))
    }

    /// Its products, or none if they cannot be named.
    pub fn known_products(&self) -> &[Purl] {
        self.products.as_deref().unwrap_or_default()
    }

    pub fn is_open(&self) -> bool {
        !self.finding.status.is_cleared()
    }
}

/// A package as its users write it, with its version.
pub(crate) fn short_name(purl: &Purl) -> String {
    match purl.version().or(purl.qualifier("tag")) {
        Some(version) => format!("{}@{version}", purl.label()),
        None => purl.label(),
    }
}

pub(super) fn name_of(component: &Component) -> String {
    match component.versioned_purl() {
        Some(purl) => short_name(&purl),
        None => component.label(),
    }
}

/// What finds an item again in a later audit.
#[derive(PartialEq, Eq, Hash)]
struct FindingKey {
    input: usize,
    id: String,
    purl: Purl,
    reference: String,
}

impl FindingKey {
    fn new(input: usize, finding: &Finding) -> Self {
        Self {
            input,
            id: finding.id.clone(),
            purl: finding.versioned_purl(),
            reference: finding.reference.clone(),
        }
    }
}

/// What the findings of one item share.
#[derive(PartialEq, Eq, Hash)]
struct ItemKey {
    id: String,
    purl: Purl,
    products: Option<Vec<Purl>>,
}

pub(super) struct Items<'a> {
    pub inputs: &'a [ReadInput],
    /// One for each input.
    pub ownerships: Vec<Ownership<'a>>,
    pub list: Vec<Item>,
    pub unchecked: Vec<Unchecked>,
    by_finding: Map<FindingKey, ItemId>,
}

impl<'a> Items<'a> {
    pub fn gather(inputs: &'a [ReadInput], context: &AuditContext) -> Result<Self> {
        let mut items = Self {
            inputs,
            ownerships: Vec::new(),
            list: Vec::new(),
            unchecked: Vec::new(),
            by_finding: Map::default(),
        };

        let mut by_key = Map::default();
        for (index, input) in inputs.iter().enumerate() {
            let context = input.attested.add_to(context);
            let report = engine::audit(&input.name, &input.inventory, &context)?.report;
            items.ownerships.push(Ownership::new(&input.inventory));
            items.unchecked.extend(report.unchecked);
            items.add_findings(index, report.findings, &mut by_key);
        }
        items
            .list
            .sort_by(|left, right| most_urgent_first(&left.finding, &right.finding));

        for (id, item) in items.list.iter().enumerate() {
            for place in &item.places {
                let key = FindingKey::new(place.input, &place.finding);
                items.by_finding.insert(key, id);
            }
        }
        Ok(items)
    }

    fn add_findings(
        &mut self,
        input: usize,
        findings: Vec<Finding>,
        by_key: &mut Map<ItemKey, ItemId>,
    ) {
        let nodes = nodes_by_name(&self.inputs[input].inventory);

        for finding in findings {
            let name = (finding.reference.as_str(), finding.purl.as_str());
            let place = Occurrence {
                input,
                finding: finding.clone(),
                nodes: nodes.get(&name).cloned().unwrap_or_default(),
            };
            let products = self.products_at(&place);
            let key = ItemKey {
                id: finding.id.clone(),
                purl: finding.versioned_purl(),
                products: products.as_ref().ok().cloned(),
            };

            let id = *by_key.entry(key).or_insert(self.list.len());
            match self.list.get_mut(id) {
                Some(item) => {
                    item.places.push(place);
                    if finding.status > item.finding.status {
                        item.finding = finding;
                    }
                }
                None => self.list.push(Item {
                    finding,
                    products,
                    places: vec![place],
                }),
            }
        }
    }

    fn products_at(&self, place: &Occurrence) -> Result<Vec<Purl>> {
        let products = if place.nodes.is_empty() {
            let component = &place.finding.reference;
            Err(error!(
                "{component} has no package URL, so no statement can name it"
            ))
        } else {
            self.ownerships[place.input].products_of(&place.nodes)
        };
        products.map_err(|error| error.in_file(&self.inputs[place.input].name))
    }

    /// The finding that each item has under other statements.
    pub fn judge(&self, context: &AuditContext) -> Result<Vec<Finding>> {
        let mut worst: Vec<Option<Finding>> = vec![None; self.list.len()];

        for (index, input) in self.inputs.iter().enumerate() {
            let context = input.attested.add_to(context);
            let report = engine::audit(&input.name, &input.inventory, &context)?.report;
            for finding in report.findings {
                let key = FindingKey::new(index, &finding);
                if let Some(&id) = self.by_finding.get(&key)
                    && worst[id]
                        .as_ref()
                        .is_none_or(|it| finding.status > it.status)
                {
                    worst[id] = Some(finding);
                }
            }
        }

        let findings: Option<Vec<Finding>> = worst.into_iter().collect();
        findings.ok_or_else(|| error!("the findings have changed").hint("start the triage again"))
    }

    /// Takes on what [`Self::judge`] gave.
    pub fn update(&mut self, findings: Vec<Finding>) {
        for (item, finding) in self.list.iter_mut().zip(findings) {
            item.finding = finding;
        }
    }

    /// The item's shortest dependency path from each direct dependency that leads to it. There is
    /// none to the user's own code.
    pub fn paths_of(&self, item: &Item) -> Vec<Vec<&'a Component>> {
        let mut paths = Vec::new();

        for places in item
            .places
            .chunk_by(|left, right| left.input == right.input)
        {
            let ownership = &self.ownerships[places[0].input];
            let nodes = places.iter().flat_map(|place| &place.nodes);
            let mut targets: Vec<NodeId> = nodes.copied().collect();
            targets.sort_unstable();
            targets.dedup();

            for Route { nodes } in ownership.routes_to(&targets) {
                let components = nodes.iter().map(|&node| ownership.graph.component(node));
                paths.push(components.collect());
            }
        }
        paths
    }
}

/// The nodes that have a purl, under the reference and the purl that a finding gives them.
fn nodes_by_name(inventory: &Inventory) -> Map<(&str, &str), Vec<NodeId>> {
    let mut nodes: Map<_, Vec<NodeId>> = Map::default();

    for (node, component) in inventory.components.iter().enumerate() {
        if let Some(purl) = &component.purl {
            let reference = component.reference.as_deref().unwrap_or(purl.as_str());
            let name = (reference, purl.as_str());
            nodes.entry(name).or_default().push(node);
        }
    }
    nodes
}
