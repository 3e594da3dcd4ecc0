//! The key that a package is filed under.

use serde::{Deserialize, Serialize};

use crate::ecosystem;

/// What all spellings of one package share: its type, namespace and name, normalised by the rules
/// of that type. `pkg:PYPI/Zope_Interface@5` has the key `pypi/zope-interface`.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct PackageKey(String);

impl PackageKey {
    /// The type must be in lower case.
    pub fn new(package_type: &str, path: &str) -> Self {
        let mut key = String::with_capacity(package_type.len() + 1 + path.len());
        key.extend([package_type, "/"]);
        (ecosystem::naming_of(package_type).normalise)(path, &mut key);
        Self(key)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn package_type(&self) -> &str {
        self.0
            .split_once('/')
            .map_or("", |(package_type, _)| package_type)
    }

    /// The namespace and the name, joined by a slash.
    pub fn path(&self) -> &str {
        self.0.split_once('/').map_or("", |(_, path)| path)
    }
}
