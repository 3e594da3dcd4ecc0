//! `vexary source`.

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use serde::Deserialize;
use serde_json::json;

use super::sync::{ListFormat, holdings};
use super::{console, one_of};
use crate::config::{Config, Editor, Origin, Source};
use crate::error::{Context, Result, error, fail};
use crate::fs;
use crate::model::PurlPattern;
use crate::parse::time::{self, Period};
use crate::parse::{Limits, List, yaml};
use crate::render;
use crate::render::terminal::{BOLD, CAUTION, DIM, PLAIN, Page};
use crate::source::{self, Place, built_in};
use crate::trust::Fingerprint;

#[derive(Subcommand)]
pub(super) enum Command {
    /// Add a source, below those that are there
    Add(Box<Add>),
    /// List the sources, highest priority first
    List {
        #[arg(long, short, default_value = "table", value_parser = one_of!(ListFormat), ignore_case = true)]
        format: ListFormat,
    },
    /// Remove a source, with its stored data and all that was pinned for it
    Remove { name: String },
    /// Use a source again
    Enable { name: String },
    /// Stop using a source, but keep it
    Disable { name: String },
    /// Change a source's priority
    #[command(
        override_usage = "vexary source move <NAME> <POSITION|--before <NAME>|--after <NAME>>"
    )]
    Move(Move),
}

// How to reach a source. `verify` takes these too.
#[derive(Args)]
pub(super) struct Access {
    /// Also trust the certificate authorities in this PEM file
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
    /// Send the bearer token that this environment variable holds
    #[arg(long, value_name = "VARIABLE", conflicts_with = "username_env")]
    token_env: Option<String>,
    /// Send the user name that this environment variable holds
    #[arg(long, value_name = "VARIABLE", requires = "password_env")]
    username_env: Option<String>,
    /// Send the password that this environment variable holds
    #[arg(long, value_name = "VARIABLE", requires = "username_env")]
    password_env: Option<String>,
    /// Allow plain http beyond loopback
    #[arg(long)]
    allow_http: bool,
}

impl Access {
    pub fn apply(self, source: Source) -> Result<Source> {
        let Self {
            ca_file,
            token_env,
            username_env,
            password_env,
            allow_http,
        } = self;
        let ca_file = ca_file
            .map(|file| {
                std::fs::metadata(&file)
                    .and_then(|_| std::path::absolute(&file))
                    .in_file(file.display())
            })
            .transpose()?;
        Ok(Source {
            ca_file,
            token_env,
            username_env,
            password_env,
            allow_http,
            ..source
        })
    }
}

#[derive(Args)]
pub(super) struct Add {
    #[arg(required_unless_present = "from_trivy")]
    name: Option<String>,
    /// A URL or path: a published or VEX repository, a registry, registries.json, packages.json, or OSV records
    #[arg(required_unless_present = "from_trivy")]
    location: Option<String>,
    /// Take only data that is signed by this key or its successors
    #[arg(long = "key", value_name = "FINGERPRINT", value_parser = Fingerprint::parse)]
    keys: Vec<Fingerprint>,
    /// Take only git commits that are signed by this OpenPGP key
    #[arg(long, value_name = "FINGERPRINT")]
    pgp: Vec<String>,
    /// Let its statements speak only for these products, such as 'pkg:golang/github.com/rancher/*'
    #[arg(long, value_name = "PATTERN", value_parser = PurlPattern::parse)]
    scope: Vec<PurlPattern>,
    /// The registry to take from a registries.json [default: the name]
    #[arg(long)]
    handle: Option<String>,
    /// The git branch
    #[arg(long)]
    branch: Option<String>,
    /// Read this inactive sub-repo too; '*' for all
    #[arg(long = "repo", value_name = "SUB_REPO")]
    repos: Vec<String>,
    /// Import the repositories of Trivy's repository.yaml [default: where Trivy keeps it]
    #[arg(long, value_name = "FILE", conflicts_with_all = ["name", "location", "keys", "pgp"])]
    from_trivy: Option<Option<PathBuf>>,
    #[command(flatten)]
    access: Access,
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("place").required(true))]
pub(super) struct Move {
    name: String,
    /// Its new place; 1 is the highest priority
    #[arg(group = "place", value_parser = clap::value_parser!(u32).range(1..))]
    position: Option<u32>,
    /// Put it just above this source
    #[arg(long, group = "place", value_name = "NAME")]
    before: Option<String>,
    /// Put it just below this source
    #[arg(long, group = "place", value_name = "NAME")]
    after: Option<String>,
}

