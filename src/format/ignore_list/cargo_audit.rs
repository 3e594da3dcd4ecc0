//! cargo-audit's `audit.toml`, whose `advisories.ignore` lists ids. Reasons are in comments.

use serde::Deserialize;
use toml::Spanned;

use super::entry::{Entry, IgnoreList};
use super::lines::Lines;
use crate::error::Result;
use crate::parse;

#[derive(Deserialize)]
struct Config {
    #[serde(default)]
    advisories: Advisories,
}

#[derive(Default, Deserialize)]
struct Advisories {
    #[serde(default)]
    ignore: Vec<Spanned<String>>,
}

pub(super) fn read(text: &str) -> Result<IgnoreList> {
    let config: Config = parse::toml(text)?;
    let lines = Lines::new(text);
    let mut list = IgnoreList::default();

    for id in &config.advisories.ignore {
        let mut entry = Entry::new(lines.number_at(id.span().start), id.get_ref())?;
        entry.reason = lines.comment_on(&id.span());
        list.entries.push(entry);
    }
    Ok(list)
}
