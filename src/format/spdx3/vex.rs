//! Turns the VEX relationships of an SPDX 3 document into statements.
//!
//! Each leads `from` a vulnerability `to` products. Its `assessedElement` is the subcomponent.

use std::sync::Arc;

use jiff::Timestamp;

use super::element::{Element, Links, is_word};
use super::graph::ElementGraph;
use crate::collections::Set;
use crate::error::{Context, Result};
use crate::model::{Claim, Document, Justification, Selector, Statement, Status, VexDocument, id};
use crate::parse::json::Json;
use crate::parse::time;

/// The start of a VEX relationship's class, its type, and the status that both stand for.
const STATUSES: [(&str, &str, Status); 4] = [
    ("VexAffected", "affects", Status::Affected),
    ("VexFixed", "fixedIn", Status::Fixed),
    ("VexNotAffected", "doesNotAffect", Status::NotAffected),
    (
        "VexUnderInvestigation",
        "underInvestigationFor",
        Status::UnderInvestigation,
    ),
];

pub(in crate::format) fn read_vex(json: &Json, document: Document) -> Result<VexDocument> {
    let top: Element = json.parse()?;
    let graph = ElementGraph::new(&top)?;
    let amended = amended_ids(&graph);

    let mut reader = StatementReader {
        graph: &graph,
        document: Arc::new(Document {
            author: author(&graph),
            ..document
        }),
        vex: VexDocument::default(),
    };
    for (position, &element) in (0..).zip(&graph.elements) {
        let Some(status) = status(element) else {
            continue;
        };

        // An amendment often has the time of the original, which must not go on clearing.
        let is_amended = element.ids().any(|id| amended.contains(id));
        if element.withdrawn_time.is_some() || (is_amended && status.is_cleared()) {
            continue;
        }
        let name = element.id().unwrap_or("a VEX relationship");
        reader.read(element, status, position).during(name)?;
    }
    Ok(reader.vex)
}

/// Where the class and the type disagree, the worse status counts.
fn status(element: &Element) -> Option<Status> {
    let stated = STATUSES.iter().filter(|(class, relationship_type, _)| {
        element.class().starts_with(class) || is_word(&element.relationship_type, relationship_type)
    });
    stated.map(|&(_, _, status)| status).max()
}

fn amended_ids<'a>(graph: &ElementGraph<'a>) -> Set<&'a str> {
    let mut ids = Set::default();
    for &element in &graph.elements {
        if is_word(&element.relationship_type, "amendedBy") {
            ids.extend(element.from.ids());
        }
    }
    ids
}

fn author(graph: &ElementGraph) -> Option<String> {
    let elements = graph.elements.iter();
    let mut creators = elements.flat_map(|element| graph.follow(&element.created_by));
    creators.find_map(|creator| creator.name.clone())
}

fn claim(relationship: &Element, status: Status) -> Claim {
    let mut words = Justification::OPENVEX_WORDS.iter();
    let justification = words.find(|word| is_word(&relationship.justification_type, word));
    let impact = relationship.impact_statement.as_ref();

    Claim {
        status,
        justification: justification.and_then(|word| Justification::from_word(word).ok()),
        impact: impact.or(relationship.status_notes.as_ref()).cloned(),
        action: relationship.action_statement.clone(),
        review_by: None,
    }
}

struct StatementReader<'a> {
    graph: &'a ElementGraph<'a>,
    document: Arc<Document>,
    vex: VexDocument,
}

