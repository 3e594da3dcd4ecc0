//! The exit status: 0 for a pass, 1 for a failed gate or check, 2 for a job that could not be done.

use std::process::ExitCode;

/// The exit status of any error.
pub(super) const COULD_NOT_BE_DONE: u8 = 2;

/// How a job that could be done came out.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ExitStatus {
    Passed,
    Failed,
}

impl ExitStatus {
    pub fn passed_if(condition: bool) -> Self {
        if condition {
            Self::Passed
        } else {
            Self::Failed
        }
    }
}

impl From<ExitStatus> for ExitCode {
    fn from(status: ExitStatus) -> Self {
        match status {
            ExitStatus::Passed => Self::SUCCESS,
            ExitStatus::Failed => Self::from(1),
        }
    }
}
