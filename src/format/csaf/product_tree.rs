//! A document's product tree, indexed so that a product id can be turned into selectors.

use std::cell::OnceCell;
use std::sync::Arc;

use super::branches::BranchScope;
use super::document::{Branch, IdentificationHelper, Product, ProductPath, ProductTree};
use super::own;
use crate::collections::Map;
use crate::model::{Selector, Status};
use crate::parse::{MAX_DEPTH, Str};

/// Each selector of a product is paired with each of its component's, so their number is bounded.
const MAX_SELECTORS_PER_PRODUCT: usize = 64;

/// What one statement is about.
pub(super) struct Target {
    pub product: Arc<Selector>,
    pub subcomponent: Option<Arc<Selector>>,
}

/// Each map is by product id, or by group id.
pub(super) struct Products<'a> {
    /// A distribution names its other products by CPE too, but only to list their packages.
    pub matches_cpes: bool,
    defined: Map<&'a str, Defined<'a>>,
    /// The products that a relationship or a product path combines, from the inside out.
    parts: Map<&'a str, Vec<&'a str>>,
    groups: Map<&'a str, &'a [Str<'a>]>,
}

struct Defined<'a> {
    product: &'a Product<'a>,
    scope: BranchScope<'a>,
    /// A distribution's document has thousands of products for which these are never needed.
    selectors: OnceCell<Selectors>,
}

/// The ways to recognise one product.
struct Selectors {
    for_open_status: Vec<Arc<Selector>>,
    for_cleared_status: Vec<Arc<Selector>>,
}

impl<'a> Products<'a> {
    pub fn new(tree: &'a ProductTree) -> Self {
        let mut products = Self {
            matches_cpes: true,
            defined: Map::default(),
            parts: Map::default(),
            groups: Map::default(),
        };

        // Most of a vendor's products are in relationships, and there are fewer of the others.
        products.defined.reserve(2 * tree.relationships.len());
        products.parts.reserve(tree.relationships.len());

        for branch in tree.branches.iter() {
            products.add_branch(branch, BranchScope::default());
        }
        for product in tree.full_product_names.iter() {
            products.add(product, BranchScope::default());
        }

        for relationship in tree.relationships.iter() {
            let inner = &*relationship.product_reference;
            let outer = &*relationship.relates_to_product_reference;
            products.add_combined(&relationship.full_product_name, vec![inner, outer]);
        }
        for path in tree.product_paths.iter() {
            products.add_combined(&path.full_product_name, parts_of_path(path));
        }

        for group in tree.product_groups.iter() {
            products.groups.insert(&group.group_id, &group.product_ids);
        }
        products
    }

    fn add_branch(&mut self, branch: &'a Branch, outer_scope: BranchScope<'a>) {
        let scope = outer_scope.enter(branch);

        if let Some(product) = &branch.product {
            self.add(product, scope);
        }
        for child in branch.branches.iter() {
            self.add_branch(child, scope);
        }
    }

    fn add_combined(&mut self, product: &'a Product, parts: Vec<&'a str>) {
        self.add(product, BranchScope::default());
        self.parts.insert(&product.product_id, parts);
    }

    fn add(&mut self, product: &'a Product, scope: BranchScope<'a>) {
        let defined = Defined {
            product,
            scope,
            selectors: OnceCell::new(),
        };
        self.defined.insert(&product.product_id, defined);
    }

    pub fn get(&self, product_id: &str) -> Option<&'a Product<'a>> {
        Some(self.defined.get(product_id)?.product)
    }

    /// The product's name, or its id if it has none.
    pub fn name(&self, product_id: &'a str) -> &'a str {
        let name = self
            .get(product_id)
            .and_then(|product| product.name.as_deref());
        name.unwrap_or(product_id)
    }

    /// Whether neither the product nor its branch limits its versions.
    pub fn is_versionless(&self, product_id: &str) -> bool {
        let selectors = self.selectors_of(product_id, Status::NotAffected);
        !selectors.is_empty() && selectors.iter().all(|selector| selector.is_versionless())
    }

    /// The ids of a group's products.
    pub fn members(&self, group_id: &str) -> &'a [Str<'a>] {
        self.groups.get(group_id).copied().unwrap_or_default()
    }

    /// What a status of this product is about. It is empty if nothing could match the product.
    pub fn targets(&self, product_id: &'a str, status: Status) -> Vec<Target> {
        let plain_products = self.plain_products(product_id).unwrap_or_default();

        match plain_products[..] {
            [product] => self.targets_alone(product, status),
            [inner, outer] => self.targets_within(product_id, inner, outer, status),
            // "A in B on C" cannot be said as one pair. Dropping B widens the statement, which only
            // an open status may do.
            [innermost, .., outermost] if !status.is_cleared() => {
                self.targets_within(product_id, innermost, outermost, status)
            }
            _ => Vec::new(),
        }
    }

