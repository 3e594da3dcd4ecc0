//! Loads the statements that may bear on an input's matches.
//!
//! A source may have millions of statements. Only those are read whose product leads to a vulnerable
//! component, at a version that the input has.

use std::sync::Arc;

use super::fingerprint::{Fingerprint, Fingerprinter, non_purl_keys};
use crate::collections::{Map, Set};
use crate::engine::context::{AuditContext, SourceEntry, SourceId};
use crate::engine::lookup::Wanted;
use crate::engine::matching::{Matched, VendorAnswer};
use crate::error::Result;
use crate::model::{Graph, NodeId, Purl, ROOT, Statement, reference_key};

pub(in crate::engine) struct Pool {
    pub(super) batches: Vec<Batch>,
    /// The distributions' statements, which matching has already chosen for each OS package.
    pub(super) vendor_answers: Map<NodeId, Vec<VendorAnswer>>,
    pub(super) fingerprinter: Fingerprinter,
    /// For each node that is vulnerable or leads to one that is, all that a statement may call it.
    fingerprints: Vec<Vec<Fingerprint>>,
    /// For each of those fingerprints, the nodes that have it and have dependencies. The list is
    /// empty if they all are leaves.
    non_leaves: Map<Fingerprint, Vec<NodeId>>,
}

/// Some statements of one source.
pub(super) struct Batch {
    pub source: SourceId,
    pub statements: Arc<[Statement]>,
}

/// All that a statement may call one node.
struct Names<'a> {
    node: NodeId,
    own_purl: Option<&'a Purl>,
    /// The other spellings of an OS package or an image.
    other_purls: Vec<Purl>,
    non_purl_keys: Vec<String>,
}

impl<'a> Names<'a> {
    fn of(node: NodeId, graph: &Graph<'a>, context: &AuditContext) -> Self {
        let component = graph.component(node);
        let mut names = Self {
            node,
            own_purl: component.purl.as_ref(),
            other_purls: component.other_spellings(),
            non_purl_keys: Vec::new(),
        };

        // Few sources name anything without a purl, and such keys are costly to make.
        if context
            .sources
            .iter()
            .any(|source| source.lookup.has_non_purl_products())
        {
            names.non_purl_keys.extend(non_purl_keys(component));
            // A BOM-Link with no fragment names the root.
            names
                .non_purl_keys
                .extend((node == ROOT).then(|| reference_key("")));
        }
        names
    }

    fn keys(&self) -> impl Iterator<Item = &str> {
        let purls = self.own_purl.into_iter().chain(&self.other_purls);
        purls
            .map(|purl| purl.key().as_str())
            .chain(self.non_purl_keys.iter().map(String::as_str))
    }
}

impl Pool {
    /// Takes the vendors' answers out of `matched`.
    pub fn gather(graph: &Graph, matched: &mut Matched, context: &AuditContext) -> Result<Self> {
        let vulnerable: Set<NodeId> = matched.matches.iter().map(|found| found.node).collect();
        let leads_there = graph.leading_to(vulnerable.iter().copied());
        let on_a_path: Vec<Names> = (0..graph.len())
            .filter(|&node| leads_there[node])
            .map(|node| Names::of(node, graph, context))
            .collect();

        let mut pool = Self {
            batches: Vec::new(),
            vendor_answers: std::mem::take(&mut matched.vendor_answers),
            fingerprinter: Fingerprinter::default(),
            fingerprints: vec![Vec::new(); graph.len()],
            non_leaves: Map::default(),
        };
        let mut subcomponents = Vec::new();
        for names in &on_a_path {
            pool.add_node(names, graph);
            if vulnerable.contains(&names.node) {
                subcomponents.extend(names.keys().map(str::to_owned));
            }
        }

        let mut loader = Loader {
            pool: &pool,
            context,
            subcomponents,
            loaded: Set::default(),
            batches: Vec::new(),
        };
        for names in &on_a_path {
            let own_entries = matched.products.get(names.node);
            loader.load_product(names, own_entries.map_or(&[], Vec::as_slice))?;
        }

        pool.batches = loader.batches;
        Ok(pool)
    }

    fn add_node(&mut self, names: &Names, graph: &Graph) {
        let fingerprinter = &self.fingerprinter;
        let mut fingerprints: Vec<_> = names.keys().map(|key| fingerprinter.of_key(key)).collect();

        let own_version = names
            .own_purl
            .zip(graph.component(names.node).plain_version());
        let other_versions = names
            .other_purls
            .iter()
            .filter_map(|purl| Some((purl, purl.version()?)));
        for (purl, version) in own_version.into_iter().chain(other_versions) {
            fingerprints.push(fingerprinter.of_version(purl, version));
        }
        fingerprints.sort_unstable();
        fingerprints.dedup();

        let has_dependencies = !graph.children(names.node).is_empty();
        for &fingerprint in &fingerprints {
            let non_leaves = self.non_leaves.entry(fingerprint).or_default();
            if has_dependencies {
                non_leaves.push(names.node);
            }
        }
        self.fingerprints[names.node] = fingerprints;
    }

    /// Whether a node that is vulnerable, or that leads to one, has this fingerprint.
    pub(super) fn has(&self, fingerprint: Fingerprint) -> bool {
        self.non_leaves.contains_key(&fingerprint)
    }

    /// Those of the nodes with this fingerprint that have dependencies. `None` if no node has it.
    pub(super) fn non_leaves_with(&self, fingerprint: Fingerprint) -> Option<&[NodeId]> {
        self.non_leaves.get(&fingerprint).map(Vec::as_slice)
    }

    pub(super) fn fingerprints_of(&self, node: NodeId) -> &[Fingerprint] {
        &self.fingerprints[node]
    }
}

/// Reads each product's statements once, however many nodes are that product.
struct Loader<'a> {
    pool: &'a Pool,
    context: &'a AuditContext<'a>,
    /// The keys of the vulnerable components.
    subcomponents: Vec<String>,
    loaded: Set<&'a str>,
    batches: Vec<Batch>,
}

impl<'a> Loader<'a> {
    /// `own_entries` are those that matching found under the node's own purl.
    fn load_product(&mut self, names: &'a Names, own_entries: &[SourceEntry]) -> Result<()> {
        if let Some(purl) = names.own_purl
            && !own_entries.is_empty()
            && self.loaded.insert(purl.key().as_str())
        {
            self.load(own_entries, Some(purl))?;
        }

        for purl in &names.other_purls {
            if self.loaded.insert(purl.key().as_str()) {
                self.load(&self.context.entries(purl.key().as_str())?, Some(purl))?;
            }
        }

        for key in &names.non_purl_keys {
            if self.loaded.insert(key) {
                self.load(&self.context.non_purl_entries(key)?, None)?;
            }
        }
        Ok(())
    }

    /// Given the product's purl, it leaves out the versions of it that the input does not have.
    fn load(&mut self, entries: &[SourceEntry], product: Option<&Purl>) -> Result<()> {
        let pool = self.pool;
        let has_version = |version: &str| {
            product.is_none_or(|purl| pool.has(pool.fingerprinter.of_version(purl, version)))
        };
        let wanted = Wanted {
            has_version: &has_version,
            subcomponents: &self.subcomponents,
        };

        for SourceEntry { source, entry } in entries {
            for statements in self
                .context
                .source(*source)
                .lookup
                .statements(entry, &wanted)?
            {
                self.batches.push(Batch {
                    source: *source,
                    statements,
                });
            }
        }
        Ok(())
    }
}
