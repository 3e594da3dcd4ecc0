//! `vexary explain`: why a finding has its verdict, and why each statement that came close did not
//! decide it.

mod dependency_paths;
mod mismatch;
mod near_miss;

use serde::Serialize;

pub(crate) use dependency_paths::PathNode;
pub(crate) use near_miss::NearMiss;

use super::context::AuditContext;
use super::matching::{Match, Record, match_components};
use super::priority::Annotator;
use super::statements::{Judge, Pool, Verdict};
use crate::error::Result;
use crate::model::report::Finding;
use crate::model::{Graph, Inventory, Purl, id};
use dependency_paths::DependencyPaths;
use near_miss::{NearMissSearch, NodesByKey};

#[derive(Debug, Serialize)]
pub(crate) struct Explanation {
    pub input: String,
    pub finding: Finding,
    pub matches: Vec<RangeMatch>,
    /// The dependency paths to the component, as a tree in pre-order.
    pub paths: Vec<PathNode>,
    pub paths_truncated: bool,
    /// Closest first.
    pub near_misses: Vec<NearMiss>,
    /// The product that a new statement should name, if one stands on every path.
    pub product: Option<Purl>,
    /// The user's own file that already has a statement on the finding. A new one belongs there.
    #[serde(skip)]
    pub own_document: Option<String>,
}

/// The range of an advisory that holds the component's version.
#[derive(Debug, Serialize)]
pub(crate) struct RangeMatch {
    pub advisory: String,
    pub source: String,
    pub version: String,
    /// `None` for a finding that came with the input.
    pub range: Option<String>,
}

/// Explains each finding that has this id or alias.
pub(crate) fn explain(
    path: &str,
    inventory: &Inventory,
    context: &AuditContext,
    vulnerability: &str,
) -> Result<Vec<Explanation>> {
    let graph = Graph::with_unlisted_edges(inventory);
    let listed_graph = (!inventory.incomplete.is_empty()).then(|| Graph::new(inventory));
    let mut matched = match_components(path, inventory, context)?;
    matched.matches.retain(|found| {
        found.has_id(vulnerability) || found.all_cves().any(|cve| id::same(cve, vulnerability))
    });

    let pool = Pool::gather(&graph, &mut matched, context)?;
    let mut judge = Judge::new(&graph, &pool, &matched.products, context);
    let nodes_by_key = NodesByKey::new(&graph);

    let mut annotator = Annotator::new(listed_graph.as_ref().unwrap_or(&graph), context);
    let mut explanations = Vec::new();
    for found in &matched.matches {
        let verdict = judge.verdict(found);
        let paths = DependencyPaths::new(&graph, found.node);
        let tree = paths.tree(&verdict);
        let search = NearMissSearch {
            context,
            judge: &judge,
            found,
            verdict: &verdict,
            paths: &paths,
            nodes_by_key: &nodes_by_key,
        };

        let mut finding = Finding::new(graph.component(found.node), found, &verdict, context);
        annotator.annotate(&mut finding, found)?;

        explanations.push(Explanation {
            input: path.to_owned(),
            finding,
            matches: range_matches(found, context),
            paths: tree.nodes,
            paths_truncated: tree.is_truncated,
            near_misses: search.run()?,
            product: paths.product_on_every_path(),
            own_document: own_document(&verdict, context),
        });
    }
    Ok(explanations)
}

fn own_document(verdict: &Verdict, context: &AuditContext) -> Option<String> {
    let own = verdict
        .statements
        .iter()
        .find(|applied| context.source(applied.source).is_own())?;
    Some(own.statement.document.name.clone())
}

fn range_matches(found: &Match, context: &AuditContext) -> Vec<RangeMatch> {
    let matches = found.records.iter().map(|record| RangeMatch {
        advisory: record.id.clone(),
        source: context.origin_name(record.source).to_owned(),
        version: record.version.clone(),
        range: record.source.map(|_| matching_range(record, &found.purl)),
    });
    matches.collect()
}

/// The interval that holds the version or, if the advisory merely lists it, that version.
fn matching_range(record: &Record, purl: &Purl) -> String {
    let scheme = purl.scheme();
    let parsed = scheme.parse(&record.version);

    for range in &record.ranges {
        if let (_, Some(interval)) = range.find(scheme, &record.version, parsed.as_ref()) {
            return interval.to_string();
        }
    }
    format!("={}", record.version)
}
