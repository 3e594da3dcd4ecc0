//! Tells Zoi's JSON files from other JSON by their content.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use crate::format::JsonKind;
use crate::parse::json::Json;

/// `registries.json` has no fixed key, but each of its entries has a `git` URL.
pub(crate) fn is_registries(json: &Json) -> bool {
    let Ok(fields) = json.parse::<BTreeMap<String, Value>>() else {
        return false;
    };
    fields
        .values()
        .any(|entry| entry.get("git").is_some_and(Value::is_string))
}

/// Tells apart the files that have a top-level `packages`. It is a list in a VEX repository's index
/// and in `composer.lock`, an object of objects in `packages.json`, and an object of strings in
/// `zoi.lock`.
pub(crate) fn kind_of_packages(json: &Json) -> JsonKind {
    #[derive(Deserialize)]
    struct Outline<'a> {
        #[serde(borrow)]
        packages: &'a RawValue,
    }

    let Ok(Outline { packages }) = json.parse() else {
        return JsonKind::Unknown;
    };
    match packages.get().strip_prefix('{') {
        None if json.has("content-hash") => JsonKind::Unknown,
        None => JsonKind::Index,
        Some(entries) if entries.trim_start().starts_with("\"#") || json.has("registries") => {
            JsonKind::ZoiLock
        }
        Some(_) => JsonKind::ZoiPackages,
    }
}
