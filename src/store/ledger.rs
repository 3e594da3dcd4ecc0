//! Keeps the ledger, from which a patch learns what a record added to the header's sums.

use std::collections::BTreeMap;

use crate::ecosystem::Ecosystem;
use crate::model::{Advisory, Affected};
use crate::schema::store_v2::{BuiltFrom, DocumentCounts, Ledger};

/// What no advisory names any more.
#[derive(Default)]
pub(super) struct Unnamed {
    pub ecosystems: Vec<String>,
    pub binaries: Vec<BuiltFrom>,
}

/// What one advisory adds to the ledger.
#[derive(Default)]
pub(super) struct Named {
    ecosystems: Vec<String>,
    binaries: Vec<BuiltFrom>,
}

impl Named {
    pub fn by(advisory: &Advisory) -> Self {
        let mut named = Self::default();
        for affected in &advisory.affected {
            if let Some(ecosystem) = Ecosystem::of(&affected.package, None) {
                named.add(affected, ecosystem);
            }
        }
        named
    }

    fn add(&mut self, affected: &Affected, ecosystem: &Ecosystem) {
        let release = affected.release.as_deref();
        self.ecosystems.push(ecosystem.coverage_name(release));

        for binary in &affected.distro.binaries {
            self.binaries.push(BuiltFrom {
                binary: ecosystem.key(&binary.name).as_str().to_owned(),
                release: affected.release.clone(),
                source_name: affected.package.name().to_owned(),
            });
        }
    }

    pub fn add_to(self, ledger: &mut Ledger) {
        for ecosystem in self.ecosystems {
            *ledger.ecosystems.entry(ecosystem).or_default() += 1;
        }
        for binary in self.binaries {
            *ledger.binaries.entry(binary).or_default() += 1;
        }
    }

    pub fn take_from(self, ledger: &mut Ledger, unnamed: &mut Unnamed) {
        let ecosystems = count_down(&mut ledger.ecosystems, self.ecosystems);
        unnamed.ecosystems.extend(ecosystems);

        let binaries = count_down(&mut ledger.binaries, self.binaries);
        unnamed.binaries.extend(binaries);
    }
}

/// Gives the names whose count has come to nothing.
fn count_down<T: Ord>(counts: &mut BTreeMap<T, usize>, names: Vec<T>) -> Vec<T> {
    let mut gone = Vec::new();
    for name in names {
        match counts.get_mut(&name) {
            Some(count) if *count > 1 => *count -= 1,
            _ => gone.extend(counts.remove_entry(&name).map(|(name, _)| name)),
        }
    }
    gone
}

pub(super) fn merge(ledger: &mut Ledger, added: Ledger) {
    for (name, counts) in added.documents {
        add_document(ledger, name, counts);
    }
    for (ecosystem, count) in added.ecosystems {
        *ledger.ecosystems.entry(ecosystem).or_default() += count;
    }
    for (binary, count) in added.binaries {
        *ledger.binaries.entry(binary).or_default() += count;
    }
}

pub(super) fn add_document(ledger: &mut Ledger, name: String, added: DocumentCounts) {
    let counts = ledger.documents.entry(name).or_default();
    counts.statements += added.statements;
    counts.unmatchable += added.unmatchable;
    counts.releases_with_csaf.extend(added.releases_with_csaf);

    if let Some(product) = added.first_unmatchable {
        keep_first(&mut counts.first_unmatchable, &product);
    }
}

/// Keeps the text that sorts first, so that the result does not depend on which thread was quicker.
pub(super) fn keep_first(kept: &mut Option<String>, text: &str) {
    if kept.as_deref().is_none_or(|kept| text < kept) {
        *kept = Some(text.to_owned());
    }
}
