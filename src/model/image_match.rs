//! Whether an image is the one that a statement's purl names, in whichever spelling.
//!
//! One image may be written `pkg:oci/shop?repository_url=ghcr.io/team/shop`,
//! `pkg:oci/ghcr.io/team/shop` or `pkg:docker/team/shop?repository_url=ghcr.io`, and an input may
//! give it names and no purl at all.

use super::component::Component;
use super::image::{DOCKER_HUB, ImageName, canonical_repository};
use super::purl::Purl;
use super::purl_match::{Mismatch, qualifier_matches};

impl ImageName {
    /// `None` unless the purl is an image's.
    fn of_purl(purl: &Purl) -> Option<Self> {
        let is_docker = purl.package_type() == "docker";
        if !is_docker && purl.package_type() != "oci" {
            return None;
        }

        let repository = match purl.qualifier("repository_url") {
            Some(url) => with_path(url, purl),
            None => purl.path().to_owned(),
        };
        let digest = purl.version().filter(|version| version.contains(':'));
        let tag_as_version = purl.version().filter(|_| digest.is_none());

        Some(Self {
            repository: repository.to_ascii_lowercase(),
            tag: purl.qualifier("tag").or(tag_as_version).map(str::to_owned),
            digest: digest.map(str::to_ascii_lowercase),
        })
    }

    pub fn is_bare(&self) -> bool {
        !self.repository.contains('/')
    }

    /// With its registry. As Docker has it, a repository with none is on Docker Hub.
    pub fn full_repository(&self) -> String {
        match self.host() {
            Some(_) => canonical_repository(&self.repository, self.name()),
            None => canonical_repository(&format!("{DOCKER_HUB}/{}", self.repository), self.name()),
        }
    }
}

/// A `repository_url` may be the registry alone, or end in some or all of the purl's path.
fn with_path(url: &str, purl: &Purl) -> String {
    let url = url
        .rsplit("://")
        .next()
        .unwrap_or(url)
        .trim_end_matches('/');
    if !url.contains('/') {
        return format!("{url}/{}", purl.path());
    }

    // What the URL has of the path already is not added again.
    let path = purl.path().to_ascii_lowercase();
    let url = url.to_ascii_lowercase();
    let parts: Vec<&str> = path.split('/').collect();
    let is_in_url = |parts: &[&str]| url.ends_with(&format!("/{}", parts.join("/")));
    let shared = match (1..=parts.len()).rfind(|&count| is_in_url(&parts[..count])) {
        Some(count) => count,
        None if is_in_url(&parts[parts.len() - 1..]) => parts.len(),
        None => 0,
    };
    canonical_repository(&format!("{url}/{}", parts[shared..].join("/")), purl.name())
}

impl Component {
    /// Every name that it has as an image. It has none if it is no image.
    pub fn all_image_names(&self) -> Vec<ImageName> {
        let mut names = self.image_names.clone();
        names.extend(self.purl.as_ref().and_then(ImageName::of_purl));
        names
    }
}

/// `None` unless both are images.
pub(super) fn image_matches(
    stated_purl: &Purl,
    component: &Component,
) -> Option<Result<(), Mismatch>> {
    let stated = ImageName::of_purl(stated_purl)?;
    let mut names = component.all_image_names();
    if names.is_empty() {
        return None;
    }

    names.retain(|name| name.name() == stated.name());
    if names.is_empty() {
        return Some(Err(Mismatch::Package));
    }
    names.retain(|name| is_in_repository(name, &stated, stated_purl));

    Some(compare(&stated, &names).and_then(|()| compare_the_rest(stated_purl, component)))
}

fn is_in_repository(actual: &ImageName, stated: &ImageName, stated_purl: &Purl) -> bool {
    // A bare OCI name is that image in any registry, and a bare Docker name is Docker Hub's.
    if stated.is_bare() && (actual.is_bare() || stated_purl.package_type() == "oci") {
        return true;
    }

    // An image that is known by a bare name may never have been in any registry.
    !actual.is_bare() && actual.full_repository() == stated.full_repository()
}

