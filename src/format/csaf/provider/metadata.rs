//! `provider-metadata.json`, which names a provider's directories, feeds and OpenPGP keys.

use serde::Deserialize;

use crate::parse::List;
use crate::parse::json::Json;

pub(crate) const METADATA: &str = "provider-metadata.json";
pub(crate) const WELL_KNOWN_FOLDER: &str = ".well-known/csaf";
pub(crate) const WELL_KNOWN_METADATA: &str = ".well-known/csaf/provider-metadata.json";

/// The TLP labels of what anyone may read. CSAF 2.1 has `CLEAR` for 2.0's `WHITE`.
const PUBLIC_LABELS: [&str; 3] = ["WHITE", "CLEAR", "UNLABELED"];

#[derive(Deserialize)]
pub(crate) struct Metadata {
    #[serde(default)]
    distributions: List<Distribution>,
    #[serde(default)]
    public_openpgp_keys: List<Link>,
}

#[derive(Deserialize)]
struct Distribution {
    /// CSAF 2.0's form of `directory`.
    directory_url: Option<String>,
    directory: Option<Link>,
    rolie: Option<Rolie>,
}

#[derive(Deserialize)]
struct Rolie {
    #[serde(default)]
    feeds: List<Link>,
}

/// Where a directory, a feed or a key is.
#[derive(Clone, Deserialize)]
pub(crate) struct Link {
    pub url: String,
    tlp_label: Option<String>,
}

impl Link {
    pub fn is_public(&self) -> bool {
        let label = self.tlp_label.as_deref();
        label.is_none_or(|label| PUBLIC_LABELS.contains(&&*label.to_ascii_uppercase()))
    }
}

impl Metadata {
    pub fn is(json: &Json) -> bool {
        let has_own_field = ["metadata_version", "canonical_url", "publisher"]
            .iter()
            .any(|key| json.has(key));
        has_own_field && (json.has("distributions") || json.has("role"))
    }

    pub fn directories(&self) -> Vec<Link> {
        let mut links = Vec::new();
        for distribution in self.distributions.iter() {
            links.extend(distribution.directory.clone());
            if let Some(url) = &distribution.directory_url {
                links.push(Link {
                    url: url.clone(),
                    tlp_label: None,
                });
            }
        }
        links
    }

    pub fn feeds(&self) -> impl Iterator<Item = &Link> {
        self.distributions
            .iter()
            .filter_map(|distribution| distribution.rolie.as_ref())
            .flat_map(|rolie| rolie.feeds.iter())
    }

    pub fn key_urls(&self) -> impl Iterator<Item = &str> {
        self.public_openpgp_keys.iter().map(|key| key.url.as_str())
    }
}

/// The values of the `CSAF` fields of a `security.txt` (requirement 8).
pub(crate) fn metadata_in_security_txt(text: &str) -> impl Iterator<Item = &str> {
    text.lines()
        .filter_map(|line| line.split_once(':'))
        .filter(|(field, _)| field.trim().eq_ignore_ascii_case("CSAF"))
        .map(|(_, url)| url.trim())
}
