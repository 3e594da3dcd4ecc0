//! `publish --include`: adds a synced source to the content of a publication.
//!
//! Each record keeps its author and learns its origin. A source's priority is kept as a tier on
//! each of its documents, so that a client of the mirror decides as a client of the sources would.

use std::hash::Hash;
use std::sync::Arc;

use super::content::{Content, ContentOrigin};
use crate::collections::{Map, Set};
use crate::config::{Config, Source};
use crate::error::{Result, error};
use crate::model::exploitation::ExploitationRecord;
use crate::model::{Claim, Document, Listing, Purl, Selector, Skipped, Statement};
use crate::parse::time;
use crate::source::{Outcome, SyncedSource};

impl Content {
    /// Adds a source below all that is here already. A source that is itself a mirror keeps the
    /// order of its own tiers.
    pub fn include(&mut self, synced: &SyncedSource, config: &Config) -> Result<()> {
        check_freshness(synced, config)?;
        self.origin = ContentOrigin::Mirror;

        let mut mirror = Mirror {
            first_tier: self.next_tier,
            source: &synced.source,
            content: self,
        };
        if let Outcome::Failed(error) = &synced.outcome {
            mirror.warn(&format!(
                "the update failed, so its last good copy is mirrored: {}",
                error.headline()
            ));
        }

        let catalogue = synced.index.catalogue()?;
        mirror.add_statements(synced)?;
        mirror.add_listings(catalogue.listings);
        mirror.add_advisories(synced)?;
        mirror.add_exploitation(synced.index.all_exploitation()?);
        mirror.add_skipped(catalogue.skipped);

        self.data.packages.extend(catalogue.packages);
        self.data.coverage.merge(catalogue.coverage);
        Ok(())
    }
}

/// A fresh signature on a stale source's statements would pass them off as current.
fn check_freshness(synced: &SyncedSource, config: &Config) -> Result<()> {
    if let Some(reason) = synced.staleness(config, time::now())
        && !config.policy.allow_stale
    {
        let error = error!("source {} is stale: {reason}", synced.source.name);
        return Err(error.hint("sync it, or give --allow-stale"));
    }
    Ok(())
}

/// Copies the records of one source into the content.
struct Mirror<'a> {
    content: &'a mut Content,
    source: &'a Source,
    /// The tier that the source's own tier 0 becomes.
    first_tier: u16,
}

impl Mirror<'_> {
    fn add_statements(&mut self, synced: &SyncedSource) -> Result<()> {
        // The statements of one document share it, and so must their copies.
        let mut mirrored: Map<Arc<Document>, Arc<Document>> = Map::default();
        let mut parts = StatementParts::default();

        // A list that grows by doubling would for a moment be in memory twice.
        let statements = &mut self.content.data.statements;
        statements
            .try_reserve_exact(synced.index.summary().statements)
            .map_err(|_| {
                error!(
                    "the statements of {} do not fit in memory",
                    self.source.name
                )
            })?;

        for chunk in synced.index.all_chunks()? {
            for mut statement in chunk? {
                if !self.may_say(&statement) {
                    continue;
                }

                let document = mirrored
                    .entry(statement.document)
                    .or_insert_with_key(|original| self.mirror_document(original));
                statement.document = Arc::clone(document);

                parts.share(&mut statement);
                self.content.data.statements.push(statement);
            }
        }
        Ok(())
    }

    fn mirror_document(&mut self, original: &Document) -> Arc<Document> {
        let mut document = original.clone();
        document.tier = self.assign_tier(original.tier);
        self.set_origin(&mut document.origin);
        Arc::new(document)
    }

    fn add_listings(&mut self, listings: Vec<Listing>) {
        for mut listing in listings {
            if self.is_in_scope(&listing.package) {
                listing.tier = self.assign_tier(listing.tier);
                self.content.data.listings.push(listing);
            }
        }
    }

    fn add_advisories(&mut self, synced: &SyncedSource) -> Result<()> {
        for advisory in synced.index.all_advisories()? {
            let mut advisory = advisory?;
            self.set_origin(&mut advisory.origin);
            self.content.data.advisories.push(advisory);
        }
        Ok(())
    }

    fn add_exploitation(&mut self, records: Vec<ExploitationRecord>) {
        for mut record in records {
            if let Some(entry) = &mut record.known.exploited
                && entry.source.is_empty()
            {
                entry.source = self.source.name.clone();
            }
            self.content.data.exploitation.push(record);
        }
    }

    /// The mirror's clients are told of the records that could not be read, as the source's are.
    fn add_skipped(&mut self, records: Vec<Skipped>) {
        for mut skipped in records {
            self.warn(&format!("skipped {}", skipped.message));
            skipped.message = format!("{} (in {})", skipped.message, self.source.name);
            self.content.data.skipped.push(skipped);
        }
    }

    /// Whether the source's `--scope` lets it say this. A mirror has no scopes, so a clearance must
    /// lie wholly inside. An open statement need not, since it may hold back a lower clearance.
    fn may_say(&self, statement: &Statement) -> bool {
        let scope = &self.source.scope;
        if scope.is_empty() {
            return true;
        }

        let spellings = statement.product.spellings();
        if statement.status().is_cleared() {
            return spellings.iter().any(|purl| self.is_in_scope(purl));
        }

        let may_overlap = |purl| scope.iter().any(|pattern| pattern.may_overlap(purl));
        spellings.is_empty() || spellings.iter().any(may_overlap)
    }

    fn is_in_scope(&self, package: &Purl) -> bool {
        let scope = &self.source.scope;
        scope.is_empty() || scope.iter().any(|pattern| pattern.matches(package))
    }

    /// Maps one of the source's tiers to the mirror's, and keeps later sources below it.
    fn assign_tier(&mut self, tier_in_source: u16) -> u16 {
        let tier = self.first_tier.saturating_add(tier_in_source);
        self.content.next_tier = self.content.next_tier.max(tier.saturating_add(1));
        tier
    }

    /// A record that has been mirrored before keeps its first origin.
    fn set_origin(&self, origin: &mut Option<String>) {
        if origin.is_none() {
            *origin = Some(self.source.name.clone());
        }
    }

    fn warn(&mut self, warning: &str) {
        let name = &self.source.name;
        self.content.warnings.push(format!("{name}: {warning}"));
    }
}

/// One copy of each distinct part. Every chunk of the store has its own copies, which together
/// would take many times the memory of the statements themselves.
#[derive(Default)]
struct StatementParts {
    vulnerabilities: Set<Arc<[String]>>,
    selectors: Set<Arc<Selector>>,
    claims: Set<Arc<Claim>>,
}

impl StatementParts {
    fn share(&mut self, statement: &mut Statement) {
        use_known_copy(&mut statement.vulnerability, &mut self.vulnerabilities);
        use_known_copy(&mut statement.claim, &mut self.claims);
        use_known_copy(&mut statement.product, &mut self.selectors);

        if let Some(subcomponent) = &mut statement.subcomponent {
            use_known_copy(subcomponent, &mut self.selectors);
        }
    }
}

fn use_known_copy<T: Hash + Eq + ?Sized>(part: &mut Arc<T>, known: &mut Set<Arc<T>>) {
    match known.get(part) {
        Some(copy) => *part = Arc::clone(copy),
        None => {
            known.insert(Arc::clone(part));
        }
    }
}
