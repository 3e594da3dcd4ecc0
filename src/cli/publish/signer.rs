//! The options by which `publish` and `key` are given the repository's private keys.

use std::env;
use std::path::{Path, PathBuf};

use clap::Args;

use crate::error::{Context, Result, fail};
use crate::publish::key_file;
use crate::trust::SigningKey;

/// The variable that holds the signing key unless an option says otherwise.
pub(in crate::cli) const KEY_VARIABLE: &str = "VEXARY_SIGNING_KEY";

#[derive(Args)]
pub(super) struct Signer {
    /// The private key, in PEM [default: the content of VEXARY_SIGNING_KEY]
    #[arg(long, value_name = "FILE")]
    signing_key: Option<PathBuf>,

    /// Take the private key from this environment variable
    #[arg(long, value_name = "VARIABLE", conflicts_with = "signing_key")]
    signing_key_env: Option<String>,

    /// The offline key: given at the first publication, it alone can change the repository's keys
    /// afterwards
    #[arg(long, value_name = "FILE")]
    offline_key: Option<PathBuf>,
}

impl Signer {
    /// The key in the file if one is named, or else the key in the environment, if any.
    pub fn signing_key(&self) -> Result<Option<SigningKey>> {
        if let Some(file) = &self.signing_key {
            return key_file::read(file).map(Some);
        }

        let variable = self.signing_key_env.as_deref().unwrap_or(KEY_VARIABLE);
        let pem = env::var(variable).unwrap_or_default();
        if !pem.is_empty() {
            let key = SigningKey::from_pem(pem.as_bytes()).in_file(variable)?;
            return Ok(Some(key));
        }

        // The message leaves out the variable's name, in case a secret was given in its place.
        if self.signing_key_env.is_some() {
            fail!("the environment variable that --signing-key-env names is not set");
        }
        Ok(None)
    }

    pub fn offline_key(&self) -> Result<Option<SigningKey>> {
        read_optional_key(self.offline_key.as_deref())
    }
}

pub(super) fn read_optional_key(file: Option<&Path>) -> Result<Option<SigningKey>> {
    file.map(key_file::read).transpose()
}
