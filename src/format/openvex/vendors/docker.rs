//! Docker's hardened images.
//!
//! Docker lists an image with its subcomponents, and then each of those again as a product of its
//! own. Its guidance says that the statement holds only within the hardened image, whose packages it
//! has patched. Taken at its word, it would clear the same package in stock Debian.

use std::sync::Arc;

use crate::collections::Set;
use crate::model::{Selector, Statement};

pub(super) fn mark_repeated_subcomponents(statements: &mut [Statement]) {
    let in_images = statements
        .iter()
        .filter(|statement| is_image(&statement.product));
    let listed: Set<Arc<Selector>> = in_images
        .filter_map(|statement| statement.subcomponent.clone())
        .collect();
    if listed.is_empty() {
        return;
    }

    let packages: Set<_> = listed.iter().map(|selector| selector.key()).collect();
    for statement in statements
        .iter_mut()
        .filter(|statement| !is_image(&statement.product))
    {
        if statement.subcomponent.is_none() && packages.contains(&statement.product.key()) {
            Arc::make_mut(&mut statement.product).repeats_subcomponent = true;
        }
    }
}

fn is_image(product: &Selector) -> bool {
    product
        .purl()
        .is_some_and(|purl| matches!(purl.package_type(), "oci" | "docker"))
}
