//! The main job from end to end: choose and open the sources, read the inputs, and put the report together.

mod facade;
mod input;
mod query;
mod sources;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

use jiff::Timestamp;
use rayon::prelude::*;

pub use facade::{Auditor, Options};
pub(crate) use input::{Input, Inputs};
pub(crate) use query::{
    AdvisoryInfo, PackageInfo, SearchHit, Sourced, StatementInfo, VulnerabilityInfo,
};
pub(crate) use sources::{NeededSources, SourceSelection, Sources, resolve};

use crate::collections::Set;
use crate::config::Config;
use crate::engine::{self, Audited, Explanation, Report, Warning, WarningCode};
use crate::error::{ErrorKind, Result, error};
use crate::model::{Document, Inventory, Purl, UncheckedCode};
use crate::parse::{text, time};
use crate::source::Progress;

/// One run over some inputs.
pub(crate) struct AuditJob<'a> {
    pub config: &'a Config,
    pub selection: &'a SourceSelection,
    pub inputs: &'a Inputs,
    pub product: Option<&'a Purl>,
    pub progress: &'a dyn Progress,
}

/// A report, and why it must not count as a pass, if there is such a reason.
pub(crate) struct AuditOutcome {
    pub report: Report,
    pub nothing_checked: Option<crate::error::Error>,
}

/// Works through inputs on all cores. One input alone is not worth the threads.
fn each<T: Send>(
    inputs: &[Input],
    work: impl Fn(&Input) -> Result<T> + Sync + Send,
) -> Result<Vec<T>> {
    let results: Vec<Result<T>> = if inputs.len() == 1 {
        inputs.iter().map(work).collect()
    } else {
        inputs.par_iter().map(work).collect()
    };
    results.into_iter().collect()
}

impl AuditJob<'_> {
    fn read<'a>(&self, input: &'a Input) -> Result<Cow<'a, Inventory>> {
        input.read(self.config.limits(), self.product)
    }

    /// Opens what the inputs need and does the work. An index that turns out to be damaged is built again first.
    fn with_sources<T: Send>(
        &self,
        work: impl Fn(&Input, &Inventory, &Sources) -> Result<T> + Sync + Send,
    ) -> Result<(Vec<T>, Sources)> {
        let mut needs = NeededSources::default();
        // Several inputs are read again later, so that they need not all be in memory at once.
        let mut only = None;
        if self.selection.uses_built_ins(self.config) {
            if let [input] = &self.inputs.list[..] {
                needs = NeededSources::of(only.insert(self.read(input)?));
            } else {
                each(&self.inputs.list, |input| {
                    Ok(NeededSources::of(&*self.read(input)?))
                })?
                .into_iter()
                .for_each(|more| needs.merge(more));
            }
        }
        let mut sources = Sources::open(self.config, self.selection, Some(&needs), self.progress)?;
        let attempt = |sources: &Sources| {
            each(&self.inputs.list, |input| match &only {
                Some(inventory) => work(input, inventory, sources),
                None => work(input, &*self.read(input)?, sources),
            })
        };
        let results = match attempt(&sources) {
            Err(error) if error.is(ErrorKind::Damaged) => {
                sources.repair(self.config, self.selection, self.progress)?;
                attempt(&sources)
            }
            results => results,
        };
        Ok((results?, sources))
    }

    /// The sources come back too, so that a process that is about to end need not spend time freeing them.
    pub fn audit(&self) -> Result<(AuditOutcome, Sources)> {
        // Read once the sources are open, since a sync can take minutes.
        let now = LazyLock::new(time::now);
        let (audited, sources) = self.with_sources(|input, inventory, sources| {
            engine::audit(&input.name, inventory, &sources.context(self.config, *now))
        })?;
        Ok((
            finish(self.config, self.inputs, audited, &sources, *now)?,
            sources,
        ))
    }

    /// Where it is no finding, what the sources know of it comes too.
    pub fn explain(
        &self,
        vulnerability: &str,
    ) -> Result<(Vec<Explanation>, AuditOutcome, Option<VulnerabilityInfo>)> {
        let now = LazyLock::new(time::now);
        let (results, sources) = self.with_sources(|input, inventory, sources| {
            let context = sources.context(self.config, *now);
            Ok((
                engine::explain(&input.name, inventory, &context, vulnerability)?,
                engine::audit(&input.name, inventory, &context)?,
            ))
        })?;
        let (explanations, audited): (Vec<_>, Vec<_>) = results.into_iter().unzip();
        let explanations: Vec<_> = explanations.into_iter().flatten().collect();
        let known = if explanations.is_empty() {
            sources.vulnerability(vulnerability)?
        } else {
            None
        };
        Ok((
            explanations,
            finish(self.config, self.inputs, audited, &sources, *now)?,
            known,
        ))
    }
}

