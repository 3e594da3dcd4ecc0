//! What `oci://…` names: a repository in a registry or a layout on disk, and a tag or a digest.

use std::fmt;
use std::path::{Path, PathBuf};

use url::Url;

use super::digest::Digest;
use crate::error::{Context, Result, error, fail};
use crate::model::ImageName;

const SCHEME: &str = "oci://";
const MAX_TAG_LENGTH: usize = 128;

pub(super) const DOCKER_HUB: &str = "index.docker.io";

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Reference {
    pub(super) location: Location,
    pub tag: Option<String>,
    pub digest: Option<Digest>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Location {
    Registry(RepositoryName),
    Layout(PathBuf),
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct RepositoryName {
    /// With its port.
    pub host: String,
    pub path: String,
}

impl Reference {
    /// The image that a command-line argument names, if it is `oci://…` or a layout's folder.
    pub fn from_argument(argument: &Path) -> Result<Option<Self>> {
        if let Some(text) = argument.to_str()
            && let Some((scheme, rest)) = text.split_at_checked(SCHEME.len())
            && scheme.eq_ignore_ascii_case(SCHEME)
        {
            return Self::parse(rest).map(Some);
        }

        Ok(argument.join("oci-layout").is_file().then(|| Self {
            location: Location::Layout(argument.to_owned()),
            tag: None,
            digest: None,
        }))
    }

    /// The image that a document names. That is always in a registry, and never on this disk.
    pub fn from_name(name: &ImageName) -> Result<Self> {
        Ok(Self {
            location: Location::Registry(RepositoryName::parse(&name.repository)?),
            tag: name.tag.as_deref().map(parse_tag).transpose()?,
            digest: name.digest.as_deref().map(Digest::parse).transpose()?,
        })
    }

    fn parse(text: &str) -> Result<Self> {
        let (tagged, digest) = split_last_segment(text, '@');
        let (name, tag) = split_last_segment(tagged, ':');

        // No message may quote a password.
        let location = if is_path(name) {
            Location::Layout(name.into())
        } else if name.contains('@') {
            return Err(error!("an image's name holds credentials")
                .hint("log in with `docker login` instead"));
        } else {
            let name = RepositoryName::parse(name).in_file(format_args!("{SCHEME}{text}"))?;
            Location::Registry(name)
        };

        Ok(Self {
            location,
            tag: tag.map(parse_tag).transpose()?,
            digest: digest.map(Digest::parse).transpose()?,
        })
    }

    /// The registry and the path, unless the image is in a layout.
    pub fn repository(&self) -> Option<String> {
        match &self.location {
            Location::Registry(name) => Some(name.to_string()),
            Location::Layout(_) => None,
        }
    }

    /// The same repository, at a digest alone.
    pub fn at(&self, digest: &Digest) -> Self {
        Self {
            location: self.location.clone(),
            tag: None,
            digest: Some(digest.clone()),
        }
    }

    /// The arguments by which Syft and Trivy scan this image.
    pub fn scanner_arguments(&self) -> ScannerArguments {
        match &self.location {
            Location::Registry(_) => {
                let name = self.to_string().split_off(SCHEME.len());
                ScannerArguments {
                    syft: format!("registry:{name}"),
                    trivy: name,
                }
            }
            Location::Layout(folder) => ScannerArguments {
                syft: format!("oci-dir:{}", folder.display()),
                trivy: format!("--input {}", folder.display()),
            },
        }
    }
}

pub(crate) struct ScannerArguments {
    pub syft: String,
    pub trivy: String,
}

impl fmt::Display for Reference {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.location {
            Location::Registry(name) => write!(out, "{SCHEME}{name}")?,
            Location::Layout(folder) if is_path(&folder.to_string_lossy()) => {
                write!(out, "{SCHEME}{}", folder.display())?;
            }
            Location::Layout(folder) => write!(out, "{SCHEME}./{}", folder.display())?,
        }

        if let Some(tag) = &self.tag {
            write!(out, ":{tag}")?;
        }
        if let Some(digest) = &self.digest {
            write!(out, "@{digest}")?;
        }
        Ok(())
    }
}

impl RepositoryName {
    /// By Docker's rule, a name is on Docker Hub unless its first part looks like a host.
    fn parse(name: &str) -> Result<Self> {
        let name = name.to_ascii_lowercase();
        let (mut host, path) = match name.split_once('/') {
            Some((host, path)) if host.contains(['.', ':']) || host == "localhost" => (host, path),
            _ => (DOCKER_HUB, name.as_str()),
        };

        if !is_host(host) || !path.split('/').all(is_path_segment) {
            let hint = "write oci://REGISTRY/NAME:TAG, or oci://./FOLDER for an OCI layout";
            return Err(error!("not the name of an image").hint(hint));
        }

        let mut path = path.to_owned();
        if is_docker_hub(host) {
            host = DOCKER_HUB;
            if !path.contains('/') {
                path = format!("library/{path}");
            }
        }
        Ok(Self {
            host: host.to_owned(),
            path,
        })
    }

    /// The host that answers for the registry.
    pub fn api_host(&self) -> &str {
        match self.host.as_str() {
            DOCKER_HUB => "registry-1.docker.io",
            host => host,
        }
    }
}

impl fmt::Display for RepositoryName {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.host, self.path)
    }
}

