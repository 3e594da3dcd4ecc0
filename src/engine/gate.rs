//! Whether a report passes, which decides between exit statuses 0 and 1.

use crate::model::report::{Finding, FindingKind, Report, WarningCode};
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

    /// Whether this finding fails the audit.
    pub fn stops(&self, finding: &Finding) -> bool {
        if finding.status.is_cleared() || finding.in_baseline {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unknown_severity_fails_every_level_but_never() {
        assert!(FailOn::Critical.includes(Severity::Unknown));
        assert!(!FailOn::Critical.includes(Severity::High));
        assert!(!FailOn::Never.includes(Severity::Unknown));
    }
}
