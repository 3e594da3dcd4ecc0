//! `vexary key`: makes private keys, and changes the keys of a published repository.

use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args, Subcommand};

use super::publication::{PublishOptions, parse_base_url, print_summary};
use super::signer::{Signer, read_optional_key};
use crate::cli::console;
use crate::config::Config;
use crate::error::{Result, error};
use crate::fs;
use crate::parse::text::count;
use crate::parse::time::Period;
use crate::publish::{Changed, KeyChange, Withdrawal, key_file};
use crate::trust::{Descriptor, Fingerprint, KeyEntry, KeyStatus, SigningKey};

const PUBLISHING: &str = "Publishing in the same step";

#[derive(Subcommand)]
#[command(defer = true)]
pub(in crate::cli) enum KeyCommand {
    /// Write a new private key, and print its fingerprint
    Generate { file: PathBuf },

    /// Print a private key's fingerprint
    Fingerprint { file: PathBuf },

    /// Give a published repository a new key. Clients follow without any change
    #[command(group = at_least_one_new_key())]
    Rotate(ChangeOptions),

    /// Revoke a key of a published repository, for good
    Revoke(Box<Revoke>),
}

#[derive(Args)]
#[command(mut_group("PublishOptions", |options| options.requires("publish")))]
pub(in crate::cli) struct Revoke {
    #[arg(required = true, value_name = "FINGERPRINT", value_parser = Fingerprint::parse)]
    fingerprints: Vec<Fingerprint>,

    #[command(flatten)]
    change: ChangeOptions,

    /// Publish this registry in the same step, as `vexary publish` would. Without this, what the
    /// key may have signed clears nothing until you publish again
    #[arg(long, value_name = "DIR", requires = "base_urls", help_heading = PUBLISHING)]
    publish: Option<Option<PathBuf>>,

    /// Where clients will find it; further ones become fallback locations
    #[arg(
        long = "base-url",
        value_name = "URL",
        value_parser = parse_base_url,
        requires = "publish",
        help_heading = PUBLISHING
    )]
    base_urls: Vec<String>,

    #[command(flatten, next_help_heading = PUBLISHING)]
    options: PublishOptions,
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
            Self::Rotate(options) => {
                let keys = options.read_keys()?;
                let rotation = options.key_change(&keys, &[])?;
                print_keys(&rotation.commit(&options.to, config.limits())?.descriptor)
            }
            Self::Revoke(revoke) => revoke.run(config),
        }
    }
}

impl Revoke {
    fn run(&self, config: &Config) -> Result<()> {
        let keys = self.change.read_keys()?;
        let revocation = self.change.key_change(&keys, &self.fingerprints)?;

        match &self.publish {
            Some(dir) => self.revoke_and_publish(&revocation, dir.as_deref(), config),
            None => print_revocation(&revocation.commit(&self.change.to, config.limits())?),
        }
    }

    fn revoke_and_publish(
        &self,
        revocation: &KeyChange,
        dir: Option<&Path>,
        config: &Config,
    ) -> Result<()> {
        let to = &self.change.to;
        let signer = revocation.descriptor_signer()?;
        let Some(content) = self.options.checked_content(dir, to, config)? else {
            let error = error!("the registry fails `vexary check`, so no key was revoked");
            return Err(error.hint("mend it, or revoke at once without --publish"));
        };

        let plan = self.options.plan(&self.base_urls, signer)?;
        let published = revocation.commit_with(&content, to, &plan, config.limits())?;

        print_keys(&published.descriptor)?;
        print_summary(&content, to, &plan, &published)
    }
}

/// The private keys that the options name.
struct Keys {
    signing: Option<SigningKey>,
    offline: Option<SigningKey>,
    new_signing: Option<SigningKey>,
    new_offline: Option<SigningKey>,
}

impl ChangeOptions {
    fn read_keys(&self) -> Result<Keys> {
        let keys = Keys {
            signing: self.signer.signing_key()?,
            offline: self.signer.offline_key()?,
            new_signing: read_optional_key(self.new_key.as_deref())?,
            new_offline: read_optional_key(self.new_offline_key.as_deref())?,
        };

        if keys.signing.is_none() && keys.offline.is_none() {
            return Err(error!("a current key must sign the change")
                .hint("give --signing-key, or --offline-key if the repository has one"));
        }
        Ok(keys)
    }

    fn key_change<'a>(&self, keys: &'a Keys, revoke: &'a [Fingerprint]) -> Result<KeyChange<'a>> {
        Ok(KeyChange {
            key: keys.signing.as_ref(),
            offline_key: keys.offline.as_ref(),
            new_key: keys.new_signing.as_ref(),
            new_offline_key: keys.new_offline.as_ref(),
            revoke,
            transition: self.transition,
            now: fs::build_time()?,
        })
    }
}

fn print_revocation(changed: &Changed) -> Result<()> {
    for warning in &changed.warnings {
        console::warn(warning);
    }
    match &changed.withdrawal {
        Some(withdrawal) => warn_of_withdrawal(withdrawal),
        None => console::note("The content stays as it is, since the signing key built it."),
    }
    print_keys(&changed.descriptor)
}

fn warn_of_withdrawal(withdrawal: &Withdrawal) {
    console::warn(&format!(
        "a revoked key may have signed the content, so it clears nothing until you publish again: \
         {} withdrawn. Its advisories still give findings, but a thief may have changed them, \
         so publish again now",
        count(withdrawal.clearances, "clearance")
    ));

    if withdrawal.base_urls.is_empty() {
        console::warn("the manifest was unusable, so Trivy finds nothing here until you publish");
    } else {
        console::note(&format!(
            "The manifest sends Trivy to {}. Check that this is yours.",
            withdrawal.base_urls.join(" and ")
        ));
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
