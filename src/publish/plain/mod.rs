//! The files for plain clients, which know nothing of our descriptor and shards: a VEX Repository
//! 0.1 for Trivy, OSV records, and Zoi's indexes.

mod osv_archive;
mod vex_repository;
mod withhold;

use jiff::Timestamp;

use super::conditions::without_conditions;
use super::content::{Content, OutputFile};
use super::plan::Plan;
use crate::error::Result;
use crate::format::vex_repository::{MANIFEST, WELL_KNOWN_MANIFEST};
use crate::parse::text::count;
use vex_repository::VexRepository;

pub(super) struct PlainFiles {
    /// In the order in which they must be written: the tar.gz first, the manifests last.
    pub files: Vec<OutputFile>,
    pub warnings: Vec<String>,
}

pub(super) fn build(content: &Content, plan: &Plan, updated_at: Timestamp) -> Result<PlainFiles> {
    let data = &content.data;
    let unconditional = without_conditions(&data.statements);
    let mut statements = withhold::without_outranked(&unconditional, &data.advisories);
    let reopened = withhold::remove_reopened_clearances(&mut statements);
    let repository = VexRepository::new(content, statements)?;

    let mut files = repository.archives(plan.archive, updated_at)?;
    let manifest = repository.manifest(plan, &files)?;
    files.push(osv_archive::build(&data.advisories, updated_at)?);
    files.extend(content.zoi_files.iter().cloned());
    // Without this file, GitHub Pages leaves out `.well-known`.
    files.push(OutputFile::new(".nojekyll", ""));
    files.push(OutputFile::new(MANIFEST, manifest.clone()));
    files.push(OutputFile::new(WELL_KNOWN_MANIFEST, manifest));

    let mut warnings = Vec::new();
    let conditional = data.statements.len() - unconditional.len();
    if conditional > 0 {
        warnings.push(format!(
            "left out for Trivy and older Vexary clients, which cannot keep to a condition: {} \
             for one release, image or CPE, or with a review date",
            count(conditional, "statement")
        ));
    }
    if repository.left_out > 0 {
        warnings.push(format!(
            "{} cannot be filed under a purl, so only Vexary's clients get them",
            count(repository.left_out, "statement")
        ));
    }
    if reopened > 0 {
        warnings.push(format!(
            "Trivy reads no ranges, so the archive leaves out {} \
             that a later range reopens in part",
            count(reopened, "clearance")
        ));
    }
    if plan.base_urls.len() > 1 {
        warnings.push(format!(
            "Trivy does not fall back reliably: while {} is down, it may lose this repository",
            plan.main_url()
        ));
    }

    Ok(PlainFiles { files, warnings })
}
