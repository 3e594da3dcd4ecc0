//! Lints of Zoi's five files.

use std::collections::BTreeMap;

use super::problem::Type::{Any, Boolean, Integer, Object, Objects, Text, Texts};
use super::problem::{Code, Field, Level, Lint};
use crate::error::error;
use crate::format::zoi::{self, PackageEntry, Spec};
use crate::model::{Containment, Cvss, Purl, Scheme, Severity, parse_requirement};
use crate::parse::time;
use crate::parse::tree::Node;
use crate::zoi::Registry;

const SEVERITIES: [&str; 4] = ["low", "medium", "high", "critical"];
const REPO_TYPES: [&str; 6] = [
    "official",
    "community",
    "unofficial",
    "testing",
    "test",
    "archive",
];

/// The registry around a file.
pub(super) struct Surroundings<'a> {
    pub registry: &'a Registry,
    /// By `<repo>/<name>`, for those whose definitions could be evaluated.
    pub packages: &'a BTreeMap<String, PackageEntry>,
}

pub(super) fn registries(lint: &mut Lint, root: &Node) {
    lint.fields(root, &[("version", Text, false)]);
    lint.word(root, "version", Spec::WORDS);
    for (_, entry) in root
        .entries()
        .iter()
        .filter(|(key, _)| !matches!(key.as_str(), Some("version" | "$schema")))
    {
        lint.fields(
            entry,
            &[
                ("name", Text, true),
                ("description", Text, true),
                ("git", Text, true),
                ("branch", Text, true),
            ],
        );
    }
}

pub(super) fn repo(lint: &mut Lint, root: &Node) {
    const FIELDS: [Field; 11] = [
        ("version", Text, false),
        ("name", Text, true),
        ("description", Text, true),
        ("handle", Text, false),
        ("advisory_prefix", Text, false),
        ("repository_id", Text, false),
        ("git", Objects, false),
        ("pkg", Objects, false),
        ("db", Text, false),
        ("pgp", Objects, false),
        ("repos", Objects, true),
    ];
    lint.fields(root, &FIELDS);
    lint.word(root, "version", Spec::WORDS);
    lint.value(
        root,
        "advisory_prefix",
        crate::authoring::init::check_prefix,
    );
    for mirror in root.items_of("git").iter().chain(root.items_of("pkg")) {
        lint.fields(
            mirror,
            &[
                ("url", Text, true),
                ("branch", Text, false),
                ("type", Text, false),
                ("hash", Text, false),
                ("pgp", Text, false),
                ("size", Text, false),
                ("files", Text, false),
            ],
        );
    }
    for key in root.items_of("pgp") {
        let is_zoi_form = key.get("key").or(key.get("name")).is_some() && key.get("url").is_none();
        lint.fields(
            key,
            &[
                ("id", Text, !is_zoi_form),
                ("url", Text, !is_zoi_form),
                ("name", Text, is_zoi_form),
                ("key", Text, is_zoi_form),
            ],
        );
    }
    let mut names = Vec::new();
    for sub_repo in root.items_of("repos") {
        lint.fields(
            sub_repo,
            &[
                ("name", Text, true),
                ("type", Text, true),
                ("active", Boolean, true),
            ],
        );
        lint.word(sub_repo, "type", &REPO_TYPES);
        if let Some(name) = sub_repo.text_of("name").filter(|name| names.contains(name)) {
            lint.error(
                Code::DuplicateId,
                sub_repo.span_of("name"),
                format!("the sub-repo `{name}` is listed twice"),
                "keep one of the two",
            );
        }
        names.extend(sub_repo.text_of("name"));
    }
}

