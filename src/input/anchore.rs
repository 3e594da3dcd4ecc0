//! What the JSON of Syft and that of Grype share: the scanned source, the distribution and CPEs.
//!
//! Their shapes have changed from release to release, so they are read as plain values.

use serde_json::Value;

use super::common::image::{image_names, name_image, reference_at};
use crate::model::{Component, ImageName, Inventory};

/// How Grype marks a release that follows Red Hat's extended update support: `rhel-9.2+eus`.
pub(super) const EUS: &str = "+eus";

/// Makes `root` the image that `source` describes, if it describes one.
pub(super) fn name_source_image(root: &mut Component, source: &Value) {
    // Grype, and Syft before its schema 9, call the details `target`.
    let image = source.get("metadata").unwrap_or(&source["target"]);
    if source["type"] != "image" && image.get("userInput").is_none() {
        return;
    }

    let mut references = Vec::from_iter(strings(&image["tags"]));
    references.extend(strings(&image["repoDigests"]));
    references.extend(image["userInput"].as_str());

    // Syft's `--source-name` and `--source-version` may have given it another name.
    let alias = text(&source["name"]).map(|name| reference_at(name, text(&source["version"])));
    let mut names = image_names(references);
    names.extend(image_names(alias.as_deref()));

    // For an image of several platforms, `repoDigests` has only the digest of the index.
    if let Some(first) = names.first()
        && let Some(digest) = text(&image["manifestDigest"])
    {
        names.push(ImageName {
            digest: Some(digest.to_ascii_lowercase()),
            ..first.clone()
        });
    }
    name_image(root, names);
}

/// Tells the OS packages their operating system. Syft's `name` is for people where it has an `id`.
pub(super) fn install_on(inventory: &mut Inventory, distro: &Value) {
    let name = first_text(distro, &["id", "name"]);
    let version = first_text(distro, &["versionID", "version", "versionCodename"]);

    if let (Some(name), Some(version)) = (name, version) {
        let stream = if has_extended_support(distro) {
            EUS
        } else {
            ""
        };
        inventory.assume_system(&format!("{name}-{version}{stream}"));
    }
}

/// Syft says so with a flag, and Grype with a channel.
fn has_extended_support(distro: &Value) -> bool {
    distro["extendedSupport"] == true || strings(&distro["channels"]).any(|name| name == "eus")
}

/// Since Syft's schema 16, each CPE is an object.
pub(super) fn cpes(list: &Value) -> Vec<String> {
    let entries = list.as_array().into_iter().flatten();
    let cpes = entries.filter_map(|entry| text(entry.get("cpe").unwrap_or(entry)));
    cpes.map(str::to_owned).collect()
}

/// A string that is not empty.
pub(super) fn text(value: &Value) -> Option<&str> {
    value.as_str().filter(|text| !text.is_empty())
}

fn first_text<'a>(object: &'a Value, keys: &[&str]) -> Option<&'a str> {
    keys.iter().find_map(|&key| text(&object[key]))
}

fn strings(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(text)
}
