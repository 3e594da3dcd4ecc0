//! Checks one file: tells what kind it is, and applies that kind's rules.
//!
//! The file then goes through the reader that a sync would use, so that nothing passes the check
//! that clients could not read.

use super::conflicts;
use super::lint::{Lint, START_OF_FILE};
use super::results::{AdvisoryId, Results};
use super::rules::vex::VexFormat;
use super::rules::zoi_advisory::RegistryContext;
use super::rules::{csaf, cyclonedx, openvex, vex_repository, zoi, zoi_advisory};
use crate::error::{Error, Result, error, fail};
use crate::format::vex_repository::{INDEX, MANIFEST};
use crate::format::zoi::{
    ADVISORIES_FILE, AdvisoriesFile, PACKAGES_FILE, PackagesFile, REGISTRIES_FILE, REPO_FILE,
    Registries, RepoFile, SecurityFile, is_advisory_name, is_draft,
};
use crate::format::{self, JsonKind};
use crate::model::problem::{Code, Level};
use crate::model::{Document, Purl, Statement};
use crate::parse::json::Json;
use crate::parse::tree::Node;
use crate::parse::{text, yaml};
use crate::source::speaks_for;
use crate::zoi::Registry;
use crate::zoi::paths::file_name;

/// A file to check, and what is known of it from outside.
pub(super) struct File<'a> {
    /// Its name in messages, as the user would type it.
    pub name: &'a str,
    /// Its path within its registry or repository, with forward slashes.
    pub path: &'a str,
    pub expected: Expected<'a>,
    /// The registry that it is in, if that is checked as a whole.
    pub context: Option<&'a RegistryContext<'a>>,
}

/// What a file has to be.
#[derive(Clone, Copy)]
pub(super) enum Expected<'a> {
    /// Any of the kinds that `check` knows.
    KnownKind,
    /// A Zoi advisory, whatever its name.
    Advisory,
    /// A VEX document, as these entries of a VEX repository's index say. There is at least one.
    IndexedVex(&'a [IndexedAs]),
    /// It was only met in a folder, so it may be JSON that is none of our business.
    Anything,
}

/// What an entry of a VEX repository's index says of a document.
pub(super) struct IndexedAs {
    pub package: Purl,
    pub format: VexFormat,
}

impl<'a> File<'a> {
    /// A file of which nothing is known but its name.
    pub fn new(name: &'a str, path: &'a str) -> Self {
        Self {
            name,
            path,
            expected: Expected::KnownKind,
            context: None,
        }
    }

    /// A failure to read `bytes` is reported as a problem, like any other.
    pub fn check(&self, bytes: Result<Vec<u8>>) -> Results {
        let text = bytes
            .as_deref()
            .map_err(Error::clone)
            .and_then(text::decode);
        let mut lint = Lint::new(self.name, text.as_deref().unwrap_or_default());
        let mut results = Results {
            files: 1,
            ..Results::default()
        };

        let outcome = match &text {
            Ok(_) if self.is_yaml() => self.check_yaml(&mut lint, &mut results),
            Ok(_) => self.check_json(&mut lint, &mut results),
            Err(error) => Err(error.clone()),
        };

        // If a rule found an error, it has usually said better what the reader stumbled on.
        if let Err(error) = outcome
            && !lint.has_errors()
        {
            lint.report_failure(Code::Unreadable, &error);
        }

        results.problems = lint.problems;
        results
    }

    fn is_yaml(&self) -> bool {
        matches!(self.expected, Expected::Advisory) || yaml::is_yaml_name(self.path)
    }

    fn check_yaml(&self, lint: &mut Lint, results: &mut Results) -> Result<()> {
        let root = Node::from_yaml(lint.text)?;
        let is_advisory = matches!(self.expected, Expected::Advisory)
            || is_advisory_name(self.path)
            || root.get("affected_range").is_some();

        if is_advisory {
            zoi_advisory::check(lint, &root, self.path, self.context);
            results.advisory_ids.extend(self.advisory_id(lint, &root));
            yaml::parse::<SecurityFile>(lint.text)?;
        } else if self.path.ends_with(REPO_FILE) || root.get("repos").is_some() {
            zoi::check_repo(lint, &root);
            yaml::parse::<RepoFile>(lint.text)?;
        } else {
            fail!("this is neither a {REPO_FILE} nor an advisory");
        }
        Ok(())
    }

    /// `None` for a draft, whose id is only a placeholder.
    fn advisory_id(&self, lint: &Lint, root: &Node) -> Option<AdvisoryId> {
        if is_draft(self.path) {
            return None;
        }

        let help =
            "rename one of the files to *-TEMP.sec.yaml, and `vexary index` gives it a new id";
        Some(AdvisoryId {
            id: root.text_of("id")?.to_owned(),
            if_duplicate: lint.make_problem(
                Level::Error,
                Code::DuplicateId,
                root.span_of("id"),
                String::new(),
                help.to_owned(),
            ),
        })
    }

