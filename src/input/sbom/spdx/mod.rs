//! SPDX 2, as JSON or tag-value. Both are parsed into a [`Sbom`], from which `graph` builds the
//! inventory.

mod graph;
mod sbom;
mod tag_value;

use crate::error::Result;
use crate::format::JsonKind;
use crate::input::file::{InputFile, Syntax};
use crate::input::reader::Reader;
use crate::model::Inventory;
use sbom::Sbom;

pub(crate) struct Spdx;

impl Reader for Spdx {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Json, Syntax::Text]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        match file.syntax() {
            Syntax::Text => tag_value::has_version_tag(file.text),
            _ => file.is(JsonKind::Spdx),
        }
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let sbom: Sbom = match file.syntax() {
            Syntax::Text => tag_value::parse(file.text)?,
            _ => file.json()?.parse()?,
        };
        sbom.check_version()?;
        Ok(graph::to_inventory(&sbom))
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["json", "jsonl", "spdx"]
    }

    fn markers(&self) -> &'static [&'static str] {
        &["spdxVersion", "SPDXVersion"]
    }
}