    fn targets_alone(&self, product_id: &str, status: Status) -> Vec<Target> {
        let selectors = self.selectors_of(product_id, status).iter();
        selectors
            .map(|product| Target {
                product: product.clone(),
                subcomponent: None,
            })
            .collect()
    }

    /// The targets of the product `combined`, which stands for `inner` within `outer`.
    fn targets_within(
        &self,
        combined: &str,
        inner: &str,
        outer: &str,
        status: Status,
    ) -> Vec<Target> {
        let own_selectors = self.selectors_of(combined, status);
        let subcomponents: Vec<Arc<Selector>> = self
            .selectors_of(inner, status)
            .iter()
            .map(|subcomponent| refine(subcomponent, own_selectors, status))
            .collect();

        let mut targets = Vec::new();
        for product in self.selectors_of(outer, status) {
            let product = refine(product, own_selectors, status);
            for subcomponent in &subcomponents {
                targets.push(Target {
                    product: product.clone(),
                    subcomponent: Some(subcomponent.clone()),
                });
            }
        }
        targets
    }

    fn selectors_of(&self, product_id: &str, status: Status) -> &[Arc<Selector>] {
        let Some(defined) = self.defined.get(product_id) else {
            return &[];
        };
        let selectors = defined.selectors.get_or_init(|| Selectors {
            for_open_status: self.identify(defined, Status::Affected),
            for_cleared_status: self.identify(defined, Status::NotAffected),
        });

        let selectors = if status.is_cleared() {
            &selectors.for_cleared_status
        } else {
            &selectors.for_open_status
        };
        &selectors[..selectors.len().min(MAX_SELECTORS_PER_PRODUCT)]
    }

    fn identify(&self, defined: &Defined, status: Status) -> Vec<Arc<Selector>> {
        let Some(helper) = &defined.product.product_identification_helper else {
            return Vec::new();
        };
        let scope = defined.scope;

        let mut selectors = if status.is_cleared() {
            Selector::without_wider_namesakes(by_purl_or_hash(helper, |purl| scope.narrowest(purl)))
        } else {
            by_purl_or_hash(helper, |purl| scope.widest(purl))
        };

        if let Some(cpe) = helper.cpe.as_deref().filter(|_| self.matches_cpes) {
            let has_purl = helper.purl.is_some() || !helper.purls.is_empty();
            let selector = if has_purl {
                Selector::from_cpe_beside_purl(cpe)
            } else {
                Selector::from_cpe(cpe)
            };
            selectors.extend(
                selector
                    .and_then(|selector| scope.with_cpe(selector, status))
                    .map(Arc::new),
            );
        }
        selectors
    }

    /// The plain products that an id stands for, from the inside out. Gives `None` if that takes
    /// too many steps, as it does when relationships run in a circle.
    pub fn plain_products(&self, product_id: &'a str) -> Option<Vec<&'a str>> {
        let mut plain = Vec::new();
        let mut pending = vec![product_id];

        for _ in 0..MAX_DEPTH {
            let Some(next) = pending.pop() else {
                return Some(plain);
            };
            match self.parts.get(next) {
                Some(parts) => pending.extend(parts.iter().rev()),
                None => plain.push(next),
            }
        }

        None
    }
}

fn parts_of_path<'a>(path: &'a ProductPath) -> Vec<&'a str> {
    let mut parts = vec![&*path.beginning_product_reference];
    for subpath in path.subpaths.iter() {
        parts.push(&subpath.next_product_reference);
    }
    parts
}

/// A product's selectors: its purls as `select` reads them, or if it gives none, its hashes and its
/// CycloneDX BOM-Links.
fn by_purl_or_hash(
    helper: &IdentificationHelper,
    select: impl Fn(&str) -> Option<Selector>,
) -> Vec<Arc<Selector>> {
    if helper.purl.is_some() || !helper.purls.is_empty() {
        let purls = helper.purl.iter().chain(helper.purls.iter());
        return purls
            .filter_map(|purl| select(purl))
            .map(Arc::new)
            .collect();
    }

    let files = helper.hashes.iter();
    let by_hash = files
        .flat_map(|file| file.file_hashes.iter())
        .filter_map(|hash| Selector::from_hash(&hash.value));

    let links = helper.x_generic_uris.iter();
    let by_own_uri = links
        .clone()
        .filter_map(|link| own::read_uri(&link.uri, &select));
    let by_bom_link = links
        .filter(|link| link.uri.starts_with("urn:cdx:"))
        .filter_map(|link| Selector::from_id(&link.uri));

    by_hash
        .chain(by_bom_link)
        .chain(by_own_uri)
        .map(Arc::new)
        .collect()
}

/// A combined product may have a purl of its own, which says more exactly what one of its parts is.
fn refine(part: &Arc<Selector>, combined: &[Arc<Selector>], status: Status) -> Arc<Selector> {
    match combined.iter().find_map(|own| part.and(own, status)) {
        Some(refined) => Arc::new(refined),
        None => part.clone(),
    }
}
