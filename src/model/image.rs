//! The names of container images.

use super::purl::Purl;

pub(super) const DOCKER_HUB: &str = "index.docker.io";
const DOCKER_HUB_HOSTS: [&str; 5] = [
    DOCKER_HUB,
    "docker.io",
    "registry-1.docker.io",
    "registry.hub.docker.com",
    "hub.docker.com",
];

/// One name of an image: `registry.example.com/team/shop:1.4@sha256:…`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ImageName {
    /// The name with as much of its registry and path as is known, in lower case.
    pub repository: String,
    pub tag: Option<String>,
    /// The digest of its manifest or index, as `sha256:…`. An image's id is not one.
    pub digest: Option<String>,
}

impl ImageName {
    /// Reads `[HOST/][PATH/]NAME[:TAG][@DIGEST]`. `None` if no registry could hold such a name.
    pub fn parse(reference: &str) -> Option<Self> {
        let (tagged, digest) = match reference.trim().split_once('@') {
            Some((tagged, digest)) => (tagged, Some(digest)),
            None => (reference.trim(), None),
        };
        let (repository, tag) = match tagged.rsplit_once(':') {
            Some((repository, tag)) if !tag.contains('/') => (repository, Some(tag)),
            _ => (tagged, None),
        };

        repository.split('/').all(is_path_segment).then(|| Self {
            repository: repository.to_ascii_lowercase(),
            tag: tag.map(str::to_owned),
            digest: digest.map(str::to_ascii_lowercase),
        })
    }

    /// The last segment of its repository.
    pub fn name(&self) -> &str {
        self.repository.rsplit('/').next().unwrap_or_default()
    }

    /// The registry's host, if the repository starts with one.
    pub(super) fn host(&self) -> Option<&str> {
        let (first, _) = self.repository.split_once('/')?;
        (first.contains(['.', ':']) || first == "localhost").then_some(first)
    }

    /// A bare name may be of an image that was only built, so it gets no `repository_url`.
    pub fn purl(&self) -> Option<Purl> {
        let url = match self.host() {
            Some(_) => canonical_repository(&self.repository, self.name()),
            None if self.repository.contains('/') => format!("{DOCKER_HUB}/{}", self.repository),
            None => String::new(),
        };

        let purl = Purl::build("oci", self.name(), self.digest.as_deref()).ok()?;
        Some(
            purl.with_qualifier("repository_url", &url)
                .with_qualifier("tag", self.tag.as_deref().unwrap_or_default()),
        )
    }
}

fn is_path_segment(segment: &str) -> bool {
    segment.starts_with(|first: char| first.is_ascii_alphanumeric())
        && segment
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"._-:".contains(&byte))
}

/// A `repository_url` as Trivy writes it: with no scheme, with Docker Hub as `index.docker.io`, and
/// with the image's name at the end.
pub(crate) fn canonical_repository(url: &str, image_name: &str) -> String {
    let without_scheme = url.rsplit("://").next().unwrap_or(url);
    let url = without_scheme.trim_end_matches('/').to_ascii_lowercase();
    let (mut host, path) = url.split_once('/').unwrap_or((&url, ""));

    let image_name = image_name.to_ascii_lowercase();
    let mut segments: Vec<&str> = path
        .split('/')
        .filter(|segment| !segment.is_empty())
        .collect();
    if segments.last() != Some(&image_name.as_str()) {
        segments.push(&image_name);
    }

    if DOCKER_HUB_HOSTS.contains(&host) {
        host = DOCKER_HUB;
        // Docker Hub keeps its official images under `library`.
        if segments.len() == 1 {
            segments.insert(0, "library");
        }
    }
    format!("{host}/{}", segments.join("/"))
}

/// Whether two `repository_url`s are of one image.
pub(super) fn same_repository(left: &str, right: &str, image_name: &str) -> bool {
    let canonical_left = canonical_repository(left, image_name);
    let canonical_right = canonical_repository(right, image_name);

    // An owner may have the name of its image, so a URL that ends in the name may still lack it.
    canonical_left == canonical_right
        || with_name_added(left, image_name) == canonical_right
        || canonical_left == with_name_added(right, image_name)
}

fn with_name_added(url: &str, image_name: &str) -> String {
    canonical_repository(
        &format!("{}/{image_name}", url.trim_end_matches('/')),
        image_name,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn docker_hub_has_one_spelling() {
        for url in [
            "docker.io",
            "https://registry-1.docker.io/library/",
            "hub.docker.com/nginx",
        ] {
            assert_eq!(
                canonical_repository(url, "nginx"),
                "index.docker.io/library/nginx"
            );
        }
    }

    #[test]
    fn an_owner_may_share_the_name_of_its_image() {
        assert!(same_repository("ghcr.io/acme", "ghcr.io/acme/acme", "acme"));
        assert!(!same_repository("ghcr.io/acme", "ghcr.io/other/app", "app"));
    }
}
