//! `vexary key`, `publish` and `verify`.

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};

use super::console::{self, Bars};
use super::source::Access;
use super::{ExitStatus, one_of};
use crate::authoring::check::{self, Level};
use crate::config::{Config, Origin, Source};
use crate::error::{Context, ErrorKind, Result, error, fail};
use crate::format::zoi::REPO_FILE;
use crate::parse::text::count;
use crate::parse::time::Period;
use crate::publish::{self, ArchiveFormat, Content, Destination, Plan, SiteWriter, keys, verify};
use crate::render::{problems, site};
use crate::source::{self, Refresh};
use crate::trust::{Fingerprint, KeyStatus, SigningKey};
use crate::{app, fs};

const KEY_VARIABLE: &str = "VEXARY_SIGNING_KEY";

#[derive(Args)]
pub(super) struct Signer {
    /// The private key, in PEM [default: the content of VEXARY_SIGNING_KEY]
    #[arg(long, value_name = "FILE")]
    signing_key: Option<PathBuf>,
    /// Take the private key from this environment variable
    #[arg(long, value_name = "VARIABLE", conflicts_with = "signing_key")]
    signing_key_env: Option<String>,
    /// The offline key: given at the first publication, it alone can change the repository's keys afterwards
    #[arg(long, value_name = "FILE")]
    offline_key: Option<PathBuf>,
}

fn read_key(file: Option<&Path>) -> Result<Option<SigningKey>> {
    file.map(keys::read).transpose()
}

impl Signer {
    fn key(&self) -> Result<Option<SigningKey>> {
        let variable = self.signing_key_env.as_deref().unwrap_or(KEY_VARIABLE);
        match std::env::var(variable)
            .ok()
            .filter(|pem| !pem.is_empty() && self.signing_key.is_none())
        {
            Some(pem) => SigningKey::from_pem(pem.as_bytes())
                .map(Some)
                .in_file(variable),
            None if self.signing_key_env.is_some() => {
                fail!("the environment variable that --signing-key-env names is not set")
            }
            None => read_key(self.signing_key.as_deref()),
        }
    }
}

#[derive(Subcommand)]
pub(super) enum KeyCommand {
    /// Write a new private key, and print its fingerprint
    Generate { file: PathBuf },
    /// Print a private key's fingerprint
    Fingerprint { file: PathBuf },
    /// Give a published repository a new key. Clients follow without any change
    #[command(group = clap::ArgGroup::new("new").required(true).multiple(true).args(["new_key", "new_offline_key"]))]
    Rotate(KeyChange),
    /// Revoke a key of a published repository, for good
    Revoke {
        #[arg(required = true, value_name = "FINGERPRINT", value_parser = Fingerprint::parse)]
        fingerprints: Vec<Fingerprint>,
        #[command(flatten)]
        change: KeyChange,
    },
}

