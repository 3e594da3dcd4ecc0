//! `--baseline`: the findings that an earlier report had open, which no longer fail the audit.

use crate::collections::Map;
use crate::error::Result;
use crate::model::PackageKey;
use crate::model::report::{Finding, FindingKind, Report, Threat};
use crate::schema::report_v1;

pub(crate) struct Baseline {
    open: Map<KnownFinding, Threat>,
}

/// It has no version, since a package that is upgraded and stays vulnerable has nothing new.
#[derive(PartialEq, Eq, Hash)]
struct KnownFinding {
    package: PackageKey,
    id: String,
    /// A notice that has become a vulnerability is new.
    is_notice: bool,
}

impl KnownFinding {
    fn new(finding: &Finding, id: &str) -> Self {
        Self {
            package: finding.purl.key().clone(),
            is_notice: finding.kind == FindingKind::Notice,
            id: id.to_ascii_uppercase(),
        }
    }
}

impl Baseline {
    pub fn read(bytes: &[u8]) -> Result<Self> {
        let earlier = report_v1::read::snapshot(bytes).map_err(|error| {
            error.hint("a baseline is a report from `vexary audit --format json`")
        })?;

        // What was omitted never met the gate. It is new once it ships, or once it has a fix.
        let mut open = Map::default();
        for finding in earlier.findings.iter().map(|located| &located.finding) {
            if !finding.status.is_cleared() && finding.omitted.is_none() {
                open.insert(KnownFinding::new(finding, &finding.id), finding.threat());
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
            let threat = self.threat_if_open(finding);
            finding.in_baseline = threat.is_some();
            finding.threat_in_baseline = threat.unwrap_or_default();
        }
    }

    fn threat_if_open(&self, finding: &Finding) -> Option<Threat> {
        // A record that has since been given a CVE is the same finding.
        std::iter::once(&finding.id)
            .chain(finding.aliases_in_other_databases())
            .find_map(|id| self.open.get(&KnownFinding::new(finding, id)).copied())
    }
}
