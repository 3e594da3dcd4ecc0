//! Turns an OpenVEX product or subcomponent into the selectors that recognise it.
//!
//! A product may have an `@id`, a purl among its `identifiers`, CPEs and hashes. A purl
//! decides for any component that has one. Where the product is in doubt, an open status keeps all that it may mean, and a
//! status that clears a finding keeps nothing.

use std::sync::Arc;

use super::document::Product;
use crate::collections::Map;
use crate::model::{Selector, Status};
use crate::parse::Str;

/// Resolves the products of one document.
#[derive(Default)]
pub(super) struct Resolver<'a> {
    /// The selector of each id so far. A large document repeats an id thousands of times.
    cache: Map<Str<'a>, Option<Arc<Selector>>>,
    /// The products that can match nothing, or that have a malformed purl.
    pub unmatchable: Vec<String>,
}

/// What one identifier of a product turned out to be.
#[derive(Default)]
struct Identifier {
    selector: Option<Arc<Selector>>,
    /// It starts as a purl but cannot be read exactly, so `selector` has its package at most.
    is_malformed_purl: bool,
}

impl<'a> Resolver<'a> {
    /// Adds the ways to recognise `product` to `selectors`.
    pub fn resolve(
        &mut self,
        product: &Product<'a>,
        status: Status,
        selectors: &mut Vec<Arc<Selector>>,
    ) {
        let id = self.read_id(product);
        let purl = self.read_purl_identifier(product);
        let has_malformed_purl = id.is_malformed_purl || purl.is_malformed_purl;

        let count_before = selectors.len();
        match (id.as_purl(), purl.as_purl()) {
            (None, None) => {
                selectors.extend(id.selector.clone());
                add_hashes(product, selectors);
            }
            // The purl that cannot be read may be the more exact one.
            _ if has_malformed_purl && status.is_cleared() => {}
            (Some(first), Some(second)) => add_two_purls(first, second, status, selectors),
            (Some(only), None) | (None, Some(only)) => selectors.push(only.clone()),
        }

        let has_purl = id.as_purl().or(purl.as_purl()).is_some() || has_malformed_purl;
        if !(has_malformed_purl && status.is_cleared()) {
            let select = if has_purl {
                Selector::from_cpe_beside_purl
            } else {
                Selector::from_cpe
            };
            selectors.extend(cpes(product).filter_map(select).map(Arc::new));
        }

        if selectors.len() == count_before || has_malformed_purl {
            self.unmatchable.push(describe(product).to_owned());
        }
    }

    fn read_id(&mut self, product: &Product<'a>) -> Identifier {
        match &product.id {
            // A CPE must not pass for a bom-ref.
            Some(id) if !id.starts_with("cpe:") => self.read(id),
            _ => Identifier::default(),
        }
    }

    fn read_purl_identifier(&mut self, product: &Product<'a>) -> Identifier {
        let identifiers = product.identifiers.as_ref();

        match identifiers.and_then(|identifiers| identifiers.get("purl")) {
            Some(purl) => self.read(&Str(purl.clone().into())),
            None => Identifier::default(),
        }
    }

    fn read(&mut self, text: &Str<'a>) -> Identifier {
        let cached = self.cache.entry(text.clone());
        let exact = cached.or_insert_with(|| Selector::from_id(text).map(Arc::new));

        match exact {
            Some(selector) => Identifier {
                selector: Some(selector.clone()),
                is_malformed_purl: false,
            },
            None => Identifier {
                selector: Selector::at_any_version(text).map(Arc::new),
                is_malformed_purl: has_purl_scheme(text),
            },
        }
    }
}

impl Identifier {
    fn as_purl(&self) -> Option<&Arc<Selector>> {
        let selector = self.selector.as_ref()?;
        selector.purl().is_some().then_some(selector)
    }
}

fn add_two_purls(
    first: &Arc<Selector>,
    second: &Arc<Selector>,
    status: Status,
    selectors: &mut Vec<Arc<Selector>>,
) {
    // Two purls of one package describe one product, so all that either says holds.
    if let Some(combined) = first.and(second, status) {
        selectors.push(Arc::new(combined));
        return;
    }

    let contradict_each_other = first.key() == second.key();
    if contradict_each_other && status.is_cleared() {
        return;
    }

    selectors.extend([first.clone(), second.clone()]);
}

fn cpes<'p>(product: &'p Product) -> impl Iterator<Item = &'p str> {
    let identifiers = product.identifiers.iter().flatten();
    let listed = identifiers
        .filter(|(kind, _)| kind.starts_with("cpe"))
        .map(|(_, cpe)| cpe.as_str());

    product
        .id
        .as_deref()
        .filter(|id| id.starts_with("cpe:"))
        .into_iter()
        .chain(listed)
}

fn add_hashes(product: &Product, selectors: &mut Vec<Arc<Selector>>) {
    for (_algorithm, digest) in product.hashes.iter().flatten() {
        selectors.extend(Selector::from_hash(digest).map(Arc::new));
    }
}

fn has_purl_scheme(text: &str) -> bool {
    let scheme = text.trim_start().get(.."pkg:".len());
    scheme.is_some_and(|scheme| scheme.eq_ignore_ascii_case("pkg:"))
}

/// How a warning names the product.
fn describe<'p>(product: &'p Product) -> &'p str {
    if let Some(id) = &product.id {
        return id;
    }

    match product.identifiers.iter().flatten().next() {
        Some((_kind, identifier)) => identifier,
        None => "a product with no identifier",
    }
}
