//! `vexary check`: every problem of a file, a registry or a VEX repository, all at once.

mod problem;
mod repository;
mod vex;
mod zoi;

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use problem::{Code, Lint};
pub(crate) use problem::{Level, Problem};
use zoi::Surroundings;

use crate::collections::Map;
use crate::error::{Context, Error, Result, error};
use crate::format::vex_repository::{INDEX, MANIFEST, WELL_KNOWN_MANIFEST};
use crate::format::zoi::{
    ADVISORIES_FILE, AdvisoriesFile, PACKAGES_FILE, PackagesFile, REPO_FILE, Registries, RepoFile,
    SecurityFile, is_advisory_name, is_draft,
};
use crate::format::{self, JsonKind};
use crate::fs;
use crate::model::{Document, Purl, Statement};
use crate::parse::json::Json;
use crate::parse::tree::Node;
use crate::parse::{Limits, text, yaml};
use crate::source::{Container, speaks_for};
use crate::zoi::{DefinitionFault, Files, Registry, package_path};

#[derive(Default)]
pub(crate) struct Checked {
    pub files: usize,
    pub problems: Vec<Problem>,
    /// Ids that advisories state, each with the problem to report if an earlier file has it too.
    ids: Vec<(String, Problem)>,
    statements: Vec<Statement>,
    targets: Vec<repository::Target>,
}

impl Checked {
    fn absorb(&mut self, other: Self) {
        self.files += other.files;
        self.problems.extend(other.problems);
        self.ids.extend(other.ids);
        self.statements.extend(other.statements);
    }

    pub fn count(&self, level: Level) -> usize {
        self.problems
            .iter()
            .filter(|problem| problem.level == level)
            .count()
    }

    fn finish(mut self) -> Self {
        let mut first_use: Map<String, String> = Map::default();
        for (id, problem) in std::mem::take(&mut self.ids) {
            let first = first_use
                .entry(id.to_ascii_uppercase())
                .or_insert_with(|| problem.file.clone());
            self.problems
                .extend((*first != problem.file).then(|| Problem {
                    message: format!("the id {id} is also that of {first}"),
                    ..problem
                }));
        }
        self.problems.sort_by(|left, right| {
            (&left.file, left.line, left.column, left.code).cmp(&(
                &right.file,
                right.line,
                right.column,
                right.code,
            ))
        });
        self.problems.dedup_by(|left, right| {
            (&left.file, left.line, left.column, &left.message)
                == (&right.file, right.line, right.column, &right.message)
        });
        self
    }
}

/// One file, and what is known around it.
#[derive(Default)]
struct Subject<'a> {
    /// As the user would type it.
    shown: &'a str,
    /// Within its registry or repository.
    path: &'a str,
    around: Option<&'a Surroundings<'a>>,
    /// The index entries that list it, and whether they call it CSAF.
    entries: &'a [(Purl, bool)],
    is_advisory: bool,
    /// It may be JSON of no kind that we know.
    may_be_other: bool,
}

