//! Loads the statements that may bear on an input's matches.
//!
//! A source may have millions of statements. Only those are read whose product leads to a
//! vulnerable component, at a version that the input has.

use std::sync::Arc;

use super::fingerprint::{Fingerprint, Fingerprinter, package_key, unnamed_keys};
use crate::collections::{Map, Set};
use crate::engine::context::{AuditContext, SourceEntry, SourceId};
use crate::engine::lookup::Wanted;
use crate::engine::matching::Match;
use crate::error::Result;
use crate::model::{Component, Graph, NodeId, Purl, ROOT, Statement, reference_key};

pub(in crate::engine) struct Pool {
    pub(super) batches: Vec<Batch>,
    pub(super) fingerprinter: Fingerprinter,
    /// For each node that is vulnerable or leads to one that is, all that a statement may call it.
    fingerprints: Vec<Vec<Fingerprint>>,
    /// For each of those fingerprints, the nodes that have it and have dependencies. The list is
    /// empty if they all are leaves.
    parents: Map<Fingerprint, Vec<NodeId>>,
}

/// Some statements of one source.
pub(super) struct Batch {
    pub source: SourceId,
    pub statements: Arc<[Statement]>,
}

impl Pool {
    /// `products` has, for each node, the sources that know it as a product.
    pub fn gather(
        graph: &Graph,
        matches: &[Match],
        products: &[Vec<SourceEntry>],
        context: &AuditContext,
    ) -> Result<Self> {
        let mut vulnerable: Vec<NodeId> = matches.iter().map(|found| found.node).collect();
        vulnerable.dedup();
        let leads_there = graph.leading_to(vulnerable.iter().copied());
        let on_a_path: Vec<NodeId> = (0..graph.len()).filter(|&node| leads_there[node]).collect();

        let keys = Keys::new(graph, context);
        let subcomponents: Vec<String> = vulnerable
            .iter()
            .flat_map(|&node| keys.as_subcomponent(node))
            .collect();

        let mut pool = Self {
            batches: Vec::new(),
            fingerprinter: Fingerprinter::default(),
            fingerprints: vec![Vec::new(); graph.len()],
            parents: Map::default(),
        };
        for &node in &on_a_path {
            pool.add_node(node, &keys);
        }

        pool.load_by_purl(graph, &on_a_path, products, &subcomponents, context)?;
        pool.load_unnamed(&keys, &on_a_path, &subcomponents, context)?;
        Ok(pool)
    }

    fn add_node(&mut self, node: NodeId, keys: &Keys) {
        let component = keys.graph.component(node);

        let mut fingerprints = Vec::new();
        if let Some(purl) = &component.purl {
            fingerprints.push(self.fingerprinter.of_key(purl.key().as_str()));
            if let Some(version) = component.plain_version() {
                fingerprints.push(self.fingerprinter.of_version(purl, version));
            }
        }
        for key in keys.as_unnamed_product(node) {
            fingerprints.push(self.fingerprinter.of_key(&key));
        }
        fingerprints.dedup();

        let has_dependencies = !keys.graph.children(node).is_empty();
        for &fingerprint in &fingerprints {
            let parents = self.parents.entry(fingerprint).or_default();
            if has_dependencies {
                parents.push(node);
            }
        }
        self.fingerprints[node] = fingerprints;
    }

    /// Loads the statements that name one of the nodes by its purl.
    fn load_by_purl(
        &mut self,
        graph: &Graph,
        nodes: &[NodeId],
        products: &[Vec<SourceEntry>],
        subcomponents: &[String],
        context: &AuditContext,
    ) -> Result<()> {
        let mut loaded = Set::default();

        for &node in nodes.iter().filter(|&&node| !products[node].is_empty()) {
            let Some(purl) = &graph.component(node).purl else {
                continue;
            };
            if !loaded.insert(purl.key()) {
                continue;
            }

            for found in products[node]
                .iter()
                .filter(|found| found.entry.has_statements())
            {
                let has_version = |version: &str| self.has_version(purl, version);
                let wanted = Wanted {
                    has_version: &has_version,
                    subcomponents,
                };
                let batches = context
                    .source(found.source)
                    .lookup
                    .statements(&found.entry, &wanted)?;
                self.add_batches(found.source, batches);
            }
        }
        Ok(())
    }

    /// Loads the statements that name one of the nodes by its bom-ref or by a hash.
    fn load_unnamed(
        &mut self,
        keys: &Keys,
        nodes: &[NodeId],
        subcomponents: &[String],
        context: &AuditContext,
    ) -> Result<()> {
        let wanted = Wanted {
            has_version: &|_| true,
            subcomponents,
        };
        let mut loaded = Set::default();

        for key in nodes.iter().flat_map(|&node| keys.as_unnamed_product(node)) {
            if !loaded.insert(key.clone()) {
                continue;
            }

            for (id, source) in context.each_source() {
                if source.lookup.has_unnamed_products()
                    && let Some(entry) = source.lookup.entry(&key)?
                {
                    self.add_batches(id, source.lookup.statements(&entry, &wanted)?);
                }
            }
        }
        Ok(())
    }

    fn add_batches(&mut self, source: SourceId, batches: Vec<Arc<[Statement]>>) {
        for statements in batches {
            self.batches.push(Batch { source, statements });
        }
    }

    fn has_version(&self, package: &Purl, version: &str) -> bool {
        self.has(self.fingerprinter.of_version(package, version))
    }

    /// Whether a node that is vulnerable, or that leads to one, has this fingerprint.
    pub(super) fn has(&self, fingerprint: Fingerprint) -> bool {
        self.parents.contains_key(&fingerprint)
    }

    /// Those of the nodes with this fingerprint that have dependencies. `None` if no node has it.
    pub(super) fn parents_with(&self, fingerprint: Fingerprint) -> Option<&[NodeId]> {
        self.parents.get(&fingerprint).map(Vec::as_slice)
    }

    pub(super) fn fingerprints_of(&self, node: NodeId) -> &[Fingerprint] {
        &self.fingerprints[node]
    }
}

/// The keys under which the sources may have filed statements on a node.
struct Keys<'a> {
    graph: &'a Graph<'a>,
    /// Few sources name anything by bom-ref or hash, and such keys are costly to make.
    with_unnamed: bool,
}

impl<'a> Keys<'a> {
    fn new(graph: &'a Graph<'a>, context: &AuditContext) -> Self {
        let with_unnamed = context
            .sources
            .iter()
            .any(|source| source.lookup.has_unnamed_products());
        Self {
            graph,
            with_unnamed,
        }
    }

    fn unnamed(&self, component: &Component) -> Vec<String> {
        if self.with_unnamed {
            unnamed_keys(component).collect()
        } else {
            Vec::new()
        }
    }

    fn as_subcomponent(&self, node: NodeId) -> Vec<String> {
        let component = self.graph.component(node);

        let mut keys = self.unnamed(component);
        keys.extend(package_key(component).map(str::to_owned));
        keys
    }

    fn as_unnamed_product(&self, node: NodeId) -> Vec<String> {
        let mut keys = self.unnamed(self.graph.component(node));

        // A BOM-Link with no fragment names the root.
        if self.with_unnamed && node == ROOT {
            keys.push(reference_key(""));
        }
        keys
    }
}
