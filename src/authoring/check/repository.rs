//! Lints of a VEX repository's manifest and index.

use std::ops::Range;

use super::problem::Type::{Object, Objects, Text};
use super::problem::{Code, Lint};
use crate::collections::Set;
use crate::error::error;
use crate::format::vex_repository::SpecVersion;
use crate::model::Purl;
use crate::parse::time::{self, Period};
use crate::parse::tree::Node;

pub(super) fn manifest(lint: &mut Lint, root: &Node) {
    lint.fields(
        root,
        &[
            ("name", Text, true),
            ("description", Text, true),
            ("versions", Objects, true),
        ],
    );
    require_items(lint, root, "versions");
    let mut newest = None;
    for version in root.items_of("versions") {
        lint.fields(
            version,
            &[
                ("spec_version", Text, true),
                ("locations", Objects, true),
                ("update_interval", Text, true),
                ("repository_specific", Object, false),
            ],
        );
        require_items(lint, version, "locations");
        lint.value(version, "update_interval", |text| {
            Period::parse(text).and_then(|period| {
                if text.contains('d') {
                    Err(error!("Go durations have no days").hint(format!("write {period}")))
                } else {
                    Ok(period)
                }
            })
        });
        let number = lint.value(version, "spec_version", |text| {
            SpecVersion::parse(text)
                .filter(|_| !text.starts_with('v'))
                .ok_or_else(|| error!("`{text}` is not of the form X.Y"))
        });
        if number.is_some() && number <= newest {
            lint.error(
                Code::UnsortedVersions,
                version.span_of("spec_version"),
                "this version is not newer than the one before it",
                "list each version once, from oldest to newest; 1.10 comes after 1.2",
            );
        }
        newest = newest.max(number);
        for location in version.items_of("locations") {
            lint.fields(location, &[("url", Text, true)]);
            if lint
                .value(location, "url", |text| {
                    url::Url::parse(text).map_err(|fault| error!("`{text}` is not a URL: {fault}"))
                })
                .is_some_and(|url| url.scheme() != "https")
            {
                lint.warn(
                    Code::InvalidValue,
                    location.span_of("url"),
                    "clients may skip a location that is not https",
                    "serve it over https",
                );
            }
        }
    }
}

pub(super) fn require_items(lint: &mut Lint, node: &Node, key: &str) {
    if node.get(key).is_some_and(
        |list| matches!(&list.value, crate::parse::tree::Value::List(items) if items.is_empty()),
    ) {
        lint.error(
            Code::MissingField,
            node.span_of(key),
            format!("`{key}` is empty"),
            "add at least one",
        );
    }
}

/// An index entry whose document is yet to be found.
pub(super) struct Target {
    pub package: Option<Purl>,
    pub location: String,
    pub is_csaf: bool,
    pub span: Range<usize>,
}

pub(super) fn index(lint: &mut Lint, root: &Node) -> Vec<Target> {
    lint.fields(
        root,
        &[("updated_at", Text, true), ("packages", Objects, true)],
    );
    lint.value(root, "updated_at", time::parse);
    let (mut targets, mut seen) = (Vec::new(), Set::default());
    for entry in root.items_of("packages") {
        lint.fields(
            entry,
            &[
                ("id", Text, true),
                ("location", Text, true),
                ("format", Text, false),
            ],
        );
        let is_csaf = lint.word(entry, "format", &["openvex", "csaf"]) == Some("csaf");
        let package = lint.value(entry, "id", str::parse::<Purl>);
        if let Some(id) = &package {
            let is_image = id.package_type() == "oci";
            if id.version().is_some()
                || id.subpath().is_some()
                || id
                    .qualifiers()
                    .any(|(key, _)| !is_image || key != "repository_url")
            {
                lint.error(
                    Code::IndexId,
                    entry.span_of("id"),
                    format!("the id {id} has a version, qualifier or subpath"),
                    "name the package alone; the rest belongs in its document",
                );
            } else if is_image && id.qualifier("repository_url").is_none() {
                lint.error(
                    Code::IndexId,
                    entry.span_of("id"),
                    format!("the OCI id {id} has no `repository_url`"),
                    "add ?repository_url=<registry>/<path>, or clients will not find it",
                );
            }
            if !seen.insert(id.canonical()) {
                lint.error(
                    Code::DuplicateId,
                    entry.span_of("id"),
                    format!("{id} is listed twice"),
                    "merge the two documents with `vexary vex merge`",
                );
            }
        }
        let inside = |text: &str| match crate::fs::stays_inside(text) && !text.contains('\\') {
            true => Ok(text.trim_start_matches("./").to_owned()),
            false => Err(error!("`{text}` is not a path inside the repository")
                .hint("use a relative path with forward slashes")),
        };
        targets.extend(
            lint.value(entry, "location", inside)
                .map(|location| Target {
                    package,
                    location,
                    is_csaf,
                    span: entry.span_of("location"),
                }),
        );
    }
    targets
}