impl Subject<'_> {
    fn check(&self, bytes: Result<Vec<u8>>) -> Checked {
        let text = bytes
            .as_deref()
            .map_err(Error::clone)
            .and_then(text::decode);
        let mut lint = Lint::new(self.shown, text.as_deref().unwrap_or_default());
        let mut checked = Checked {
            files: 1,
            ..Checked::default()
        };
        let is_yaml = self.is_advisory || yaml::is_yaml_name(self.path);
        let result = text.as_deref().map_err(Error::clone).and_then(|_| {
            if is_yaml {
                self.yaml(&mut lint, &mut checked)
            } else {
                self.json(&mut lint, &mut checked)
            }
        });
        // The lints have usually said it better already.
        if let Some(error) = result.err().filter(|_| !lint.has_errors()) {
            lint.failed(Code::Unreadable, &error);
        }
        Checked {
            problems: lint.problems,
            ..checked
        }
    }

    fn yaml(&self, lint: &mut Lint, checked: &mut Checked) -> Result<()> {
        let (text, root) = (lint.text, Node::from_yaml(lint.text)?);
        if !self.is_advisory && !is_advisory_name(self.path) && root.get("affected_range").is_none()
        {
            if !self.path.ends_with(REPO_FILE) && root.get("repos").is_none() {
                return Err(error!("this is neither a {REPO_FILE} nor an advisory"));
            }
            zoi::repo(lint, &root);
            return yaml::parse::<RepoFile>(text).map(drop);
        }
        zoi::advisory(lint, &root, self.path, self.around);
        if let Some(id) = root.text_of("id").filter(|_| !is_draft(self.path)) {
            lint.error(
                Code::DuplicateId,
                root.span_of("id"),
                "",
                "rename one of the files to *-TEMP.sec.yaml, and `vexary index` gives it a new id",
            );
            checked
                .ids
                .extend(lint.problems.pop().map(|problem| (id.to_owned(), problem)));
        }
        yaml::parse::<SecurityFile>(text).map(drop)
    }

    /// The JSON files that list things.
    fn catalogue(
        &self,
        lint: &mut Lint,
        json: &Json,
        root: &Node,
        kind: JsonKind,
        checked: &mut Checked,
    ) -> Result<()> {
        match kind {
            JsonKind::Manifest => repository::manifest(lint, root),
            JsonKind::Index => checked.targets = repository::index(lint, root),
            JsonKind::ZoiRegistries => {
                zoi::registries(lint, root);
                Registries::read(json)?;
            }
            JsonKind::ZoiPackages => {
                zoi::packages(lint, root);
                json.parse::<PackagesFile>()?;
            }
            JsonKind::ZoiAdvisories => {
                zoi::advisories(lint, root, self.around.map(|around| around.registry));
                json.parse::<AdvisoriesFile>()?;
            }
            _ => {
                return Err(error!("this is no kind of file that `check` knows")
                    .hint("see `vexary check --help` for the kinds"));
            }
        }
        Ok(())
    }

    fn json(&self, lint: &mut Lint, checked: &mut Checked) -> Result<()> {
        let json = Json::new(lint.text)?;
        let root = Node::from_json(&json)?;
        let by_name = [
            ("registries.json", JsonKind::ZoiRegistries),
            (ADVISORIES_FILE, JsonKind::ZoiAdvisories),
            (PACKAGES_FILE, JsonKind::ZoiPackages),
            (MANIFEST, JsonKind::Manifest),
            (INDEX, JsonKind::Index),
        ];
        let named = by_name.into_iter().find(|(name, _)| {
            !self.may_be_other
                && self.entries.is_empty()
                && self.path.rsplit('/').next() == Some(name)
        });
        let kind = named.map_or_else(|| JsonKind::of(&json), |(_, kind)| kind);
        match kind {
            JsonKind::OpenVex => vex::openvex(lint, &root),
            JsonKind::Csaf => vex::csaf(lint, &root),
            JsonKind::CycloneDx => vex::cyclonedx(lint, &root),
            _ if !self.entries.is_empty()
                || (self.may_be_other && Registry::is_named_as_vex(self.path)) =>
            {
                return Err(
                    error!("not a VEX document").hint("expected OpenVEX, CSAF or CycloneDX")
                );
            }
            _ if self.may_be_other => return Ok(()),
            _ => return self.catalogue(lint, &json, &root, kind, checked),
        }
        let document = format::read_vex_json(
            &json,
            Document {
                name: self.shown.to_owned(),
                ..Document::default()
            },
        )?;
        if let Some(first) = document.unmatchable.first() {
            let message = format!(
                "{} can never be matched; the first is {first}",
                text::count(document.unmatchable.len(), "product")
            );
            lint.warn(
                Code::UnmatchableProduct,
                0..1,
                message,
                "give each product a purl, a bom-ref or a hash",
            );
        }
        if self
            .entries
            .iter()
            .any(|(_, is_csaf)| *is_csaf != (kind == JsonKind::Csaf))
            || (kind == JsonKind::CycloneDx && !self.entries.is_empty())
        {
            lint.error(
                Code::InvalidValue,
                0..1,
                "this is not the format that the index says it is",
                "set the entry's `format` to openvex or csaf, as fits",
            );
        }
        let is_foreign = |statement: &&Statement| {
            !self.entries.iter().any(|(entry, _)| {
                statement
                    .product
                    .purl()
                    .is_some_and(|product| speaks_for(entry, product))
            })
        };
        if let Some(statement) = document
            .statements
            .iter()
            .find(is_foreign)
            .filter(|_| !self.entries.is_empty())
        {
            let message = format!(
                "{} is not the package that the index lists this document under, so clients ignore it",
                statement.product
            );
            lint.warn(
                Code::ForeignProduct,
                vex::span_of(&root, kind, statement),
                message,
                "add an index entry for that package",
            );
        }
        // A registry's documents are compared with each other as well, later.
        match self.around {
            Some(_) => checked.statements = document.statements,
            None => report_clashes(lint, &root, kind, vex::clashes(&document.statements).iter()),
        }
        Ok(())
    }
}

