//! CSAF 2.0 and 2.1.

use std::sync::Arc;

use serde::Deserialize;

use crate::collections::Map;
use crate::error::{Result, error};
use crate::model::{
    Claim, Document, Justification, Purl, Selector, Statement, Status, VexDocument, id,
};
use crate::parse::json::Json;
use crate::parse::time::Time;
use crate::parse::{List, MAX_DEPTH, same_keyword};

/// Each product status and what it means. `recommended` and `unknown` say nothing of whether a product is affected.
/// Open ones come last, so that they win where a document contradicts itself.
pub(crate) const STATUSES: [(&str, Status); 7] = [
    ("first_fixed", Status::Fixed),
    ("fixed", Status::Fixed),
    ("known_not_affected", Status::NotAffected),
    ("under_investigation", Status::UnderInvestigation),
    ("first_affected", Status::Affected),
    ("known_affected", Status::Affected),
    ("last_affected", Status::Affected),
];

#[derive(Deserialize)]
struct Csaf {
    document: Meta,
    product_tree: Option<ProductTree>,
    vulnerabilities: List<Vulnerability>,
}

#[derive(Deserialize)]
struct Meta {
    csaf_version: String,
    publisher: Option<Publisher>,
    tracking: Option<Tracking>,
}

#[derive(Deserialize)]
struct Publisher {
    name: Option<String>,
}

#[derive(Deserialize)]
struct Tracking {
    current_release_date: Time,
    initial_release_date: Time,
}

#[derive(Default, Deserialize)]
struct ProductTree {
    branches: List<Branch>,
    full_product_names: List<Product>,
    product_groups: List<Group>,
    relationships: List<Relationship>,
    product_paths: List<ProductPath>,
}

#[derive(Deserialize)]
struct Branch {
    #[serde(default)]
    category: String,
    #[serde(default)]
    name: String,
    product: Option<Product>,
    branches: List<Branch>,
}

#[derive(Deserialize)]
struct Product {
    product_id: String,
    name: Option<String>,
    product_identification_helper: Option<Helper>,
}

#[derive(Deserialize)]
struct Helper {
    purl: Option<String>,
    purls: List<String>,
    hashes: List<FileHashes>,
    x_generic_uris: List<GenericUri>,
}

#[derive(Deserialize)]
struct FileHashes {
    file_hashes: List<FileHash>,
}

#[derive(Deserialize)]
struct FileHash {
    value: String,
}

#[derive(Deserialize)]
struct GenericUri {
    uri: String,
}

#[derive(Deserialize)]
struct Group {
    group_id: String,
    product_ids: List<String>,
}

#[derive(Deserialize)]
struct Relationship {
    full_product_name: Product,
    product_reference: String,
    relates_to_product_reference: String,
}

/// 2.1's successor to the relationship.
#[derive(Deserialize)]
struct ProductPath {
    full_product_name: Product,
    beginning_product_reference: String,
    subpaths: List<Subpath>,
}

#[derive(Deserialize)]
struct Subpath {
    next_product_reference: String,
}

#[derive(Deserialize)]
struct Vulnerability {
    cve: Option<String>,
    ids: List<OtherId>,
    product_status: Option<Map<String, serde_json::Value>>,
    flags: List<Remark>,
    threats: List<Remark>,
    remediations: List<Remark>,
}

#[derive(Deserialize)]
struct OtherId {
    text: String,
}

/// A flag, threat or remediation.
#[derive(Deserialize)]
struct Remark {
    label: Option<String>,
    category: Option<String>,
    details: Option<String>,
    product_ids: List<String>,
    group_ids: List<String>,
}

/// The branches above a product that say which of its builds is meant.
#[derive(Clone, Copy, Default)]
struct Above<'a> {
    /// The nearest version or range.
    versions: Option<&'a Branch>,
    /// A patch level or service pack below that.
    patch: Option<&'a str>,
    architecture: Option<&'a str>,
}

impl<'a> Above<'a> {
    fn with(self, branch: &'a Branch) -> Self {
        let is = |categories: &[&str]| {
            categories
                .iter()
                .any(|category| same_keyword(&branch.category, category))
        };
        let is_all = ["", "*", "all", "any", "all versions", "noarch"]
            .iter()
            .any(|all| same_keyword(&branch.name, all));
        let name = Some(branch.name.trim()).filter(|_| !is_all);
        match () {
            () if is(&["product_version_range"]) => Self {
                versions: Some(branch),
                patch: None,
                ..self
            },
            () if is(&["product_version"]) => Self {
                versions: name.and(Some(branch)),
                patch: None,
                ..self
            },
            () if is(&["patch_level", "service_pack"]) => Self {
                patch: name,
                ..self
            },
            () if is(&["architecture"]) => Self {
                architecture: name,
                ..self
            },
            () => self,
        }
    }

