//! `vexary publish`: gathers a registry and the sources that it mirrors, and publishes them.

use std::path::{Path, PathBuf};

use clap::Args;
use url::Url;

use super::signer::{KEY_VARIABLE, Signer};
use crate::authoring::check;
use crate::cli::args::one_of;
use crate::cli::console;
use crate::cli::exit::ExitStatus;
use crate::cli::progress::Bars;
use crate::config::{Config, Source};
use crate::error::{Context, Result, error, fail};
use crate::format::zoi::REPO_FILE;
use crate::model::problem::Level;
use crate::parse::text::count;
use crate::parse::time::Period;
use crate::publish::{self, ArchiveFormat, Content, Plan, Published};
use crate::render::problems;
use crate::source::{self, Refresh, built_in};
use crate::trust::SigningKey;
use crate::{app, fs};

#[derive(Args)]
pub(in crate::cli) struct Publish {
    /// The registry [default: the current folder, which with --include need not be one]
    dir: Option<PathBuf>,

    /// Where to write it. Each publication builds on what is there
    #[arg(long, value_name = "DIR|s3://BUCKET/PREFIX")]
    to: String,

    /// Where clients will find it; further ones become fallback locations
    #[arg(long = "base-url", value_name = "URL", required = true, value_parser = parse_base_url)]
    base_urls: Vec<String>,

    #[command(flatten)]
    signer: Signer,

    #[command(flatten)]
    options: PublishOptions,
}

// `key revoke --publish` takes these too.
#[derive(Args)]
pub(in crate::cli) struct PublishOptions {
    /// Mirror this source too, below the registry and those given before
    #[arg(long = "include", value_name = "SOURCE")]
    includes: Vec<String>,

    /// The repository's name [default: the registry's]
    #[arg(long)]
    name: Option<String>,

    /// Write the archive in this format too; the tar.gz is always written, and listed first
    #[arg(
        long,
        value_name = "FORMAT",
        default_value = "tar.gz",
        value_parser = one_of!(ArchiveFormat),
        ignore_case = true
    )]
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

    /// Also publish the statements as a CSAF provider, under .well-known/csaf
    #[arg(long)]
    csaf: bool,

    /// Mirror sources as they were last synced
    #[arg(long)]
    offline: bool,

    /// Mirror a source even if it is stale
    #[arg(long)]
    allow_stale: bool,
}

impl Publish {
    pub fn run(self, config: Config) -> Result<ExitStatus> {
        let key = self.signing_key()?;
        let offline_key = self.signer.offline_key()?;

        let options = &self.options;
        let Some(content) = options.checked_content(self.dir.as_deref(), &self.to, &config)? else {
            let refusal = error!("the registry fails `vexary check`, so nothing was published");
            console::error(&refusal);
            return Ok(ExitStatus::Failed);
        };

        let plan = Plan {
            offline_key: offline_key.as_ref(),
            ..options.plan(&self.base_urls, &key)?
        };
        let published = publish::publish(&content, &self.to, &plan, config.limits())?;

        print_summary(&content, &self.to, &plan, &published)?;
        Ok(ExitStatus::Passed)
    }

    fn signing_key(&self) -> Result<SigningKey> {
        self.signer.signing_key()?.ok_or_else(|| {
            error!("there is no signing key").hint(format!(
                "give --signing-key FILE or set {KEY_VARIABLE}; \
                 `vexary key generate FILE` makes one"
            ))
        })
    }
}

impl PublishOptions {
    /// Returns `None` if the registry fails `vexary check`, whose problems it then has printed.
    pub(super) fn checked_content(
        &self,
        dir: Option<&Path>,
        to: &str,
        config: &Config,
    ) -> Result<Option<Content>> {
        self.check_periods()?;

        let registry = dir.or(self.default_registry());
        if let Some(folder) = registry {
            publish::check_apart_from_registry(folder, Path::new(to), config.limits())?;
            if !passes_check(folder, config)? {
                return Ok(None);
            }
        }

        let mut config = config.clone();
        config.policy.allow_stale |= self.allow_stale;
        self.gather_content(registry, &config).map(Some)
    }

    fn check_periods(&self) -> Result<()> {
        let is_whole_minutes = self.update_interval.0.as_millis().is_multiple_of(60_000);
        if !is_whole_minutes || self.expires_in.0.is_zero() {
            fail!("--update-interval must be whole minutes, and --expires-in more than zero");
        }
        Ok(())
    }

