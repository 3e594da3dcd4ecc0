//! Changes the sources in the config file, and keeps the file's comments, layout and encoding.

use std::fs::File;
use std::path::{Path, PathBuf};

use toml_edit::{Array, DocumentMut, Item, Table, value};

use super::settings::{Settings, VERSION};
use super::source::Source;
use crate::error::{Context, Error, Result, error};
use crate::fs;
use crate::model::PurlPattern;
use crate::parse::{Limit, text};

const DISABLED_BUILT_INS: &str = "disabled_built_ins";

/// Whether a source is to be used.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Switch {
    On,
    Off,
}

/// An open config file. Nothing is written before [`Editor::save`].
pub(crate) struct Editor {
    file: PathBuf,
    original: Vec<u8>,
    /// All of the file but its sources.
    document: DocumentMut,
    /// The `[[source]]` tables, highest priority first. A position is an index into them.
    sources: Vec<Table>,
    /// Held until the editor is dropped, so that two edits at once both take effect.
    _lock: File,
}

impl Editor {
    /// A file that does not exist counts as empty.
    pub fn open(file: &Path) -> Result<Self> {
        let lock = fs::lock(fs::folder_of(file))?;
        let original = fs::optional(fs::read(file, Limit::CONFIG_FILE))?.unwrap_or_default();

        let mut document = parse_valid_config(&original).in_file(file.display())?;
        document.entry("version").or_insert(value(VERSION as i64));
        let sources = document
            .remove("source")
            .and_then(|sources| sources.into_array_of_tables().ok())
            .unwrap_or_default();

        Ok(Self {
            file: file.to_owned(),
            original,
            document,
            sources: sources.into_iter().collect(),
            _lock: lock,
        })
    }

    /// The position of the source of this name, in any letter case.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.sources
            .iter()
            .position(|table| is_name(table.get("name").and_then(Item::as_str), name))
    }

    /// The position of a source that must exist.
    pub fn require(&self, name: &str) -> Result<usize> {
        self.position(name).ok_or_else(|| {
            error!("no configured source is named `{name}`").hint("`vexary source list` shows them")
        })
    }

    /// Adds a source below the others.
    pub fn add(&mut self, source: &Source) -> Result<()> {
        source.check()?;
        if self.position(&source.name).is_some() {
            return Err(error!("there is already a source named `{}`", source.name)
                .hint("remove it first, or choose another name"));
        }

        self.sources.push(to_table(source));
        Ok(())
    }

    pub fn remove(&mut self, position: usize) {
        self.sources.remove(position);
    }

    pub fn switch(&mut self, position: usize, switch: Switch) {
        self.sources[position]["enabled"] = value(switch == Switch::On);
    }

    /// `name` is that of a built-in source or of a family of them.
    pub fn switch_built_in(&mut self, name: &str, switch: Switch) {
        let listed = self.document.get(DISABLED_BUILT_INS);
        let mut disabled = listed.and_then(Item::as_array).cloned().unwrap_or_default();

        disabled.retain(|entry| !is_name(entry.as_str(), name));
        if switch == Switch::Off {
            disabled.extend([name]);
        }
        self.document[DISABLED_BUILT_INS] = value(disabled);
    }

    /// `to` is the number of other sources that are to come before it.
    pub fn reorder(&mut self, from: usize, to: usize) {
        let source = self.sources.remove(from);
        self.sources.insert(to.min(self.sources.len()), source);
    }

    /// Writes the file, unless the result would not be a valid config.
    pub fn save(mut self) -> Result<()> {
        // `toml_edit` writes tables in the order of the places that they had in the file. Giving
        // all sources the last place puts them at the end, in their new order.
        for table in &mut self.sources {
            table.set_position(Some(isize::MAX));
        }
        if !self.sources.is_empty() {
            self.document["source"] = Item::ArrayOfTables(self.sources.drain(..).collect());
        }

        let text = self.document.to_string();
        Settings::parse(&text).in_file(self.file.display())?;
        fs::write_named(&self.file, &text::encode_like(&self.original, &text))
    }
}

fn parse_valid_config(bytes: &[u8]) -> Result<DocumentMut> {
    let text = text::decode(bytes)?;
    Settings::parse(&text)?;
    text.parse().map_err(Error::new)
}

fn is_name(written: Option<&str>, name: &str) -> bool {
    written.is_some_and(|written| written.eq_ignore_ascii_case(name))
}

/// Leaves out each key that has its default value.
fn to_table(source: &Source) -> Table {
    let mut table = Table::new();
    table["name"] = value(&source.name);
    table["location"] = value(&source.location);

    let ca_file = source.ca_file.as_deref().map(Path::to_string_lossy);
    set_text(&mut table, "handle", source.handle.as_deref());
    set_text(&mut table, "branch", source.branch.as_deref());
    set_text(&mut table, "ca_file", ca_file.as_deref());
    set_text(&mut table, "token_env", source.token_env.as_deref());
    set_text(&mut table, "username_env", source.username_env.as_deref());
    set_text(&mut table, "password_env", source.password_env.as_deref());

    let keys = source.keys.iter().map(ToString::to_string);
    let scope = source.scope.iter().map(PurlPattern::as_str);
    set_list(&mut table, "keys", keys.collect());
    set_list(&mut table, "pgp", source.pgp.iter().collect());
    set_list(&mut table, "scope", scope.collect());
    set_list(&mut table, "repos", source.repos.iter().collect());

    if source.allow_http {
        table["allow_http"] = value(true);
    }
    if !source.is_enabled() {
        table["enabled"] = value(false);
    }
    table
}

fn set_text(table: &mut Table, key: &str, text: Option<&str>) {
    if let Some(text) = text {
        table[key] = value(text);
    }
}

fn set_list(table: &mut Table, key: &str, list: Array) {
    if !list.is_empty() {
        table[key] = value(list);
    }
}
