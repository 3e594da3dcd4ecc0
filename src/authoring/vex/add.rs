//! `vexary vex add`: appends statements to an OpenVEX file, or starts one.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::Timestamp;

use crate::authoring::folder::slug;
use crate::error::{Context, Result, error, fail};
use crate::format::openvex::{self, Header, StatementOut};
use crate::format::zoi::{REPO_FILE, RepoFile};
use crate::format::{self, JsonKind};
use crate::fs;
use crate::model::{Claim, Document, Purl, Selector, Statement, Status, id};
use crate::parse::json::Json;
use crate::parse::{Limits, text, yaml};

/// One claim about one vulnerability. It gives a statement for each product and subcomponent.
pub(crate) struct Addition {
    /// The vulnerability's name, then its aliases.
    pub vulnerability: Vec<String>,
    pub products: Vec<Purl>,
    pub subcomponents: Vec<Purl>,
    pub claim: Claim,
    pub author: Option<String>,
    pub timestamp: Timestamp,
}

/// In a registry each product has a file of its own. Anywhere else, all products share one.
pub(crate) fn default_file(product: &Purl, limits: &Limits) -> PathBuf {
    if repo_file_here(limits).is_some()
        && let Some(name) = slug(product.key().as_str())
    {
        return Path::new("vex").join(format!("{name}.openvex.json"));
    }
    PathBuf::from("vex.openvex.json")
}

/// Adds to the file, and returns warnings for the user.
pub(crate) fn add(file: &Path, addition: &Addition, limits: &Limits) -> Result<Vec<String>> {
    let added = addition.to_statements()?;

    // The lock keeps two runs from each writing the file without the other's statement.
    let _lock = fs::lock(fs::folder_of(file))?;
    let Some(bytes) = fs::optional(fs::read(file, limits.document()))? else {
        let document = new_document(addition, &added, limits)?;
        fs::write_named(file, document.as_bytes())?;
        return Ok(Vec::new());
    };

    let appended = append(&bytes, &added).in_file(file.display())?;
    fs::write_named(file, appended.document.as_bytes())?;
    Ok(appended.warnings)
}

fn new_document(addition: &Addition, statements: &[Statement], limits: &Limits) -> Result<String> {
    let author = addition
        .author
        .clone()
        .or_else(|| repo_file_here(limits)?.name)
        .unwrap_or_else(|| "Unknown Author".to_owned());

    let header = Header {
        author: &author,
        timestamp: addition.timestamp,
    };
    openvex::write(&header, &to_openvex(statements, &author))
}

struct Appended {
    document: String,
    warnings: Vec<String>,
}

fn append(bytes: &[u8], added: &[Statement]) -> Result<Appended> {
    let text = text::decode(bytes)?;
    let json = Json::new(&text)?;
    let existing = format::read_vex_json(&json, Document::default())?.statements;
    if JsonKind::of(&json) != JsonKind::OpenVex {
        return Err(error!("statements can be added only to OpenVEX")
            .hint("convert it with `vexary vex merge`"));
    }

    let author = existing
        .first()
        .and_then(|first| first.document.author.as_deref());
    let statements = to_openvex(added, author.unwrap_or_default());

    Ok(Appended {
        document: openvex::append(&json, Timestamp::now(), &statements)?,
        warnings: warn_of_later_statements(&existing, added),
    })
}

/// The newest statement decides, so one that is backdated may change nothing.
fn warn_of_later_statements(existing: &[Statement], added: &[Statement]) -> Vec<String> {
    let mut warnings = Vec::new();
    for old in existing {
        if added
            .iter()
            .any(|new| old.timestamp > new.timestamp && old.overlaps(new))
        {
            let number = old.position + 1;
            warnings.push(format!(
                "statement {number} is dated later, so it still decides"
            ));
        }
    }
    warnings
}

fn to_openvex<'a>(statements: &'a [Statement], document_author: &str) -> Vec<StatementOut<'a>> {
    statements
        .iter()
        .filter_map(|statement| StatementOut::new(statement, document_author))
        .collect()
}

/// The `repo.yaml` of the working directory, if that is a registry.
fn repo_file_here(limits: &Limits) -> Option<RepoFile> {
    let bytes = fs::read(Path::new(REPO_FILE), limits.yaml()).ok()?;
    yaml::read(&bytes).ok()
}

impl Addition {
    fn to_statements(&self) -> Result<Vec<Statement>> {
        check_claim(&self.claim)?;

        let vulnerability: Arc<[String]> =
            id::distinct(self.vulnerability.iter().map(String::as_str)).into();
        if vulnerability.is_empty() {
            fail!("the vulnerability's id is empty");
        }
        let subcomponents = self.subcomponent_selectors()?;
        let claim = Arc::new(self.claim.clone());
        let document = Arc::new(Document {
            author: self.author.clone(),
            ..Document::default()
        });

        let mut statements = Vec::new();
        for product in &self.products {
            let product = to_selector(product)?;
            for subcomponent in &subcomponents {
                statements.push(Statement {
                    vulnerability: vulnerability.clone(),
                    product: product.clone(),
                    subcomponent: subcomponent.clone(),
                    claim: claim.clone(),
                    timestamp: Some(self.timestamp),
                    document: document.clone(),
                    position: 0,
                });
            }
        }
        Ok(statements)
    }

    /// With no subcomponents, a single `None` stands for the whole product.
    fn subcomponent_selectors(&self) -> Result<Vec<Option<Arc<Selector>>>> {
        if self.subcomponents.is_empty() {
            return Ok(vec![None]);
        }
        self.subcomponents
            .iter()
            .map(|purl| to_selector(purl).map(Some))
            .collect()
    }
}

/// Enforces what OpenVEX requires of each status, and refuses text that it has no place for.
fn check_claim(claim: &Claim) -> Result<()> {
    let status = claim.status;

    if status == Status::NotAffected && claim.justification.is_none() && claim.impact.is_none() {
        return Err(error!("not_affected needs a reason")
            .hint("give --justification, or --impact in your own words"));
    }
    if status == Status::Affected && claim.action.is_none() {
        return Err(
            error!("affected needs an action").hint("say with --action what users should do")
        );
    }

    if status != Status::Affected && claim.action.is_some() {
        fail!("--action goes only with affected");
    }
    if status != Status::NotAffected && claim.justification.is_some() {
        fail!("--justification goes only with not_affected");
    }
    Ok(())
}

fn to_selector(purl: &Purl) -> Result<Arc<Selector>> {
    match Selector::from_id(purl.as_str()) {
        Some(selector) => Ok(Arc::new(selector)),
        None => fail!("the `vers` range of `{purl}` cannot be read"),
    }
}
