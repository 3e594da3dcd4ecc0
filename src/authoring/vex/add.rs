//! `vexary vex add`: appends statements to an OpenVEX file, or starts one.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::Timestamp;

use super::file::{VexFile, repo_file_here};
use crate::authoring::folder::slug;
use crate::error::{Result, error, fail};
use crate::format::openvex::{Header, StatementOut};
use crate::model::{Claim, Document, Purl, Selector, Statement, Status, id};
use crate::parse::Limits;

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

    let _lock = VexFile::lock(file)?;
    let before = VexFile::read(file, limits)?;

    let author = before.author(addition.author.as_deref(), limits);
    let header = Header {
        author: &author,
        timestamp: addition.timestamp,
    };
    let statements: Vec<_> = added
        .iter()
        .filter_map(|statement| StatementOut::new(statement, &author))
        .collect();

    before.with(&header, &statements)?.save()?;
    Ok(warn_of_later_statements(&before.statements, &added))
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

pub(super) fn to_selector(purl: &Purl) -> Result<Arc<Selector>> {
    // A script whose variable is not set writes this, and it would speak for every version.
    let before_qualifiers = purl.as_str().split(['?', '#']).next().unwrap_or_default();
    if before_qualifiers.ends_with('@') {
        return Err(error!("`{purl}` has an empty version").hint("leave out the `@` to mean all"));
    }

    match Selector::from_id(purl.as_str()) {
        Some(selector) => Ok(Arc::new(selector)),
        None => fail!("the `vers` range of `{purl}` cannot be read"),
    }
}
