//! `vexary vex attach`.

use clap::Args;

use crate::config::Config;
use crate::error::{Result, fail};

#[derive(Args)]
pub(super) struct Attach {}

impl Attach {
    pub fn run(self, _config: &Config) -> Result<()> {
        fail!("SCAFFOLD")
    }
}
