//! The rules of the VEX Repository specification, for its manifest (`vex-repository.json`) and its
//! index (`index.json`).

use std::ops::Range;

use url::Url;

use super::vex::VexFormat;
use crate::authoring::check::fields::Type::{Object, ObjectList, Text};
use crate::authoring::check::fields::{Field, optional, required};
use crate::authoring::check::lint::Lint;
use crate::collections::Set;
use crate::error::{Result, error, fail};
use crate::format::vex_repository::SpecVersion;
use crate::fs;
use crate::model::Purl;
use crate::model::problem::Code;
use crate::parse::time::{self, Period};
use crate::parse::tree::Node;

const MANIFEST_FIELDS: &[Field] = &[
    required("name", Text),
    required("description", Text),
    required("versions", ObjectList),
];

const VERSION_FIELDS: &[Field] = &[
    required("spec_version", Text),
    required("locations", ObjectList),
    required("update_interval", Text),
    optional("repository_specific", Object),
];

const INDEX_FIELDS: &[Field] = &[
    required("updated_at", Text),
    required("packages", ObjectList),
];

const INDEX_ENTRY_FIELDS: &[Field] = &[
    required("id", Text),
    required("location", Text),
    optional("format", Text),
];

pub(crate) fn check_manifest(lint: &mut Lint, root: &Node) {
    lint.fields(root, MANIFEST_FIELDS);
    lint.non_empty_list(root, "versions");

    let mut newest = None;
    for version in root.items_of("versions") {
        lint.fields(version, VERSION_FIELDS);
        lint.non_empty_list(version, "locations");
        lint.parse(version, "update_interval", parse_go_duration);

        let number = lint.parse(version, "spec_version", parse_spec_version);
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
            check_location(lint, location);
        }
    }
}

fn check_location(lint: &mut Lint, location: &Node) {
    lint.fields(location, &[required("url", Text)]);

    if let Some(url) = lint.parse(location, "url", parse_url)
        && url.scheme() != "https"
    {
        lint.warn(
            Code::InvalidValue,
            location.span_of("url"),
            "clients may skip a location that is not https",
            "serve it over https",
        );
    }
}

/// Vexary reads days too, but Trivy reads only what Go does.
fn parse_go_duration(text: &str) -> Result<Period> {
    let period = Period::parse(text)?;
    if text.contains('d') {
        return Err(error!("Go durations have no days").hint(format!("write {period}")));
    }
    Ok(period)
}

/// Vexary reads a leading `v` too, but the specification does not allow one.
fn parse_spec_version(text: &str) -> Result<SpecVersion> {
    match SpecVersion::parse(text) {
        Some(version) if !text.starts_with('v') => Ok(version),
        _ => fail!("`{text}` is not of the form X.Y"),
    }
}

fn parse_url(text: &str) -> Result<Url> {
    Url::parse(text).map_err(|cause| error!("`{text}` is not a URL: {cause}"))
}

/// An entry of the index that has a usable location.
pub(crate) struct IndexEntry {
    /// `None` if the entry's id cannot be read.
    pub package: Option<Purl>,
    pub format: VexFormat,
    /// The document's path from the repository's root.
    pub location: String,
    pub location_span: Range<usize>,
}

/// Returns the entries, for the caller to check their documents.
pub(crate) fn check_index(lint: &mut Lint, root: &Node) -> Vec<IndexEntry> {
    lint.fields(root, INDEX_FIELDS);
    lint.parse(root, "updated_at", time::parse);

    let mut seen_ids = Set::default();
    let mut entries = Vec::new();
    for entry in root.items_of("packages") {
        entries.extend(check_index_entry(lint, entry, &mut seen_ids));
    }
    entries
}

fn check_index_entry(
    lint: &mut Lint,
    entry: &Node,
    seen_ids: &mut Set<String>,
) -> Option<IndexEntry> {
    lint.fields(entry, INDEX_ENTRY_FIELDS);
    let format = match lint.keyword(entry, "format", &["openvex", "csaf"]) {
        Some("csaf") => VexFormat::Csaf,
        _ => VexFormat::OpenVex,
    };

    let package = lint.parse(entry, "id", str::parse::<Purl>);
    if let Some(id) = &package {
        check_index_id(lint, id, entry.span_of("id"));
        if !seen_ids.insert(id.canonical()) {
            lint.error(
                Code::DuplicateId,
                entry.span_of("id"),
                format!("{id} is listed twice"),
                "merge the two documents with `vexary vex merge`",
            );
        }
    }

    Some(IndexEntry {
        package,
        format,
        location: lint.parse(entry, "location", parse_location)?,
        location_span: entry.span_of("location"),
    })
}

/// An id is a bare purl, except that an OCI image's must have its `repository_url`.
fn check_index_id(lint: &mut Lint, id: &Purl, span: Range<usize>) {
    let is_image = id.package_type() == "oci";
    let has_other_qualifier = id
        .qualifiers()
        .any(|(key, _)| !is_image || key != "repository_url");

    if id.version().is_some() || id.subpath().is_some() || has_other_qualifier {
        lint.error(
            Code::IndexId,
            span,
            format!("the id {id} has a version, qualifier or subpath"),
            "name the package alone; the rest belongs in its document",
        );
    } else if is_image && id.qualifier("repository_url").is_none() {
        lint.error(
            Code::IndexId,
            span,
            format!("the OCI id {id} has no `repository_url`"),
            "add ?repository_url=<registry>/<path>, or clients will not find it",
        );
    }
}

fn parse_location(text: &str) -> Result<String> {
    if !fs::stays_inside(text) || text.contains('\\') {
        return Err(error!("`{text}` is not a path inside the repository")
            .hint("use a relative path with forward slashes"));
    }
    Ok(text.trim_start_matches("./").to_owned())
}
