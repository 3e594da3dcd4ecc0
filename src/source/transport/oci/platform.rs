//! The operating system and architecture by which one manifest of an index is chosen.

use std::fmt;

use serde::Deserialize;

use crate::error::{Result, error};

/// As an index lists it, and as an image's config has it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Deserialize)]
#[serde(default)]
pub(crate) struct Platform {
    os: String,
    pub architecture: String,
    variant: Option<String>,
}

impl Platform {
    /// Reads `OS/ARCH[/VARIANT]`.
    pub fn parse(text: &str) -> Result<Self> {
        let text = text.trim().to_ascii_lowercase();
        let parts: Vec<&str> = text.split('/').collect();
        if !(2..=3).contains(&parts.len()) || parts.contains(&"") {
            return Err(error!("not a platform").hint("write OS/ARCH, such as linux/arm64"));
        }

        Ok(Self {
            os: parts[0].to_owned(),
            architecture: go_architecture(parts[1]).to_owned(),
            variant: parts.get(2).map(|&variant| variant.to_owned()),
        })
    }

    /// Linux on an architecture, as Go or a distribution spells it.
    pub fn linux(architecture: &str) -> Self {
        Self {
            os: "linux".to_owned(),
            architecture: go_architecture(architecture).to_owned(),
            variant: None,
        }
    }

    /// What Docker would run here.
    pub(super) fn of_this_machine() -> Self {
        Self::linux(std::env::consts::ARCH)
    }

    /// BuildKit lists its attestations under `unknown/unknown`.
    pub(super) fn is_known(&self) -> bool {
        !matches!(self.architecture.as_str(), "" | "unknown")
    }

    /// With no variant, it accepts any.
    pub fn accepts(&self, listed: &Self) -> bool {
        let default_variant = (listed.architecture == "arm64").then_some("v8");
        let variant = listed.variant.as_deref().or(default_variant);

        self.os == listed.os
            && self.architecture == go_architecture(&listed.architecture)
            && (self.variant.is_none() || self.variant.as_deref() == variant)
    }
}

fn go_architecture(name: &str) -> &str {
    match name {
        "x86_64" | "x86-64" => "amd64",
        "aarch64" => "arm64",
        "x86" | "i386" | "i686" => "386",
        "armhf" | "armel" | "armv7" => "arm",
        "ppc64el" | "powerpc64" => "ppc64le",
        other => other,
    }
}

impl fmt::Display for Platform {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.os, self.architecture)?;
        match &self.variant {
            Some(variant) => write!(out, "/{variant}"),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_variant_narrows_the_choice() {
        for (wanted, listed, expected) in [
            ("Linux/x86_64", "linux/amd64", true),
            ("linux/arm", "linux/arm/v7", true),
            ("linux/arm/v6", "linux/arm/v7", false),
            ("linux/arm64/v8", "linux/arm64", true),
            ("windows/amd64", "linux/amd64", false),
        ] {
            let listed = Platform::parse(listed).unwrap();
            assert_eq!(Platform::parse(wanted).unwrap().accepts(&listed), expected);
        }
    }
}