fn report_clashes<'a>(
    lint: &mut Lint,
    root: &Node,
    kind: JsonKind,
    clashes: impl Iterator<Item = &'a vex::Clash<'a>>,
) {
    for clash in clashes {
        lint.report(
            clash.level,
            clash.code,
            vex::span_of(root, kind, clash.statement),
            &clash.message,
            clash.help,
        );
    }
}

fn evaluate(registry: &Registry) -> (BTreeMap<String, format::zoi::PackageEntry>, Checked) {
    let (mut packages, mut checked) = (BTreeMap::new(), Checked::default());
    for (path, result) in registry.evaluate_definitions() {
        checked.files += 1;
        match result {
            Ok(entry) => {
                packages.extend(package_path(path).map(|package| (package.to_owned(), entry)))
            }
            Err(DefinitionFault::NeedsNetwork) => {}
            Err(DefinitionFault::Broken(error)) => {
                let (shown, bytes) = (
                    registry.files.shown(path),
                    registry.files.read(path).unwrap_or_default(),
                );
                let text = text::decode(&bytes).unwrap_or_default();
                let mut lint = Lint::new(&shown, &text);
                lint.failed(
                    Code::BrokenDefinition,
                    &error.hint("a definition must call metadata() within the sandbox's limits; see docs/authoring.md"),
                );
                checked.problems.extend(lint.problems);
            }
        }
    }
    (packages, checked)
}

/// Checks an advisory that is not yet written.
pub(super) fn draft(registry: &Registry, path: &str, text: &str) -> Vec<Problem> {
    let around = Surroundings {
        registry,
        packages: &evaluate(registry).0,
    };
    Subject {
        shown: path,
        path,
        around: Some(&around),
        ..Subject::default()
    }
    .check(Ok(text.into()))
    .problems
}

pub(crate) fn registry(folder: &Path, limits: &Limits) -> Result<Checked> {
    let files = Files::in_folder(folder, *limits)?;
    let repo = files
        .read(REPO_FILE)
        .and_then(|bytes| yaml::read(&bytes))
        .unwrap_or_default();
    let registry = Registry::with_repo(files, repo, &super::folder_handle(folder));
    let (packages, mut checked) = evaluate(&registry);
    let around = Surroundings {
        registry: &registry,
        packages: &packages,
    };
    let advisories = registry.advisory_paths(
        &registry
            .read_json(ADVISORIES_FILE)
            .ok()
            .flatten()
            .unwrap_or_default(),
    );
    let own = [
        REPO_FILE,
        ADVISORIES_FILE,
        PACKAGES_FILE,
        "registries.json",
        MANIFEST,
    ]
    .into_iter()
    .filter(|path| registry.files.has(path));
    let candidates = registry.vex_candidates().filter(|path| {
        !["registries.json", MANIFEST].contains(path) && !advisories.contains(*path)
    });
    let paths: Vec<(&str, bool)> = own
        .chain(advisories.iter().map(String::as_str))
        .map(|path| (path, false))
        .chain(candidates.map(|path| (path, true)))
        .collect();
    let check = |(path, may_be_other): (&str, bool)| {
        let subject = Subject {
            shown: &registry.files.shown(path),
            path,
            around: Some(&around),
            entries: &[],
            is_advisory: advisories.contains(path),
            may_be_other,
        };
        subject.check(registry.files.read(path))
    };
    paths
        .par_iter()
        .copied()
        .map(check)
        .collect::<Vec<_>>()
        .into_iter()
        .for_each(|one| checked.absorb(one));
    let statements = std::mem::take(&mut checked.statements);
    let mut clashes: Map<&str, Vec<_>> = Map::default();
    vex::clashes(&statements).into_iter().for_each(|clash| {
        clashes
            .entry(&clash.statement.document.name)
            .or_default()
            .push(clash)
    });
    for (path, _) in paths {
        let shown = registry.files.shown(path);
        let Some(own) = clashes.get(shown.as_str()) else {
            continue;
        };
        let bytes = registry.files.read(path)?;
        let text = text::decode(&bytes)?;
        let (json, mut lint) = (Json::new(&text)?, Lint::new(&shown, &text));
        report_clashes(
            &mut lint,
            &Node::from_json(&json)?,
            JsonKind::of(&json),
            own.iter(),
        );
        checked.problems.extend(lint.problems);
    }
    Ok(checked.finish())
}