/// Audits against sources that are open already.
pub(crate) fn audit_with(
    config: &Config,
    sources: &Sources,
    inputs: &Inputs,
    product: Option<&Purl>,
) -> Result<AuditOutcome> {
    let context = sources.context(config, time::now());
    let audited = each(&inputs.list, |input| {
        engine::audit(
            &input.name,
            &*input.read(config.limits(), product)?,
            &context,
        )
    })?;
    finish(config, inputs, audited, sources, context.now)
}

/// `now` is the instant of the verdicts, so that a source that expires meanwhile is not both stale and believed.
fn finish(
    config: &Config,
    inputs: &Inputs,
    audited: Vec<Audited>,
    sources: &Sources,
    now: Timestamp,
) -> Result<AuditOutcome> {
    let mut warnings: BTreeSet<Warning> = inputs
        .warnings
        .iter()
        .cloned()
        .chain(sources.warnings(config, now))
        .collect();
    let (mut applied, mut reports) = (Vec::new(), Vec::with_capacity(audited.len()));
    for one in audited {
        warnings.extend(one.warnings);
        applied.extend(one.own_applied);
        reports.push(one.report);
    }
    warnings.extend(unused_statements(sources, &applied)?);
    let report = Report {
        sources: sources.describe(config, now),
        inputs: reports,
        warnings: warnings.into_iter().collect(),
    };
    Ok(AuditOutcome {
        nothing_checked: nothing_checked_error(inputs, &report),
        report,
    })
}

fn unused_statements(sources: &Sources, applied: &[(Arc<Document>, u32)]) -> Result<Vec<Warning>> {
    const NAMED: usize = 10;
    let mut unused = sources.own_statements()?;
    let applied: Set<(&str, u32)> = applied
        .iter()
        .map(|(document, position)| (&*document.name, *position))
        .collect();
    unused.retain(|statement| !applied.contains(&(&*statement.document.name, statement.position)));
    unused.sort_by_cached_key(|statement| {
        (
            statement.document.name.clone(),
            statement.position,
            statement.product.to_string(),
        )
    });
    unused
        .dedup_by(|left, right| left.document == right.document && left.position == right.position);
    let describe = |statement: &crate::model::Statement| {
        format!(
            "{}: statement {} ({} for {}) matched no finding",
            statement.document.name,
            statement.position + 1,
            statement.name(),
            statement.product
        )
    };
    let rest = unused
        .len()
        .checked_sub(NAMED)
        .filter(|more| *more > 0)
        .map(|more| {
            format!(
                "{} of --vex matched no finding either",
                text::count(more, "more statement")
            )
        });
    Ok(unused
        .iter()
        .take(NAMED)
        .map(describe)
        .chain(rest)
        .map(|message| Warning::new(WarningCode::UnusedStatement, message))
        .collect())
}

/// Something that was asked for had packages, and none could be checked. The files of a folder count together.
fn nothing_checked_error(inputs: &Inputs, report: &Report) -> Option<crate::error::Error> {
    let paired: Vec<_> = inputs.list.iter().zip(&report.inputs).collect();
    let mut groups = paired.chunk_by(|left, right| left.0.argument == right.0.argument);
    let group = groups.find(|group| {
        group
            .iter()
            .all(|(_, input)| input.checked == 0 && input.findings.is_empty())
            && group.iter().any(|(_, input)| input.nothing_checked())
    })?;
    let (_, input) = group.iter().find(|(_, input)| input.nothing_checked())?;
    let reasons: BTreeSet<&str> = input
        .unchecked
        .iter()
        .map(|unchecked| unchecked.message.as_str())
        .collect();
    let has = |code| {
        input
            .unchecked
            .iter()
            .any(|unchecked| unchecked.code == code)
    };
    let hint = match () {
        () if has(UncheckedCode::NoSource) => {
            "name a source that covers them with --source, or add one with `vexary source add`"
        }
        () if has(UncheckedCode::InactiveRepo) => {
            "add the registry with `vexary source add NAME LOCATION --repo SUB_REPO`"
        }
        () => "give an input with package URLs and exact versions",
    };
    let reasons = reasons.into_iter().take(3).collect::<Vec<_>>().join("; ");
    let error = match input.unchecked.len() {
        1 => error!("none of its packages could be checked: {reasons}"),
        many => error!("none of its {many} packages could be checked: {reasons}"),
    };
    Some(error.in_file(&input.path).hint(hint))
}