    fn check_json(&self, lint: &mut Lint, results: &mut Results) -> Result<()> {
        let json = Json::new(lint.text)?;
        let root = Node::from_json(&json)?;
        let kind = self.kind_by_name().unwrap_or_else(|| JsonKind::of(&json));

        if let Some(format) = VexFormat::of(kind) {
            return self.check_vex(lint, &json, &root, format, results);
        }
        match self.expected {
            Expected::Anything if !Registry::is_named_as_vex(self.path) => Ok(()),
            Expected::Anything | Expected::IndexedVex(_) => {
                Err(error!("not a VEX document").hint("expected OpenVEX, CSAF or CycloneDX"))
            }
            Expected::KnownKind | Expected::Advisory => {
                self.check_other_json(lint, &json, &root, kind, results)
            }
        }
    }

    /// A file with a well-known name gets that kind's rules, however broken its content is.
    fn kind_by_name(&self) -> Option<JsonKind> {
        if !matches!(self.expected, Expected::KnownKind) {
            return None;
        }
        match file_name(self.path) {
            REGISTRIES_FILE => Some(JsonKind::ZoiRegistries),
            ADVISORIES_FILE => Some(JsonKind::ZoiAdvisories),
            PACKAGES_FILE => Some(JsonKind::ZoiPackages),
            MANIFEST => Some(JsonKind::Manifest),
            INDEX => Some(JsonKind::Index),
            _ => None,
        }
    }

    fn check_other_json(
        &self,
        lint: &mut Lint,
        json: &Json,
        root: &Node,
        kind: JsonKind,
        results: &mut Results,
    ) -> Result<()> {
        let registry = self.context.map(|context| context.registry);

        match kind {
            JsonKind::Manifest => vex_repository::check_manifest(lint, root),
            JsonKind::Index => results.index_entries = vex_repository::check_index(lint, root),
            JsonKind::ZoiRegistries => {
                zoi::check_registries(lint, root);
                Registries::read(json)?;
            }
            JsonKind::ZoiPackages => {
                zoi::check_packages(lint, root);
                json.parse::<PackagesFile>()?;
            }
            JsonKind::ZoiAdvisories => {
                zoi::check_advisories(lint, root, registry);
                json.parse::<AdvisoriesFile>()?;
            }
            _ => {
                return Err(error!("this is no kind of file that `check` knows")
                    .hint("see `vexary check --help` for the kinds"));
            }
        }
        Ok(())
    }

    fn check_vex(
        &self,
        lint: &mut Lint,
        json: &Json,
        root: &Node,
        format: VexFormat,
        results: &mut Results,
    ) -> Result<()> {
        match format {
            VexFormat::OpenVex => openvex::check(lint, root),
            VexFormat::Csaf => csaf::check(lint, root),
            VexFormat::CycloneDx => cyclonedx::check(lint, root),
        }

        let document = Document {
            name: self.name.to_owned(),
            ..Document::default()
        };
        let vex = format::read_vex_json(json, document)?;
        warn_of_unmatchable_products(lint, &vex.unmatchable);
        if format == VexFormat::OpenVex {
            warn_of_bare_cpes(lint, &vex.statements);
        }
        if let Expected::IndexedVex(entries) = self.expected {
            check_indexed_format(lint, format, entries);
            check_indexed_products(lint, root, format, &vex.statements, entries);
        }

        if self.context.is_some() {
            // A registry's statements are compared later, across all of its documents.
            results.statements = vex.statements;
        } else {
            conflicts::report(lint, root, format, &conflicts::find(&vex.statements));
        }
        Ok(())
    }
}

fn warn_of_unmatchable_products(lint: &mut Lint, products: &[String]) {
    let Some(first) = products.first() else {
        return;
    };

    let count = text::count(products.len(), "product");
    lint.warn(
        Code::UnmatchableProduct,
        START_OF_FILE,
        format!("{count} can never be matched; the first is {first}"),
        "give each product a purl, a bom-ref or a hash",
    );
}

fn warn_of_bare_cpes(lint: &mut Lint, statements: &[Statement]) {
    let mut products = statements.iter().map(|statement| &statement.product);
    if let Some(first) = products.find(|product| product.is_only_a_cpe()) {
        lint.warn(
            Code::UnmatchableProduct,
            START_OF_FILE,
            format!("{first} is only a CPE, which no lockfile and few SBOMs give"),
            "give the product a purl too",
        );
    }
}

fn check_indexed_format(lint: &mut Lint, format: VexFormat, entries: &[IndexedAs]) {
    if entries.iter().any(|entry| entry.format != format) {
        lint.error(
            Code::InvalidValue,
            START_OF_FILE,
            "this is not the format that the index says it is",
            "set the entry's `format` to openvex or csaf, as fits",
        );
    }
}

/// Warns of the first statement on a package that the index does not list the document under.
fn check_indexed_products(
    lint: &mut Lint,
    root: &Node,
    format: VexFormat,
    statements: &[Statement],
    entries: &[IndexedAs],
) {
    let Some(foreign) = statements
        .iter()
        .find(|statement| !is_indexed(statement, entries))
    else {
        return;
    };

    lint.warn(
        Code::ForeignProduct,
        format.status_span(root, foreign),
        format!(
            "{} is not the package that the index lists this document under, so clients ignore it",
            foreign.product
        ),
        "add an index entry for that package",
    );
}

fn is_indexed(statement: &Statement, entries: &[IndexedAs]) -> bool {
    let Some(product) = statement.product.purl() else {
        return false;
    };
    entries
        .iter()
        .any(|entry| speaks_for(&entry.package, product))
}