pub(super) fn advisories(lint: &mut Lint, root: &Node, registry: Option<&Registry>) {
    lint.fields(
        root,
        &[
            ("version", Text, false),
            ("last_id", Integer, true),
            ("year", Integer, true),
            ("advisories", Object, true),
        ],
    );
    lint.word(root, "version", Spec::WORDS);
    for (id, target) in root.get("advisories").map_or(&[][..], Node::entries) {
        let is_number = id
            .as_str()
            .is_some_and(|id| id.bytes().all(|byte| byte.is_ascii_digit()));
        match target.as_str() {
            None => lint.error(
                Code::WrongType,
                target.span.clone(),
                "an advisory's entry must be a string",
                "write the advisory's path",
            ),
            Some(path)
                if !is_number
                    && registry.is_some_and(|registry| {
                        !registry.files.has(path.trim_start_matches("./"))
                    }) =>
            {
                lint.error(
                    Code::MissingTarget,
                    target.span.clone(),
                    format!("there is no file `{path}` in the registry"),
                    "restore the file, or run `vexary index`",
                );
            }
            Some(_) => {}
        }
    }
}

pub(super) fn packages(lint: &mut Lint, root: &Node) {
    const FIELDS: [Field; 12] = [
        ("repo", Text, true),
        ("repo_type", Text, true),
        ("version", Text, true),
        ("description", Text, false),
        ("epoch", Integer, false),
        ("revision", Text, false),
        ("scope", Text, false),
        ("scopes", Texts, false),
        ("sub_packages", Any, false),
        ("main_sub_packages", Texts, false),
        ("dependencies", Any, false),
        ("vuln", Objects, false),
    ];
    lint.fields(
        root,
        &[("version", Text, false), ("packages", Object, true)],
    );
    lint.word(root, "version", Spec::WORDS);
    for (_, package) in root.get("packages").map_or(&[][..], Node::entries) {
        lint.fields(package, &FIELDS);
        for known in package.items_of("vuln") {
            lint.fields(
                known,
                &[
                    ("id", Text, true),
                    ("severity", Text, true),
                    ("affected_range", Text, true),
                    ("fixed_in", Text, false),
                    ("summary", Text, false),
                    ("sub_package", Text, false),
                    ("aliases", Texts, false),
                ],
            );
            lint.word(known, "severity", &SEVERITIES);
            range(lint, known, Scheme::Semver);
        }
    }
}

fn range(lint: &mut Lint, node: &Node, scheme: Scheme) {
    let fixed_in = lint.value(node, "fixed_in", |text| {
        scheme
            .parse(text)
            .map(|_| text.to_owned())
            .ok_or_else(|| error!("`{text}` is not a version"))
    });
    let Some(range) = lint.value(node, "affected_range", |text| {
        parse_requirement(text, scheme)
    }) else {
        return;
    };
    if range.intervals.iter().any(|interval| interval.is_empty()) {
        let what = if range.is_empty() {
            "this range"
        } else {
            "one of this range's alternatives"
        };
        lint.error(
            Code::EmptyRange,
            node.span_of("affected_range"),
            format!("no version is in {what}"),
            "a comma means \"and\"; put || between alternatives",
        );
    }
    if let Some(version) =
        fixed_in.filter(|version| range.contains(scheme, version) == Containment::Inside)
    {
        lint.error(
            Code::FixedInRange,
            node.span_of("fixed_in"),
            format!("{version} is called fixed, but is inside the affected range {range}"),
            format!("end the range with <{version}, or correct `fixed_in`"),
        );
    }
}

