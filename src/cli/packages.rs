//! `vexary packages`: lists what is read from the inputs, with no source and no network.

use clap::Args;

use super::args::{InputArgs, ListFormat, one_of};
use super::console;
use super::exit::ExitStatus;
use crate::app::SourceSelection;
use crate::config::Config;
use crate::error::Result;
use crate::{app, render};

#[derive(Args)]
pub(super) struct Packages {
    #[command(flatten)]
    input_args: InputArgs,
    /// How to write the list
    #[arg(long, short, default_value = "table", value_parser = one_of!(ListFormat), ignore_case = true)]
    format: ListFormat,
}

impl Packages {
    pub fn run(self, config: Config) -> Result<ExitStatus> {
        let inputs = self
            .input_args
            .gather(&config, &mut SourceSelection::default())?;
        let product = self.input_args.product.as_ref();
        let list = app::packages::list(&inputs, product, config.limits())?;

        console::report_warnings(&list.warnings);
        match self.format {
            ListFormat::Table => console::emit_styled(&render::packages::table(&list))?,
            ListFormat::Json => console::emit(&render::json(&list)?)?,
        }
        Ok(ExitStatus::Passed)
    }
}
