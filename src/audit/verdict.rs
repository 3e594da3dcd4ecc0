//! Which statements apply to a finding, and which of them decides for each product.

use std::collections::BTreeMap;
use std::fmt;
use std::hash::{BuildHasher, Hasher};
use std::sync::Arc;

use super::identity::Flaw;
use super::matching::Matched;
use super::paths::{Paths, Rank, Speaker};
use super::{Grounds, Priority, Standing};
use crate::model::{Component, Graph, NodeId, Purl, Scheme, Selector, Statement, Status, hash_key, reference_key};
use crate::wire::time::Period;
use crate::wire::{Map, Result};

/// Why a statement that applies is not heeded.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Ignored {
    Stale,
    Unverified,
    Justification,
    TooOld,
    OutOfScope,
    Hidden,
}

impl fmt::Display for Ignored {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Stale => "its source is stale",
            Self::Unverified => "its source is not verified",
            Self::Justification => "policy does not accept its justification",
            Self::TooOld => "it is older than policy allows",
            Self::OutOfScope => "out of scope: its source may not speak for this product",
            Self::Hidden => "outranked: a source of higher priority lists this package",
        })
    }
}

/// A statement whose product lies on a path to the component.
pub(super) struct Heard<'a> {
    pub statement: &'a Statement,
    pub source: usize,
    pub decisive: bool,
    pub ignored: Option<Ignored>,
}

pub(super) struct Verdict<'a> {
    pub status: Status,
    pub heard: Vec<Heard<'a>>,
    /// For each product that has one, the statement that decides for it.
    pub deciders: BTreeMap<NodeId, (Rank, &'a Statement)>,
}

/// The keys that a statement's product or subcomponent may be filed under if it is this component.
pub(super) fn keys_of(component: &Component, with_unnamed: bool) -> impl Iterator<Item = String> {
    let unnamed = move || {
        component
            .reference
            .as_deref()
            .map(reference_key)
            .into_iter()
            .chain(component.hashes.iter().map(|digest| hash_key(digest)))
    };
    component
        .purl
        .iter()
        .map(|purl| purl.key().as_str().to_owned())
        .chain(with_unnamed.then(unnamed).into_iter().flatten())
}

/// The statements of every product that leads to a vulnerable component.
pub(super) struct Pool {
    batches: Vec<(usize, Arc<[Statement]>)>,
    /// The nodes that each product key may stand for, if they have anything below them.
    inner_nodes: Map<String, Vec<NodeId>>,
    with_unnamed: bool,
}

impl Pool {
    pub fn gather(graph: &Graph, matched: &Matched, grounds: &Grounds) -> Result<Self> {
        let with_unnamed = grounds.sources.iter().any(|source| source.lookup.has_unnamed_products());
        let mut pool = Self { batches: Vec::new(), inner_nodes: Map::default(), with_unnamed };
        let mut vulnerable: Vec<NodeId> = matched.flaws.iter().map(|flaw| flaw.node).collect();
        vulnerable.dedup();
        let subcomponents: Vec<String> =
            vulnerable.iter().flat_map(|&node| keys_of(graph.component(node), with_unnamed)).collect();
        let leads_there = graph.with_ancestors(vulnerable);
        for node in (0..graph.len()).filter(|&node| leads_there[node]) {
            let component = graph.component(node);
            // A BOM-Link with no fragment names the root.
            let whole_bom = (node == crate::model::ROOT && with_unnamed).then(|| reference_key(""));
            for key in keys_of(component, with_unnamed).chain(whole_bom) {
                if !pool.inner_nodes.contains_key(&key) {
                    let is_purl = component.purl.as_ref().is_some_and(|purl| purl.key().as_str() == key);
                    for (index, source) in grounds.sources.iter().enumerate() {
                        let entry = match is_purl {
                            true => matched.entries[node]
                                .iter()
                                .find(|(own, _)| *own == index)
                                .map(|(_, entry)| entry.clone()),
                            false if source.lookup.has_unnamed_products() => source.lookup.entry(&key)?,
                            false => None,
                        };
                        if let Some(entry) = entry.filter(|entry| !entry.parts.is_empty()) {
                            pool.batches.extend(
                                source
                                    .lookup
                                    .statements(&entry, &subcomponents)?
                                    .into_iter()
                                    .map(|batch| (index, batch)),
                            );
                        }
                    }
                }
                pool.inner_nodes.entry(key).or_default().extend((!graph.children(node).is_empty()).then_some(node));
            }
        }
        Ok(pool)
    }
}

