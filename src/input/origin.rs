//! Tells the packages of an SBOM that come from a folder, from git or from a private registry.
//!
//! They are not their namesakes on the public registry, and get the roles that a lockfile would
//! give them. Many tools also put a published package's home page or mirror in the same qualifiers,
//! so a package stays checked unless its ecosystem's tools mean something else by them.

use crate::model::{Inventory, Purl, Role, UncheckedCode};
use crate::parse::text::percent_decode;

/// `cargo auditable` keeps the kind of a crate's source, and writes this for the address.
const REDACTED: &str = "redacted";

/// A file with one of these endings may be a published package in an offline mirror.
const ARCHIVE_ENDINGS: [&str; 10] = [
    ".crate", ".gem", ".gz", ".bz2", ".jar", ".nupkg", ".tar", ".tgz", ".whl", ".zip",
];

const CODE_HOSTS: [&str; 4] = ["github.com", "gitlab.com", "bitbucket.org", "codeberg.org"];

/// Gives each package the role that its purl calls for. The graph must be whole.
pub(super) fn assign_roles(inventory: &mut Inventory) {
    for component in &mut inventory.components {
        if component.role == Role::Package
            && !component.is_os_package()
            && let Some(role) = component.purl.as_ref().and_then(role_in_purl)
        {
            component.role = role;
        }
    }
    mark_patches(inventory);
}

/// A published crate cannot depend on a workspace member, so such a local crate is a `[patch]`.
fn mark_patches(inventory: &mut Inventory) {
    for &(from, to) in &inventory.edges {
        let dependent = &inventory.components[from];
        let is_crate = dependent.purl.as_ref().map(Purl::package_type) == Some("cargo");
        let is_published = is_crate && dependent.role == Role::Package;

        let role = &mut inventory.components[to].role;
        if is_published && *role == Role::Local {
            let reason = "it is patched with a local copy".to_owned();
            *role = Role::Unmatchable(UncheckedCode::PathDependency, reason);
        }
    }
}

fn role_in_purl(purl: &Purl) -> Option<Role> {
    if purl.package_type() == "cargo" {
        return role_of_crate(purl);
    }

    if let Some(url) = address(purl, "download_url").filter(|url| is_folder(url)) {
        return Some(comes_from(UncheckedCode::PathDependency, &url));
    }

    // Python's tools take it from `direct_url.json`, which only a package from outside an index
    // has. Those of npm write the repository and commit of every published package.
    let url = address(purl, "vcs_url").filter(|url| has_revision(url))?;
    (purl.package_type() == "pypi").then(|| comes_from(UncheckedCode::GitDependency, &url))
}

/// `cargo cyclonedx` writes one of three qualifiers for a crate that is not from crates.io.
fn role_of_crate(purl: &Purl) -> Option<Role> {
    let download = address(purl, "download_url");
    let registry = address(purl, "repository_url");
    if download
        .iter()
        .chain(&registry)
        .any(|url| is_crates_io(url))
    {
        return None;
    }

    if download.is_some_and(|url| url == REDACTED || is_folder(&url)) {
        return Some(Role::Local);
    }
    if let Some(url) = address(purl, "vcs_url")
        && (url == REDACTED || url.starts_with("git+") || has_revision(&url))
    {
        return Some(comes_from(UncheckedCode::GitDependency, &url));
    }

    let registry = registry.filter(|url| !is_home_page(url))?;
    Some(comes_from(UncheckedCode::OtherRegistry, &registry))
}

/// The role of a crate with this `source`, as `Cargo.lock` or `cargo auditable` writes it.
pub(super) fn role_of_cargo_source(source: &str) -> Role {
    if matches!(source, "" | "local") {
        Role::Local
    } else if source.starts_with("git") {
        comes_from(UncheckedCode::GitDependency, source)
    } else if is_crates_io(source) {
        Role::Package
    } else {
        comes_from(UncheckedCode::OtherRegistry, source)
    }
}

fn comes_from(code: UncheckedCode, address: &str) -> Role {
    let place = match address {
        REDACTED => "outside the public registry",
        address => address,
    };
    Role::Unmatchable(code, format!("it comes from {place}"))
}

/// `cargo cyclonedx` escapes an address twice.
fn address(purl: &Purl, qualifier: &str) -> Option<String> {
    Some(percent_decode(purl.qualifier(qualifier)?).into_owned())
}

fn is_folder(url: &str) -> bool {
    let path = url.split(['#', '?']).next().unwrap_or_default();
    let is_archive = ARCHIVE_ENDINGS.iter().any(|ending| path.ends_with(ending));
    url.trim_start_matches("path+").starts_with("file:") && !is_archive
}

/// As in `git+https://host/path@REVISION`. An `@` in front of the host is that of a user's name.
fn has_revision(url: &str) -> bool {
    let without_scheme = url.rsplit("://").next().unwrap_or_default();
    let host_and_path = without_scheme.split_once('/');
    host_and_path.is_some_and(|(_, path)| path.contains('@'))
}

/// Mirrors keep the name in their paths, as in `/crates.io-index` or `/crates-io-proxy`.
fn is_crates_io(url: &str) -> bool {
    url.contains("crates.io") || url.contains("crates-io")
}

/// Some tools take `repository_url` for the repository of the source code.
fn is_home_page(url: &str) -> bool {
    let is_index = url.contains("index") || url.contains("registry");
    !is_index && url.split('/').any(|part| CODE_HOSTS.contains(&part))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn role(package_type: &str, qualifiers: &str) -> String {
        let purl = format!("pkg:{package_type}/lib@1.0.0?{qualifiers}");
        match role_in_purl(&purl.parse().unwrap()) {
            Some(Role::Unmatchable(code, _)) => code.to_string(),
            Some(role) => format!("{role:?}"),
            None => "published".to_owned(),
        }
    }

    #[test]
    fn a_crate_from_elsewhere_is_told_by_its_qualifier() {
        for (qualifiers, expected) in [
            ("download_url=file%253A%252F%252F..%252Flib", "Local"),
            ("download_url=redacted", "Local"),
            ("vcs_url=git%2Bhttps://example.com/lib", "git-dependency"),
            ("repository_url=https://example.com/index", "other-registry"),
        ] {
            assert_eq!(role("cargo", qualifiers), expected, "{qualifiers}");
        }
    }

    #[test]
    fn a_home_page_or_a_mirror_changes_nothing() {
        for (package_type, qualifiers) in [
            ("cargo", "vcs_url=https://example.com/lib"),
            ("cargo", "repository_url=https://github.com/example/lib"),
            (
                "cargo",
                "repository_url=https://example.com/crates.io-index",
            ),
            ("cargo", "download_url=https://example.com/lib-1.0.0.crate"),
            ("npm", "vcs_url=git%2Bhttps://example.com/lib.git%40abc"),
            ("maven", "repository_url=https://example.com/maven"),
            ("pypi", "vcs_url=git%2Bssh://git%40example.com/lib"),
            ("pypi", "download_url=file:///wheels/lib-1.0.0.whl"),
        ] {
            assert_eq!(role(package_type, qualifiers), "published", "{qualifiers}");
        }
    }

    #[test]
    fn other_ecosystems_have_folders_and_commits_too() {
        let commit = "vcs_url=git%2Bhttps://example.com/lib%40abc";

        assert_eq!(role("npm", "download_url=file:../lib"), "path-dependency");
        assert_eq!(role("pypi", commit), "git-dependency");
    }
}
