//! `vexary source add`: checks what can be checked without fetching, and writes the new source.

use std::path::{Path, PathBuf};

use clap::Args;

use super::trivy;
use crate::cli::console;
use crate::config::{Editor, Origin, Source};
use crate::error::{Context, Result, error};
use crate::model::PurlPattern;
use crate::source::{Place, is_loopback};
use crate::trust::Fingerprint;

#[derive(Args)]
pub(crate) struct Add {
    #[arg(required_unless_present = "from_trivy")]
    name: Option<String>,
    /// A URL or path: a published or VEX repository, a registry, registries.json, packages.json,
    /// or OSV records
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

impl Add {
    pub(super) fn run(self, mut editor: Editor) -> Result<()> {
        let (Some(name), Some(location)) = (self.name, self.location) else {
            return trivy::import(editor, self.from_trivy.flatten());
        };

        let mut source = self.access.apply(Source {
            keys: self.keys,
            pgp: self.pgp,
            scope: self.scope,
            handle: self.handle,
            branch: self.branch,
            repos: self.repos,
            ..Source::new(&name, &location, Origin::Configured)
        })?;
        check_location(&source)?;

        // In the config, a relative path would be relative to that file.
        if !source.is_url() && Path::new(&location).is_relative() {
            let path = std::env::current_dir()?.join(location.trim_start_matches("./"));
            source.location = path.to_string_lossy().into_owned();
        }

        editor.add(&source)?;
        editor.save()?;
        console::say(&format!(
            "Added {name}. The next audit syncs it, or run `vexary sync {name}`."
        ))
    }
}

/// Refuses a location that every sync would refuse.
fn check_location(source: &Source) -> Result<()> {
    match Place::of(source)? {
        Place::Web(url, _)
            if url.scheme() == "http" && !source.allow_http && !is_loopback(&url) =>
        {
            Err(error!("plain http is refused beyond loopback")
                .hint("use https, or add --allow-http"))
        }
        Place::Local(path, _) if !path.exists() => Err(error!("there is no such file or folder")
            .in_file(&source.location)
            .hint("a URL starts with https://")),
        _ => Ok(()),
    }
}

// The flags on how to reach a source, which `verify` takes too. This is no doc comment, since clap
// would print one as the help of each command that has these flags.
#[derive(Args)]
pub(crate) struct Access {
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
        let ca_file = self.ca_file.as_deref().map(existing_absolute_path);
        Ok(Source {
            ca_file: ca_file.transpose()?,
            token_env: self.token_env,
            username_env: self.username_env,
            password_env: self.password_env,
            allow_http: self.allow_http,
            ..source
        })
    }
}

fn existing_absolute_path(file: &Path) -> Result<PathBuf> {
    std::fs::metadata(file).in_file(file.display())?;
    std::path::absolute(file).in_file(file.display())
}
