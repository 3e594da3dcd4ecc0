//! `vexary triage`.

use clap::Args;

use super::exit::ExitStatus;
use crate::config::Config;
use crate::error::{Result, fail};

#[derive(Args)]
pub(super) struct Triage {}

impl Triage {
    pub fn run(self, _config: Config) -> Result<ExitStatus> {
        fail!("SCAFFOLD")
    }
}
