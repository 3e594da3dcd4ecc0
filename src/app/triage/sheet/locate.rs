//! Finds the finding that a row of the sheet is about.

use std::path::Path;

use super::rows::Row;
use crate::app::triage::items::{ItemId, Items};
use crate::collections::Map;
use crate::error::{Result, error, fail};
use crate::model::{Purl, id};

/// One copy of an item's package: one row of the report.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Spot {
    pub item: ItemId,
    /// An index into the item's places.
    pub place: usize,
}

pub(super) struct Locator<'a> {
    items: &'a Items<'a>,
    by_name: Map<Name, Vec<ItemId>>,
    /// For each text in the `input` column so far, the inputs that it may mean.
    inputs: Map<String, Vec<usize>>,
}

/// A finding's id and purl, in one spelling.
#[derive(PartialEq, Eq, Hash)]
struct Name {
    id: String,
    purl: String,
}

impl Name {
    fn new(id: &str, purl: &Purl) -> Self {
        Self {
            id: id::tidy(id).to_ascii_uppercase(),
            purl: purl.canonical(),
        }
    }
}

impl<'a> Locator<'a> {
    pub fn new(items: &'a Items<'a>) -> Self {
        let mut by_name: Map<Name, Vec<ItemId>> = Map::default();
        for (id, item) in items.list.iter().enumerate() {
            let name = Name::new(&item.finding.id, &item.finding.purl);
            by_name.entry(name).or_default().push(id);
        }

        Self {
            items,
            by_name,
            inputs: Map::default(),
        }
    }

    /// The copies that the row means. With no `input` and no `ref`, that is all of them.
    pub fn spots_of(&mut self, row: &Row) -> Result<Vec<Spot>> {
        if row.id.is_empty() || row.purl.is_empty() {
            fail!("the id or the purl is missing");
        }
        let name = Name::new(&row.id, &row.purl.parse()?);
        let inputs = self.inputs_named(&row.input)?;

        let mut spots = Vec::new();
        let mut referred_to = Vec::new();
        for &item in self.by_name.get(&name).into_iter().flatten() {
            for (index, place) in self.items.list[item].places.iter().enumerate() {
                let spot = Spot { item, place: index };
                if inputs.contains(&place.input) {
                    spots.push(spot);
                    if place.finding.reference == row.reference {
                        referred_to.push(spot);
                    }
                }
            }
        }

        if spots.is_empty() {
            let error = error!("{} in {} is not a finding", row.id, row.purl);
            return Err(error.hint("triage the input that the report was made from"));
        }
        // A spreadsheet may have taken a ref for a number, so it counts only where it is needed.
        if spots.len() == 1 || row.reference.is_empty() {
            return Ok(spots);
        }
        if referred_to.is_empty() {
            fail!("no copy of {} has the ref `{}`", row.purl, row.reference);
        }
        Ok(referred_to)
    }

    /// A sheet that was filled in for another input must not pass for decisions on this one.
    fn inputs_named(&mut self, written: &str) -> Result<Vec<usize>> {
        let all = self.items.inputs;
        let inputs = self.inputs.entry(written.to_owned()).or_insert_with(|| {
            let indices = 0..all.len();
            indices
                .filter(|&input| written.is_empty() || is_same_input(written, &all[input].name))
                .collect()
        });

        if inputs.is_empty() {
            let error = error!("the row is about {written}, which is not an input");
            return Err(error.hint("give that input, or use --carry-forward for a new version"));
        }
        Ok(inputs.clone())
    }
}

fn is_same_input(written: &str, name: &str) -> bool {
    if written == name {
        return true;
    }

    // The report may have been made on another machine, or in another folder.
    let written = written.replace('\\', "/");
    let written = Path::new(written.trim_start_matches("./"));
    let name = Path::new(name.trim_start_matches("./"));
    match written.canonicalize() {
        Ok(file) => name.canonicalize().is_ok_and(|named| named == file),
        Err(_) => written.ends_with(name) || name.ends_with(written),
    }
}
