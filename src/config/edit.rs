//! Changes the config file, keeping its comments and layout.

use std::fs::File;
use std::path::{Path, PathBuf};

use toml_edit::{Array, ArrayOfTables, DocumentMut, Item, Table, value};

use super::{Settings, Source, VERSION};
use crate::error::{Context, Error, Result, error};
use crate::fs;
use crate::parse::{Limits, text};

/// Holds the config's lock until it is dropped, so that two edits at once both take effect.
pub(crate) struct Editor {
    file: PathBuf,
    original: Vec<u8>,
    document: DocumentMut,
    sources: Vec<Table>,
    _lock: File,
}

impl Editor {
    pub fn open(file: &Path) -> Result<Self> {
        let lock = fs::lock(fs::folder_of(file))?;
        let bytes = fs::optional(fs::read(file, Limits::default().yaml()))?.unwrap_or_default();
        let parse = || {
            let text = text::decode(&bytes)?;
            Settings::parse(&text)?;
            text.parse::<DocumentMut>().map_err(Error::new)
        };
        let mut document = parse().in_file(file.display())?;
        document.entry("version").or_insert(value(VERSION as i64));
        let sources = document
            .remove("source")
            .and_then(|sources| sources.into_array_of_tables().ok())
            .unwrap_or_default();
        Ok(Self {
            file: file.to_owned(),
            original: bytes,
            document,
            sources: sources.into_iter().collect(),
            _lock: lock,
        })
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.sources.iter().position(|source| {
            source
                .get("name")
                .and_then(Item::as_str)
                .is_some_and(|own| own.eq_ignore_ascii_case(name))
        })
    }

    pub fn require(&self, name: &str) -> Result<usize> {
        self.position(name).ok_or_else(|| {
            error!("no configured source is named `{name}`").hint("`vexary source list` shows them")
        })
    }

    pub fn add(&mut self, source: &Source) -> Result<()> {
        source.check()?;
        if self.position(&source.name).is_some() {
            return Err(error!("there is already a source named `{}`", source.name)
                .hint("remove it first, or choose another name"));
        }
        let mut table = Table::new();
        let ca_file = source
            .ca_file
            .as_ref()
            .map(|file| file.to_string_lossy().into_owned());
        let texts = [
            ("name", Some(&source.name)),
            ("location", Some(&source.location)),
            ("handle", source.handle.as_ref()),
            ("branch", source.branch.as_ref()),
            ("ca_file", ca_file.as_ref()),
            ("token_env", source.token_env.as_ref()),
            ("username_env", source.username_env.as_ref()),
            ("password_env", source.password_env.as_ref()),
        ];
        table.extend(
            texts
                .into_iter()
                .filter_map(|(key, text)| Some((key, value(text?)))),
        );
        let lists: [(&str, Array); 4] = [
            (
                "keys",
                source.keys.iter().map(ToString::to_string).collect(),
            ),
            ("pgp", source.pgp.iter().collect()),
            (
                "scope",
                source
                    .scope
                    .iter()
                    .map(|pattern| pattern.as_str())
                    .collect(),
            ),
            ("repos", source.repos.iter().collect()),
        ];
        table.extend(
            lists
                .into_iter()
                .filter(|(_, list)| !list.is_empty())
                .map(|(key, list)| (key, value(list))),
        );
        table.extend(source.allow_http.then(|| ("allow_http", value(true))));
        table.extend((!source.is_enabled()).then(|| ("enabled", value(false))));
        self.sources.push(table);
        Ok(())
    }

    pub fn remove(&mut self, position: usize) {
        self.sources.remove(position);
    }

    pub fn set_enabled(&mut self, position: usize, enabled: bool) {
        self.sources[position]["enabled"] = value(enabled);
    }

    pub fn set_built_in_enabled(&mut self, name: &str, enabled: bool) {
        let mut disabled = self
            .document
            .get("disabled_built_ins")
            .and_then(Item::as_array)
            .cloned()
            .unwrap_or_default();
        disabled.retain(|known| {
            !known
                .as_str()
                .is_some_and(|known| known.eq_ignore_ascii_case(name))
        });
        disabled.extend((!enabled).then_some(name));
        self.document["disabled_built_ins"] = value(disabled);
    }

    /// `to` counts the other sources that come before it.
    pub fn reorder(&mut self, from: usize, to: usize) {
        let source = self.sources.remove(from);
        self.sources.insert(to.min(self.sources.len()), source);
    }

    pub fn save(mut self) -> Result<()> {
        if !self.sources.is_empty() {
            // Tables are written in the order of their positions, so all get the same one: after everything else.
            self.sources
                .iter_mut()
                .for_each(|source| source.set_position(Some(isize::MAX)));
            self.document["source"] =
                Item::ArrayOfTables(self.sources.drain(..).collect::<ArrayOfTables>());
        }
        let text = self.document.to_string();
        Settings::parse(&text).in_file(self.file.display())?;
        fs::write_named(&self.file, &text::encode_like(&self.original, &text))
    }
}