#[derive(Args)]
pub(super) struct KeyChange {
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

impl KeyChange {
    fn run(self, revoke: &[Fingerprint], config: &Config) -> Result<()> {
        let key = self.signer.key()?;
        let [offline_key, new_key, new_offline_key] = [
            &self.signer.offline_key,
            &self.new_key,
            &self.new_offline_key,
        ]
        .map(|file| read_key(file.as_deref()));
        let (offline_key, new_key, new_offline_key) = (offline_key?, new_key?, new_offline_key?);
        if key.is_none() && offline_key.is_none() {
            return Err(error!("a current key must sign the change")
                .hint("give --signing-key, or --offline-key if the repository has one"));
        }
        let change = keys::Change {
            key: key.as_ref(),
            offline_key: offline_key.as_ref(),
            new_key: new_key.as_ref(),
            new_offline_key: new_offline_key.as_ref(),
            revoke,
            transition: self.transition,
            now: fs::build_time()?,
        };
        let descriptor = keys::change(&Destination::open(&self.to)?, &change, config.limits())?;
        if !revoke.is_empty() {
            console::warn(&format!(
                "the data at {}, last changed at {}, is now signed anew; if a thief could write there, publish again now",
                self.to, descriptor.updated_at
            ));
        }
        for key in descriptor.keys {
            let state = match (key.status, key.valid_until) {
                (KeyStatus::Active, _) => "active".to_owned(),
                (KeyStatus::Revoked, _) => "revoked".to_owned(),
                (KeyStatus::Transitioning, until) => {
                    format!("transitioning until {}", until.unwrap_or_default())
                }
            };
            console::say(&format!(
                "{} {state}{}",
                key.fingerprint,
                if key.offline { ", offline" } else { "" }
            ))?;
        }
        Ok(())
    }
}

impl KeyCommand {
    pub fn run(self, config: &Config) -> Result<()> {
        match self {
            Self::Generate { file } => console::say(&keys::generate(&file)?.to_string()),
            Self::Fingerprint { file } => {
                console::say(&keys::read(&file)?.fingerprint().to_string())
            }
            Self::Rotate(change) => change.run(&[], config),
            Self::Revoke {
                fingerprints,
                change,
            } => change.run(&fingerprints, config),
        }
    }
}

fn base_url(text: &str) -> Result<String> {
    let url = url::Url::parse(text).ok().filter(|url| {
        matches!(url.scheme(), "http" | "https")
            && url.query().or(url.fragment()).or(url.password()).is_none()
    });
    url.map(|url| url.as_str().trim_end_matches('/').to_owned())
        .ok_or_else(|| {
            error!("it must be an http or https URL with no query, fragment or password")
        })
}

#[derive(Args)]
pub(super) struct Publish {
    /// The registry [default: the current folder, which with --include need not be one]
    dir: Option<PathBuf>,
    /// Where to write it. Each publication builds on what is there
    #[arg(long, value_name = "DIR|s3://BUCKET/PREFIX")]
    to: String,
    /// Where clients will find it; further ones become fallback locations
    #[arg(long = "base-url", value_name = "URL", required = true, value_parser = base_url)]
    base_urls: Vec<String>,
    #[command(flatten)]
    signer: Signer,
    /// Mirror this source too, below the registry and those given before
    #[arg(long = "include", value_name = "SOURCE")]
    includes: Vec<String>,
    /// The repository's name [default: the registry's]
    #[arg(long)]
    name: Option<String>,
    /// The archive that plain clients try first; a tar.gz is always written too
    #[arg(long, value_name = "FORMAT", default_value = "tar.gz", value_parser = one_of!(ArchiveFormat), ignore_case = true)]
    archive: ArchiveFormat,
    /// How long the descriptor lives
    #[arg(long, value_name = "DURATION", default_value = "30d", value_parser = Period::parse)]
    expires_in: Period,
    /// How often clients should check, in whole minutes or hours
    #[arg(long, value_name = "DURATION", default_value = "1h", value_parser = Period::parse)]
    update_interval: Period,
    /// Remove the files that neither this descriptor nor the three before it use
    #[arg(long)]
    prune: bool,
    /// Write no web pages
    #[arg(long)]
    no_site: bool,
    /// Mirror sources as they were last synced
    #[arg(long)]
    offline: bool,
    /// Mirror a source even if it is stale
    #[arg(long)]
    allow_stale: bool,
}

impl Publish {
    /// `None` if the registry fails `check`.
    fn content(&self, config: &Config) -> Result<Option<Content>> {
        let here =
            (self.includes.is_empty() || Path::new(REPO_FILE).exists()).then_some(Path::new("."));
        let mut content = Content::default();
        if let Some(folder) = self.dir.as_deref().or(here) {
            Content::check_apart(folder, Path::new(&self.to), config.limits())?;
            if folder.join(REPO_FILE).exists() {
                let checked = check::registry(folder, config.limits())?;
                if !checked.problems.is_empty() {
                    console::to_stderr(&problems::render(&checked, problems::Format::Text)?);
                }
                if checked.count(Level::Error) > 0 {
                    return Ok(None);
                }
            }
            content = Content::of_registry(folder, config.limits())?;
        }
        let sources = app::resolve(config, &self.includes)?;
        if sources.is_empty() && !self.includes.is_empty() {
            fail!("name each built-in source to include, such as osv-go");
        }
        for (source, opened) in sources.iter().zip(source::open_all(
            config,
            &sources,
            if self.offline {
                Refresh::Offline
            } else {
                Refresh::Sync
            },
            &Bars::default(),
        )) {
            content.include(
                &opened.during(format_args!("source {}", source.name))?,
                config,
            )?;
        }
        if content.name.is_empty() {
            let names = sources
                .iter()
                .map(|source| source.name.as_str())
                .collect::<Vec<_>>()
                .join(", ");
            (content.name, content.description) =
                ("Mirror".to_owned(), format!("A signed mirror of {names}."));
        }
        content.name = self.name.clone().unwrap_or(content.name);
        content.settle();
        Ok(Some(content))
    }

