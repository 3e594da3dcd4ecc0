//! CycloneDX analyses as statements.

use std::sync::Arc;

use super::{Bom, References, State, Target};
use crate::collections::Map;
use crate::error::Result;
use crate::model::{
    Claim, Document, Identity, Inventory, Justification, Purl, ROOT, Scheme, Selector, Statement,
    Status, VexDocument,
};
use crate::parse::time;

impl Bom<'_> {
    pub fn into_vex(self, document: Document) -> Result<VexDocument> {
        self.check_version()?;
        let metadata = self.metadata.as_ref();
        let author = metadata.and_then(|all| {
            all.manufacturer
                .iter()
                .chain(&all.supplier)
                .chain(all.authors.iter())
                .find_map(|named| named.name.clone())
        });
        let document = Arc::new(Document { author, ..document });
        let issued = metadata
            .and_then(|all| all.timestamp.as_deref())
            .filter(|time| !time.is_empty())
            .map(time::parse)
            .transpose()?;
        let inventory = self.nested();
        let references = References::new(&inventory);
        // A BOM of a named product says what is true within that product, not wherever its components are used.
        let product = &inventory.components[ROOT];
        let root = product.purl.as_ref().map(|purl| {
            Arc::new(Selector::from(if purl.version().is_some() {
                purl.clone()
            } else {
                purl.with_version(product.version.as_deref())
            }))
        });
        let mut copies: Map<_, usize> = Map::default();
        inventory
            .components
            .iter()
            .filter_map(|component| component.purl.as_ref())
            .for_each(|purl| *copies.entry((purl.key(), purl.version())).or_default() += 1);
        let has_twin = |purl: &Purl| {
            copies
                .get(&(purl.key(), purl.version()))
                .is_some_and(|&count| count > 1)
        };
        let mut read = VexDocument::default();
        for (position, entry) in self.vulnerabilities.iter().enumerate() {
            let Some((analysis, state)) = entry
                .analysis
                .as_ref()
                .and_then(|analysis| Some((analysis, analysis.state?)))
            else {
                continue;
            };
            let claim = Arc::new(Claim {
                status: match state {
                    State::Resolved => Status::Fixed,
                    State::Exploitable => Status::Affected,
                    State::InTriage => Status::UnderInvestigation,
                    State::NotAffected => Status::NotAffected,
                },
                justification: analysis
                    .justification
                    .as_deref()
                    .and_then(|word| Justification::from_word(word).ok()),
                impact: analysis.detail.clone(),
                action: entry.recommendation.clone().or_else(|| {
                    (!analysis.response.is_empty()).then(|| analysis.response.join(", "))
                }),
            });
            let vulnerability: Arc<[String]> = entry.ids().into();
            for target in entry.affects.iter() {
                let node = references.nodes.get(&target.reference).copied();
                let named = if vulnerability.is_empty() {
                    Vec::new()
                } else {
                    selectors(&inventory, node, target, has_twin)
                };
                let own_version =
                    node.and_then(|node| inventory.components[node].version.as_deref());
                let mut narrowed: Vec<_> = named
                    .iter()
                    .flat_map(|selector| by_versions(selector, own_version, target, claim.status))
                    .collect();
                if named.is_empty() || narrowed.contains(&None) {
                    read.unmatchable.push(target.reference.clone());
                    if !claim.status.is_cleared() && !vulnerability.is_empty() {
                        let widest = || Selector::at_any_version(&target.reference);
                        narrowed = vec![named.first().cloned().or_else(widest)];
                    }
                }
                let is_link = crate::model::BomId::from_link(&target.reference).is_some();
                // Without its product the statement would hold everywhere.
                if let Some(broken) = self
                    .root()
                    .and_then(|raw| raw.purl.as_deref())
                    .filter(|purl| root.is_none() && !is_link && !purl.trim().is_empty())
                {
                    read.unmatchable.push(broken.to_owned());
                    continue;
                }
                let owner = root.clone().filter(|_| node != Some(ROOT) && !is_link);
                read.statements
                    .extend(
                        narrowed
                            .into_iter()
                            .flatten()
                            .map(Arc::new)
                            .map(|selector| Statement {
                                vulnerability: vulnerability.clone(),
                                subcomponent: owner.as_ref().map(|_| selector.clone()),
                                product: owner.clone().unwrap_or(selector),
                                claim: claim.clone(),
                                timestamp: analysis
                                    .last_updated
                                    .0
                                    .or(analysis.first_issued.0)
                                    .or(issued),
                                document: document.clone(),
                                position: position as u32,
                            }),
                    );
            }
        }
        Ok(read)
    }
}

fn selectors(
    inventory: &Inventory,
    node: Option<usize>,
    target: &Target,
    has_twin: impl Fn(&Purl) -> bool,
) -> Vec<Selector> {
    let Some(component) = node.map(|node| &inventory.components[node]) else {
        return Selector::from_id(&target.reference).into_iter().collect();
    };
    let own_version = component
        .version
        .as_deref()
        .filter(|_| target.versions.is_empty());
    let at_own_version = |selector: Selector| match own_version {
        Some(version) if selector.is_versionless() || selector.purl().is_none() => {
            selector.at_version(version)
        }
        _ => Some(selector),
    };
    match &component.purl {
        Some(purl) => at_own_version(Selector {
            twin: component.reference.clone().filter(|_| has_twin(purl)),
            ..purl.clone().into()
        })
        .into_iter()
        .collect(),
        None => {
            let by_reference = Identity::Reference {
                id: target.reference.clone(),
                bom: None,
            };
            at_own_version(by_reference.into())
                .into_iter()
                .chain(
                    component
                        .hashes
                        .iter()
                        .filter_map(|digest| Selector::from_hash(digest)),
                )
                .collect()
        }
    }
}

/// The selector once for each listed version or range; `None` for a range that cannot be read.
fn by_versions(
    selector: &Selector,
    own_version: Option<&str>,
    target: &Target,
    status: Status,
) -> Vec<Option<Selector>> {
    if target.versions.is_empty() {
        return vec![Some(selector.clone())];
    }
    // Scanners mark the installed version "affected" before anyone analyses it, so that mark does not undo a
    // clearance. But where some versions are marked "unaffected", a clearance is meant for those alone.
    let singles_out = target
        .versions
        .iter()
        .any(|versions| versions.is("unaffected"));
    let own_version = selector.purl().and_then(Purl::version).or(own_version);
    let scheme = Scheme::of(selector.purl().map_or("", Purl::package_type));
    let is_own = |versions: &super::Versions| {
        versions
            .version
            .as_deref()
            .zip(own_version)
            .is_some_and(|(listed, own)| scheme.names_same_release(listed, own))
    };
    let is_meant = |versions: &&super::Versions| match status.is_cleared() {
        true if versions.is("affected") && versions.range.is_some() => false,
        // "Resolved", with some versions marked as good, says that the fix is in those.
        true if status == Status::Fixed && singles_out => versions.is("unaffected"),
        true if versions.is("affected") && own_version.is_some() => is_own(versions),
        true => {
            !versions.is("unknown")
                && (!singles_out || versions.is("unaffected") || is_own(versions))
        }
        false => !versions.is("unaffected"),
    };
    let narrowed = target
        .versions
        .iter()
        .filter(is_meant)
        .filter_map(|versions| match (&versions.version, &versions.range) {
            (Some(version), _) => selector.at_version(version).map(Some),
            (None, range) => Some(range.as_deref().and_then(|range| selector.within(range))),
        });
    narrowed.collect()
}
