//! `advisories.json`, the index of a registry's advisories. `vexary index` writes it.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::spec::Spec;
use crate::parse::{Integer, yaml};

/// `advisories.json`: the id counter and where each advisory is.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct AdvisoriesFile {
    pub version: Spec,
    /// The last number given in `year`.
    pub last_id: Integer,
    pub year: Integer,
    /// From id to path. Older Zoi wrote a number and `package:sub`.
    pub advisories: BTreeMap<String, String>,
}

impl AdvisoriesFile {
    /// Each id with its path. Entries of older Zoi (`"0042": "package:sub"`) have no path.
    pub fn paths(&self) -> impl Iterator<Item = (&str, &str)> {
        self.advisories
            .iter()
            .filter(|(id, target)| !Self::is_bare_number(id) || yaml::is_yaml_name(target))
            .map(|(id, path)| (id.as_str(), path.trim_start_matches("./")))
    }

    /// Whether a key is of the form that older Zoi wrote.
    pub fn is_bare_number(key: &str) -> bool {
        key.bytes().all(|byte| byte.is_ascii_digit())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parse::json;

    #[test]
    fn entries_of_older_zoi_name_no_file() {
        let text = br#"{"advisories": {"0001": "curl:docs", "0002": "a.yaml", "X-3": "./b"}}"#;
        let index: AdvisoriesFile = json::read(text).unwrap();

        let paths: Vec<&str> = index.paths().map(|(_, path)| path).collect();
        assert_eq!(paths, ["a.yaml", "b"]);
    }
}