pub(super) struct Judge<'a> {
    graph: &'a Graph<'a>,
    pool: &'a Pool,
    matched: &'a Matched,
    grounds: &'a Grounds<'a>,
    hasher: foldhash::fast::RandomState,
    /// By a hash of an id, and of the package and version that they may be about. Whatever is found is checked in full.
    candidates: Map<u64, Vec<(usize, &'a Statement)>>,
    /// The inner nodes that each product matches, by the address of its shared selector.
    products: Map<*const Selector, Vec<NodeId>>,
    paths: Paths,
}

impl<'a> Judge<'a> {
    pub fn new(graph: &'a Graph<'a>, pool: &'a Pool, matched: &'a Matched, grounds: &'a Grounds<'a>) -> Self {
        let hasher = foldhash::fast::RandomState::default();
        let mut judge = Self {
            graph,
            pool,
            matched,
            grounds,
            hasher,
            candidates: Map::default(),
            products: Map::default(),
            paths: Paths::default(),
        };
        for (source, batch) in &pool.batches {
            for statement in batch.iter() {
                let product = &statement.product;
                let inner = judge.products.entry(Arc::as_ptr(product)).or_insert_with(|| {
                    let nodes = pool.inner_nodes.get(&*product.key()).into_iter().flatten().copied();
                    nodes.filter(|&node| product.matches(graph, node).is_ok()).collect()
                });
                // A product with nothing below it can only speak of itself.
                let about = match &statement.subcomponent {
                    Some(subcomponent)
                        if inner.is_empty()
                            && subcomponent
                                .purl()
                                .zip(product.purl())
                                .is_some_and(|(part, whole)| part.key() != whole.key()) =>
                    {
                        continue;
                    }
                    Some(subcomponent) => Some(subcomponent),
                    None if inner.is_empty() => Some(product),
                    None => None,
                };
                let release =
                    about.and_then(|selector| selector.purl()).and_then(|purl| judge.release(purl, purl.version()));
                let about = about.map(|selector| selector.key()).unwrap_or_default();
                for id in statement.vulnerability.iter() {
                    judge.candidates.entry(judge.slot(&about, release, id)).or_default().push((*source, statement));
                }
            }
        }
        judge
    }

    /// A hash that all spellings of a version share. OS packages get none: their epochs may stand in a qualifier.
    fn release(&self, purl: &Purl, version: Option<&str>) -> Option<u64> {
        let scheme =
            Some(Scheme::of(purl.package_type())).filter(|scheme| ![Scheme::Rpm, Scheme::Debian].contains(scheme))?;
        Some(self.hasher.hash_one(scheme.parse(version?).ok_or(version)))
    }

    fn slot(&self, component_key: &str, release: Option<u64>, id: &str) -> u64 {
        let mut hasher = self.hasher.build_hasher();
        hasher.write(component_key.as_bytes());
        hasher.write_u64(release.unwrap_or(0));
        id.bytes().for_each(|byte| hasher.write_u8(byte.to_ascii_uppercase()));
        hasher.finish()
    }

