//! Builds a document's product tree, as statements ask for the ids of their products.

use serde_json::{Value, json};

use super::helper;
use crate::collections::Map;
use crate::model::{Selector, Statement};

#[derive(Default)]
pub(super) struct ProductTree<'a> {
    /// The id of each product, and of each subcomponent within one.
    ids: Map<(&'a Selector, Option<&'a Selector>), String>,
    /// The products that are ranges of versions.
    branches: Vec<Value>,
    full_product_names: Vec<Value>,
    relationships: Vec<Value>,
}

impl<'a> ProductTree<'a> {
    /// The id of what a statement is about, which is defined if it is new.
    pub fn id_of(&mut self, statement: &'a Statement) -> String {
        match &statement.subcomponent {
            Some(subcomponent) => self.relationship(&statement.product, subcomponent),
            None => self.product(&statement.product),
        }
    }

    fn product(&mut self, selector: &'a Selector) -> String {
        if let Some(id) = self.ids.get(&(selector, None)) {
            return id.clone();
        }

        let id = self.next_id(selector, None);
        let product = json!({
            "product_id": id,
            "name": name_of(selector),
            "product_identification_helper": helper::write(selector),
        });
        match selector.vers() {
            Some(range) => self.branches.push(branch(selector, &range, &product)),
            None => self.full_product_names.push(product),
        }
        id
    }

    fn relationship(&mut self, product: &'a Selector, subcomponent: &'a Selector) -> String {
        if let Some(id) = self.ids.get(&(product, Some(subcomponent))) {
            return id.clone();
        }

        let outer = self.product(product);
        let inner = self.product(subcomponent);
        let id = self.next_id(product, Some(subcomponent));
        let name = format!("{} in {}", name_of(subcomponent), name_of(product));

        self.relationships.push(json!({
            "category": "default_component_of",
            "product_reference": inner,
            "relates_to_product_reference": outer,
            "full_product_name": { "product_id": id, "name": name },
        }));
        id
    }

    fn next_id(&mut self, product: &'a Selector, subcomponent: Option<&'a Selector>) -> String {
        let id = format!("CSAFPID-{:04}", self.ids.len() + 1);
        self.ids.insert((product, subcomponent), id.clone());
        id
    }

    pub fn into_json(self) -> Value {
        let lists = [
            ("branches", self.branches),
            ("full_product_names", self.full_product_names),
            ("relationships", self.relationships),
        ];

        // The schema allows no empty list.
        let filled = lists.into_iter().filter(|(_, list)| !list.is_empty());
        filled.collect()
    }
}

fn branch(selector: &Selector, range: &str, product: &Value) -> Value {
    let name = match selector.purl() {
        Some(purl) => purl.label(),
        None => selector.key().into_owned(),
    };
    let versions =
        json!({ "category": "product_version_range", "name": range, "product": product });

    json!({ "category": "product_name", "name": name, "branches": [versions] })
}

/// A name for people, such as `lodash 4.17.21`.
fn name_of(selector: &Selector) -> String {
    let Some(purl) = selector.purl() else {
        return selector.to_string();
    };

    let range = selector.versions.as_deref().or(purl.qualifier("vers"));
    match purl.version().or(range).or(purl.qualifier("tag")) {
        Some(version) => format!("{} {version}", purl.label()),
        None => format!("{} (all versions)", purl.label()),
    }
}
