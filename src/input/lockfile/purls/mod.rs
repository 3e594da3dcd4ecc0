//! A plain list of package URLs: one to a line in a file, or given as arguments.

use crate::error::{Position, Result};
use crate::input::file::{InputFile, Syntax};
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, Purl};

pub(crate) struct Purls;

impl Reader for Purls {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Text]
    }

    fn resembles(&self, file: &InputFile) -> bool {
        file.has_line("pkg:")
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let mut inventory = Inventory::new(InputFormat::Purls);

        for (number, line) in (1..).zip(file.text.lines().map(str::trim)) {
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            let purl = line
                .parse::<Purl>()
                .map_err(|error| error.at(Position::line(number)))?;
            inventory.add(Component {
                line: Some(number),
                ..Component::from_purl(purl)
            });
        }
        Ok(inventory)
    }
}

/// The inventory of package URLs that come from no file.
pub(crate) fn from_purls(purls: impl IntoIterator<Item = Purl>) -> Inventory {
    let mut inventory = Inventory::new(InputFormat::Purls);
    for purl in purls {
        inventory.add(Component::from_purl(purl));
    }
    inventory
}
