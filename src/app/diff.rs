//! One side of `vexary diff`: a JSON report is read, and any other input is audited.

use super::AuditJob;
use crate::error::{Context, Result};
use crate::model::diff::Snapshot;
use crate::model::report::{Warning, WarningCode};
use crate::schema::report_v1;

pub(crate) struct Side {
    pub snapshot: Snapshot,
    /// Those of the audit, if there was one.
    pub warnings: Vec<Warning>,
}

impl Side {
    pub fn load(job: &AuditJob) -> Result<Self> {
        match read_report(job)? {
            Some(snapshot) => Ok(Self {
                snapshot,
                warnings: Vec::new(),
            }),
            None => Self::audit(job),
        }
    }

    fn audit(job: &AuditJob) -> Result<Self> {
        let mut report = job.audit()?.outcome.into_report()?;

        // A statement may well be about a finding that only the other side has.
        let mut warnings = std::mem::take(&mut report.warnings);
        warnings.retain(|warning| warning.code != WarningCode::UnusedStatement);

        Ok(Self {
            snapshot: report.into(),
            warnings,
        })
    }
}

/// `None` if the job's input is not a report.
fn read_report(job: &AuditJob) -> Result<Option<Snapshot>> {
    let [input] = job.inputs.list.as_slice() else {
        return Ok(None);
    };
    let bytes = input.bytes(job.config.limits())?;
    let Some(bytes) = bytes.filter(|bytes| report_v1::read::is_report(bytes)) else {
        return Ok(None);
    };

    let mut snapshot = report_v1::read::snapshot(&bytes).in_file(&input.name)?;
    for located in &mut snapshot.findings {
        job.config.gate.mark_omitted(&mut located.finding);
    }
    Ok(Some(snapshot))
}
