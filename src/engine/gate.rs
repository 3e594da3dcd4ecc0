//! Whether a report passes.

use serde::Deserialize;

use super::{Finding, FindingKind, Report, WarningCode};
use crate::collections::Set;
use crate::error::{Result, fail};
use crate::model::{PackageKey, Purl, Severity, Status, id};
use crate::parse::{Integer, List, json, keyword};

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

#[derive(Debug, Clone, Default)]
pub(crate) struct Gate {
    pub fail_on: FailOn,
    pub notices: bool,
    pub untriaged_only: bool,
    pub strict: bool,
}

impl Gate {
    pub fn stops(&self, finding: &Finding) -> bool {
        let lowest = match self.fail_on {
            FailOn::Never => return false,
            FailOn::Any | FailOn::Low => Severity::Low,
            FailOn::Medium => Severity::Medium,
            FailOn::High => Severity::High,
            FailOn::Critical => Severity::Critical,
        };
        (finding.severity >= lowest || finding.severity == Severity::Unknown)
            && !finding.status.is_cleared()
            && !finding.in_baseline
            && (self.notices || finding.kind == FindingKind::Vulnerability)
            && (!self.untriaged_only || finding.status == Status::Untriaged)
    }

    /// How many things `--strict` objects to.
    pub fn gaps(&self, report: &Report) -> usize {
        let skipped = report.warnings.iter().filter(|warning| {
            matches!(
                warning.code,
                WarningCode::SkippedRecord | WarningCode::UnreadFile | WarningCode::PartialInput
            )
        });
        if self.strict {
            skipped.count()
                + report
                    .inputs
                    .iter()
                    .map(|input| input.unchecked.len())
                    .sum::<usize>()
        } else {
            0
        }
    }

    pub fn passes(&self, report: &Report) -> bool {
        self.gaps(report) == 0 && !report.findings().any(|finding| self.stops(finding))
    }
}

/// The findings that an earlier report had open. A package that changes version and keeps a flaw has nothing new.
pub(crate) struct Baseline(Set<(PackageKey, String)>);

impl Baseline {
    pub fn read(bytes: &[u8]) -> Result<Self> {
        #[derive(Deserialize)]
        struct Earlier {
            schema_version: Integer,
            inputs: Vec<Input>,
        }
        #[derive(Deserialize)]
        struct Input {
            findings: List<Known>,
        }
        #[derive(Deserialize)]
        struct Known {
            id: String,
            purl: Purl,
            status: Status,
        }
        let earlier: Earlier = json::read(bytes).map_err(|error| {
            error.hint("a baseline is a report from `vexary audit --format json`")
        })?;
        if earlier.schema_version.0 != crate::schema::report_v1::VERSION {
            fail!(
                "report format {} is newer than this Vexary reads",
                earlier.schema_version.0
            );
        }
        let open = earlier
            .inputs
            .into_iter()
            .flat_map(|input| input.findings.0)
            .filter(|known| !known.status.is_cleared());
        Ok(Self(
            open.map(|known| (known.purl.key().clone(), known.id.to_ascii_uppercase()))
                .collect(),
        ))
    }

    pub fn mark(&self, report: &mut Report) {
        for finding in report
            .inputs
            .iter_mut()
            .flat_map(|input| &mut input.findings)
        {
            // A record that has since been given a CVE is the same finding, but another id of one database is not.
            let earlier_names = finding
                .aliases
                .iter()
                .filter(|alias| !id::same_database(alias, &finding.id));
            let was_open = |id: &String| {
                self.0
                    .contains(&(finding.purl.key().clone(), id.to_ascii_uppercase()))
            };
            finding.in_baseline = std::iter::once(&finding.id)
                .chain(earlier_names)
                .any(was_open);
        }
    }
}
