//! The files for plain clients, which know nothing of our descriptor and shards: a VEX Repository
//! 0.1 for Trivy, OSV records, Zoi's indexes and, if asked for, a CSAF provider.

pub(super) mod csaf_provider;
mod os_packages;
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
use csaf_provider::CsafFiles;
use vex_repository::VexRepository;

pub(super) struct PlainFiles {
    /// In the order in which they must be written: the tar.gz first, the manifests last.
    pub files: Vec<OutputFile>,
    /// The CSAF documents. They may be thousands, so the descriptor lists only their indexes.
    pub csaf_documents: Vec<OutputFile>,
    pub warnings: Vec<String>,
}

impl PlainFiles {
    pub fn add_csaf(&mut self, csaf: CsafFiles) {
        self.files.extend(csaf.indexes);
        self.csaf_documents = csaf.documents;
        self.warnings.extend(csaf.warnings);
    }
}

pub(super) fn build(content: &Content, plan: &Plan, updated_at: Timestamp) -> Result<PlainFiles> {
    let data = &content.data;
    let unconditional = without_conditions(&data.statements);
    let mut statements = withhold::without_outranked(&unconditional, &data.advisories);
    os_packages::remove_contradicted(&mut statements, &data.statements);
    let reopened = withhold::remove_reopened_clearances(&mut statements);
    let repository = VexRepository::new(content, &mut statements)?;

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

    Ok(PlainFiles {
        files,
        csaf_documents: Vec::new(),
        warnings,
    })
}