    /// Each statement that is about this finding, under each product that it matches and that may lead there.
    fn applying(&self, flaw: &Flaw) -> BTreeMap<NodeId, Vec<Heard<'a>>> {
        let mut by_product: BTreeMap<NodeId, Vec<Heard>> = BTreeMap::new();
        if self.candidates.is_empty() {
            return by_product;
        }
        let keys =
            keys_of(self.graph.component(flaw.node), self.pool.with_unnamed).chain([String::new(), reference_key("")]);
        let release =
            self.release(&flaw.purl, flaw.purl.version().or(self.graph.component(flaw.node).version.as_deref()));
        let subjects = keys.map(|key| (key, None)).chain([(flaw.purl.key().as_str().to_owned(), release)]);
        let slots: Vec<u64> =
            subjects.flat_map(|(key, release)| flaw.ids().map(move |id| self.slot(&key, release, id))).collect();
        let mut found: Vec<(usize, &Statement)> =
            slots.iter().filter_map(|slot| self.candidates.get(slot)).flatten().copied().collect();
        found.sort_by_key(|(source, statement)| {
            (*source, &statement.document, statement.position, std::ptr::from_ref(*statement))
        });
        found.dedup_by_key(|(_, statement)| std::ptr::from_ref(*statement));
        for (source, statement) in found {
            let lists_it =
                statement.subcomponent.as_ref().is_none_or(|listed| listed.matches(self.graph, flaw.node).is_ok());
            if !lists_it || !flaw.is_named_by(&statement.vulnerability) {
                continue;
            }
            let above = self.products[&Arc::as_ptr(&statement.product)].iter().copied();
            let above =
                above.filter(|&node| node != flaw.node && self.graph.order(node) <= self.graph.order(flaw.node));
            for node in above.chain(statement.product.matches(self.graph, flaw.node).is_ok().then_some(flaw.node)) {
                by_product.entry(node).or_default().push(Heard {
                    statement,
                    source,
                    decisive: false,
                    ignored: self.ignored(source, statement, node),
                });
            }
        }
        by_product
    }

    pub fn ignored(&self, source: usize, statement: &Statement, product: NodeId) -> Option<Ignored> {
        let (consulted, policy) = (&self.grounds.sources[source], self.grounds.policy);
        let is_accepted = |given: crate::model::Justification| {
            policy.justifications.iter().any(|&accepted| accepted == given || accepted == given.in_openvex())
        };
        let is_too_old =
            |limit: Period| statement.timestamp.is_none_or(|time| Period::between(time, self.grounds.now) > limit);
        match statement.status() {
            _ if !self.is_in_scope(source, product) => Some(Ignored::OutOfScope),
            _ if policy.priority == Priority::Package && self.is_hidden((source, statement.document.tier), product) => {
                Some(Ignored::Hidden)
            }
            // Policy only ever keeps findings open.
            status if !status.is_cleared() => None,
            _ if consulted.is_stale && !policy.allow_stale => Some(Ignored::Stale),
            _ if policy.verified_only && consulted.standing == Standing::Unverified => Some(Ignored::Unverified),
            Status::NotAffected
                if !policy.justifications.is_empty() && !statement.claim.justification.is_some_and(is_accepted) =>
            {
                Some(Ignored::Justification)
            }
            _ if policy.max_statement_age.is_some_and(is_too_old) => Some(Ignored::TooOld),
            _ => None,
        }
    }

    fn is_in_scope(&self, source: usize, product: NodeId) -> bool {
        let scope = self.grounds.sources[source].scope;
        scope.is_empty()
            || self
                .graph
                .component(product)
                .purl
                .as_ref()
                .is_some_and(|purl| scope.iter().any(|pattern| pattern.matches(purl)))
    }

    fn is_hidden(&self, rank: Rank, product: NodeId) -> bool {
        let may_hide =
            |source: usize| self.grounds.sources[source].standing != Standing::Own && self.is_in_scope(source, product);
        self.matched.entries[product].iter().filter(|(source, _)| may_hide(*source)).any(|(source, entry)| {
            let mut higher = entry.listings.iter().filter(|(tier, _)| (*source, *tier) < rank);
            higher.any(|(_, listed)| Selector::from(listed.clone()).matches(self.graph, product).is_ok())
        })
    }

    pub fn judge(&mut self, flaw: &Flaw) -> Verdict<'a> {
        let mut by_product = self.applying(flaw);
        let deciders: BTreeMap<_, _> =
            by_product.iter().filter_map(|(&node, heard)| Some((node, decide(heard)?))).collect();
        let speaker = |&node: &NodeId| Speaker {
            node,
            verdict: deciders.get(&node).map(|(rank, statement)| (*rank, statement.status())),
        };
        let outcome = self.paths.walk(self.graph, by_product.keys().map(speaker).collect(), flaw.node);
        let mut all: Vec<Heard> = Vec::new();
        for node in outcome.on_a_path {
            for mut heard in by_product.remove(&node).unwrap_or_default() {
                heard.decisive = outcome.decisive.contains(&node)
                    && deciders.get(&node).is_some_and(|(_, decider)| std::ptr::eq(*decider, heard.statement));
                all.push(heard);
            }
        }
        all.sort_by_key(|heard| (!heard.decisive, heard.source, &heard.statement.document, heard.statement.position));
        let mut seen = crate::wire::Set::default();
        all.retain(|heard| seen.insert(std::ptr::from_ref(heard.statement)));
        Verdict { status: outcome.status, heard: all, deciders }
    }
}

/// For one product: the highest source, then the newest; then the later in a document, and between documents the open one.
fn decide<'a>(applying: &[Heard<'a>]) -> Option<(Rank, &'a Statement)> {
    let heeded = || {
        applying
            .iter()
            .filter(|heard| heard.ignored.is_none())
            .map(|heard| ((heard.source, heard.statement.document.tier), heard.statement))
    };
    let (rank, std::cmp::Reverse(newest)) =
        heeded().map(|(rank, statement)| (rank, std::cmp::Reverse(statement.timestamp))).min()?;
    let tied: Vec<&Statement> = heeded()
        .filter(|(own, statement)| *own == rank && statement.timestamp == newest)
        .map(|(_, statement)| statement)
        .collect();
    let last_of_each = tied
        .chunk_by(|left, right| left.document == right.document)
        .filter_map(|same| same.iter().max_by_key(|statement| (statement.position, statement.status())));
    last_of_each.max_by_key(|statement| statement.status()).map(|statement| (rank, *statement))
}
