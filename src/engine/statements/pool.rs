//! The statements that may bear on an input's findings, arranged so that each finding meets only its own few.
//!
//! Everything here is filed by hash and only narrows the search. The judge checks whatever is found in full.

use std::hash::{BuildHasher, Hasher};
use std::sync::Arc;

use super::identity::Match;
use super::matching::Matched;
use super::{AuditContext, Wanted};
use crate::collections::{Map, Set};
use crate::error::Result;
use crate::model::{
    Component, Graph, NodeId, Purl, ROOT, Scheme, Selector, Statement, hash_key, reference_key,
};

/// A package, bom-ref or hash, with or without a version.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Subject(u64);

fn without_epoch(version: &str) -> &str {
    version
        .trim_start_matches(|c: char| c.is_ascii_digit())
        .strip_prefix(':')
        .unwrap_or(version)
}

#[derive(Default)]
struct Hashes(foldhash::fast::RandomState);

impl Hashes {
    fn of_key(&self, key: &str) -> Subject {
        Subject(self.0.hash_one(key))
    }

    /// All spellings of a version share this. Its epoch is left out, since that may stand in a qualifier.
    fn of_release(&self, purl: &Purl, version: Option<&str>) -> Subject {
        let (key, scheme) = (purl.key().as_str(), Scheme::of(purl.package_type()));
        match version.map(without_epoch) {
            Some(version) => Subject(self.0.hash_one((key, scheme.parse(version).ok_or(version)))),
            None => self.of_key(key),
        }
    }

    fn of_selector(&self, selector: &Selector) -> Subject {
        selector.purl().map_or_else(
            || self.of_key(&selector.key()),
            |purl| self.of_release(purl, purl.version()),
        )
    }

    /// A vulnerability in a subject, or in anything below a product.
    fn slot(&self, subject: Option<Subject>, id: &str) -> u64 {
        let mut hasher = self.0.build_hasher();
        hasher.write_u64(subject.map_or(0, |subject| subject.0));
        id.bytes()
            .for_each(|byte| hasher.write_u8(byte.to_ascii_uppercase()));
        hasher.finish()
    }
}

/// The keys that a statement's product or subcomponent may be filed under if it is this component.
pub(super) fn keys_of(component: &Component, with_unnamed: bool) -> impl Iterator<Item = String> {
    let by_purl = component
        .purl
        .iter()
        .map(|purl| purl.key().as_str().to_owned());
    by_purl.chain(
        with_unnamed
            .then(|| unnamed_keys_of(component))
            .into_iter()
            .flatten(),
    )
}

fn unnamed_keys_of(component: &Component) -> impl Iterator<Item = String> {
    let by_hash = component.hashes.iter().map(|digest| hash_key(digest));
    component
        .reference
        .as_deref()
        .map(reference_key)
        .into_iter()
        .chain(by_hash)
}

/// The statements of every product that leads to a vulnerable component.
#[derive(Default)]
pub(super) struct Pool {
    hashes: Hashes,
    batches: Vec<(usize, Arc<[Statement]>)>,
    /// For each node that leads to a vulnerable one, all that it may go by.
    subjects: Vec<Vec<Subject>>,
    /// For each of those subjects, its nodes that have anything below them.
    inner_nodes: Map<Subject, Vec<NodeId>>,
}

impl Pool {
    pub fn gather(graph: &Graph, matched: &Matched, context: &AuditContext) -> Result<Self> {
        let with_unnamed = context
            .sources
            .iter()
            .any(|source| source.lookup.has_unnamed_products());
        let mut vulnerable: Vec<NodeId> = matched.flaws.iter().map(|flaw| flaw.node).collect();
        vulnerable.dedup();
        let subcomponents: Vec<String> = vulnerable
            .iter()
            .flat_map(|&node| keys_of(graph.component(node), with_unnamed))
            .collect();
        let leads_there = graph.with_ancestors(vulnerable);
        let mut pool = Self {
            subjects: vec![Vec::new(); graph.len()],
            ..Self::default()
        };
        let (mut products, mut seen_purls, mut seen_unnamed) =
            (Vec::new(), Set::default(), Set::default());
        for node in (0..graph.len()).filter(|&node| leads_there[node]) {
            let (component, subjects) = (graph.component(node), &mut pool.subjects[node]);
            if let Some(purl) = &component.purl {
                let version = purl.version().or(component.version.as_deref());
                subjects
                    .extend([None, version].map(|version| pool.hashes.of_release(purl, version)));
                let spoken_of = matched.entries[node]
                    .iter()
                    .filter(|(_, entry)| !entry.parts.is_empty());
                if spoken_of.clone().next().is_some() && seen_purls.insert(purl.key()) {
                    products.extend(
                        spoken_of.map(|(source, entry)| (*source, entry.clone(), Some(purl))),
                    );
                }
            }
            // A BOM-Link with no fragment names the root.
            let unnamed =
                || unnamed_keys_of(component).chain((node == ROOT).then(|| reference_key("")));
            for key in with_unnamed.then(unnamed).into_iter().flatten() {
                subjects.push(pool.hashes.of_key(&key));
                if seen_unnamed.insert(key.clone()) {
                    for (index, source) in context.sources.iter().enumerate() {
                        let entry = source
                            .lookup
                            .has_unnamed_products()
                            .then(|| source.lookup.entry(&key));
                        products.extend(
                            entry
                                .transpose()?
                                .flatten()
                                .map(|entry| (index, entry, None)),
                        );
                    }
                }
            }
            subjects.dedup();
            for &subject in subjects.iter() {
                pool.inner_nodes
                    .entry(subject)
                    .or_default()
                    .extend((!graph.children(node).is_empty()).then_some(node));
            }
        }
        for (source, entry, purl) in products {
            let is_present = |version: &str| {
                purl.is_none_or(|purl| {
                    pool.inner_nodes
                        .contains_key(&pool.hashes.of_release(purl, Some(version)))
                })
            };
            let wanted = Wanted {
                release: &is_present,
                subcomponents: &subcomponents,
            };
            let batches = context.sources[source].lookup.statements(&entry, &wanted)?;
            pool.batches
                .extend(batches.into_iter().map(|batch| (source, batch)));
        }
        Ok(pool)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Candidate<'a> {
    pub source: usize,
    pub statement: &'a Statement,
    product: Subject,
}

/// A statement's product, where the input may have it.
struct Product {
    subject: Subject,
    /// The nodes that it matches and that have anything below them.
    inner_nodes: Vec<NodeId>,
}

/// With more statements than this on one finding, it pays to see first which products lead there.
const CROWD: usize = 32;

pub(super) struct Candidates<'a> {
    graph: &'a Graph<'a>,
    pool: &'a Pool,
    /// Crowds are sorted by product.
    by_slot: Map<u64, Vec<Candidate<'a>>>,
    /// By the address of its shared selector.
    products: Map<*const Selector, Option<Product>>,
}

