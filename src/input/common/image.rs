//! The names and the purl of the container image that an SBOM or a scanner's report is about.

use crate::collections::{Map, Set};
use crate::model::{Component, ImageName, Purl, canonical_repository};

/// Tools that are given a saved image take the file's name for the image's.
const ARCHIVE_ENDINGS: [&str; 8] = [".tar", ".tgz", ".gz", ".zst", ".xz", ".bz2", ".oci", ".sif"];

/// The lengths of an image's id as Docker shows it and in full.
const ID_LENGTHS: [usize; 2] = [12, 64];

/// Names an SBOM's component that is an image: by `references`, or else by its name and version.
pub(crate) fn name_listed_image(component: &mut Component, references: Vec<&str>) {
    let mut names = image_names(references);
    if names.is_empty() {
        let own = reference_at(&component.name, component.version.as_deref());
        names = image_names([own.as_str()]);
    }
    name_image(component, names);
}

/// Names an image. A name must not be vaguer than the purl, or it could pass for another image's.
pub(crate) fn name_image(component: &mut Component, mut names: Vec<ImageName>) {
    if let Some(purl) = &component.purl
        && let Some(url) = purl.qualifier("repository_url")
    {
        for name in &mut names {
            if name.repository.eq_ignore_ascii_case(purl.name()) {
                name.repository = canonical_repository(url, purl.name());
            }
        }
    }
    component.name_image(names);
}

/// Joins an image's name and its version, which Syft sets to the tag or to the digest.
pub(crate) fn reference_at(name: &str, version: Option<&str>) -> String {
    let last_segment = name.rsplit('/').next().unwrap_or_default();

    match version.map(str::trim) {
        Some(digest) if is_digest(digest) && !name.contains('@') => format!("{name}@{digest}"),
        Some(tag) if is_tag(tag) && !last_segment.contains(':') => format!("{name}:{tag}"),
        _ => name.to_owned(),
    }
}

/// The names among the references to one image. Docker lists an image's tags apart from its
/// digests, so those of one repository are put together.
pub(crate) fn image_names<'a>(references: impl IntoIterator<Item = &'a str>) -> Vec<ImageName> {
    let parsed = references.into_iter().filter_map(ImageName::parse);
    let mut names: Vec<ImageName> = parsed.filter(is_a_name).collect();

    let mut digests = Map::default();
    for name in &names {
        if let Some(digest) = &name.digest {
            digests
                .entry(name.repository.clone())
                .or_insert(digest.clone());
        }
    }
    for name in names.iter_mut().filter(|name| name.digest.is_none()) {
        name.digest = digests.get(&name.repository).cloned();
    }

    without_repeats(names)
}

/// A name with no tag repeats one that differs only in having a tag.
fn without_repeats(mut names: Vec<ImageName>) -> Vec<ImageName> {
    names.sort_by_key(|name| name.tag.is_none());

    let mut tags: Map<_, Set<Option<String>>> = Map::default();
    names.retain(|name| {
        let seen = tags
            .entry((name.repository.clone(), name.digest.clone()))
            .or_default();
        (name.tag.is_some() || seen.is_empty()) && seen.insert(name.tag.clone())
    });
    names
}

/// An image's id and an archive's file name have the syntax of a name too.
fn is_a_name(name: &ImageName) -> bool {
    let repository = name.repository.as_str();
    let is_id =
        repository == "sha256" || (ID_LENGTHS.contains(&repository.len()) && is_hex(repository));

    // In `docker-archive:app.tar`, the file's name is where a tag would be.
    let is_archive = ARCHIVE_ENDINGS
        .iter()
        .any(|ending| repository.ends_with(ending))
        || matches!(repository, "docker-archive" | "oci-archive" | "oci-dir");

    !is_id && !is_archive
}

fn is_digest(text: &str) -> bool {
    text.split_once(':')
        .is_some_and(|(algorithm, hex)| algorithm.starts_with("sha") && is_hex(hex))
}

fn is_hex(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

fn is_tag(text: &str) -> bool {
    !text.is_empty()
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
}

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
    fn an_id_or_a_file_is_no_name() {
        let references = [
            "img.tar",
            "out/a.tar.gz@sha256:0",
            "sha256:ab",
            "0123456789ab",
            "./a",
        ];

        assert_eq!(image_names(references), []);
    }

    #[test]
    fn a_tag_and_a_digest_of_one_repository_are_one_name() {
        let names = image_names(["shop@sha256:ab", "shop:1.4", "shop", "team/shop:1.4"]);

        let expected = ["shop:1.4@sha256:ab", "team/shop:1.4"].map(ImageName::parse);
        assert_eq!(names, expected.map(Option::unwrap));
    }

    #[test]
    fn a_version_is_a_tag_or_a_digest() {
        assert_eq!(
            reference_at("host:5000/shop", Some("1.4")),
            "host:5000/shop:1.4"
        );
        assert_eq!(
            reference_at("shop:1.4", Some("sha256:ab")),
            "shop:1.4@sha256:ab"
        );
        assert_eq!(reference_at("shop:1.4", Some("2")), "shop:1.4");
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
