//! Builds a patch: a small file that is laid over a stored index, so that an update of a few
//! records need not write them all again.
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
        additions.has_ratings |= added.additions.has_ratings;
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

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use serde_json::{Value, json};

    use super::*;
    use crate::engine::Lookup;
    use crate::format::{self, osv, vex_repository};
    use crate::model::{Dataset, Document, Purl};
    use crate::store::{Provenance, Slot};

    /// Files by name. An advisory's name is its id.
    type Files = BTreeMap<&'static str, Value>;

    fn csaf(cve: &str, release: u32, packages: &[&str]) -> Value {
        let helper = json!({ "cpe": format!("cpe:/o:redhat:enterprise_linux:{release}") });
        let mut products =
            vec![json!({ "product_id": "os", "product_identification_helper": helper })];
        let mut relationships = Vec::new();
        let mut ids = Vec::new();
        for package in packages {
            ids.push(format!("os:{package}"));
            products.push(json!({ "product_id": package }));
            relationships.push(json!({
                "full_product_name": { "product_id": ids.last() },
                "product_reference": package,
                "relates_to_product_reference": "os",
            }));
        }

        json!({
            "document": {
                "csaf_version": "2.0",
                "publisher": { "namespace": "https://www.redhat.com" },
                "tracking": { "current_release_date": "2026-01-01T00:00:00.5Z" },
            },
            "product_tree": { "full_product_names": products, "relationships": relationships },
            "vulnerabilities": [{ "cve": cve, "product_status": { "fixed": ids } }],
        })
    }

    fn openvex(cve: &str, product: &str) -> Value {
        let statement = json!({
            "vulnerability": { "name": cve }, "products": [{ "@id": product }], "status": "fixed",
        });
        json!({ "timestamp": "2026-01-01T00:00:00Z", "statements": [statement] })
    }

    fn ubuntu(id: &str, release: &str, source: &str) -> Value {
        let binary = json!({ "binary_name": "libx", "binary_version": "1" });
        let affected = json!({
            "package": { "ecosystem": format!("Ubuntu:{release}:LTS"), "name": source },
            "versions": ["1"],
            "ecosystem_specific": { "binaries": [binary] },
        });
        json!({ "id": id, "affected": [affected] })
    }

    fn read(name: &str, file: &Value) -> Result<Dataset> {
        let mut data = Dataset::default();
        if file.get("id").is_some() {
            let record: osv::Record = serde_json::from_value(file.clone()).unwrap();
            data.advisories
                .push(record.into_advisory(&mut data.coverage)?);
            return Ok(data);
        }

        let document = Document {
            name: name.to_owned(),
            ..Document::default()
        };
        data.statements = format::read_vex(file.to_string().as_bytes(), document)?.statements;
        vex_repository::list_products(&mut data);
        Ok(data)
    }

    fn add(builder: &Builder, files: &Files) {
        for (name, file) in files {
            let data = read(name, file).unwrap_or_else(|error| Dataset {
                skipped: vec![Skipped {
                    message: format!("{name}: {error}"),
                    package: None,
                }],
                ..Dataset::default()
            });
            builder.add_dataset(data).unwrap();
        }
    }

    fn sorted<T: std::fmt::Debug>(items: impl IntoIterator<Item = T>) -> Vec<String> {
        let mut texts: Vec<String> = items.into_iter().map(|item| format!("{item:?}")).collect();
        texts.sort();
        texts
    }

    /// All that can be asked of an index of the tests' files.
    fn answers(index: &Index) -> Vec<Vec<String>> {
        let libx: Purl = "pkg:deb/ubuntu/libx".parse().unwrap();
        let mut answers = vec![
            sorted([index.summary()]),
            sorted([index.coverage()]),
            sorted(index.skipped_anywhere()),
            sorted([
                index.has_csaf_for("Red Hat:8"),
                index.has_csaf_for("Red Hat:9"),
            ]),
            sorted(index.all_statements().unwrap()),
            sorted(index.all_advisories().unwrap()),
            sorted(
                index
                    .catalogue()
                    .unwrap()
                    .listings
                    .iter()
                    .map(|own| own.package.to_string()),
            ),
            sorted(index.statements_on("CVE-2099-0001").unwrap()),
            sorted(index.source_packages_of(libx.key(), &|_| true).unwrap()),
        ];

        for key in ["Red Hat:8/curl", "Red Hat:9/curl", "Red Hat:9/expat"] {
            answers.push(sorted(index.distro_statements(key).unwrap().iter()));
        }
        for product in ["pkg:npm/a", "pkg:npm/b"] {
            let product: Purl = product.parse().unwrap();
            let entry = index.entry(product.key().as_str()).unwrap();
            answers.push(sorted(index.statements_of(product.key()).unwrap()));
            answers.push(sorted(entry.iter().flat_map(|entry| &entry.listings)));
        }
        answers
    }

    #[test]
    fn a_patched_index_answers_as_a_full_build_does() {
        const REMOVED: Value = Value::Null;
        let mut files = Files::from([
            ("1", csaf("CVE-2099-0001", 8, &["curl-0:1-1.el8.x86_64"])),
            ("2", csaf("CVE-2099-0002", 9, &["curl", "expat.src"])),
            ("3", openvex("CVE-2099-0001", "pkg:npm/a@1")),
            ("4", json!([])),
            ("A", ubuntu("A", "22.04", "x")),
        ]);
        let updates = [
            Files::from([
                ("1", csaf("CVE-2099-0001", 9, &["curl-0:2-1.el9.x86_64"])),
                ("3", openvex("CVE-2099-0001", "pkg:npm/b@1")),
                ("A", ubuntu("A", "24.04", "y")),
            ]),
            Files::from([
                ("4", openvex("CVE-2099-0003", "pkg:npm/a@2")),
                ("2", json!([])),
            ]),
            Files::from([
                ("1", REMOVED),
                ("3", REMOVED),
                ("B", ubuntu("B", "22.04", "x")),
            ]),
            Files::from([("A", REMOVED), ("2", csaf("CVE-2099-0002", 8, &["curl"]))]),
        ];

        let cache = tempfile::tempdir().unwrap();
        let slot = Slot::new(cache.path(), "feed");
        let _lock = slot.lock().unwrap();
        let first = Builder::in_file(slot.scratch_file().unwrap());
        add(&first, &files);
        slot.commit(first, &Provenance::default()).unwrap();

        for mut update in updates {
            let patch = slot.new_patch().unwrap();
            for name in update.keys() {
                patch.replace_document(name);
                patch.replace_advisory(name);
                files.remove(name);
            }
            update.retain(|_, file| *file != REMOVED);
            add(&patch, &update);
            files.extend(update);

            let whole = Builder::in_memory();
            add(&whole, &files);
            let patched = slot.commit(patch, &Provenance::default()).unwrap();
            patched.check().unwrap();
            assert_eq!(answers(&patched), answers(&whole.into_index().unwrap()));
        }
    }

    #[test]
    fn a_patch_brings_the_first_rating_and_keeps_it() {
        let mut rated = ubuntu("B", "22.04", "x");
        rated["database_specific"] = json!({ "severity": "HIGH" });

        let cache = tempfile::tempdir().unwrap();
        let slot = Slot::new(cache.path(), "feed");
        let _lock = slot.lock().unwrap();
        let commit = |builder, name, record| {
            add(&builder, &Files::from([(name, record)]));
            slot.commit(builder, &Provenance::default()).unwrap()
        };

        let first = Builder::in_file(slot.scratch_file().unwrap());
        assert!(!commit(first, "A", ubuntu("A", "22.04", "x")).has_ratings());
        assert!(commit(slot.new_patch().unwrap(), "B", rated).has_ratings());
        assert!(commit(slot.new_patch().unwrap(), "C", ubuntu("C", "22.04", "x")).has_ratings());
    }

    #[test]
    fn a_packages_rows_give_back_its_statements_from_every_document() {
        let builder = Builder::in_memory();
        let mut expected = Vec::new();
        for number in 100..300 {
            let curl = format!("curl-0:{number}-1.el9.x86_64");
            let file = csaf(
                &format!("CVE-2099-{number}"),
                9,
                &[&curl, "curl.src", "expat"],
            );
            let statements = read(&number.to_string(), &file).unwrap().statements;

            builder.add_statements(&statements).unwrap();
            expected.extend(statements);
        }
        expected.retain(|statement| statement.product.key() == "Red Hat:9/curl");
        assert_eq!(expected.len(), 400);

        let index = builder.into_index().unwrap();
        assert_eq!(
            *index.distro_statements("Red Hat:9/curl").unwrap(),
            expected
        );
    }
}