impl<'a> StatementReader<'a> {
    fn read(&mut self, relationship: &'a Element, status: Status, position: u32) -> Result<()> {
        let vulnerability: Arc<[String]> = self.vulnerability_ids(&relationship.from).into();
        if vulnerability.is_empty() {
            let products = relationship.to.ids().map(str::to_owned);
            self.vex.unmatchable.extend(products);
            return Ok(());
        }

        let claim = Arc::new(claim(relationship, status));
        let timestamp = self.timestamp(relationship)?;
        let subcomponents = self.subcomponents(relationship, status);

        for product in self.selectors(&relationship.to, status) {
            for subcomponent in &subcomponents {
                self.vex.statements.push(Statement {
                    vulnerability: vulnerability.clone(),
                    product: product.clone(),
                    subcomponent: subcomponent.clone().filter(|own| *own != product),
                    claim: claim.clone(),
                    timestamp,
                    document: self.document.clone(),
                    position,
                });
            }
        }
        Ok(())
    }

    /// The CVE and other ids of the vulnerability. Its name may be one, or may be prose.
    fn vulnerability_ids(&self, from: &'a Links) -> Vec<String> {
        let Some(vulnerability) = self.graph.follow(from).next() else {
            return Vec::new();
        };

        let mut ids = self.graph.identifiers(vulnerability, &["cve"]);
        ids.extend(vulnerability.name.as_deref());
        ids.extend(self.graph.identifiers(vulnerability, &["securityOther"]));
        ids.retain(|id| !id.trim().contains([' ', '/']));
        id::distinct(ids)
    }

    fn timestamp(&self, relationship: &'a Element) -> Result<Option<Timestamp>> {
        let mut creation = self.graph.follow(&relationship.creation_info);
        let created = creation.find_map(|info| info.created.as_deref());

        let modified = relationship.modified_time.as_deref();
        let published = relationship.published_time.as_deref();
        let latest = modified.or(published).or(created);
        latest.map(time::parse).transpose()
    }

    /// A single `None` stands for the whole product. An assessed element that cannot be matched
    /// gives nothing, since to leave it out would widen the statement.
    fn subcomponents(
        &mut self,
        relationship: &Element,
        status: Status,
    ) -> Vec<Option<Arc<Selector>>> {
        if relationship.assessed_element.0.is_empty() {
            return vec![None];
        }
        let selectors = self.selectors(&relationship.assessed_element, status);
        selectors.into_iter().map(Some).collect()
    }

    fn selectors(&mut self, links: &Links, status: Status) -> Vec<Arc<Selector>> {
        let mut all = Vec::new();
        for id in links.ids() {
            let selectors = match self.graph.get(id) {
                Some(element) => self.identify(element, status),
                // It is an element of another document, such as the SBOM that is audited.
                None => Vec::from_iter(Selector::from_id(id)),
            };
            if selectors.is_empty() {
                self.vex.unmatchable.push(id.to_owned());
            }
            all.extend(selectors.into_iter().map(Arc::new));
        }
        all
    }

    /// The ways to recognise an element: by its purls, or failing that by its id, CPEs and hashes.
    fn identify(&self, element: &'a Element, status: Status) -> Vec<Selector> {
        let mut names = self.graph.purls(element);
        let mut selectors = Vec::new();
        if names.is_empty() {
            names.extend(element.id());
            for cpe in self
                .graph
                .cpes(element)
                .into_iter()
                .filter_map(Selector::from_cpe)
            {
                selectors.extend(at_package_version(cpe, element));
            }
            selectors.extend(self.graph.digests(element).filter_map(Selector::from_hash));
        }

        for name in names {
            match Selector::from_id(name) {
                Some(selector) => selectors.extend(at_package_version(selector, element)),
                // Dropping a statement that keeps a finding open could let an older one clear it.
                None if !status.is_cleared() => selectors.extend(Selector::at_any_version(name)),
                None => {}
            }
        }

        if status.is_cleared() {
            return Selector::without_wider_namesakes(selectors);
        }
        selectors
    }
}

/// A name with no version means the version that its package has.
fn at_package_version(selector: Selector, element: &Element) -> Option<Selector> {
    let lacks_version = selector.is_versionless() || selector.purl().is_none();
    match &element.package_version {
        Some(version) if lacks_version => selector.at_version(version),
        _ => Some(selector),
    }
}
