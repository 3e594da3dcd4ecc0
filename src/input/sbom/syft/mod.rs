//! SCAFFOLD

use crate::error::{Result, fail};
use crate::input::file::{InputFile, Syntax};
use crate::input::reader::Reader;
use crate::model::Inventory;

pub(crate) struct Syft;

impl Reader for Syft {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[]
    }

    fn read(&self, _file: &InputFile) -> Result<Inventory> {
        fail!("SCAFFOLD")
    }
}