    fn at_versions(self, selector: Selector) -> Option<Selector> {
        match self.versions {
            Some(branch) if same_keyword(&branch.category, "product_version_range") => {
                selector.within(&branch.name)
            }
            // A purl with no version under a version's branch means that version, not all of them.
            Some(branch) if selector.is_versionless() => selector.at_version(branch.name.trim()),
            _ => Some(selector),
        }
    }

    /// No more than the branches allow, for a clearance.
    fn narrowest(self, purl: &str) -> Option<Selector> {
        let mut purl = purl.parse::<Purl>().ok()?;
        let shows = |patch: &str| {
            purl.version()
                .is_some_and(|own| own.to_lowercase().contains(&patch.to_lowercase()))
        };
        if !self.patch.is_none_or(shows) {
            return None;
        }
        if let Some(architecture) = self
            .architecture
            .filter(|_| purl.qualifier("arch").is_none())
        {
            purl = purl.with_qualifier("arch", architecture);
        }
        self.at_versions(Selector::from_id(purl.as_str())?)
    }

    /// No less, for an open status.
    fn widest(self, purl: &str) -> Option<Selector> {
        let exact = Selector::from_id(purl).filter(|selector| selector.purl().is_some());
        exact
            .and_then(|selector| self.at_versions(selector))
            .or_else(|| Selector::at_any_version(purl))
    }
}

#[derive(Default)]
struct Products<'a> {
    /// What each product stands for in an open status, and in a clearance.
    selectors: Map<&'a str, [Vec<Arc<Selector>>; 2]>,
    names: Map<&'a str, &'a str>,
    /// For a combined product: the component, then what it is in, from the inside out.
    combined: Map<&'a str, Vec<&'a str>>,
    groups: Map<&'a str, &'a [String]>,
}

impl<'a> Products<'a> {
    fn new(tree: &'a ProductTree) -> Self {
        let mut products = Self::default();
        tree.branches
            .iter()
            .for_each(|branch| products.add_branch(branch, Above::default()));
        tree.full_product_names
            .iter()
            .for_each(|product| products.add(product, Above::default()));
        for link in tree.relationships.iter() {
            products.add(&link.full_product_name, Above::default());
            products.combined.insert(
                &link.full_product_name.product_id,
                vec![&link.product_reference, &link.relates_to_product_reference],
            );
        }
        for path in tree.product_paths.iter() {
            products.add(&path.full_product_name, Above::default());
            let steps = std::iter::once(&path.beginning_product_reference).chain(
                path.subpaths
                    .iter()
                    .map(|step| &step.next_product_reference),
            );
            products.combined.insert(
                &path.full_product_name.product_id,
                steps.map(String::as_str).collect(),
            );
        }
        products.groups = tree
            .product_groups
            .iter()
            .map(|group| (group.group_id.as_str(), group.product_ids.as_slice()))
            .collect();
        products
    }

    fn add_branch(&mut self, branch: &'a Branch, above: Above<'a>) {
        let above = above.with(branch);
        branch
            .product
            .iter()
            .for_each(|product| self.add(product, above));
        branch
            .branches
            .iter()
            .for_each(|child| self.add_branch(child, above));
    }

    fn add(&mut self, product: &'a Product, above: Above<'a>) {
        self.names.insert(
            &product.product_id,
            product.name.as_deref().unwrap_or(&product.product_id),
        );
        let Some(helper) = &product.product_identification_helper else {
            return;
        };
        let purls: Vec<_> = helper.purl.iter().chain(helper.purls.iter()).collect();
        let hashes = helper
            .hashes
            .iter()
            .flat_map(|file| file.file_hashes.iter());
        let links = helper
            .x_generic_uris
            .iter()
            .filter(|link| link.uri.starts_with("urn:cdx:"));
        let unnamed = (hashes.filter_map(|hash| Selector::from_hash(&hash.value)))
            .chain(links.filter_map(|link| Selector::from_id(&link.uri)))
            .filter(|_| purls.is_empty());
        let selectors = [Above::widest, Above::narrowest].map(|select| {
            purls
                .iter()
                .filter_map(|purl| select(above, purl))
                .chain(unnamed.clone())
                .map(Arc::new)
                .collect()
        });
        self.selectors.insert(&product.product_id, selectors);
    }

