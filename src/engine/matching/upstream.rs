//! Follows `upstream` to its CVEs. OSV defines the relation as transitive, so a notice whose upstream
//! is a distribution's record of a CVE is about that CVE.

use super::record::Record;
use crate::collections::Map;
use crate::engine::context::AuditContext;
use crate::error::Result;
use crate::model::{Advisory, id};

/// No real chain is longer, and the bound ends a circular one.
const MAX_STEPS: usize = 4;

#[derive(Default)]
pub(super) struct UpstreamCves {
    /// Many binary packages match one record, so each upstream id is followed once.
    by_id: Map<String, Vec<String>>,
}

impl UpstreamCves {
    pub fn add_to(
        &mut self,
        record: &mut Record,
        advisory: &Advisory,
        context: &AuditContext,
    ) -> Result<()> {
        if advisory.upstream.is_empty() || advisory.ids().any(id::is_cve) {
            return Ok(());
        }

        for upstream in &advisory.upstream {
            // `UBUNTU-CVE-2099-1` leads only to `CVE-2099-1`, which is mostly listed beside it.
            if record.cves.iter().any(|cve| upstream.ends_with(cve)) {
                continue;
            }
            if !self.by_id.contains_key(upstream) {
                self.by_id
                    .insert(upstream.clone(), follow(upstream, context)?);
            }

            for cve in &self.by_id[upstream] {
                if !id::contains(&record.cves, cve) {
                    record.cves.push(cve.clone());
                }
            }
        }
        Ok(())
    }
}

fn follow(start: &str, context: &AuditContext) -> Result<Vec<String>> {
    let mut cves = Vec::new();
    let mut ids = vec![start.to_owned()];

    for _ in 0..MAX_STEPS {
        let mut further = Vec::new();
        for advisory in records_of(&ids, context)? {
            cves.extend(advisory.cves().into_iter().map(str::to_owned));
            if !advisory.ids().any(id::is_cve) {
                further.extend(
                    advisory
                        .upstream
                        .into_iter()
                        .filter(|name| !id::is_cve(name)),
                );
            }
        }
        ids = id::distinct(further.iter().map(String::as_str));
    }
    Ok(cves)
}

/// The records whose own id is one of these, in any source.
fn records_of(ids: &[String], context: &AuditContext) -> Result<Vec<Advisory>> {
    let mut records = Vec::new();
    for name in ids {
        for source in &context.sources {
            let named = source.lookup.advisories_named(name)?;
            records.extend(
                named
                    .into_iter()
                    .filter(|advisory| id::same(&advisory.id, name)),
            );
        }
    }
    Ok(records)
}
