//! Whether a report passes, which decides between exit statuses 0 and 1.

use super::context::AuditContext;
use super::priority::Probability;
use crate::error::{Error, error};
use crate::model::diff::Diff;
use crate::model::report::{Feeds, Finding, FindingKind, Omitted, Report, Threat, WarningCode};
use crate::model::{Severity, Status};
use crate::parse::keyword;

#[derive(Debug, Clone, Default)]
pub(crate) struct Gate {
    pub fail_on: FailOn,
    /// Informational findings fail too.
    pub notices: bool,
    /// Only findings that no statement speaks of fail.
    pub untriaged_only: bool,
    /// Whatever could not be checked or read fails too.
    pub strict: bool,
    /// A finding in KEV fails, whatever its severity.
    pub exploited: bool,
    /// So does one whose EPSS score is at least this.
    pub epss: Option<Probability>,
    /// Findings with no fix are left out.
    pub fixable_only: bool,
    /// Findings in what only development needs are left out.
    pub omits_dev: bool,
}

keyword! {
    /// The lowest severity that fails an audit.
    #[derive(Default)]
    pub(crate) enum FailOn as "level" {
        #[default]
        Any = "any",
        Low = "low",
        Medium = "medium",
        High = "high",
        Critical = "critical",
        Never = "never",
    }
}

impl FailOn {
    fn includes(self, severity: Severity) -> bool {
        let lowest = match self {
            Self::Never => return false,
            Self::Any | Self::Low => Severity::Low,
            Self::Medium => Severity::Medium,
            Self::High => Severity::High,
            Self::Critical => Severity::Critical,
        };

        // A vulnerability that no one has rated might be of any severity.
        severity >= lowest || severity == Severity::Unknown
    }
}

impl Gate {
    pub fn passes(&self, report: &Report) -> bool {
        self.gaps(report) == 0 && !report.findings().any(|finding| self.stops(finding))
    }

    /// Whether nothing that has changed for the worse would fail an audit.
    pub fn passes_changes(&self, diff: &Diff) -> bool {
        let mut changes = diff.changes.iter();
        !changes.any(|change| change.kind.is_for_the_worse() && self.stops(&change.subject.finding))
    }

    /// Whether this finding fails the audit.
    pub fn stops(&self, finding: &Finding) -> bool {
        if self.stops_for_threat(finding) {
            return true;
        }

        if finding.status.is_cleared() || finding.omitted.is_some() || finding.in_baseline {
            return false;
        }
        if finding.kind == FindingKind::Notice && !self.notices {
            return false;
        }
        if self.untriaged_only && finding.status != Status::Untriaged {
            return false;
        }

        self.fail_on.includes(finding.severity)
    }

    /// Whether this finding fails `--fail-on-exploited` or `--fail-on-epss`.
    pub fn stops_for_threat(&self, finding: &Finding) -> bool {
        !finding.status.is_cleared()
            && finding.omitted.is_none()
            && self.is_new_threat(finding.threat(), finding.threat_in_baseline)
    }

    /// Whether a gate on exploitation is reached that was not before. A baseline does not excuse a
    /// finding that has come to be exploited since.
    fn is_new_threat(&self, now: Threat, before: Threat) -> bool {
        let is_newly_exploited = self.exploited && now.is_exploited && !before.is_exploited;
        let is_newly_likely = self.epss.is_some_and(|threshold| {
            threshold.is_reached_by(now.epss_score) && !threshold.is_reached_by(before.epss_score)
        });
        is_newly_exploited || is_newly_likely
    }

    /// Marks an open finding that `--omit dev` or `--only-fixable` keeps from the gate.
    pub fn mark_omitted(&self, finding: &mut Finding) {
        let is_threat = self.is_new_threat(finding.threat(), Threat::default());

        finding.omitted = if finding.status.is_cleared() {
            None
        } else if self.omits_dev && finding.is_dev {
            Some(Omitted::Dev)
        } else if self.fixable_only && finding.fixed_in.is_empty() && !is_threat {
            Some(Omitted::NoFix)
        } else {
            None
        };
    }

    /// An error if the gate needs data that is not there, since it would then pass everything.
    pub fn missing_feed(&self, feeds: Feeds) -> Option<Error> {
        if self.exploited && !feeds.has_kev {
            let error = error!("--fail-on-exploited needs the KEV catalogue, and no source has it");
            return Some(error.hint("run `vexary sync kev`; beside other --source, name kev too"));
        }
        if self.epss.is_some() && !feeds.has_epss {
            let error = error!("--fail-on-epss needs EPSS scores, and no source has them");
            return Some(
                error.hint("run `vexary sync epss`; beside other --source, name epss too"),
            );
        }
        None
    }

    /// How many unchecked components, skipped records and unread files fail the audit.
    pub fn gaps(&self, report: &Report) -> usize {
        if !self.strict {
            return 0;
        }

        let unchecked: usize = report
            .inputs
            .iter()
            .map(|input| input.unchecked.len())
            .sum();
        let unread = report.warnings.iter().filter(|warning| {
            matches!(
                warning.code,
                WarningCode::SkippedRecord | WarningCode::UnreadFile | WarningCode::PartialInput
            )
        });
        unchecked + unread.count()
    }
}

impl Feeds {
    pub fn of(context: &AuditContext) -> Self {
        let mut feeds = Self::default();
        for source in &context.sources {
            feeds.has_kev |= source.lookup.has_kev();
            feeds.has_epss |= source.lookup.has_epss();
        }
        feeds
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unknown_severity_fails_every_level_but_never() {
        assert!(FailOn::Critical.includes(Severity::Unknown));
        assert!(!FailOn::Critical.includes(Severity::High));
        assert!(!FailOn::Never.includes(Severity::Unknown));
    }

    /// It has no fix, and a severity that `exploitation_gate` lets pass.
    fn finding(epss_score: f64) -> Finding {
        let mut finding = Finding::example("CVE-2099-1", "pkg:npm/lib@1.0.0", Severity::Low);
        finding.set_epss(epss_score);
        finding
    }

    fn exploitation_gate() -> Gate {
        Gate {
            fail_on: FailOn::Never,
            exploited: true,
            epss: Probability::try_from(0.5).ok(),
            fixable_only: true,
            omits_dev: true,
            ..Gate::default()
        }
    }

    fn is_stopped(mut finding: Finding) -> bool {
        let gate = exploitation_gate();
        gate.mark_omitted(&mut finding);
        gate.stops(&finding)
    }

    #[test]
    fn exploitation_fails_whatever_the_level_and_the_fix() {
        assert!(is_stopped(finding(0.1).now_exploited()));
        assert!(is_stopped(finding(0.5)));
        assert!(!is_stopped(finding(0.49)));
    }

    #[test]
    fn exploitation_does_not_fail_what_is_cleared_or_only_for_development() {
        let exploited = finding(0.9).now_exploited();
        assert!(!is_stopped(Finding {
            status: Status::NotAffected,
            ..exploited.clone()
        }));
        assert!(!is_stopped(Finding {
            is_dev: true,
            ..exploited
        }));
    }

    #[test]
    fn a_baseline_excuses_only_the_threat_that_it_knew() {
        let known = Finding {
            in_baseline: true,
            threat_in_baseline: finding(0.6).threat(),
            ..finding(0.9)
        };
        assert!(!is_stopped(known.clone()));
        assert!(is_stopped(known.now_exploited()));
    }
}
