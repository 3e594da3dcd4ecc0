//! Ubuntu.
//!
//! A statement lists a source package with its release, and then the binary packages that are built
//! from it. In files of 2025 those have no `distro` of their own. One version can be in two releases,
//! so they must not be left to match in any.

use std::sync::Arc;

use crate::model::{Identity, Statement};

pub(super) fn give_binaries_their_release(statements: &mut [Statement]) {
    let mut release: Option<String> = None;

    for statement in statements {
        let Some(purl) = statement.product.purl() else {
            continue;
        };
        if !purl.key().as_str().starts_with("deb/ubuntu/") {
            continue;
        }

        if purl.qualifier("arch") == Some("source") {
            release = purl.qualifier("distro").map(str::to_owned);
        } else if purl.qualifier("distro").is_none()
            && let Some(release) = &release
        {
            let in_release = purl.with_qualifier("distro", release);
            Arc::make_mut(&mut statement.product).identity = Identity::Purl(in_release);
        }
    }
}
