//! Opens the sources of a run, and presents them to the engine and to the report.

use jiff::Timestamp;

use super::needed::NeededSources;
use super::own_vex::{OwnVex, unmatchable_warning};
use super::selection::SourceSelection;
use crate::config::{Config, Source};
use crate::engine::{AuditContext, ConsultedSource, SourceTrust};
use crate::error::{Context, Error, ErrorKind, Result};
use crate::model::Statement;
use crate::model::report::{OWN_SOURCE, SourceReport, Warning, WarningCode};
use crate::source::{self, Outcome, Progress, SyncedSource};

/// The open sources of a run.
#[derive(Default)]
pub(crate) struct Sources {
    own: Option<OwnVex>,
    /// Highest priority first.
    pub opened: Vec<SyncedSource>,
    /// One for each optional source that could not be opened.
    unused: Vec<Warning>,
}

impl Sources {
    /// Updates the sources that are due, and opens all. With no `needed`, the built-in sources are
    /// those that have been used before.
    pub fn open(
        config: &Config,
        selection: &SourceSelection,
        needed: Option<&NeededSources>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let mut sources = Self {
            own: OwnVex::read(selection, config.limits())?,
            ..Self::default()
        };

        let required = selection.required(config, needed)?;
        let results = source::open_all(config, &required, selection.refresh(), progress);
        for (source, result) in required.iter().zip(results) {
            let synced = result.during(format_args!("source {}", source.name))?;
            sources.opened.push(synced);
        }

        let mut optional = match needed {
            Some(needed) => selection.optional(config, needed, &sources.opened),
            None => Vec::new(),
        };
        optional.extend(selection.exploitation(config, &sources.opened));

        let results = source::open_all(config, &optional, selection.refresh(), progress);
        for (source, result) in optional.iter().zip(results) {
            match result {
                Ok(synced) => sources.opened.push(synced),
                Err(error) => sources.unused.push(do_without(source, error)?),
            }
        }
        Ok(sources)
    }

    /// Builds again each index that fails its checksums.
    pub fn repair(
        &mut self,
        config: &Config,
        selection: &SourceSelection,
        progress: &dyn Progress,
    ) -> Result<()> {
        for synced in &mut self.opened {
            if synced.index.check().is_err() {
                *synced = source::rebuild(config, &synced.source, selection.refresh(), progress)
                    .during(format_args!("source {}", synced.source.name))?;
            }
        }
        Ok(())
    }

    /// The statements of the `--vex` files.
    pub fn own_statements(&self) -> Result<Vec<Statement>> {
        match &self.own {
            Some(own) => own.index.all_statements(),
            None => Ok(Vec::new()),
        }
    }

    /// The sources as the engine consults them.
    pub fn context<'a>(&'a self, config: &'a Config, now: Timestamp) -> AuditContext<'a> {
        let own = self.own.iter().map(|own| ConsultedSource {
            name: OWN_SOURCE,
            lookup: &own.index,
            scope: &[],
            trust: SourceTrust::Own,
            is_stale: false,
        });
        let synced = self.opened.iter().map(|synced| ConsultedSource {
            name: &synced.source.name,
            lookup: &*synced.index,
            scope: &synced.source.scope,
            trust: trust_in(synced),
            is_stale: synced.staleness(config, now).is_some(),
        });

        AuditContext {
            sources: own.chain(synced).collect(),
            policy: &config.policy,
            now,
        }
    }

    /// The sources as a report lists them.
    pub fn describe(&self, config: &Config, now: Timestamp) -> Vec<SourceReport> {
        let own = self.own.iter().map(|own| SourceReport {
            signed_by: None,
            name: OWN_SOURCE.to_owned(),
            location: own.location.clone(),
            verified: false,
            updated_at: None,
            stale: false,
        });
        let synced = self.opened.iter().map(|synced| SourceReport {
            signed_by: None,
            name: synced.source.name.clone(),
            location: synced.source.shown_location().to_owned(),
            verified: synced.provenance.verified,
            updated_at: synced.provenance.updated_at,
            stale: synced.staleness(config, now).is_some(),
        });

        own.chain(synced).collect()
    }

    pub fn warnings(&self, config: &Config, now: Timestamp) -> Vec<Warning> {
        let mut warnings = Vec::new();
        if let Some(own) = &self.own {
            warnings.extend_from_slice(&own.warnings);
        }
        warnings.extend_from_slice(&self.unused);

        for synced in &self.opened {
            warnings.extend(failed_update_warning(synced, now));
            warnings.extend(stale_warning(synced, config, now));

            let summary = synced.index.summary();
            if let Some(first) = &summary.first_unmatchable {
                let name = &synced.source.name;
                warnings.push(unmatchable_warning(name, summary.unmatchable, first));
            }
        }
        warnings
    }
}

/// Decides on an optional source that failed. Without it, its packages are listed as unchecked,
/// which is never a silent pass. A Zoi registry is optional only if `registries.json` lacks it.
fn do_without(source: &Source, error: Error) -> Result<Warning> {
    let name = &source.name;
    if source.handle.is_some() && !error.is(ErrorKind::Unrecognised) {
        return Err(error.during(format_args!("source {name}")));
    }

    let message = format!("{name}: not used: {}", error.headline());
    Ok(Warning::new(WarningCode::UpdateFailed, message))
}

fn trust_in(synced: &SyncedSource) -> SourceTrust {
    if synced.provenance.verified {
        SourceTrust::Verified
    } else {
        SourceTrust::Unverified
    }
}

fn failed_update_warning(synced: &SyncedSource, now: Timestamp) -> Option<Warning> {
    let Outcome::Failed(error) = &synced.outcome else {
        return None;
    };
    let message = format!(
        "{}: the update failed, so the last good copy serves, which is {} old: {}",
        synced.source.name,
        synced.age(now).roughly(),
        error.headline()
    );
    Some(Warning::new(WarningCode::UpdateFailed, message))
}

fn stale_warning(synced: &SyncedSource, config: &Config, now: Timestamp) -> Option<Warning> {
    let reason = synced.staleness(config, now)?;
    let effect = if config.policy.allow_stale {
        "its statements still count, since stale data is allowed"
    } else {
        "its statements clear nothing unless --allow-stale is given"
    };

    let message = format!("{} is stale: {reason}; {effect}", synced.source.name);
    Some(Warning::new(WarningCode::StaleSource, message))
}