    pub fn run(self, mut config: Config) -> Result<ExitStatus> {
        config.policy.allow_stale |= self.allow_stale;
        let key = self.signer.key()?.ok_or_else(|| {
            error!("there is no signing key")
                .hint(format!("give --signing-key FILE or set {KEY_VARIABLE}; `vexary key generate FILE` makes one"))
        })?;
        let offline_key = read_key(self.signer.offline_key.as_deref())?;
        if !self.update_interval.0.as_millis().is_multiple_of(60_000) || self.expires_in.0.is_zero()
        {
            fail!("--update-interval must be whole minutes, and --expires-in more than zero");
        }
        let Some(content) = self.content(&config)? else {
            console::error(&error!(
                "the registry fails `vexary check`, so nothing was published"
            ));
            return Ok(ExitStatus::Failed);
        };
        let plan = Plan {
            base_urls: self.base_urls,
            key: &key,
            offline_key: offline_key.as_ref(),
            archive: self.archive,
            lifetime: self.expires_in,
            update_interval: self.update_interval,
            prune: self.prune,
            now: fs::build_time()?,
        };
        let site: SiteWriter = &site::write;
        let published = publish::publish(
            &content,
            &Destination::open(&self.to)?,
            &plan,
            (!self.no_site).then_some(site),
            config.limits(),
        )?;
        content
            .warnings
            .iter()
            .chain(&published.warnings)
            .for_each(|warning| console::warn(warning));
        let (descriptor, data) = (&published.descriptor, &content.data);
        console::say(&format!(
            "Published version {} to {}: {}, {}",
            descriptor.index_version,
            self.to,
            count(data.advisories.len(), "advisory"),
            count(data.statements.len(), "statement")
        ))?;
        let pruned = if self.prune {
            format!("; {} pruned", count(published.pruned, "file"))
        } else {
            String::new()
        };
        console::say(&format!(
            "{} of {} written{pruned}; it expires at {}",
            published.new_shards,
            count(descriptor.shards.len(), "shard"),
            descriptor.expires_at
        ))?;
        console::say(&format!(
            "To use it: vexary source add NAME {} --key {}",
            plan.base_urls[0],
            key.fingerprint()
        ))
        .map(|()| ExitStatus::Passed)
    }
}

#[derive(Args)]
pub(super) struct Verify {
    /// A published repository's folder or URL
    location: String,
    /// The key that it must be signed by, or that its keys must descend from
    #[arg(long = "key", value_name = "FINGERPRINT", required = true, value_parser = Fingerprint::parse)]
    keys: Vec<Fingerprint>,
    #[command(flatten)]
    access: Access,
}

impl Verify {
    pub fn run(self, config: &Config) -> Result<ExitStatus> {
        let source = self.access.apply(Source {
            keys: self.keys,
            ..Source::new("verify", &self.location, Origin::CommandLine)
        })?;
        let verified = verify::verify(config, &source)?;
        if let Some(unreachable) = verified
            .faults
            .iter()
            .find(|fault| fault.is(ErrorKind::Transient) || fault.is(ErrorKind::Stalled))
        {
            return Err(unreachable.clone());
        }
        verified.faults.iter().for_each(console::error);
        let Some(descriptor) = verified.descriptor.filter(|_| verified.faults.is_empty()) else {
            return Ok(ExitStatus::Failed);
        };
        let files = count(descriptor.shards.len() + descriptor.files.len() + 1, "file");
        console::say(&format!(
            "Verified {}, version {}: {files} match the signed descriptor, which expires at {}",
            descriptor.name, descriptor.index_version, descriptor.expires_at
        ))?;
        Ok(ExitStatus::Passed)
    }
}
