//! The fields of an entry in TOML. Keys are compared in any letter case, as OSV-Scanner does.

use toml::{Table, Value};

use crate::error::{Position, Result, error};

pub(super) struct Fields<'a> {
    pub table: &'a Table,
    pub line: usize,
}

impl Fields<'_> {
    pub fn get(&self, key: &str) -> Option<&Value> {
        let mut fields = self.table.iter();
        let (_, value) = fields.find(|(name, _)| name.eq_ignore_ascii_case(key))?;
        Some(value)
    }

    /// A string, or a date as TOML writes it.
    pub fn text(&self, key: &str) -> Result<Option<String>> {
        match self.get(key) {
            None => Ok(None),
            Some(Value::String(text)) => Ok(Some(text.clone())),
            Some(Value::Datetime(date)) => Ok(Some(date.to_string())),
            Some(_) => Err(error!("`{key}` must be a string").at(Position::line(self.line))),
        }
    }

    pub fn other_keys(&self, known: &[&str]) -> Vec<String> {
        let keys = self.table.keys();
        keys.filter(|key| !known.iter().any(|name| name.eq_ignore_ascii_case(key)))
            .cloned()
            .collect()
    }
}
