//! `--baseline`: the findings that an earlier report had open, which no longer fail the audit.

use serde::Deserialize;

use crate::collections::Set;
use crate::error::{Result, fail};
use crate::model::report::{Finding, Report};
use crate::model::{PackageKey, Purl, Status, id};
use crate::parse::{Integer, List, json};
use crate::schema::report_v1;

pub(crate) struct Baseline {
    open: Set<KnownFinding>,
}

/// It has no version, since a package that is upgraded and stays vulnerable has nothing new.
#[derive(PartialEq, Eq, Hash)]
struct KnownFinding {
    package: PackageKey,
    id: String,
}

impl KnownFinding {
    fn new(purl: &Purl, id: &str) -> Self {
        Self {
            package: purl.key().clone(),
            id: id.to_ascii_uppercase(),
        }
    }
}

#[derive(Deserialize)]
struct EarlierReport {
    schema_version: Integer,
    inputs: Vec<EarlierInput>,
}

#[derive(Deserialize)]
struct EarlierInput {
    findings: List<EarlierFinding>,
}

#[derive(Deserialize)]
struct EarlierFinding {
    id: String,
    purl: Purl,
    status: Status,
}

impl Baseline {
    pub fn read(bytes: &[u8]) -> Result<Self> {
        let report: EarlierReport = json::read(bytes).map_err(|error| {
            error.hint("a baseline is a report from `vexary audit --format json`")
        })?;

        let Integer(version) = report.schema_version;
        if version != report_v1::VERSION {
            fail!("report format {version} is newer than this Vexary reads");
        }

        let mut open = Set::default();
        for finding in report.inputs.iter().flat_map(|input| input.findings.iter()) {
            if !finding.status.is_cleared() {
                open.insert(KnownFinding::new(&finding.purl, &finding.id));
            }
        }
        Ok(Self { open })
    }

    pub fn mark(&self, report: &mut Report) {
        for finding in report
            .inputs
            .iter_mut()
            .flat_map(|input| &mut input.findings)
        {
            finding.in_baseline = self.had_open(finding);
        }
    }

    fn had_open(&self, finding: &Finding) -> bool {
        // A record that has since been given a CVE is the same finding. Another id of the same
        // database is not.
        let earlier_ids = finding
            .aliases
            .iter()
            .filter(|alias| !id::same_database(alias, &finding.id));

        std::iter::once(&finding.id)
            .chain(earlier_ids)
            .any(|id| self.open.contains(&KnownFinding::new(&finding.purl, id)))
    }
}
