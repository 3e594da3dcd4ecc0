//! The rules of a Zoi advisory (`*.sec.yaml`). Some apply only when its registry is at hand.

use std::collections::BTreeMap;

use crate::authoring::check::fields::Type::{Text, TextList};
use crate::authoring::check::fields::{Field, optional, required};
use crate::authoring::check::lint::Lint;
use crate::error::{Result, fail};
use crate::format::zoi::{PackageEntry, SecurityFile, is_draft};
use crate::model::problem::{Code, Level};
use crate::model::{Containment, Cvss, Purl, Scheme, Severity, VersionSet, parse_requirement};
use crate::parse::time;
use crate::parse::tree::Node;
use crate::zoi::Registry;
use crate::zoi::paths::{file_name, id_in_file_name};

pub(super) const SEVERITIES: &[&str] = &["low", "medium", "high", "critical"];

/// The registry around a file.
pub(crate) struct RegistryContext<'a> {
    pub registry: &'a Registry,
    /// The entries of the definitions that could be run, by package path.
    pub packages: BTreeMap<&'a str, PackageEntry>,
}

fn advisory_fields(root: &Node, path: &str) -> [Field; 14] {
    [
        optional("id", Text).required_if(!is_draft(path)),
        optional("package", Text).required_if(root.get("purl").is_none()),
        optional("sub_package", Text),
        optional("purl", Text),
        optional("aliases", TextList),
        required("summary", Text),
        required("severity", Text),
        optional("cvss", Text),
        required("affected_range", Text),
        optional("fixed_in", Text),
        required("description", Text),
        optional("references", TextList),
        optional("published", Text),
        optional("withdrawn", Text),
    ]
}

/// `path` is the advisory's path in its registry, or else the name that the user gave.
pub(crate) fn check(lint: &mut Lint, root: &Node, path: &str, context: Option<&RegistryContext>) {
    lint.fields(root, &advisory_fields(root, path));

    let purl = lint.parse(root, "purl", str::parse::<Purl>);
    let scheme = Scheme::of(purl.as_ref().map_or("", Purl::package_type));
    check_versions(lint, root, scheme);

    lint.parse(root, "published", time::parse);
    lint.parse(root, "withdrawn", SecurityFile::parse_withdrawn);
    check_severity(lint, root);

    if !is_draft(path) {
        check_id(lint, root, path, context);
    }
    if let Some(context) = context
        && root.get("purl").is_none()
    {
        check_package(lint, root, path, context);
    }
}

/// Checks the `affected_range` and `fixed_in` of an advisory, or of its copy in `packages.json`.
pub(super) fn check_versions(lint: &mut Lint, advisory: &Node, scheme: Scheme) {
    let fixed_in = lint.parse(advisory, "fixed_in", |text| parse_version(text, scheme));
    let range = lint.parse(advisory, "affected_range", |text| {
        parse_requirement(text, scheme)
    });
    let Some(range) = range else {
        return;
    };

    check_range_is_not_empty(lint, advisory, &range);

    if let Some(version) = fixed_in
        && range.contains(scheme, &version) == Containment::Inside
    {
        lint.error(
            Code::FixedInRange,
            advisory.span_of("fixed_in"),
            format!("{version} is called fixed, but is inside the affected range {range}"),
            format!("end the range with <{version}, or correct `fixed_in`"),
        );
    }
}

fn parse_version(text: &str, scheme: Scheme) -> Result<String> {
    if scheme.parse(text).is_none() {
        fail!("`{text}` is not a version");
    }
    Ok(text.to_owned())
}

fn check_range_is_not_empty(lint: &mut Lint, advisory: &Node, range: &VersionSet) {
    if !range.intervals.iter().any(|interval| interval.is_empty()) {
        return;
    }

    let message = if range.is_empty() {
        "no version is in this range"
    } else {
        "no version is in one of this range's alternatives"
    };
    lint.error(
        Code::EmptyRange,
        advisory.span_of("affected_range"),
        message,
        "a comma means \"and\"; put || between alternatives",
    );
}

fn check_severity(lint: &mut Lint, root: &Node) {
    let stated = lint
        .keyword(root, "severity", SEVERITIES)
        .map(Severity::from_label);
    let cvss = lint.parse(root, "cvss", Cvss::parse);
    let (Some(stated), Some(cvss)) = (stated, cvss) else {
        return;
    };

    let scored = cvss.severity();
    if scored != stated {
        lint.warn(
            Code::SeverityCvss,
            root.span_of("severity"),
            format!(
                "the severity is {stated}, but the CVSS vector scores {:.1}, which is {scored}",
                cvss.score
            ),
            format!("write `{scored}`, or correct the vector; reports go by the vector"),
        );
    }
}

fn check_id(lint: &mut Lint, root: &Node, path: &str, context: Option<&RegistryContext>) {
    let Some(id) = root.text_of("id") else {
        return;
    };

    if let Some(named_for) = id_in_file_name(path)
        && named_for != id
    {
        lint.error(
            Code::IdFileName,
            root.span_of("id"),
            format!("the id is {id}, but the file is named for {named_for}"),
            format!("rename the file to {id}.sec.yaml, or correct the id"),
        );
    }

    if let Some(context) = context
        && let Some(prefix) = &context.registry.repo.advisory_prefix
        && !id.starts_with(&format!("{prefix}-"))
    {
        lint.error(
            Code::IdPrefix,
            root.span_of("id"),
            format!("the id {id} does not start with the registry's prefix {prefix}"),
            "name the file *-TEMP.sec.yaml and run `vexary index`; other ids go in `aliases`",
        );
    }
}

/// Checks that the registry defines the advisory's `package` and `sub_package`.
fn check_package(lint: &mut Lint, root: &Node, path: &str, context: &RegistryContext) {
    let Some(name) = root.text_of("package") else {
        return;
    };
    let registry = context.registry;

    // A misnamed advisory also reaches the package beside it, which must not excuse the name.
    let candidates = registry.affected_packages(path, Some(name));
    let defined = candidates.iter().find(|package| {
        file_name(package).eq_ignore_ascii_case(file_name(name)) && registry.defines(package)
    });

    let Some(package) = defined else {
        // A registry may hold advisories alone, in the folders where the packages would be.
        let is_plausible = !registry.has_definitions() && candidates.len() == 1;
        lint.report(
            if is_plausible {
                Level::Warning
            } else {
                Level::Error
            },
            Code::UnknownPackage,
            root.span_of("package"),
            format!("the registry defines no package `{name}`"),
            "correct the name, or use `purl` for a package of another ecosystem",
        );
        return;
    };

    if let Some(entry) = context.packages.get(package.as_str()) {
        check_sub_package(lint, root, name, entry);
    }
}

fn check_sub_package(lint: &mut Lint, root: &Node, package: &str, entry: &PackageEntry) {
    let Some(sub_package) = root.text_of("sub_package") else {
        return;
    };
    let defined = entry.sub_package_names();
    if defined.iter().any(|name| name == sub_package) {
        return;
    }

    let help = if defined.is_empty() {
        "remove `sub_package`: the package has none".to_owned()
    } else {
        format!("use one of: {}", defined.join(", "))
    };
    lint.error(
        Code::UnknownSubPackage,
        root.span_of("sub_package"),
        format!("`{package}` has no sub-package `{sub_package}`"),
        help,
    );
}
