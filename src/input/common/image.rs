//! The purl of the container image that a scanner's report is about.

use crate::model::{Purl, canonical_repository};

/// An image as Docker describes it, and as scanners repeat it.
pub(crate) struct Image<'a> {
    /// As in `registry/path/name@sha256:…`.
    pub repo_digest: &'a str,
    /// As in `registry/path/name:tag`.
    pub repo_tag: Option<&'a str>,
    pub architecture: Option<&'a str>,
}

impl Image<'_> {
    pub fn purl(&self) -> Option<Purl> {
        let (repository, digest) = self.repo_digest.split_once('@')?;
        let name = repository.rsplit('/').next()?;
        let url = canonical_repository(&with_registry(repository), name);

        let mut purl = Purl::build("oci", name, Some(digest)).ok()?;
        purl = purl.with_qualifier("repository_url", &url);
        if let Some(architecture) = self.architecture {
            purl = purl.with_qualifier("arch", architecture);
        }
        if let Some(tag) = self.tag() {
            purl = purl.with_qualifier("tag", tag);
        }
        Some(purl)
    }

    fn tag(&self) -> Option<&str> {
        let (_, tag) = self.repo_tag?.rsplit_once(':')?;
        // A colon that is followed by a slash is that of a registry's port.
        (!tag.contains('/')).then_some(tag)
    }
}

/// By Docker's rule, a repository is on Docker Hub unless its first part looks like a host.
fn with_registry(repository: &str) -> String {
    match repository.split_once('/') {
        Some((host, _)) if host.contains(['.', ':']) || host == "localhost" => {
            repository.to_owned()
        }
        _ => format!("docker.io/{repository}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repository_with_no_host_is_on_docker_hub() {
        assert_eq!(with_registry("acme/app"), "docker.io/acme/app");
        assert_eq!(with_registry("localhost/app"), "localhost/app");
        assert_eq!(with_registry("example.com/app"), "example.com/app");
    }

    #[test]
    fn a_port_is_not_a_tag() {
        let image = Image {
            repo_digest: "registry:5000/app@sha256:0",
            repo_tag: Some("registry:5000/app"),
            architecture: None,
        };

        assert_eq!(image.purl().unwrap().qualifier("tag"), None);
    }
}