impl<'a> Candidates<'a> {
    pub fn new(graph: &'a Graph<'a>, pool: &'a Pool) -> Self {
        let mut all = Self {
            graph,
            pool,
            by_slot: Map::default(),
            products: Map::default(),
        };
        let mut subcomponents: Map<*const Selector, Subject> = Map::default();
        let locate = |selector: &Selector| {
            let subject = pool.hashes.of_selector(selector);
            let nodes = pool.inner_nodes.get(&subject)?.iter().copied();
            Some(Product {
                subject,
                inner_nodes: nodes
                    .filter(|&node| selector.matches(graph, node).is_ok())
                    .collect(),
            })
        };
        for (source, batch) in &pool.batches {
            for statement in batch.iter() {
                let product = all.products.entry(Arc::as_ptr(&statement.product));
                let Some(product) = product.or_insert_with(|| locate(&statement.product)) else {
                    continue;
                };
                let about = match &statement.subcomponent {
                    Some(listed) => Some(
                        *subcomponents
                            .entry(Arc::as_ptr(listed))
                            .or_insert_with(|| pool.hashes.of_selector(listed)),
                    ),
                    // A product with nothing below it can only speak of itself.
                    None => product.inner_nodes.is_empty().then_some(product.subject),
                };
                if about.is_none_or(|subject| pool.inner_nodes.contains_key(&subject)) {
                    let candidate = Candidate {
                        source: *source,
                        statement,
                        product: product.subject,
                    };
                    for id in statement.vulnerability.iter() {
                        all.by_slot
                            .entry(pool.hashes.slot(about, id))
                            .or_default()
                            .push(candidate);
                    }
                }
            }
        }
        let crowds = all.by_slot.values_mut().filter(|list| list.len() > CROWD);
        crowds.for_each(|crowd| crowd.sort_by_key(|candidate| candidate.product));
        all
    }

    /// At least the statements that apply to a finding, in the order of their sources and documents.
    pub fn of(&self, flaw: &Match) -> Vec<Candidate<'a>> {
        let mut found: Vec<Candidate> = Vec::new();
        if self.by_slot.is_empty() {
            return found;
        }
        let subjects = self.pool.subjects[flaw.node]
            .iter()
            .copied()
            .map(Some)
            .chain([None]);
        let slots = subjects
            .flat_map(|subject| flaw.ids().map(move |id| self.pool.hashes.slot(subject, id)));
        for list in slots.filter_map(|slot| self.by_slot.get(&slot)) {
            let ancestors = (list.len() > CROWD)
                .then(|| self.graph.few_ancestors(flaw.node, list.len()))
                .flatten();
            let Some(ancestors) = ancestors else {
                found.extend(list);
                continue;
            };
            let products: Set<&Subject> = ancestors
                .iter()
                .flat_map(|&node| &self.pool.subjects[node])
                .collect();
            for &product in products {
                let from_it =
                    &list[list.partition_point(|candidate| candidate.product < product)..];
                found.extend(
                    from_it
                        .iter()
                        .take_while(|candidate| candidate.product == product),
                );
            }
        }
        found.sort_by_key(
            |Candidate {
                 source, statement, ..
             }| {
                (
                    *source,
                    &statement.document,
                    statement.position,
                    std::ptr::from_ref(*statement),
                )
            },
        );
        found.dedup_by_key(|candidate| std::ptr::from_ref(candidate.statement));
        found
    }

    /// The nodes that a statement's product matches and that have anything below them.
    pub fn inner_nodes(&self, statement: &Statement) -> &[NodeId] {
        let product = self
            .products
            .get(&Arc::as_ptr(&statement.product))
            .and_then(Option::as_ref);
        product.map_or(&[], |product| &product.inner_nodes)
    }
}
