//! Parses a source's location, which tells the transport to start with. Nothing is fetched here.

use std::path::{Path, PathBuf};

use url::Url;

use super::transport::archive::is_archive_name;
use crate::config::Source;
use crate::error::{Result, error, fail};
use crate::format::vex_repository::split_subdirectory;

/// A parsed location. The second field is the `folder` of `archive.tar.gz//folder`.
pub(crate) enum Place {
    Local(PathBuf, Option<String>),
    Web(Url, Option<String>),
    /// A URL or path as git takes it.
    Git(String),
}

impl Place {
    pub fn of(source: &Source) -> Result<Self> {
        source.check()?;

        if is_spelled_as_git(source) {
            let remote = source.location.trim_start_matches("git+");
            Ok(Self::Git(remote.to_owned()))
        } else if source.is_url() {
            Self::of_url(source)
        } else {
            Ok(Self::of_path(&source.location))
        }
    }

    fn of_path(location: &str) -> Self {
        let (archive, subdirectory) = split_subdirectory(location);
        if Path::new(&archive).is_file() {
            return Self::Local(archive.into(), subdirectory);
        }

        // In `registries.json#handle`, the handle is no part of the file's name.
        match location.split_once(".json#") {
            Some((stem, _handle)) => Self::Local(format!("{stem}.json").into(), None),
            None => Self::Local(location.into(), None),
        }
    }

    fn of_url(source: &Source) -> Result<Self> {
        let location = &source.location;
        let (address, subdirectory) = split_subdirectory(location);
        let url = Url::parse(&address)
            .map_err(|fault| error!("`{}` is not a URL: {fault}", source.shown_location()))?;

        match url.scheme() {
            "http" | "https" => Ok(Self::Web(url, subdirectory)),
            "file" => {
                let Ok(path) = url.to_file_path() else {
                    fail!("`{location}` is not a local file's URL");
                };
                if path.join(".git").exists() || path.join("HEAD").is_file() {
                    Ok(Self::Git(location.clone()))
                } else {
                    Ok(Self::Local(path, subdirectory))
                }
            }
            other => Err(error!("the scheme `{other}` is not supported")
                .hint("use https, ssh for git, or a local path")),
        }
    }

    /// The URL, if it names a web site or a folder on one, and not a JSON file or an archive.
    pub(super) fn site(&self) -> Option<&Url> {
        let Self::Web(url, None) = self else {
            return None;
        };
        let path = url.path().to_ascii_lowercase();
        let names_file = path.ends_with(".json") || is_archive_name(&path);
        (!names_file).then_some(url)
    }
}

fn is_spelled_as_git(source: &Source) -> bool {
    let location = source.location.as_str();
    let has_git_scheme = ["git+", "git://", "ssh://"]
        .iter()
        .any(|scheme| location.starts_with(scheme));
    if has_git_scheme || Source::is_scp_style(location) {
        return true;
    }

    location.trim_end_matches('/').ends_with(".git")
        && (source.is_url() || Path::new(location).join("HEAD").is_file())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Origin;

    fn place(location: &str) -> Place {
        Place::of(&Source::new("test", location, Origin::Configured)).unwrap()
    }

    #[test]
    fn git_is_told_by_its_spelling() {
        for location in [
            "https://example.com/registry.git/",
            "git+https://example.com/registry",
            "ssh://example.com/registry",
            "git@example.com:registry",
        ] {
            assert!(matches!(place(location), Place::Git(_)), "{location}");
        }
    }

    #[test]
    fn a_url_is_a_site_unless_it_names_a_file() {
        assert!(place("https://example.com/hub").site().is_some());
        for location in [
            "https://example.com/ALL.ZIP",
            "https://example.com/registries.json",
            "https://example.com/download//folder",
        ] {
            assert!(place(location).site().is_none(), "{location}");
        }
    }
}
