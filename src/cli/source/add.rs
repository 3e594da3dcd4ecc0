//! `vexary source add`: checks what can be checked without fetching, and writes the new source.

use std::path::{Path, PathBuf};

use clap::Args;
use url::Host;

use super::trivy;
use crate::cli::console;
use crate::config::{Editor, Origin, Source};
use crate::error::{Context, Error, Result, error};
use crate::model::PurlPattern;
use crate::source::known_feeds::{KNOWN_FEEDS, KnownFeed};
use crate::source::{Place, is_archive_name, is_loopback};
use crate::trust::Fingerprint;

#[derive(Args)]
pub(crate) struct Add {
    /// Any name. These need no location: redhat, suse, ubuntu, docker
    #[arg(required_unless_present = "from_trivy")]
    name: Option<String>,
    /// A URL or path: a published or VEX repository, a registry, registries.json, packages.json,
    /// OSV records, or a CSAF provider, which may also be given by its domain
    location: Option<String>,
    /// Take only data that is signed by this key or its successors
    #[arg(long = "key", value_name = "FINGERPRINT", value_parser = Fingerprint::parse)]
    keys: Vec<Fingerprint>,
    /// Take only git commits or CSAF documents that are signed by this OpenPGP key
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
        let Some(name) = self.name else {
            return trivy::import(editor, self.from_trivy.flatten());
        };

        let (location, feed) = match self.location {
            Some(location) => (with_scheme_if_domain(location), None),
            None => {
                let feed = KnownFeed::named(&name).ok_or_else(|| no_location(&name))?;
                (feed.location.to_owned(), Some(feed))
            }
        };
        let scope = match feed {
            Some(feed) if self.scope.is_empty() => feed.scope()?,
            _ => self.scope,
        };

        let mut source = self.access.apply(Source {
            keys: self.keys,
            pgp: self.pgp,
            scope,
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

        let size = feed.map(|feed| format!(" (about {} MB)", feed.megabytes));
        console::say(&format!(
            "Added {name}{}. The next audit syncs it, or run `vexary sync {name}`.",
            size.unwrap_or_default()
        ))
    }
}

fn no_location(name: &str) -> Error {
    let names: Vec<&str> = KNOWN_FEEDS.iter().map(|feed| feed.name).collect();
    error!("`{name}` is not a known feed, so it needs a location").hint(format!(
        "run `vexary source add NAME LOCATION`, or name one of: {}",
        names.join(", ")
    ))
}

/// A CSAF provider is known by its domain. A file or folder of that name comes first.
fn with_scheme_if_domain(location: String) -> String {
    if is_domain(&location) && !Path::new(&location).exists() {
        format!("https://{location}")
    } else {
        location
    }
}

/// A host, with or without a port, that does not look like the name of a missing file.
fn is_domain(location: &str) -> bool {
    const FILE_ENDINGS: [&str; 9] = [
        "json", "yaml", "yml", "xml", "csv", "txt", "git", "vex", "openvex",
    ];

    let location = location.trim_end_matches('/').to_ascii_lowercase();
    let (host, port) = location.split_once(':').unwrap_or((&location, ""));
    if Host::parse(host).is_err() || host.split('.').any(str::is_empty) {
        return false;
    }
    if !port.is_empty() {
        return port.parse::<u16>().is_ok();
    }

    host.rsplit_once('.').is_some_and(|(_, ending)| {
        ending.starts_with(char::is_alphabetic)
            && !FILE_ENDINGS.contains(&ending)
            && !is_archive_name(host)
    })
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_domain_is_told_from_a_missing_file() {
        for domain in ["example.com", "CSAF.Example.co.uk/", "localhost:8443"] {
            assert!(is_domain(domain), "{domain}");
        }
        for file in [
            "hub", "all.zip", "a.json", "./a.com", "a.com/b", "v1.2", "..", "c:/a",
        ] {
            assert!(!is_domain(file), "{file}");
        }
    }
}
