//! Checks a whole Zoi registry: its definitions, each of its files, and its VEX statements against
//! each other.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use rayon::prelude::*;

use super::conflicts::{self, Conflict};
use super::file::{Expected, File};
use super::lint::Lint;
use super::results::Results;
use super::rules::vex::VexFormat;
use super::rules::zoi_advisory::RegistryContext;
use super::xml;
use crate::authoring::folder::default_handle;
use crate::collections::Map;
use crate::error::{Error, Result};
use crate::format::vex_repository::MANIFEST;
use crate::format::zoi::{ADVISORIES_FILE, PACKAGES_FILE, REGISTRIES_FILE, REPO_FILE};
use crate::format::{self, JsonKind};
use crate::model::Statement;
use crate::model::problem::{Checked, Code, Problem};
use crate::parse::json::Json;
use crate::parse::tree::Node;
use crate::parse::{self, Limits, text, yaml};
use crate::zoi::{DefinitionFault, Files, Registry};

/// The files that have a fixed name at a registry's root.
const ROOT_FILES: [&str; 5] = [
    REPO_FILE,
    ADVISORIES_FILE,
    PACKAGES_FILE,
    REGISTRIES_FILE,
    MANIFEST,
];

pub(crate) fn check_registry(folder: &Path, limits: &Limits) -> Result<Checked> {
    // A broken `repo.yaml` or `advisories.json` is taken as empty here, so that the other files
    // can still be checked. It is reported when its own turn comes.
    let files = Files::in_folder(folder, *limits)?;
    let repo = files.read(REPO_FILE).and_then(|bytes| yaml::read(&bytes));
    let registry = Registry::with_repo(files, repo.unwrap_or_default(), &default_handle(folder));
    let advisories = registry.advisory_paths(&registry.read_advisories_file().unwrap_or_default());

    let mut results = Results::default();
    let context = check_definitions(&registry, &mut results)?;

    let paths = paths_to_check(&registry, &advisories);
    let per_file: Vec<Results> = paths
        .par_iter()
        .map(|path| check_file(&context, path, expected_of(path, &advisories)))
        .collect();
    for file_results in per_file {
        results.merge(file_results);
    }

    let conflicts = check_statements(&registry, &paths, &results.statements)?;
    results.problems.extend(conflicts);
    Ok(results.finish())
}

/// Checks the text of an advisory that is about to be written to `path`.
pub(crate) fn check_draft(registry: &Registry, path: &str, text: &str) -> Result<Checked> {
    // A broken definition is no fault of the draft's, so the definitions' results are dropped.
    let context = check_definitions(registry, &mut Results::default())?;

    let file = File {
        context: Some(&context),
        ..File::new(path, path)
    };
    Ok(Checked {
        files: 1,
        problems: file.check(Ok(text.into())).problems,
    })
}

/// Runs the definitions, and returns what the rules for advisories need to know of them.
fn check_definitions<'a>(
    registry: &'a Registry,
    results: &mut Results,
) -> Result<RegistryContext<'a>> {
    let mut packages = BTreeMap::new();
    for definition in registry.run_definitions()? {
        results.files += 1;
        match definition.entry {
            Ok(entry) => {
                packages.insert(definition.package, entry);
            }
            Err(DefinitionFault::NeedsNetwork) => {}
            Err(DefinitionFault::Broken(error)) => {
                let problems = report_broken_definition(registry, definition.path, error);
                results.problems.extend(problems);
            }
        }
    }
    Ok(RegistryContext { registry, packages })
}

fn report_broken_definition(registry: &Registry, path: &str, error: Error) -> Vec<Problem> {
    let name = registry.files.display(path);
    let bytes = registry.files.read_unpacked(path).unwrap_or_default();
    let text = text::decode(&bytes).unwrap_or_default();
    let help =
        "a definition must call metadata() within the sandbox's limits; see docs/authoring.md";

    let mut lint = Lint::new(&name, &text);
    lint.report_failure(Code::BrokenDefinition, &error.hint(help));
    lint.problems
}

/// The root files, then the advisories, and then any other file that may be VEX.
fn paths_to_check<'a>(registry: &'a Registry, advisories: &'a BTreeSet<String>) -> Vec<&'a str> {
    let root_files = ROOT_FILES
        .into_iter()
        .filter(|path| registry.files.has(path));
    let others = registry
        .vex_candidates()
        .filter(|path| !ROOT_FILES.contains(path) && !advisories.contains(*path));

    root_files
        .chain(advisories.iter().map(String::as_str))
        .chain(others)
        .collect()
}

fn expected_of(path: &str, advisories: &BTreeSet<String>) -> Expected<'static> {
    if advisories.contains(path) {
        Expected::Advisory
    } else if ROOT_FILES.contains(&path) {
        Expected::KnownKind
    } else {
        Expected::Anything
    }
}

fn check_file(context: &RegistryContext, path: &str, expected: Expected) -> Results {
    let files = &context.registry.files;
    let file = File {
        name: &files.display(path),
        path,
        expected,
        context: Some(context),
    };
    file.check(files.read_unpacked(path))
}

/// Compares the statements of all documents with each other.
fn check_statements(
    registry: &Registry,
    paths: &[&str],
    statements: &[Statement],
) -> Result<Vec<Problem>> {
    let mut conflicts_by_file: Map<&str, Vec<Conflict>> = Map::default();
    for conflict in conflicts::find(statements) {
        let name = &conflict.statement.document.name;
        conflicts_by_file.entry(name).or_default().push(conflict);
    }

    let mut problems = Vec::new();
    for path in paths {
        if let Some(conflicts) = conflicts_by_file.get(registry.files.display(path).as_str()) {
            problems.extend(report_conflicts(registry, path, conflicts)?);
        }
    }
    Ok(problems)
}

/// Reads a document a second time, to find where its conflicting statements stand.
fn report_conflicts(
    registry: &Registry,
    path: &str,
    conflicts: &[Conflict],
) -> Result<Vec<Problem>> {
    let name = registry.files.display(path);
    let bytes = registry.files.read_unpacked(path)?;
    let text = text::decode(&bytes)?;

    let mut lint = Lint::new(&name, &text);
    if format::is_xml(&text) {
        let root = xml::to_tree(&parse::xml(&text)?);
        conflicts::report(&mut lint, &root, VexFormat::CycloneDx, conflicts);
        return Ok(lint.problems);
    }

    let json = Json::new(&text)?;
    if let Some(format) = VexFormat::of(JsonKind::of(&json)) {
        conflicts::report(&mut lint, &Node::from_json(&json)?, format, conflicts);
    }
    Ok(lint.problems)
}