/// `names` are those of the image in the stated repository.
fn compare(stated: &ImageName, names: &[ImageName]) -> Result<(), Mismatch> {
    if names.is_empty() {
        return Err(Mismatch::Qualifier("repository_url".to_owned()));
    }
    if stated.digest.is_some() && !names.iter().any(|name| name.digest == stated.digest) {
        return Err(Mismatch::Version);
    }
    if stated.tag.is_some() && !names.iter().any(|name| name.tag == stated.tag) {
        return Err(Mismatch::Qualifier("tag".to_owned()));
    }
    Ok(())
}

fn compare_the_rest(stated: &Purl, component: &Component) -> Result<(), Mismatch> {
    let actual = component.purl.as_ref();
    if stated.subpath().is_some() && stated.subpath() != actual.and_then(Purl::subpath) {
        return Err(Mismatch::Subpath);
    }

    for (key, value) in stated.qualifiers() {
        let is_compared = matches!(key, "repository_url" | "tag" | "vers");
        if !is_compared && !actual.is_some_and(|actual| qualifier_matches(key, value, actual)) {
            return Err(Mismatch::Qualifier(key.to_owned()));
        }
    }
    Ok(())
}

/// The purls that a statement on the image may be filed under: each ending of its repository, as
/// either type, at each of its tags and digests.
pub(super) fn spellings(component: &Component) -> Vec<Purl> {
    let names = component.all_image_names();
    let mut purls = Vec::new();

    for name in &names {
        let mut versions: Vec<_> = [&name.tag, &name.digest]
            .into_iter()
            .flatten()
            .map(|text| Some(&**text))
            .collect();
        if versions.is_empty() {
            versions.push(None);
        }

        for path in paths(name) {
            for &version in &versions {
                purls.extend(Purl::build("oci", &path, version));
                purls.extend(Purl::build("docker", &path, version));
            }
        }
    }
    purls
}

fn paths(name: &ImageName) -> Vec<String> {
    let full = name.full_repository();

    let mut paths = vec![name.repository.clone()];
    paths.extend(
        full.match_indices('/')
            .map(|(slash, _)| full[slash + 1..].to_owned()),
    );
    paths.extend(full.strip_prefix("index.").map(str::to_owned));
    paths.push(full);

    paths.sort();
    paths.dedup();
    paths
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matches(stated: &str, image: &str) -> bool {
        let mut component = Component::container("image");
        component.name_image(vec![ImageName::parse(image).unwrap()]);

        let stated: Purl = stated.parse().unwrap();
        let is_match = image_matches(&stated, &component) == Some(Ok(()));
        let is_found = spellings(&component)
            .iter()
            .any(|purl| purl.key() == stated.key());
        assert!(is_found || !is_match, "{stated} would not be looked up");
        is_match
    }

    #[test]
    fn each_spelling_names_the_image() {
        for stated in [
            "pkg:oci/shop",
            "pkg:oci/shop?tag=1.4&repository_url=ghcr.io/team",
            "pkg:oci/ghcr.io%2Fteam%2Fshop@sha256:AB",
            "pkg:docker/team/shop@1.4?repository_url=ghcr.io",
        ] {
            assert!(
                matches(stated, "ghcr.io/team/shop:1.4@sha256:ab"),
                "{stated}"
            );
        }
        assert!(matches("pkg:docker/nginx", "docker.io/library/nginx:1"));
    }

    #[test]
    fn another_registry_owner_tag_or_digest_is_another_image() {
        for stated in [
            "pkg:docker/shop",
            "pkg:docker/team/shop",
            "pkg:oci/shop?repository_url=ghcr.io/other/shop",
            "pkg:oci/shop?tag=1.4.0",
            "pkg:oci/shop@sha256:cd",
            "pkg:oci/shop?arch=arm64",
        ] {
            assert!(
                !matches(stated, "ghcr.io/team/shop:1.4@sha256:ab"),
                "{stated}"
            );
        }
        assert!(!matches(
            "pkg:oci/shop?repository_url=docker.io/library/shop",
            "shop:1"
        ));
    }
}