/// A VEX repository in a folder or an archive; or, with no index, whatever known files there are.
fn collection(path: &Path, limits: &Limits) -> Result<Checked> {
    let container = Container::new(path, &path.display().to_string(), *limits);
    let shown = |inner: &str| {
        if path == Path::new(".") {
            inner.to_owned()
        } else {
            path.join(inner).display().to_string()
        }
    };
    let mut index = None;
    container.each(|name, _, content| {
        let is_it = name.strip_suffix(INDEX).is_some_and(|folder| {
            folder.is_empty()
                || (folder.ends_with('/')
                    && folder.matches('/').count() == 1
                    && !path.join(INDEX).exists())
        });
        index = is_it
            .then(|| content().map(|bytes| (name.to_owned(), bytes)))
            .transpose()?;
        Ok(if is_it {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    })?;
    let mut checked = index
        .as_ref()
        .map(|(name, bytes)| {
            Subject {
                shown: &shown(name),
                path: name,
                ..Subject::default()
            }
            .check(bytes.clone())
        })
        .unwrap_or_default();
    let root = index
        .as_ref()
        .and_then(|(name, _)| name.strip_suffix(INDEX))
        .unwrap_or_default();
    let targets = std::mem::take(&mut checked.targets);
    let decoded = |location: &str| text::percent_decode(location).into_owned();
    let mut listed: Map<String, Vec<(Purl, bool)>> = Map::default();
    for target in &targets {
        listed
            .entry(decoded(&format!("{root}{}", target.location)))
            .or_default()
            .extend(
                target
                    .package
                    .clone()
                    .map(|package| (package, target.is_csaf)),
            );
    }
    let (mut found, all) = (crate::collections::Set::default(), Mutex::new(Vec::new()));
    let is_wanted = |name: &str| match &index {
        Some(_) => {
            name.strip_prefix(root)
                .is_some_and(|name| [MANIFEST, WELL_KNOWN_MANIFEST].contains(&name))
                || (listed.contains_key(&decoded(name)) && found.insert(decoded(name)))
        }
        None => name.ends_with(".json") || is_advisory_name(name) || name.ends_with(REPO_FILE),
    };
    container.in_parallel(is_wanted, |name, content| {
        let is_known_name = ["registries.json", ADVISORIES_FILE, PACKAGES_FILE, MANIFEST]
            .iter()
            .any(|known| name.ends_with(known));
        let entries = listed.get(&decoded(name)).map_or(&[][..], Vec::as_slice);
        let one = Subject {
            shown: &shown(name),
            path: name,
            entries,
            may_be_other: index.is_none() && !is_known_name,
            ..Subject::default()
        }
        .check(content);
        all.lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push((name.to_owned(), one));
        Ok(())
    })?;
    all.into_inner()
        .unwrap_or_else(PoisonError::into_inner)
        .into_iter()
        .collect::<BTreeMap<_, _>>()
        .into_values()
        .for_each(|one| checked.absorb(one));
    if let Some((name, Ok(bytes))) = &index {
        let (shown, text) = (shown(name), text::decode(bytes).unwrap_or_default());
        let mut lint = Lint::new(&shown, &text);
        for target in targets
            .into_iter()
            .filter(|target| !found.contains(&decoded(&format!("{root}{}", target.location))))
        {
            lint.error(
                Code::MissingTarget,
                target.span,
                format!("the file `{}` is absent", target.location),
                "add the file, or remove its entry",
            );
        }
        checked.problems.extend(lint.problems);
    }
    match checked.files {
        0 => Err(error!("it holds nothing to check")
            .hint("see `vexary check --help` for the kinds of file")),
        _ => Ok(checked),
    }
}

/// One file that stands alone.
pub(crate) fn document(name: &str, bytes: Result<Vec<u8>>) -> Checked {
    Subject {
        shown: name,
        path: &name.replace('\\', "/"),
        ..Subject::default()
    }
    .check(bytes)
}

pub(crate) fn check(paths: &[std::path::PathBuf], limits: &Limits) -> Result<Checked> {
    let mut all = Checked::default();
    for path in paths {
        let shown = path.display().to_string();
        let is_archive = crate::source::is_archive_name(&shown);
        all.absorb(match std::fs::metadata(path).in_file(&shown)?.is_dir() {
            true if path.join(REPO_FILE).exists()
                && !path.join(crate::trust::DESCRIPTOR).exists() =>
            {
                registry(path, limits)?
            }
            is_folder if is_folder || is_archive => collection(path, limits).in_file(&shown)?,
            _ => document(&shown, fs::read(path, limits.for_name(&shown))),
        });
    }
    Ok(all.finish())
}
