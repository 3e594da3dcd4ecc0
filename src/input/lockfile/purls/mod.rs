//! A plain list of package URLs: one to a line in a file, or given as arguments.

use crate::collections::Set;
use crate::error::{Position, Result, error};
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
        let mut seen = Set::default();

        for (number, line) in (1..).zip(file.text.lines()) {
            let purl = read_line(line).map_err(|error| error.at(Position::line(number)))?;
            if let Some(purl) = purl
                && seen.insert(purl.canonical())
            {
                inventory.add(Component {
                    line: Some(number),
                    ..Component::from_purl(purl)
                });
            }
        }
        Ok(inventory)
    }
}

/// A purl has no white space, so a `#` after a space starts a comment and not a subpath.
fn read_line(line: &str) -> Result<Option<Purl>> {
    let words = line.split_whitespace();
    let mut words = words.take_while(|word| !word.starts_with('#'));
    let Some(first) = words.next() else {
        return Ok(None);
    };
    let purl = first.parse()?;

    let mut after_separators = first.split([',', ';', '|']).skip(1);
    if words.next().is_some() || after_separators.any(Purl::has_scheme) {
        return Err(
            error!("this line has more than one package URL, or text after it")
                .hint("give each a line of its own, and start a comment with ` #`"),
        );
    }
    if first.ends_with([',', ';']) {
        return Err(error!("`{first}` ends with a separator").hint("remove it"));
    }
    Ok(Some(purl))
}

/// The inventory of package URLs that come from no file.
pub(crate) fn from_purls(purls: impl IntoIterator<Item = Purl>) -> Inventory {
    let mut inventory = Inventory::new(InputFormat::Purls);
    for purl in purls {
        inventory.add(Component::from_purl(purl));
    }
    inventory
}
