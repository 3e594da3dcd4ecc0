//! The rules of Zoi's `registries.json`, `repo.yaml`, `advisories.json` and `packages.json`.
//!
//! Where the specification and the Zoi program differ, either form passes.

use super::zoi_advisory::{SEVERITIES, check_versions};
use crate::authoring::check::fields::Type::{
    Any, Boolean, Integer, Object, ObjectList, Text, TextList,
};
use crate::authoring::check::fields::{Field, optional, required};
use crate::authoring::check::lint::Lint;
use crate::authoring::ids::check_prefix;
use crate::collections::Set;
use crate::format::zoi::{AdvisoriesFile, Spec};
use crate::model::Scheme;
use crate::model::problem::Code;
use crate::parse::tree::Node;
use crate::zoi::Registry;

const REGISTRY_FIELDS: &[Field] = &[
    required("name", Text),
    required("description", Text),
    required("git", Text),
    required("branch", Text),
];

pub(crate) fn check_registries(lint: &mut Lint, root: &Node) {
    lint.fields(root, &[optional("version", Text)]);
    lint.keyword(root, "version", Spec::WORDS);

    for (handle, registry) in root.entries() {
        if !matches!(handle.as_str(), Some("version" | "$schema")) {
            lint.fields(registry, REGISTRY_FIELDS);
        }
    }
}

const REPO_FIELDS: &[Field] = &[
    optional("version", Text),
    required("name", Text),
    required("description", Text),
    optional("handle", Text),
    optional("advisory_prefix", Text),
    optional("repository_id", Text),
    optional("git", ObjectList),
    optional("pkg", ObjectList),
    optional("db", Text),
    optional("pgp", ObjectList),
    required("repos", ObjectList),
];

const MIRROR_FIELDS: &[Field] = &[
    required("url", Text),
    optional("branch", Text),
    optional("type", Text),
    optional("hash", Text),
    optional("pgp", Text),
    optional("size", Text),
    optional("files", Text),
];

const SUB_REPO_FIELDS: &[Field] = &[
    required("name", Text),
    required("type", Text),
    required("active", Boolean),
];

const SUB_REPO_TYPES: &[&str] = &[
    "official",
    "community",
    "unofficial",
    "testing",
    "test",
    "archive",
];

pub(crate) fn check_repo(lint: &mut Lint, root: &Node) {
    lint.fields(root, REPO_FIELDS);
    lint.keyword(root, "version", Spec::WORDS);
    lint.parse(root, "advisory_prefix", check_prefix);

    for mirror in root.items_of("git").iter().chain(root.items_of("pkg")) {
        lint.fields(mirror, MIRROR_FIELDS);
    }
    for key in root.items_of("pgp") {
        check_pgp_key(lint, key);
    }
    check_sub_repos(lint, root.items_of("repos"));
}

/// The specification gives a key an `id` and a `url`, where Zoi gives it a `name` and a `key`.
fn check_pgp_key(lint: &mut Lint, key: &Node) {
    let has_zoi_field = key.get("name").is_some() || key.get("key").is_some();
    let is_zoi_form = has_zoi_field && key.get("url").is_none();

    let fields = [
        optional("id", Text).required_if(!is_zoi_form),
        optional("url", Text).required_if(!is_zoi_form),
        optional("name", Text).required_if(is_zoi_form),
        optional("key", Text).required_if(is_zoi_form),
    ];
    lint.fields(key, &fields);
}

fn check_sub_repos(lint: &mut Lint, sub_repos: &[Node]) {
    let mut seen_names = Set::default();
    for sub_repo in sub_repos {
        lint.fields(sub_repo, SUB_REPO_FIELDS);
        lint.keyword(sub_repo, "type", SUB_REPO_TYPES);

        if let Some(name) = sub_repo.text_of("name")
            && !seen_names.insert(name)
        {
            lint.error(
                Code::DuplicateId,
                sub_repo.span_of("name"),
                format!("the sub-repo `{name}` is listed twice"),
                "keep one of the two",
            );
        }
    }
}

const ADVISORIES_FIELDS: &[Field] = &[
    optional("version", Text),
    required("last_id", Integer),
    required("year", Integer),
    required("advisories", Object),
];

/// Given the registry around the file, this also checks that the listed files exist.
pub(crate) fn check_advisories(lint: &mut Lint, root: &Node, registry: Option<&Registry>) {
    lint.fields(root, ADVISORIES_FIELDS);
    lint.keyword(root, "version", Spec::WORDS);

    let Some(advisories) = root.get("advisories") else {
        return;
    };
    for (id, target) in advisories.entries() {
        check_listed_advisory(lint, id, target, registry);
    }
}

fn check_listed_advisory(lint: &mut Lint, id: &Node, target: &Node, registry: Option<&Registry>) {
    let Some(path) = target.as_str() else {
        lint.error(
            Code::WrongType,
            target.span.clone(),
            "an advisory's entry must be a string",
            "write the advisory's path",
        );
        return;
    };

    // Under a bare number, older Zoi wrote a package's name and not a path.
    if id.as_str().is_some_and(AdvisoriesFile::is_bare_number) {
        return;
    }
    if let Some(registry) = registry
        && !registry.files.has(path.trim_start_matches("./"))
    {
        lint.error(
            Code::MissingTarget,
            target.span.clone(),
            format!("there is no file `{path}` in the registry"),
            "restore the file, or run `vexary index`",
        );
    }
}

const PACKAGES_FIELDS: &[Field] = &[optional("version", Text), required("packages", Object)];

const PACKAGE_FIELDS: &[Field] = &[
    required("repo", Text),
    required("repo_type", Text),
    required("version", Text),
    optional("description", Text),
    optional("epoch", Integer),
    optional("revision", Text),
    optional("scope", Text),
    optional("scopes", TextList),
    optional("sub_packages", Any),
    optional("main_sub_packages", TextList),
    optional("dependencies", Any),
    optional("vuln", ObjectList),
];

const VULNERABILITY_FIELDS: &[Field] = &[
    required("id", Text),
    required("severity", Text),
    required("affected_range", Text),
    optional("fixed_in", Text),
    optional("summary", Text),
    optional("sub_package", Text),
    optional("aliases", TextList),
];

pub(crate) fn check_packages(lint: &mut Lint, root: &Node) {
    lint.fields(root, PACKAGES_FIELDS);
    lint.keyword(root, "version", Spec::WORDS);

    let Some(packages) = root.get("packages") else {
        return;
    };
    for (_, package) in packages.entries() {
        lint.fields(package, PACKAGE_FIELDS);
        for vulnerability in package.items_of("vuln") {
            lint.fields(vulnerability, VULNERABILITY_FIELDS);
            lint.keyword(vulnerability, "severity", SEVERITIES);
            check_versions(lint, vulnerability, Scheme::Semver);
        }
    }
}