impl Add {
    fn run(self, editor: &mut Editor) -> Result<Vec<String>> {
        let (Some(name), Some(location)) = (self.name, self.location) else {
            return import_from_trivy(editor, self.from_trivy.flatten());
        };
        let Self {
            keys,
            pgp,
            scope,
            handle,
            branch,
            repos,
            access,
            ..
        } = self;
        let mut source = access.apply(Source {
            keys,
            pgp,
            scope,
            handle,
            branch,
            repos,
            ..Source::new(&name, &location, Origin::Configured)
        })?;
        match Place::of(&source)? {
            Place::Web(url, _)
                if url.scheme() == "http" && !source.allow_http && !source::is_loopback(&url) =>
            {
                return Err(error!("plain http is refused beyond loopback")
                    .hint("use https, or add --allow-http"));
            }
            Place::Local(path, _) if !path.exists() => {
                return Err(error!("there is no such file or folder")
                    .in_file(&location)
                    .hint("a URL starts with https://"));
            }
            _ if !source.is_url() && Path::new(&location).is_relative() => {
                source.location = std::env::current_dir()?
                    .join(location.trim_start_matches("./"))
                    .to_string_lossy()
                    .into_owned()
            }
            _ => {}
        }
        editor.add(&source)?;
        Ok(vec![format!(
            "Added {name}. The next audit syncs it, or run `vexary sync {name}`."
        )])
    }
}

fn import_from_trivy(editor: &mut Editor, file: Option<PathBuf>) -> Result<Vec<String>> {
    #[derive(Deserialize)]
    struct TrivyConfig {
        #[serde(deserialize_with = "List::deserialize")]
        repositories: List<Repository>,
    }
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Repository {
        name: String,
        url: String,
        enabled: bool,
        username: Option<String>,
        token: Option<String>,
        insecure: bool,
    }
    let home = std::env::var_os("XDG_DATA_HOME")
        .filter(|home| !home.is_empty())
        .map(PathBuf::from)
        .or_else(std::env::home_dir)
        .unwrap_or_default();
    let file = file.unwrap_or_else(|| home.join(".trivy/vex/repository.yaml"));
    let trivy: TrivyConfig =
        yaml::read(&fs::read(&file, Limits::default().yaml())?).in_file(file.display())?;
    let mut messages = Vec::new();
    for repository in trivy.repositories.0 {
        let name = repository.name.replace(
            |c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c),
            "-",
        );
        if editor.position(&name).is_some() {
            messages.push(format!(
                "Left {name} as it is: there is a source of that name already."
            ));
            continue;
        }
        // Secrets are never copied into our config.
        let variable = |secret: &Option<String>, what: &str| {
            secret
                .as_ref()
                .filter(|secret| !secret.is_empty())
                .map(|_| {
                    format!(
                        "VEXARY_{}_{what}",
                        name.to_ascii_uppercase().replace(['-', '.'], "_")
                    )
                })
        };
        let token_env = variable(&repository.token, "TOKEN");
        let [username_env, password_env] = ["USERNAME", "PASSWORD"]
            .map(|what| variable(&repository.username, what).filter(|_| token_env.is_none()));
        let source = Source {
            enabled: Some(repository.enabled),
            token_env,
            username_env,
            password_env,
            ..Source::new(&name, &repository.url, Origin::Configured)
        };
        if !source.is_url() {
            return Err(error!("the repository {name} has no URL").in_file(file.display()));
        }
        editor.add(&source).in_file(file.display())?;
        let variables: Vec<&str> = [
            &source.token_env,
            &source.username_env,
            &source.password_env,
        ]
        .into_iter()
        .flatten()
        .map(String::as_str)
        .collect();
        messages.push(format!(
            "Added {name}{}.",
            if repository.enabled { "" } else { ", disabled" }
        ));
        messages.extend((!variables.is_empty()).then(|| {
            format!(
                "  Its credentials were not copied; set {}.",
                variables.join(" and ")
            )
        }));
        messages.extend(repository.insecure.then(|| {
            "  Certificates are always checked; set `ca_file` if it has a private authority."
                .to_owned()
        }));
    }
    Ok(messages)
}

