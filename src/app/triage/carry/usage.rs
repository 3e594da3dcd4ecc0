//! What must be unchanged for a decision to hold in the next version of a product.

use std::collections::BTreeSet;

use crate::app::triage::items::{Item, Items, name_of};
use crate::model::Purl;

/// How many direct dependencies a note names, of those that came or went.
const MAX_NAMED: usize = 3;

/// How a product uses a component: all that a decision on it is taken to rest on.
pub(super) struct Usage {
    component: Purl,
    /// The products' names, without their versions.
    products: BTreeSet<String>,
    /// The direct dependencies that lead to the component, other than itself.
    through: BTreeSet<String>,
    is_direct: bool,
    is_dev: bool,
}

impl Usage {
    pub fn of(item: &Item, items: &Items) -> Self {
        let paths = items.paths_of(item);
        let indirect = paths.iter().filter(|path| path.len() > 1);

        Self {
            component: item.finding.versioned_purl(),
            products: item.known_products().iter().map(Purl::label).collect(),
            through: indirect.map(|path| name_of(path[0])).collect(),
            is_direct: paths
                .iter()
                .any(|path| path.len() == 1 && !path[0].is_indirect),
            is_dev: paths
                .iter()
                .flat_map(|path| path.last())
                .all(|it| it.is_dev),
        }
    }

    /// What is different from the old usage, in words.
    pub fn since(&self, old: &Self) -> Vec<String> {
        let mut differences = Vec::new();

        if self.component.canonical() != old.component.canonical() {
            differences.push(format!("the component was {}", old.component));
        }
        if self.is_direct != old.is_direct {
            let when = if self.is_direct { "now" } else { "no longer" };
            differences.push(format!("it is {when} a direct dependency"));
        }
        if old.is_dev && !self.is_dev {
            differences.push("it is no longer for development only".to_owned());
        }

        differences.extend(missing("now used by", &self.products, &old.products));
        differences.extend(missing("now reached through", &self.through, &old.through));
        differences.extend(missing(
            "no longer reached through",
            &old.through,
            &self.through,
        ));
        differences
    }
}

/// Lists the names that `others` lacks, after a label.
fn missing(label: &str, names: &BTreeSet<String>, others: &BTreeSet<String>) -> Option<String> {
    let missing: Vec<&str> = names.difference(others).map(String::as_str).collect();

    match missing.split_at_checked(MAX_NAMED) {
        _ if missing.is_empty() => None,
        Some((named, rest @ [_, ..])) => Some(format!(
            "{label} {} and {} more",
            named.join(", "),
            rest.len()
        )),
        _ => Some(format!("{label} {}", missing.join(", "))),
    }
}
