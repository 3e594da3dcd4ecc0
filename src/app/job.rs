//! Runs an audit or an explanation: opens the sources that the inputs need, then gives each input
//! to the engine.

use std::borrow::Cow;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::{AuditOutcome, Input, Inputs, NeededSources, SourceSelection, Sources};
use crate::config::Config;
use crate::engine::{self, Explanation};
use crate::error::{ErrorKind, Result};
use crate::model::query::VulnerabilityInfo;
use crate::model::report::WarningCode;
use crate::model::{Inventory, Purl};
use crate::parse::time;
use crate::source::Progress;

/// Inputs beyond this many components are read twice, so that they need not all be in memory.
const MAX_KEPT_COMPONENTS: usize = 150_000;

/// One run over some inputs.
pub(crate) struct AuditJob<'a> {
    pub config: &'a Config,
    pub selection: &'a SourceSelection,
    pub inputs: &'a Inputs,
    /// Names the root of each input.
    pub product: Option<&'a Purl>,
    pub progress: &'a dyn Progress,
}

pub(crate) struct FinishedAudit {
    pub outcome: AuditOutcome,
    /// Handed back so that a process that is about to end need not spend time freeing them.
    pub sources: Sources,
}

/// The answer to `vexary explain`.
pub(crate) struct Explained {
    /// One for each finding of the vulnerability.
    pub explanations: Vec<Explanation>,
    /// What the sources have on the vulnerability, if it is no finding and they know it.
    pub known: Option<VulnerabilityInfo>,
    /// The whole audit, which tells what could not be checked.
    pub outcome: AuditOutcome,
}

impl<'a> AuditJob<'a> {
    pub fn audit(&self) -> Result<FinishedAudit> {
        let mut run = self.start()?;
        // The clock is read only once the sources are open, since a sync can take minutes.
        let now = time::now();

        let audited = run.map_inputs(|input, inventory, sources| {
            engine::audit(&input.name, inventory, &sources.context(self.config, now))
        })?;

        let sources = run.sources;
        let outcome = AuditOutcome::assemble(self.config, self.inputs, audited, &sources, now)?;
        Ok(FinishedAudit { outcome, sources })
    }

    pub fn explain(&self, vulnerability: &str) -> Result<Explained> {
        let mut run = self.start()?;
        let now = time::now();

        let results = run.map_inputs(|input, inventory, sources| {
            let context = sources.context(self.config, now);
            let explanations = engine::explain(&input.name, inventory, &context, vulnerability)?;
            let audited = engine::audit(&input.name, inventory, &context)?;
            Ok((explanations, audited))
        })?;
        let (explanations, audited): (Vec<_>, Vec<_>) = results.into_iter().unzip();
        let explanations: Vec<Explanation> = explanations.into_iter().flatten().collect();

        let sources = run.sources;
        let known = if explanations.is_empty() {
            sources.vulnerability(vulnerability)?
        } else {
            None
        };

        // Unused statements are a matter for the whole audit, not for one vulnerability.
        let mut outcome = AuditOutcome::assemble(self.config, self.inputs, audited, &sources, now)?;
        let warnings = &mut outcome.report.warnings;
        warnings.retain(|warning| warning.code != WarningCode::UnusedStatement);

        Ok(Explained {
            explanations,
            known,
            outcome,
        })
    }

    /// Opens the sources. Which built-in ones are needed depends on the inputs' packages, so the
    /// inputs may have to be read first.
    fn start(&'a self) -> Result<Run<'a>> {
        let mut needs = NeededSources::default();
        let mut inventories = Vec::new();

        if self.selection.uses_built_ins(self.config) {
            for surveyed in self.survey_inputs()? {
                needs.merge(surveyed.needs);
                inventories.push(surveyed.inventory);
            }
        }

        let sources = Sources::open(self.config, self.selection, Some(&needs), self.progress)?;
        Ok(Run {
            job: self,
            sources,
            inventories,
        })
    }

    fn survey_inputs(&self) -> Result<Vec<Surveyed<'a>>> {
        let components_read = AtomicUsize::new(0);

        map_in_parallel(&self.inputs.list, |_, input| {
            let inventory = self.read(input)?;
            let earlier = components_read.fetch_add(inventory.components.len(), Ordering::Relaxed);
            Ok(Surveyed {
                needs: NeededSources::of(&inventory),
                inventory: (earlier < MAX_KEPT_COMPONENTS).then_some(inventory),
            })
        })
    }

    fn read<'i>(&self, input: &'i Input) -> Result<Cow<'i, Inventory>> {
        input.read(self.config.limits(), self.product)
    }
}

/// What a first reading of an input has shown.
struct Surveyed<'a> {
    needs: NeededSources,
    inventory: Option<Cow<'a, Inventory>>,
}

/// A job whose sources are open.
struct Run<'a> {
    job: &'a AuditJob<'a>,
    sources: Sources,
    /// The inputs that have been read already and kept, by their index.
    inventories: Vec<Option<Cow<'a, Inventory>>>,
}

impl Run<'_> {
    /// Does the work on each input. If an index turns out to be damaged, it is built again and the
    /// work starts over.
    fn map_inputs<T: Send>(
        &mut self,
        work: impl Fn(&Input, &Inventory, &Sources) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        match self.map_inputs_once(&work) {
            Err(error) if error.is(ErrorKind::Damaged) => {
                let job = self.job;
                self.sources
                    .repair(job.config, job.selection, job.progress)?;
                self.map_inputs_once(&work)
            }
            results => results,
        }
    }

    fn map_inputs_once<T: Send>(
        &self,
        work: &(impl Fn(&Input, &Inventory, &Sources) -> Result<T> + Sync),
    ) -> Result<Vec<T>> {
        map_in_parallel(&self.job.inputs.list, |index, input| {
            match self.inventories.get(index) {
                Some(Some(inventory)) => work(input, inventory, &self.sources),
                _ => work(input, &*self.job.read(input)?, &self.sources),
            }
        })
    }
}

/// Audits against sources that are open already, as the server's are. Nothing is fetched.
#[cfg(feature = "server")]
pub(crate) fn audit_with(
    config: &Config,
    sources: &Sources,
    inputs: &Inputs,
    product: Option<&Purl>,
) -> Result<AuditOutcome> {
    let context = sources.context(config, time::now());
    let audited = map_in_parallel(&inputs.list, |_, input| {
        let inventory = input.read(config.limits(), product)?;
        engine::audit(&input.name, &inventory, &context)
    })?;
    AuditOutcome::assemble(config, inputs, audited, sources, context.now)
}

/// Works through the inputs on all cores, and keeps their order. The work is given each one's index.
fn map_in_parallel<'a, T: Send>(
    inputs: &'a [Input],
    work: impl Fn(usize, &'a Input) -> Result<T> + Sync + Send,
) -> Result<Vec<T>> {
    // One input is not worth starting the threads for.
    if let [input] = inputs {
        return Ok(vec![work(0, input)?]);
    }

    // All results are collected first, so that the error given is always that of the first input
    // that has one.
    let results: Vec<Result<T>> = inputs
        .par_iter()
        .enumerate()
        .map(|(index, input)| work(index, input))
        .collect();
    results.into_iter().collect()
}
