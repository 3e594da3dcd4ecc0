//! `registries.json`, which points from each registry's handle to its git repository.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::spec::Spec;
use crate::error::{Error, Result};
use crate::parse::json::Json;

/// `registries.json`: where each registry lives, by handle.
#[derive(JsonSchema)]
pub(crate) struct Registries {
    #[schemars(rename = "version")]
    _version: Option<Spec>,
    #[schemars(flatten)]
    pub registries: BTreeMap<String, RegistryEntry>,
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct RegistryEntry {
    /// The full display name.
    #[serde(rename = "name")]
    _name: Option<String>,
    /// What the registry is for.
    #[serde(rename = "description")]
    _description: Option<String>,
    /// The git repository's URL.
    pub git: String,
    /// The branch to fetch.
    pub branch: Option<String>,
}

impl Registries {
    /// Fields that are not registries, such as `$schema`, are passed over.
    pub fn read(json: &Json) -> Result<Self> {
        let fields: BTreeMap<String, Value> = json.parse()?;

        // The handles share one object with `version`, so a registry may have that handle.
        let version = match fields.get("version") {
            Some(version) if !version.is_object() => {
                Some(Spec::deserialize(version).map_err(Error::new)?)
            }
            _ => None,
        };

        let mut registries = BTreeMap::new();
        for (handle, value) in &fields {
            if let Ok(entry) = RegistryEntry::deserialize(value) {
                registries.insert(handle.clone(), entry);
            }
        }

        Ok(Self {
            _version: version,
            registries,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn handles(text: &str) -> Result<Vec<String>> {
        let file = Registries::read(&Json::new(text)?)?;
        Ok(file.registries.into_keys().collect())
    }

    #[test]
    fn version_is_a_handle_only_if_it_is_an_object() {
        let numbered = r#"{"version": "1", "$schema": "s", "acme": {"git": "g"}}"#;
        assert_eq!(handles(numbered).unwrap(), ["acme"]);
        assert_eq!(
            handles(r#"{"version": {"git": "g"}}"#).unwrap(),
            ["version"]
        );
    }

    #[test]
    fn an_unknown_version_is_refused() {
        let error = handles(r#"{"version": "3"}"#).unwrap_err();
        assert!(error.to_string().contains("unknown file version `3`"));
    }
}
