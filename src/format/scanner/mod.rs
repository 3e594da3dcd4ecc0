//! Other scanners' reports: read with their findings, and written back without the cleared ones.

pub(super) mod grype;
pub(super) mod osv_scanner;
pub(super) mod trivy;

use serde_json::Value;

use crate::collections::Set;
use crate::model::{Purl, Status};

/// A reported finding that a statement has cleared. Lists of these are sorted by place.
pub(crate) struct Cleared {
    pub place: [usize; 3],
    pub status: Status,
    pub reason: String,
    pub source: String,
}

/// Removes items from a JSON list and gives them back in order.
pub(super) fn remove_at(list: &mut Value, indices: impl IntoIterator<Item = usize>) -> Vec<Value> {
    let Some(items) = list.as_array_mut() else {
        return Vec::new();
    };
    let indices: Set<usize> = indices.into_iter().collect();
    let mut position = 0..;
    items
        .extract_if(.., |_| {
            position
                .next()
                .is_some_and(|index| indices.contains(&index))
        })
        .collect()
}

/// Adds items to a list that may be absent or null.
fn push_all(object: &mut Value, key: &str, items: impl IntoIterator<Item = Value>) {
    let Some(fields) = object.as_object_mut() else {
        return;
    };
    let mut list = fields
        .get_mut(key)
        .and_then(Value::as_array_mut)
        .map(std::mem::take)
        .unwrap_or_default();
    list.extend(items);
    fields.insert(key.to_owned(), Value::Array(list));
}

/// The purl of an image, from `registry/path/name@sha256:…` and perhaps `registry/path/name:tag`.
fn image_purl(repo_digest: &str, tagged: Option<&str>, architecture: Option<&str>) -> Option<Purl> {
    let (repository, digest) = repo_digest.split_once('@')?;
    let name = repository.rsplit('/').next()?;
    let has_host = repository
        .split_once('/')
        .is_some_and(|(first, _)| first.contains(['.', ':']) || first == "localhost");
    let url = if has_host {
        repository.to_owned()
    } else {
        format!("docker.io/{repository}")
    };
    let purl = Purl::build("oci", name, Some(digest)).ok()?.with_qualifier(
        "repository_url",
        &crate::model::canonical_repository(&url, name),
    );
    let tag = tagged
        .and_then(|tagged| tagged.rsplit_once(':'))
        .map(|(_, tag)| tag)
        .filter(|tag| !tag.contains('/'));
    let qualifiers = [("arch", architecture), ("tag", tag)].into_iter();
    Some(qualifiers.fold(purl, |purl, (key, value)| {
        value.map_or_else(|| purl.clone(), |value| purl.with_qualifier(key, value))
    }))
}
