//! What the distributions that use one package format have in common. Each starts from its
//! format's habits, and overrides those that it does not share.

use crate::ecosystem::habits::{Distro, RecordNames, Streams};
use crate::ecosystem::naming::Naming;
use crate::ecosystem::rules::Ecosystem;

pub(super) const DEB: Distro = Distro {
    namespaces: &[],
    read_release: None,
    is_main_product: |_| true,
    refine_release: |release, _| release,
    source_qualifier: "source",
    release_of_build: |_| None,
    wider_releases: |_| Vec::new(),
    streams_of: |_| Streams::default(),
    describe: None,
    read_side_product: |_| None,
    base_of_side_product: |_| None,
    record_names: RecordNames::Sources,
    rates_in_summary: false,
    pocket_of: |_| None,
    csaf_publisher: None,
    read_cpe: |_| None,
    recommends_fixes: false,
    csaf_lists_every_binary: false,
    borrowed_namespace: None,
    may_omit_epochs: false,
    has_own_epochs: false,
    has_unique_names: false,
};

pub(super) const APK: Distro = Distro {
    source_qualifier: "origin",
    ..DEB
};

pub(super) const RPM: Distro = Distro {
    source_qualifier: "sourcerpm",
    record_names: RecordNames::Either,
    may_omit_epochs: true,
    has_own_epochs: true,
    has_unique_names: true,
    ..DEB
};

/// The namespace of an OS package is its vendor, which people leave out of its name.
const NAMING: Naming = Naming {
    label: |path, _| path.rsplit('/').next().unwrap_or(path).to_owned(),
    ..Naming::CASE_INSENSITIVE
};

pub(super) const fn deb(osv_name: &'static str, distro: Distro) -> Ecosystem {
    Ecosystem {
        distro: Some(distro),
        ..Ecosystem::new(osv_name, "deb", NAMING)
    }
}

pub(super) const fn apk(osv_name: &'static str, distro: Distro) -> Ecosystem {
    Ecosystem {
        distro: Some(distro),
        ..Ecosystem::new(osv_name, "apk", NAMING)
    }
}

pub(super) const fn rpm(osv_name: &'static str, distro: Distro) -> Ecosystem {
    let naming = Naming {
        normalise: normalise_rpm,
        ..NAMING
    };
    Ecosystem {
        distro: Some(distro),
        ..Ecosystem::new(osv_name, "rpm", naming)
    }
}

/// The name of an RPM is case-sensitive, and its vendor's is not.
fn normalise_rpm(path: &str, key: &mut String) {
    match path.split_once('/') {
        Some((vendor, name)) => key.extend([&vendor.to_ascii_lowercase(), "/", name]),
        None => key.push_str(path),
    }
}
