//! Builds a patch: a small file that is laid over a stored index, so that an update of a few records
//! need not write them all again.
//!
//! There is at most one patch. Each takes over what still counts of the one before, and names what
//! no longer counts in the base. Its header and its ledger speak for both files together.

use std::sync::atomic::AtomicU32;

use tempfile::NamedTempFile;

use super::Builder;
use crate::error::Result;
use crate::model::{Skipped, Statement};
use crate::schema::store_v2::{Hidden, Ledger, Patch};
use crate::store::header::Header;
use crate::store::index::{FIRST_PART_OF_PATCH, Index};
use crate::store::layer::Layer;
use crate::store::ledger::{self, Named, Unnamed, keep_first};
use crate::store::table::damaged;

impl Builder {
    pub(in crate::store) fn for_patch(file: NamedTempFile, stored: Index) -> Self {
        Self {
            next_part: AtomicU32::new(FIRST_PART_OF_PATCH),
            stored: Some(stored),
            ..Self::in_file(file)
        }
    }

    /// For a patch, the index that it will be laid over.
    pub fn stored(&self) -> Option<&Index> {
        self.stored.as_ref()
    }

    /// Hides what is stored from a document, and any note that it could not be read, whether or not
    /// a new version is added. Outside a patch, this does nothing.
    pub fn replace_document(&self, name: &str) {
        self.staged().replaced.documents.insert(name.to_owned());
    }

    /// Likewise for the advisory whose own id is exactly this.
    pub fn replace_advisory(&self, id: &str) {
        self.staged().replaced.advisories.insert(id.to_owned());
    }

    /// Makes what has been added into the next patch of `stored`.
    pub(super) fn lay_over(&self, stored: Index) -> Result<()> {
        let replaced = std::mem::take(&mut self.staged().replaced);
        let mut whole = Whole::of(&stored)?;
        whole.remove_documents(&replaced);
        whole.remove_advisories(&replaced, &stored)?;

        let staged = self.staged();
        whole.add(staged.header.clone(), staged.ledger.clone());
        drop(staged);

        if let Some(earlier) = stored.into_patch() {
            self.take_over(&earlier.hiding(replaced))?;
        }
        self.file_binaries()?;

        let mut staged = self.staged();
        whole.header.additions.patch = Some(whole.patch);
        whole.header.additions.has_packed_advisories |=
            staged.header.additions.has_packed_advisories;
        staged.header = whole.header;
        staged.ledger = whole.ledger;
        Ok(())
    }

    fn take_over(&self, earlier: &Layer) -> Result<()> {
        for advisory in earlier.all_advisories()? {
            self.add_advisory(advisory?)?;
        }

        // A document's chunks mostly lie together, and are added together so that they stay few.
        let mut of_document: Vec<Statement> = Vec::new();
        for chunk in earlier.all_chunks()? {
            let chunk = chunk?;
            if let (Some(gathered), Some(next)) = (of_document.first(), chunk.first())
                && gathered.document != next.document
            {
                self.add_statements(&std::mem::take(&mut of_document))?;
            }
            of_document.extend(chunk);
        }
        self.add_statements(&of_document)?;

        let mut rest = earlier.catalogue()?;
        rest.exploitation = earlier.all_exploitation()?;
        self.add_dataset(rest)
    }
}

/// What is known of the base and the patch together.
struct Whole {
    header: Header,
    ledger: Ledger,
    patch: Patch,
}

impl Whole {
    fn of(stored: &Index) -> Result<Self> {
        let mut header = stored.header().clone();
        let patch = header.additions.patch.take().unwrap_or_else(|| Patch {
            base_generation: header.generation.clone(),
            hidden: Hidden::default(),
        });

        Ok(Self {
            header,
            ledger: stored.ledger()?.ok_or_else(damaged)?,
            patch,
        })
    }

    fn remove_documents(&mut self, replaced: &Hidden) {
        let summary = &mut self.header.summary;
        for name in &replaced.documents {
            let Some(counts) = self.ledger.documents.remove(name) else {
                continue;
            };
            summary.statements -= counts.statements;
            summary.unmatchable -= counts.unmatchable;
            summary
                .first_unmatchable
                .take_if(|first| Some(&*first) == counts.first_unmatchable.as_ref());
            self.patch.hidden.documents.insert(name.clone());
        }

        let is_replaced = |skipped: &mut Skipped| is_about_any(skipped, replaced);
        for skipped in self.header.skipped_anywhere.extract_if(.., is_replaced) {
            summary.skipped -= 1;
            summary
                .first_skipped
                .take_if(|first| *first == skipped.message);
        }
    }

    fn remove_advisories(&mut self, replaced: &Hidden, stored: &Index) -> Result<()> {
        let mut unnamed = Unnamed::default();
        for id in &replaced.advisories {
            for advisory in stored.advisories_with_own_id(id)? {
                Named::by(&advisory).take_from(&mut self.ledger, &mut unnamed);
                self.header.summary.advisories -= 1;
                self.patch.hidden.advisories.insert(id.clone());
            }
        }

        for ecosystem in &unnamed.ecosystems {
            self.header.coverage.ecosystems.remove(ecosystem);
        }
        self.patch.hidden.binaries.extend(unnamed.binaries);
        Ok(())
    }

    fn add(&mut self, added: Header, added_ledger: Ledger) {
        let summary = &mut self.header.summary;
        summary.advisories += added.summary.advisories;
        summary.statements += added.summary.statements;
        summary.packages += added.summary.packages;
        summary.skipped += added.summary.skipped;
        summary.unmatchable += added.summary.unmatchable;
        if let Some(message) = &added.summary.first_skipped {
            keep_first(&mut summary.first_skipped, message);
        }
        if let Some(product) = &added.summary.first_unmatchable {
            keep_first(&mut summary.first_unmatchable, product);
        }

        let additions = &mut self.header.additions;
        additions.has_conditional_statements |= added.additions.has_conditional_statements;
        additions.has_distro_statements |= added.additions.has_distro_statements;
        additions.has_binary_packages |= !added_ledger.binaries.is_empty();
        additions.exploitation.kev_entries += added.additions.exploitation.kev_entries;
        additions.exploitation.epss_scores += added.additions.exploitation.epss_scores;

        self.header.has_unnamed_products |= added.has_unnamed_products;
        self.header.coverage.merge(added.coverage);
        self.header.skipped_anywhere.extend(added.skipped_anywhere);
        ledger::merge(&mut self.ledger, added_ledger);
        self.recount();
    }

    /// Works out anew what cannot be subtracted from.
    fn recount(&mut self) {
        let summary = &mut self.header.summary;
        let releases = &mut self.header.additions.releases_with_csaf;
        releases.clear();

        for counts in self.ledger.documents.values() {
            releases.extend(counts.releases_with_csaf.iter().cloned());
            if let Some(product) = &counts.first_unmatchable {
                keep_first(&mut summary.first_unmatchable, product);
            }
        }
        for skipped in &self.header.skipped_anywhere {
            keep_first(&mut summary.first_skipped, &skipped.message);
        }
    }
}

/// The note on a file that could not be read starts with the file's name and a colon.
fn is_about_any(skipped: &Skipped, replaced: &Hidden) -> bool {
    let message = &skipped.message;
    message
        .match_indices(':')
        .any(|(colon, _)| replaced.documents.contains(&message[..colon]))
}
