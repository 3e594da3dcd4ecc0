//! `vexary key`: makes private keys, and changes the keys of a published repository.

use std::path::PathBuf;

use clap::{ArgGroup, Args, Subcommand};

use super::signer::{Signer, read_optional_key};
use crate::cli::console;
use crate::config::Config;
use crate::error::{Result, error};
use crate::fs;
use crate::parse::time::Period;
use crate::publish::{KeyChange, key_file};
use crate::trust::{Descriptor, Fingerprint, KeyEntry, KeyStatus};

#[derive(Subcommand)]
pub(in crate::cli) enum KeyCommand {
    /// Write a new private key, and print its fingerprint
    Generate { file: PathBuf },

    /// Print a private key's fingerprint
    Fingerprint { file: PathBuf },

    /// Give a published repository a new key. Clients follow without any change
    #[command(group = at_least_one_new_key())]
    Rotate(ChangeOptions),

    /// Revoke a key of a published repository, for good
    Revoke {
        #[arg(required = true, value_name = "FINGERPRINT", value_parser = Fingerprint::parse)]
        fingerprints: Vec<Fingerprint>,

        #[command(flatten)]
        options: ChangeOptions,
    },
}

fn at_least_one_new_key() -> ArgGroup {
    ArgGroup::new("new")
        .required(true)
        .multiple(true)
        .args(["new_key", "new_offline_key"])
}

#[derive(Args)]
pub(in crate::cli) struct ChangeOptions {
    /// The published repository
    #[arg(long, value_name = "DIR|s3://BUCKET/PREFIX")]
    to: String,

    #[command(flatten)]
    signer: Signer,

    /// The key that signs from now on
    #[arg(long, value_name = "FILE")]
    new_key: Option<PathBuf>,

    /// The offline key from now on
    #[arg(long, value_name = "FILE")]
    new_offline_key: Option<PathBuf>,

    /// How long the replaced key may still sign
    #[arg(long, value_name = "DURATION", default_value = "7d", value_parser = Period::parse)]
    transition: Period,
}

impl KeyCommand {
    pub fn run(self, config: &Config) -> Result<()> {
        match self {
            Self::Generate { file } => console::say(&key_file::generate(&file)?.to_string()),
            Self::Fingerprint { file } => {
                console::say(&key_file::read(&file)?.fingerprint().to_string())
            }
            Self::Rotate(options) => print_keys(&options.change_keys(&[], config)?),
            Self::Revoke {
                fingerprints,
                options,
            } => revoke(&fingerprints, &options, config),
        }
    }
}

fn revoke(fingerprints: &[Fingerprint], options: &ChangeOptions, config: &Config) -> Result<()> {
    let descriptor = options.change_keys(fingerprints, config)?;
    console::warn(&format!(
        "the data at {}, last changed at {}, is now signed anew; \
         if a thief could write there, publish again now",
        options.to, descriptor.updated_at
    ));
    print_keys(&descriptor)
}

impl ChangeOptions {
    fn change_keys(&self, revoke: &[Fingerprint], config: &Config) -> Result<Descriptor> {
        let key = self.signer.signing_key()?;
        let offline_key = self.signer.offline_key()?;
        let new_key = read_optional_key(self.new_key.as_deref())?;
        let new_offline_key = read_optional_key(self.new_offline_key.as_deref())?;

        if key.is_none() && offline_key.is_none() {
            return Err(error!("a current key must sign the change")
                .hint("give --signing-key, or --offline-key if the repository has one"));
        }

        let change = KeyChange {
            key: key.as_ref(),
            offline_key: offline_key.as_ref(),
            new_key: new_key.as_ref(),
            new_offline_key: new_offline_key.as_ref(),
            revoke,
            transition: self.transition,
            now: fs::build_time()?,
        };
        change.commit(&self.to, config.limits())
    }
}

fn print_keys(descriptor: &Descriptor) -> Result<()> {
    for key in &descriptor.keys {
        console::say(&describe(key))?;
    }
    Ok(())
}

fn describe(key: &KeyEntry) -> String {
    let status = match key.status {
        KeyStatus::Active => "active".to_owned(),
        KeyStatus::Revoked => "revoked".to_owned(),
        KeyStatus::Transitioning => {
            let until = key.valid_until.unwrap_or_default();
            format!("transitioning until {until}")
        }
    };
    let offline = if key.offline { ", offline" } else { "" };
    format!("{} {status}{offline}", key.fingerprint)
}
