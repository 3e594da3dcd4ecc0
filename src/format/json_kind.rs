//! Tells JSON documents apart by their top-level keys.
//!
//! [`Json`] collects those keys as it checks the text, so most documents need no further reading.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::error::{Error, ErrorKind};
use crate::parse::json::Json;

/// What a JSON document is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum JsonKind {
    OpenVex,
    Csaf,
    CycloneDx,
    Spdx,
    /// An in-toto statement, a DSSE envelope or a Sigstore bundle.
    Attestation,
    Osv,
    Trivy,
    Grype,
    OsvScanner,
    PackageLock,
    ZoiLock,
    /// A VEX repository's `vex-repository.json`.
    Manifest,
    /// A signed repository's `vexary.json`.
    Descriptor,
    /// A VEX repository's `index.json`.
    Index,
    /// A Zoi registry's `packages.json`.
    ZoiPackages,
    /// A Zoi registry's `advisories.json`.
    ZoiAdvisories,
    /// Zoi's `registries.json`.
    ZoiRegistries,
    /// CISA's catalogue of Known Exploited Vulnerabilities.
    Kev,
    Unknown,
}

/// A document is of the first kind for which it has every key.
const SIGNATURES: &[(JsonKind, &[&str])] = &[
    (JsonKind::CycloneDx, &["bomFormat"]),
    (JsonKind::CycloneDx, &["specVersion", "components"]),
    (JsonKind::CycloneDx, &["specVersion", "vulnerabilities"]),
    (JsonKind::Spdx, &["spdxVersion"]),
    (JsonKind::OpenVex, &["statements"]),
    (JsonKind::OpenVex, &["@context", "author"]),
    (JsonKind::Csaf, &["document", "product_tree"]),
    (JsonKind::Csaf, &["document", "vulnerabilities"]),
    (JsonKind::Attestation, &["payloadType"]),
    (JsonKind::Attestation, &["predicate"]),
    (JsonKind::Attestation, &["dsseEnvelope"]),
    (JsonKind::Osv, &["id", "affected"]),
    (JsonKind::Osv, &["id", "modified"]),
    (JsonKind::Kev, &["catalogVersion", "vulnerabilities"]),
    (JsonKind::Trivy, &["SchemaVersion"]),
    (JsonKind::Grype, &["matches"]),
    (JsonKind::OsvScanner, &["results"]),
    (JsonKind::PackageLock, &["lockfileVersion"]),
    (JsonKind::ZoiLock, &["installed_packages"]),
    (JsonKind::Descriptor, &["key_sets"]),
    (JsonKind::Manifest, &["versions", "name"]),
    (JsonKind::Manifest, &["versions", "description"]),
    (JsonKind::ZoiAdvisories, &["advisories"]),
    (JsonKind::ZoiAdvisories, &["last_id"]),
];

impl JsonKind {
    pub fn of(json: &Json) -> Self {
        for (kind, keys) in SIGNATURES {
            if keys.iter().all(|key| json.has(key)) {
                return *kind;
            }
        }

        if json.has("packages") {
            kind_by_packages(json)
        } else if json.has("document") {
            Self::Csaf
        } else if lists_zoi_registries(json) {
            Self::ZoiRegistries
        } else {
            Self::Unknown
        }
    }
}

/// Three files have a top-level `packages`. It is a list in an index, an object of strings in
/// `zoi.lock`, and an object of objects in Zoi's `packages.json`.
fn kind_by_packages(json: &Json) -> JsonKind {
    #[derive(Deserialize)]
    struct Outline<'a> {
        #[serde(borrow)]
        packages: &'a RawValue,
    }

    let Ok(Outline { packages }) = json.parse() else {
        return JsonKind::Unknown;
    };

    match packages.get().strip_prefix('{') {
        // `composer.lock` has a list of packages too.
        None if json.has("content-hash") => JsonKind::Unknown,
        None => JsonKind::Index,
        Some(entries) if entries.trim_start().starts_with("\"#") => JsonKind::ZoiLock,
        Some(_) if json.has("registries") => JsonKind::ZoiLock,
        Some(_) => JsonKind::ZoiPackages,
    }
}

/// The keys of `registries.json` are the registries' handles, so only its values can tell it.
fn lists_zoi_registries(json: &Json) -> bool {
    #[derive(Deserialize)]
    struct Registry {
        #[serde(rename = "git")]
        _git: String,
    }

    let Ok(fields) = json.parse::<BTreeMap<String, &RawValue>>() else {
        return false;
    };
    let mut objects = fields
        .values()
        .map(|entry| entry.get())
        .filter(|text| text.starts_with('{'));
    objects.any(|text| serde_json::from_str::<Registry>(text).is_ok())
}

/// The error for a document of no kind that the caller reads. If the document's syntax is broken,
/// that explains more than `error` does, and takes its place.
pub(crate) fn unrecognised_json(json: &Json, error: Error) -> Error {
    match json.check_syntax() {
        Ok(()) => error.of_kind(ErrorKind::Unrecognised),
        Err(broken_syntax) => broken_syntax,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kind(text: &str) -> JsonKind {
        JsonKind::of(&Json::new(text).unwrap())
    }

    #[test]
    fn a_signature_needs_all_of_its_keys_at_the_top_level() {
        assert_eq!(kind(r#"{"id": "A", "affected": []}"#), JsonKind::Osv);
        assert_eq!(kind(r#"{"id": "A"}"#), JsonKind::Unknown);
        assert_eq!(kind(r#"{"a": {"bomFormat": ""}}"#), JsonKind::Unknown);
    }

    #[test]
    fn files_with_packages_are_told_by_its_shape() {
        for (text, expected) in [
            (r#"{"packages": []}"#, JsonKind::Index),
            (r#"{"packages": [], "content-hash": ""}"#, JsonKind::Unknown),
            (r##"{"packages": {"#a@main/b": "1"}}"##, JsonKind::ZoiLock),
            (r#"{"packages": {"b": {}}}"#, JsonKind::ZoiPackages),
        ] {
            assert_eq!(kind(text), expected, "{text}");
        }
    }
}
