//! Where a locked package comes from. Only a registry's package can be matched to advisories, since
//! any other may be a fork.

use crate::model::{Component, UncheckedCode};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Origin<'a> {
    /// The ecosystem's registry, or a mirror of it.
    Registry,
    Git(&'a str),
    Path(&'a str),
    /// An archive at some URL, or a registry with packages of its own.
    Elsewhere(&'a str),
}

impl Origin<'_> {
    pub fn mark(self, component: Component) -> Component {
        let (code, address) = match self {
            Self::Registry => return component,
            Self::Git(address) => (UncheckedCode::GitDependency, address),
            Self::Path(address) => (UncheckedCode::PathDependency, address),
            Self::Elsewhere(address) => (UncheckedCode::OtherRegistry, address),
        };
        let reason = format!("it comes from {}", without_credentials(address));
        component.unmatchable(code, reason)
    }
}

/// A lockfile may hold a token in a URL, and a report must not repeat it.
fn without_credentials(address: &str) -> String {
    if let Some((scheme, rest)) = address.split_once("://")
        && scheme.contains("http")
        && let Some(authority) = rest.split('/').next()
        && let Some(at) = authority.rfind('@')
    {
        return format!("{scheme}://{}", &rest[at + 1..]);
    }
    address.to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_is_cut_from_a_url_and_a_scope_is_not() {
        assert_eq!(
            without_credentials("git+https://me:token@example.com/@scope/lib"),
            "git+https://example.com/@scope/lib"
        );
    }
}
