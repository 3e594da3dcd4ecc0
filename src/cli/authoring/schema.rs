//! `vexary schema`: prints a JSON Schema for editors.

use clap::Args;

use crate::authoring::schema::Schema;
use crate::cli::args::one_of;
use crate::cli::console;
use crate::error::Result;

#[derive(Args)]
pub(in crate::cli) struct PrintSchema {
    /// `advisory` is *.sec.yaml, and `config` is Vexary's own
    #[arg(value_parser = one_of!(Schema), ignore_case = true)]
    file: Schema,
}

impl PrintSchema {
    pub fn run(self) -> Result<()> {
        console::emit(&self.file.generate()?)
    }
}