pub(super) fn is_docker_hub(host: &str) -> bool {
    matches!(
        host,
        DOCKER_HUB | "docker.io" | "registry-1.docker.io" | "registry.hub.docker.com"
    )
}

/// Splits at a separator that comes after the last slash. One before it belongs to a port or a
/// folder's name.
fn split_last_segment(text: &str, separator: char) -> (&str, Option<&str>) {
    match text.rsplit_once(separator) {
        Some((head, tail)) if !tail.contains(['/', '\\']) => (head, Some(tail)),
        _ => (text, None),
    }
}

fn is_path(name: &str) -> bool {
    name.starts_with(['.', '/']) || Path::new(name).is_absolute()
}

fn is_host(host: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b".-_:[]".contains(&byte);
    host.bytes().all(is_allowed) && Url::parse(&format!("https://{host}")).is_ok()
}

fn is_path_segment(segment: &str) -> bool {
    segment.starts_with(|first: char| first.is_ascii_alphanumeric())
        && segment.bytes().all(is_name_byte)
}

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"._-".contains(&byte)
}

fn parse_tag(tag: &str) -> Result<String> {
    let is_valid = (1..=MAX_TAG_LENGTH).contains(&tag.len())
        && !tag.starts_with(['.', '-'])
        && tag.bytes().all(is_name_byte);
    if !is_valid {
        fail!("`{tag}` cannot be an image's tag");
    }
    Ok(tag.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_completed_as_docker_does() {
        for (short, full) in [
            ("nginx:1", "index.docker.io/library/nginx:1"),
            ("docker.io/nginx", "index.docker.io/library/nginx"),
            ("team/shop", "index.docker.io/team/shop"),
            ("localhost/shop", "localhost/shop"),
            ("[::1]:5000/a/shop:V1", "[::1]:5000/a/shop:V1"),
            ("./out/a@b/shop:1", "./out/a@b/shop:1"),
        ] {
            let reference = Reference::parse(short).unwrap();
            assert_eq!(reference.to_string(), format!("oci://{full}"));
        }
    }

    #[test]
    fn what_no_registry_could_hold_is_refused() {
        for text in [
            "",
            "a.io/",
            "a.io/../b",
            "a.io/b?c",
            "a.io/b:",
            "b@1",
            "a b",
        ] {
            assert!(Reference::parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_password_is_not_quoted() {
        let error = Reference::parse("me:secret@a.io/b:1").unwrap_err();
        assert!(!error.to_string().contains("secret"));
    }
}
