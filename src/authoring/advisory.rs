//! `vexary advisory new`: writes a draft advisory, to which `vexary index` later gives its id.

use std::path::{Path, PathBuf};

use jiff::Timestamp;

use super::folder::open_registry;
use super::{check, ids};
use crate::error::{Result, error, fail};
use crate::format::zoi::SecurityFile;
use crate::fs;
use crate::model::problem::Level;
use crate::model::{Cvss, Severity};
use crate::parse::Limits;
use crate::parse::yaml::quoted;
use crate::zoi::Registry;
use crate::zoi::paths::file_name;

/// The folder for advisories on packages of other ecosystems than Zoi.
const PURL_ADVISORIES_FOLDER: &str = "advisories";

/// Writes the draft and returns its path. A draft that would fail `check` is not written.
pub(crate) fn create(folder: &Path, draft: &SecurityFile, limits: &Limits) -> Result<PathBuf> {
    let registry = open_registry(folder, limits)?;
    let placement = place(&registry, draft)?;
    let severity = severity_of(draft)?;
    let now = fs::build_time()?;
    let id_start = format!("{}-{}", ids::prefix_of(&registry)?, ids::year_of(now));

    // The lock keeps another run from choosing the same name.
    let _lock = fs::lock(folder)?;
    let id = temporary_id(&id_start, &folder.join(&placement.folder));
    let path = format!("{}/{id}.sec.yaml", placement.folder);
    let text = to_yaml(draft, &id, &placement.package, severity, now);

    let checked = check::draft(&registry, &path, &text)?;
    if let Some(problem) = checked.at_level(Level::Error).next() {
        return Err(error!("{} [{}]", problem.message, problem.code).hint(&problem.help));
    }

    fs::write(&folder.join(&path), text.as_bytes())?;
    Ok(registry.files.display(&path).into())
}

/// Where a new advisory belongs.
pub(crate) struct Placement {
    /// A path within the registry.
    folder: String,
    /// The value of the `package` field, which Zoi requires even beside a `purl`.
    package: String,
}

/// Fails unless the draft names exactly one package.
pub(crate) fn place(registry: &Registry, draft: &SecurityFile) -> Result<Placement> {
    if let Some(purl) = draft.parse_purl()? {
        if purl.version().is_some() {
            return Err(error!("`{purl}` has a version")
                .hint("name the package alone, and give the versions with --range"));
        }
        return Ok(Placement {
            folder: PURL_ADVISORIES_FOLDER.to_owned(),
            package: draft.package.clone().unwrap_or_else(|| purl.label()),
        });
    }

    let Some(name) = draft.package.as_deref() else {
        fail!("name the package with --package, or with --purl if it is not a Zoi package")
    };
    place_with_zoi_package(registry, name)
}

fn place_with_zoi_package(registry: &Registry, name: &str) -> Result<Placement> {
    // The advisory has no path yet, so only the name can tell the package.
    match registry.affected_packages("", Some(name)).as_slice() {
        [package] if registry.defines(package) => Ok(Placement {
            folder: package.clone(),
            package: file_name(package).to_owned(),
        }),
        [first, second, ..] if registry.defines(first) => {
            Err(error!("both {first} and {second} are named `{name}`")
                .hint("give the sub-repo too, as in --package main/name"))
        }
        _ => Err(error!("the registry defines no package `{name}`")
            .hint("for a package of another ecosystem, give its package URL (--purl)")),
    }
}

/// From the CVSS vector or the stated severity. If both are given, they must agree.
fn severity_of(draft: &SecurityFile) -> Result<Severity> {
    let cvss = draft.cvss.as_deref().map(Cvss::parse).transpose()?;
    let scored = cvss.map(|cvss| cvss.severity());
    let stated = draft
        .severity
        .as_deref()
        .map(Severity::from_word)
        .transpose()?;

    match (scored, stated) {
        (Some(scored), Some(stated)) if scored != stated => {
            Err(error!("the CVSS vector is {scored}, not {stated}").hint("leave out --severity"))
        }
        (Some(severity), _) | (None, Some(severity)) => Ok(severity),
        (None, None) => fail!("give --cvss or --severity"),
    }
}

/// The first of `<start>-TEMP`, `<start>-2-TEMP` and so on that no file in `folder` is named for.
fn temporary_id(start: &str, folder: &Path) -> String {
    let mut id = format!("{start}-TEMP");
    let mut attempt = 1;
    while folder.join(format!("{id}.sec.yaml")).exists() {
        attempt += 1;
        id = format!("{start}-{attempt}-TEMP");
    }
    id
}

fn to_yaml(
    draft: &SecurityFile,
    id: &str,
    package: &str,
    severity: Severity,
    published: Timestamp,
) -> String {
    let description = draft.description.as_deref().or(draft.summary.as_deref());
    let published = published.strftime("%F").to_string();

    let fields = [
        format!("id: {id}\n"),
        text_field("package", Some(package)),
        text_field("sub_package", draft.sub_package.as_deref()),
        text_field("purl", draft.purl.as_deref()),
        list_field("aliases", &draft.aliases),
        text_field("summary", draft.summary.as_deref()),
        format!("severity: {severity}\n"),
        text_field("cvss", draft.cvss.as_deref()),
        text_field("affected_range", Some(&draft.affected_range)),
        text_field("fixed_in", draft.fixed_in.as_deref()),
        text_field("published", Some(&published)),
        text_field("description", description),
        list_field("references", &draft.references),
    ];
    fields.concat()
}

/// A line of YAML, or nothing if there is no value.
fn text_field(key: &str, value: Option<&str>) -> String {
    match value {
        Some(value) => format!("{key}: {}\n", quoted(value)),
        None => String::new(),
    }
}

/// Lines of YAML, or nothing if there are no items.
fn list_field(key: &str, items: &[String]) -> String {
    if items.is_empty() {
        return String::new();
    }

    let mut lines = format!("{key}:\n");
    for item in items {
        lines += &format!("  - {}\n", quoted(item));
    }
    lines
}