fn list(config: &Config, format: ListFormat) -> Result<()> {
    let family = |name: &str, location: &str| Source::new(name, location, Origin::BuiltIn);
    let families = [
        built_in::vexhub(config),
        family(built_in::OSV, &config.settings.sync.osv_base_url),
        family(built_in::ZOI, &config.settings.sync.zoi_registries_url),
    ];
    let in_use = built_in::in_use(config)
        .into_iter()
        .filter(|source| source.name != built_in::VEXHUB);
    let built_ins = families
        .into_iter()
        .chain(in_use)
        .filter(|source| config.built_ins && config.source(&source.name).is_none());
    let (mut page, mut rows) = (Page::default(), Vec::new());
    for source in config.settings.sources.iter().cloned().chain(built_ins) {
        let is_built_in = source.origin == Origin::BuiltIn;
        let is_enabled = if is_built_in {
            built_in::is_enabled(config, &source.name)
        } else {
            source.is_enabled()
        };
        let stored = source::slot(config, &source).open();
        let provenance = stored
            .as_ref()
            .ok()
            .and_then(Option::as_ref)
            .map(|(_, provenance)| provenance);
        let (checked_at, is_verified) = (
            provenance.and_then(|provenance| provenance.checked_at),
            provenance.is_some_and(|provenance| provenance.verified),
        );
        let state = match (&stored, checked_at) {
            (Ok(Some((index, _))), Some(time)) => {
                format!(
                    "{}; checked {} ago",
                    holdings(index.summary()),
                    Period::between(time, time::now()).roughly()
                )
            }
            (Err(_), _) => "damaged; the next sync builds it again".to_owned(),
            _ if is_built_in => "fetched when an input needs it".to_owned(),
            _ => "never synced".to_owned(),
        };
        let trust = if is_verified {
            "verified"
        } else if source.keys.is_empty() && source.pgp.is_empty() {
            "unverified"
        } else {
            "pinned"
        };
        let marks: Vec<&str> = [
            is_built_in.then_some("built in"),
            (!is_enabled).then_some("disabled"),
            Some(trust),
        ]
        .into_iter()
        .flatten()
        .collect();
        page.line(&[
            (BOLD, &source.name),
            (DIM, &format!("  {}", marks.join(", "))),
        ]);
        page.verbatim(&format!("  {}", source.shown_location()));
        page.wrapped((PLAIN, "  "), DIM, &state);
        let failure = provenance
            .and_then(|provenance| provenance.failure.as_ref())
            .map(|(_, cause)| cause);
        failure
            .into_iter()
            .for_each(|cause| page.wrapped((CAUTION, "  last update failed: "), PLAIN, cause));
        let summary = stored
            .as_ref()
            .ok()
            .and_then(Option::as_ref)
            .map(|(index, _)| index.summary());
        rows.push(json!({
            "name": source.name, "location": source.shown_location(), "enabled": is_enabled, "built_in": is_built_in, "verified": is_verified,
            "keys": source.keys, "pgp": source.pgp, "checked_at": checked_at, "failure": failure,
            "advisories": summary.map(|all| all.advisories), "statements": summary.map(|all| all.statements), "packages": summary.map(|all| all.packages),
        }));
    }
    if rows.is_empty() && format == ListFormat::Table {
        console::note("There are no sources. Add one with `vexary source add`.");
    }
    if format == ListFormat::Json {
        console::emit(&render::json(
            &json!({ "schema_version": 1, "sources": rows }),
        )?)
    } else {
        console::emit_styled(&page.finish())
    }
}

fn is_built_in(name: &str) -> bool {
    [built_in::VEXHUB, built_in::OSV, built_in::ZOI].contains(&name)
        || name.starts_with("zoi-")
        || built_in::is_feed(name)
}

impl Command {
    pub fn run(self, named: Option<&Path>) -> Result<()> {
        if let Self::List { format } = self {
            return list(&Config::load(named, None)?, format);
        }
        let mut editor = Editor::open(&Config::places(named, None)?.0)?;
        let mut removed = None;
        let is_enabling = matches!(self, Self::Enable { .. });
        let messages = match self {
            Self::List { .. } => Vec::new(),
            Self::Add(add) => add.run(&mut editor)?,
            Self::Remove { name } if editor.position(&name).is_none() && is_built_in(&name) => {
                fail!("{name} is built in; turn it off with `vexary source disable {name}`")
            }
            Self::Remove { name } => {
                editor.remove(editor.require(&name)?);
                removed = Some((Config::load(named, None)?, name.clone()));
                vec![format!("Removed {name}.")]
            }
            Self::Enable { name } | Self::Disable { name } => {
                match editor.require(&name) {
                    Err(_) if is_built_in(&name) => {
                        let family = name
                            .split_once('-')
                            .map(|(family, _)| family)
                            .filter(|_| is_enabling);
                        if let Some(family) = family
                            && Config::load(named, None).is_ok_and(|config| {
                                config
                                    .settings
                                    .disabled_built_ins
                                    .iter()
                                    .any(|off| off == family)
                            })
                        {
                            fail!("all of `{family}` is disabled; enable that first");
                        }
                        editor.set_built_in_enabled(&name, is_enabling);
                    }
                    position => editor.set_enabled(position?, is_enabling),
                }
                vec![format!(
                    "{} {name}.",
                    if is_enabling { "Enabled" } else { "Disabled" }
                )]
            }
            Self::Move(Move {
                name,
                position,
                before,
                after,
            }) => {
                let from = editor.require(&name)?;
                let to = match (position, before.as_ref().or(after.as_ref())) {
                    (_, Some(other)) => editor.require(other).map(|other| {
                        other - usize::from(other > from)
                            + usize::from(after.is_some() && other != from)
                    })?,
                    (position, None) => position.unwrap_or(1) as usize - 1,
                };
                editor.reorder(from, to);
                vec![format!(
                    "Moved {name} to place {}.",
                    editor.require(&name)? + 1
                )]
            }
        };
        editor.save()?;
        // Only now: had the config not been saved, the source would live on without its rollback floor.
        if let Some((config, name)) = removed {
            ["json", "git.json", "asc"]
                .iter()
                .try_for_each(|ending| fs::remove(&config.trust_file(&name, ending)))?;
            config
                .source(&name)
                .map_or(Ok(()), |source| source::slot(&config, source).remove())?;
        }
        messages
            .iter()
            .try_for_each(|message| console::say(message))
    }
}