    /// The plain products that an id stands for, from the inside out. `None` if relationships run in a circle.
    fn chain(&self, product_id: &'a str) -> Option<Vec<&'a str>> {
        let (mut chain, mut pending) = (Vec::new(), vec![product_id]);
        for _ in 0..MAX_DEPTH {
            let Some(next) = pending.pop() else {
                return Some(chain);
            };
            match self.combined.get(next) {
                Some(parts) => pending.extend(parts.iter().rev()),
                None => chain.push(next),
            }
        }
        None
    }

    /// Pairs of a product and its subcomponent.
    fn targets(
        &self,
        product_id: &'a str,
        status: Status,
    ) -> Vec<(Arc<Selector>, Option<Arc<Selector>>)> {
        const MOST_NAMES: usize = 64;
        let side = usize::from(status.is_cleared());
        let of = |id: &str| {
            self.selectors
                .get(id)
                .into_iter()
                .flat_map(|both| &both[side])
                .take(MOST_NAMES)
                .cloned()
        };
        match self.chain(product_id).as_deref() {
            Some([product]) => of(product).map(|product| (product, None)).collect(),
            // A longer chain ("A in B on C") cannot be said as one pair. Dropping a link widens it, which only an open status may.
            Some(chain @ [component, .., outermost])
                if chain.len() == 2 || !status.is_cleared() =>
            {
                // The combined product may have a purl of its own, which says more exactly what one of the two is.
                let exact = |part: Arc<Selector>| {
                    of(product_id)
                        .find_map(|own| part.and(&own, status))
                        .map_or(part, Arc::new)
                };
                let components: Vec<_> = of(component).map(exact).collect();
                of(outermost)
                    .map(exact)
                    .flat_map(|product| {
                        components
                            .iter()
                            .map(move |component| (product.clone(), Some(component.clone())))
                    })
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    /// For each product, the first remark that concerns it.
    fn index(
        &self,
        remarks: impl DoubleEndedIterator<Item = &'a Remark>,
    ) -> Map<&'a str, &'a Remark> {
        let concerned = |remark: &'a Remark| {
            let members = remark
                .group_ids
                .iter()
                .filter_map(|group| self.groups.get(group.as_str()).copied())
                .flatten();
            remark
                .product_ids
                .iter()
                .chain(members)
                .map(move |product| (product.as_str(), remark))
        };
        remarks.rev().flat_map(concerned).collect()
    }
}

pub(crate) fn read(json: &Json, document: Document) -> Result<VexDocument> {
    let csaf: Csaf = json.parse()?;
    if !csaf.document.csaf_version.starts_with("2.") {
        return Err(
            error!("CSAF {} is not read", csaf.document.csaf_version).hint("use CSAF 2.0 or 2.1")
        );
    }
    let document = Arc::new(Document {
        author: csaf.document.publisher.and_then(|publisher| publisher.name),
        ..document
    });
    let timestamp = csaf.document.tracking.and_then(|tracking| {
        tracking
            .current_release_date
            .0
            .or(tracking.initial_release_date.0)
    });
    let tree = csaf.product_tree.unwrap_or_default();
    let products = Products::new(&tree);
    let mut read = VexDocument::default();
    let mut position = 0;
    for entry in csaf.vulnerabilities.iter() {
        let vulnerability: Arc<[String]> = id::distinct(
            entry
                .cve
                .iter()
                .chain(entry.ids.iter().map(|id| &id.text))
                .map(String::as_str),
        )
        .into();
        let flags = products.index(entry.flags.iter());
        let is_impact = |threat: &&Remark| {
            threat
                .category
                .as_deref()
                .is_some_and(|category| same_keyword(category, "impact"))
        };
        let impacts = products.index(entry.threats.iter().filter(is_impact));
        let remediations = products.index(entry.remediations.iter());
        for (key, status) in STATUSES {
            let listed = entry
                .product_status
                .as_ref()
                .and_then(|lists| lists.get(key))
                .filter(|list| !list.is_null());
            let not_a_list = || {
                error!(
                    "`product_status.{key}` of {} is not a list of product ids",
                    vulnerability.join(", ")
                )
            };
            for product in listed
                .map(|list| list.as_array().ok_or_else(not_a_list))
                .transpose()?
                .into_iter()
                .flatten()
            {
                let product = product.as_str().ok_or_else(not_a_list)?;
                let targets = if vulnerability.is_empty() {
                    Vec::new()
                } else {
                    products.targets(product, status)
                };
                if targets.is_empty() {
                    read.unmatchable.push(
                        products
                            .names
                            .get(product)
                            .copied()
                            .unwrap_or(product)
                            .to_owned(),
                    );
                }
                let claim = Arc::new(Claim {
                    status,
                    justification: flags
                        .get(product)
                        .and_then(|flag| Justification::from_word(flag.label.as_deref()?).ok()),
                    impact: impacts
                        .get(product)
                        .and_then(|threat| threat.details.clone()),
                    action: remediations
                        .get(product)
                        .and_then(|remedy| remedy.details.clone().or(remedy.category.clone())),
                });
                read.statements
                    .extend(
                        targets
                            .into_iter()
                            .map(|(product, subcomponent)| Statement {
                                vulnerability: vulnerability.clone(),
                                product,
                                subcomponent,
                                claim: claim.clone(),
                                timestamp,
                                document: document.clone(),
                                position,
                            }),
                    );
            }
            position += 1;
        }
    }
    Ok(read)
}