/// `path` is the advisory's place in its registry, or else its file name.
pub(super) fn advisory(lint: &mut Lint, root: &Node, path: &str, around: Option<&Surroundings>) {
    let (is_draft, has_purl) = (zoi::is_draft(path), root.get("purl").is_some());
    let fields = [
        ("id", Text, !is_draft),
        ("package", Text, !has_purl),
        ("sub_package", Text, false),
        ("purl", Text, false),
        ("aliases", Texts, false),
        ("summary", Text, true),
        ("severity", Text, true),
        ("cvss", Text, false),
        ("affected_range", Text, true),
        ("fixed_in", Text, false),
        ("description", Text, true),
        ("references", Texts, false),
        ("published", Text, false),
        ("withdrawn", Text, false),
    ];
    lint.fields(root, &fields);
    let purl = lint.value(root, "purl", str::parse::<Purl>);
    range(
        lint,
        root,
        Scheme::of(purl.as_ref().map_or("", Purl::package_type)),
    );
    lint.value(root, "published", time::parse);
    lint.value(root, "withdrawn", zoi::SecurityFile::means_withdrawn);
    let stated = lint
        .word(root, "severity", &SEVERITIES)
        .map(Severity::from_label);
    if let Some((cvss, stated)) = lint
        .value(root, "cvss", Cvss::parse)
        .zip(stated)
        .filter(|(cvss, stated)| cvss.severity() != *stated)
    {
        let message = format!(
            "the severity is {stated}, but the CVSS vector scores {:.1}, which is {}",
            cvss.score,
            cvss.severity()
        );
        lint.warn(
            Code::SeverityCvss,
            root.span_of("severity"),
            message,
            format!(
                "write `{}`, or correct the vector; reports go by the vector",
                cvss.severity()
            ),
        );
    }
    if let Some(id) = root.text_of("id").filter(|_| !is_draft) {
        let stem = path
            .rsplit('/')
            .next()
            .and_then(|name| name.rsplit_once(".sec."))
            .map(|(stem, _)| stem);
        if let Some(stem) = stem.filter(|stem| *stem != id) {
            lint.error(
                Code::IdFileName,
                root.span_of("id"),
                format!("the id is {id}, but the file is named for {stem}"),
                format!("rename the file to {id}.sec.yaml, or correct the id"),
            );
        }
        let prefix = around.and_then(|around| around.registry.repo.advisory_prefix.as_deref());
        if let Some(prefix) = prefix.filter(|prefix| !id.starts_with(&format!("{prefix}-"))) {
            lint.error(
                Code::IdPrefix,
                root.span_of("id"),
                format!("the id {id} does not start with the registry's prefix {prefix}"),
                "name the file *-TEMP.sec.yaml and run `vexary index`; other ids go in `aliases`",
            );
        }
    }
    if let Some(around) = around.filter(|_| !has_purl) {
        package(lint, root, path, around);
    }
}

fn package(
    lint: &mut Lint,
    root: &Node,
    path: &str,
    Surroundings { registry, packages }: &Surroundings,
) {
    let Some(name) = root.text_of("package") else {
        return;
    };
    let meant = registry.packages_meant(path, Some(name));
    let is_named_so = |package: &&String| {
        package.rsplit('/').next().is_some_and(|own| {
            name.rsplit('/')
                .next()
                .is_some_and(|name| own.eq_ignore_ascii_case(name))
        })
    };
    let Some(package) = meant
        .iter()
        .filter(is_named_so)
        .find(|package| registry.defines(package))
    else {
        // A registry may keep advisories alone, beside where the packages would be.
        let level = if registry.defines_packages() || meant.len() != 1 {
            Level::Error
        } else {
            Level::Warning
        };
        return lint.report(
            level,
            Code::UnknownPackage,
            root.span_of("package"),
            format!("the registry defines no package `{name}`"),
            "correct the name, or use `purl` for a package of another ecosystem",
        );
    };
    let known = packages.get(package).map(PackageEntry::sub_package_names);
    if let Some((sub_package, known)) = root
        .text_of("sub_package")
        .zip(known)
        .filter(|(name, known)| !known.iter().any(|own| own == name))
    {
        let help = if known.is_empty() {
            "remove `sub_package`: the package has none".to_owned()
        } else {
            format!("use one of: {}", known.join(", "))
        };
        lint.error(
            Code::UnknownSubPackage,
            root.span_of("sub_package"),
            format!("`{name}` has no sub-package `{sub_package}`"),
            help,
        );
    }
}
