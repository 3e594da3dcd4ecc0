//! Files the pool's statements by vulnerability and component, so that each match meets only its
//! own few.

use std::ptr;
use std::sync::Arc;

use super::fingerprint::{Fingerprint, Topic};
use super::pool::Pool;
use crate::collections::{Map, Set};
use crate::engine::context::SourceId;
use crate::engine::matching::Match;
use crate::model::{Graph, NodeId, Selector, Statement};

/// With more statements than this on one topic, it pays to see first which products lead to the
/// component. Otherwise an input with thousands of products would take quadratic time.
const LONG_LIST: usize = 32;

/// Statements share their selectors, so what is worked out for one is kept under its address.
type BySelector<T> = Map<*const Selector, T>;

pub(super) struct Candidates<'a> {
    graph: &'a Graph<'a>,
    pool: &'a Pool,
    /// Long lists are sorted by product.
    by_topic: Map<Topic, Vec<Candidate<'a>>>,
    /// `None` for a product that the input does not have.
    products: BySelector<Option<Product>>,
    subcomponents: BySelector<Fingerprint>,
}

/// A statement that may apply to a match.
#[derive(Clone, Copy)]
pub(super) struct Candidate<'a> {
    pub source: SourceId,
    pub statement: &'a Statement,
    product: Fingerprint,
}

/// A statement's product, as the input has it.
struct Product {
    fingerprint: Fingerprint,
    /// The nodes that it matches and that have dependencies.
    non_leaves: Vec<NodeId>,
}

impl Product {
    fn find(selector: &Selector, graph: &Graph, pool: &Pool) -> Option<Self> {
        let fingerprint = pool.fingerprinter.of_selector(selector);

        let mut non_leaves = pool.non_leaves_with(fingerprint)?.to_vec();
        non_leaves.retain(|&node| selector.matches(graph, node).is_ok());
        Some(Self {
            fingerprint,
            non_leaves,
        })
    }
}

impl<'a> Candidates<'a> {
    pub fn new(graph: &'a Graph<'a>, pool: &'a Pool) -> Self {
        let mut candidates = Self {
            graph,
            pool,
            by_topic: Map::default(),
            products: Map::default(),
            subcomponents: Map::default(),
        };

        for batch in &pool.batches {
            for statement in batch.statements.iter() {
                candidates.add(batch.source, statement);
            }
        }

        for list in candidates.by_topic.values_mut() {
            if list.len() > LONG_LIST {
                list.sort_by_key(|candidate| candidate.product);
            }
        }
        candidates
    }

    fn add(&mut self, source: SourceId, statement: &'a Statement) {
        let fingerprinter = &self.pool.fingerprinter;

        let product = self
            .products
            .entry(Arc::as_ptr(&statement.product))
            .or_insert_with(|| Product::find(&statement.product, self.graph, self.pool));
        let Some(product) = product else { return };

        let component = match &statement.subcomponent {
            Some(listed) => {
                let known = self.subcomponents.entry(Arc::as_ptr(listed));
                Some(*known.or_insert_with(|| fingerprinter.of_selector(listed)))
            }
            // A product with no dependencies can only speak of itself.
            None if product.non_leaves.is_empty() => Some(product.fingerprint),
            None => None,
        };
        if component.is_some_and(|fingerprint| !self.pool.has(fingerprint)) {
            return;
        }

        let candidate = Candidate {
            source,
            statement,
            product: product.fingerprint,
        };
        for id in statement.vulnerability.iter() {
            let topic = fingerprinter.topic(component, id);
            self.by_topic.entry(topic).or_default().push(candidate);
        }
    }

    /// At least the statements that apply to a match, in the order of their sources and documents.
    pub fn of(&self, found: &Match) -> Vec<Candidate<'a>> {
        let mut candidates = Vec::new();
        if self.by_topic.is_empty() {
            return self.vendor_statements(found).collect();
        }

        let as_itself = self
            .pool
            .fingerprints_of(found.node)
            .iter()
            .copied()
            .map(Some);
        for component in as_itself.chain([None]) {
            for id in found.ids() {
                if let Some(list) = self
                    .by_topic
                    .get(&self.pool.fingerprinter.topic(component, id))
                {
                    self.select(list, found.node, &mut candidates);
                }
            }
        }

        candidates.extend(self.vendor_statements(found));
        candidates.sort_by_key(|candidate| {
            let statement = candidate.statement;
            (
                candidate.source,
                &statement.document,
                statement.position,
                ptr::from_ref(statement),
            )
        });
        candidates.dedup_by_key(|candidate| ptr::from_ref(candidate.statement));
        candidates
    }

    fn vendor_statements(&self, found: &Match) -> impl Iterator<Item = Candidate<'a>> {
        let answers = self
            .pool
            .vendor_answers
            .get(&found.node)
            .into_iter()
            .flatten();
        let answers = answers.filter(|answer| {
            answer
                .statement
                .vulnerability
                .iter()
                .any(|id| found.has_id(id))
        });
        let product = self.pool.fingerprinter.of_key("");

        answers.map(move |answer| Candidate {
            source: answer.source,
            statement: &answer.statement,
            product,
        })
    }

    /// Takes from a list at least those candidates whose product leads to the node.
    fn select(&self, list: &[Candidate<'a>], node: NodeId, selected: &mut Vec<Candidate<'a>>) {
        if list.len() > LONG_LIST
            && let Some(ancestors) = self.graph.ancestors_within(node, list.len())
        {
            let products: Set<&Fingerprint> = ancestors
                .iter()
                .flat_map(|&node| self.pool.fingerprints_of(node))
                .collect();

            for &product in products {
                let start = list.partition_point(|candidate| candidate.product < product);
                selected.extend(
                    list[start..]
                        .iter()
                        .take_while(|candidate| candidate.product == product),
                );
            }
        } else {
            selected.extend(list);
        }
    }

    /// The nodes that a statement's product matches and that have dependencies.
    pub fn non_leaves_named_by(&self, statement: &Statement) -> &[NodeId] {
        match self.products.get(&Arc::as_ptr(&statement.product)) {
            Some(Some(product)) => &product.non_leaves,
            _ => &[],
        }
    }
}