    /// Returns `None` for a mirror that has no registry of its own.
    fn default_registry(&self) -> Option<&'static Path> {
        if self.includes.is_empty() || Path::new(REPO_FILE).exists() {
            return Some(Path::new("."));
        }
        None
    }

    fn gather_content(&self, registry: Option<&Path>, config: &Config) -> Result<Content> {
        let mut content = match registry {
            Some(folder) => Content::of_registry(folder, config.limits())?,
            None => Content::default(),
        };

        if self
            .includes
            .iter()
            .any(|name| built_in::is_family(config, name))
        {
            fail!("name each built-in source to include, such as osv-go");
        }
        let sources = app::resolve(config, &self.includes)?;
        self.include_sources(&mut content, &sources, config)?;

        if content.name.is_empty() {
            let names: Vec<&str> = sources.iter().map(|source| source.name.as_str()).collect();
            content.name = "Mirror".to_owned();
            content.description = format!("A signed mirror of {}.", names.join(", "));
        }
        if let Some(name) = &self.name {
            content.name.clone_from(name);
        }

        content.sort();
        Ok(content)
    }

    fn include_sources(
        &self,
        content: &mut Content,
        sources: &[Source],
        config: &Config,
    ) -> Result<()> {
        let refresh = if self.offline {
            Refresh::Offline
        } else {
            Refresh::Sync
        };
        let progress = Bars::default();
        let results = source::open_all(config, sources, refresh, &progress);

        for (source, result) in sources.iter().zip(results) {
            let synced = result.during(format_args!("source {}", source.name))?;
            content.include(&synced, config)?;
        }
        Ok(())
    }

    pub(super) fn plan<'a>(
        &self,
        base_urls: &'a [String],
        key: &'a SigningKey,
    ) -> Result<Plan<'a>> {
        Ok(Plan {
            base_urls,
            key,
            offline_key: None,
            archive: self.archive,
            lifetime: self.expires_in,
            update_interval: self.update_interval,
            with_site: !self.no_site,
            with_csaf: self.csaf,
            prune: self.prune,
            now: fs::build_time()?,
        })
    }
}

pub(super) fn print_summary(
    content: &Content,
    to: &str,
    plan: &Plan,
    published: &Published,
) -> Result<()> {
    for warning in content.warnings.iter().chain(&published.warnings) {
        console::warn(warning);
    }

    let descriptor = &published.descriptor;
    console::say(&format!(
        "Published version {} to {to}: {}, {}",
        descriptor.index_version,
        count(content.data.advisories.len(), "advisory"),
        count(content.data.statements.len(), "statement")
    ))?;

    let shards = count(descriptor.all_shards().len(), "shard");
    let mut work = format!("{} of {shards} written", published.new_shards);
    if plan.prune {
        work += &format!("; {} pruned", count(published.pruned_files, "file"));
    }
    console::say(&format!("{work}; it expires at {}", descriptor.expires_at))?;

    console::say(&format!(
        "To use it: vexary source add NAME {} --key {}",
        plan.main_url(),
        plan.key.fingerprint()
    ))
}

/// Runs `vexary check` on a registry, and prints its problems.
fn passes_check(registry: &Path, config: &Config) -> Result<bool> {
    // A folder that is no registry is refused, with a better message, when it is read.
    if !registry.join(REPO_FILE).exists() {
        return Ok(true);
    }

    let checked = check::registry(registry, config.limits())?;
    if !checked.problems.is_empty() {
        console::to_stderr(&problems::render(&checked, problems::Format::Text)?);
    }
    Ok(checked.count(Level::Error) == 0)
}

/// Returns the URL with no slash at its end, ready to have a path appended.
pub(super) fn parse_base_url(text: &str) -> Result<String> {
    match Url::parse(text) {
        Ok(url) if can_be_base_url(&url) => Ok(url.as_str().trim_end_matches('/').to_owned()),
        _ => fail!("it must be an http or https URL with no query, fragment or password"),
    }
}

fn can_be_base_url(url: &Url) -> bool {
    matches!(url.scheme(), "http" | "https")
        && url.query().is_none()
        && url.fragment().is_none()
        && url.password().is_none()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_base_url_loses_its_last_slash() {
        let url = parse_base_url("https://example.com/vex/").unwrap();
        assert_eq!(url, "https://example.com/vex");
    }

    #[test]
    fn a_base_url_has_nothing_after_its_path_and_no_password() {
        for url in [
            "ftp://example.com",
            "https://example.com?a",
            "https://example.com#a",
            "https://user:secret@example.com",
        ] {
            assert!(parse_base_url(url).is_err(), "{url}");
        }
    }
}
