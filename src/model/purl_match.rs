//! Whether a component's purl is one that a statement's purl stands for.
//!
//! The statement's purl is a filter: each part that it has must agree, and each part that it lacks
//! matches anything. This is the rule of OpenVEX and of the VEX repository specification.

use super::image::same_repository;
use super::purl::Purl;

/// Why a component is not the one that a statement names.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Mismatch {
    Package,
    Version,
    /// The key of the qualifier that differs.
    Qualifier(String),
    Subpath,
    /// It is of another release, stream, module or architecture. Both are in the vendor's words.
    Release {
        stated: String,
        actual: String,
    },
    /// The bom-ref is one of another BOM, or of another version of this one.
    Bom,
    /// It is another copy of the same package, told apart by bom-ref.
    OtherCopy,
}

/// Checks everything but the `vers` qualifier, which is a range and not a value.
pub(super) fn purl_matches(stated: &Purl, actual: &Purl) -> Result<(), Mismatch> {
    if stated.key() != actual.key() {
        return Err(Mismatch::Package);
    }
    if stated.naming().case_tells_apart && stated.path() != actual.path() {
        return Err(Mismatch::Package);
    }
    if !version_matches(stated, actual) {
        return Err(Mismatch::Version);
    }
    if !subpath_matches(stated, actual) {
        return Err(Mismatch::Subpath);
    }

    for (key, value) in stated.qualifiers() {
        if key != "vers" && !qualifier_matches(key, value, actual) {
            return Err(Mismatch::Qualifier(key.to_owned()));
        }
    }
    Ok(())
}

fn version_matches(stated: &Purl, actual: &Purl) -> bool {
    let Some(stated_version) = stated.version() else {
        return true;
    };
    let Some(actual_version) = actual.version() else {
        return false;
    };
    if same_version(actual, stated_version, actual_version) {
        return true;
    }

    // An epoch may stand in the version on one side and in a qualifier on the other.
    let has_epoch = stated
        .qualifier("epoch")
        .or(actual.qualifier("epoch"))
        .is_some();
    let with_epochs = stated.version_with_epoch().zip(actual.version_with_epoch());
    has_epoch && with_epochs.is_some_and(|(left, right)| same_version(actual, &left, &right))
}

fn same_version(package: &Purl, stated: &str, actual: &str) -> bool {
    stated == actual
        || (!package.naming().has_opaque_versions
            && package.scheme().names_same_version(stated, actual))
}

fn subpath_matches(stated: &Purl, actual: &Purl) -> bool {
    stated.subpath().is_none()
        || stated.subpath() == actual.subpath()
        // Such a subpath is in the key, which has been compared already.
        || stated.naming().subpath_is_in_name
}

pub(super) fn qualifier_matches(key: &str, stated: &str, actual: &Purl) -> bool {
    match (key, actual.qualifier(key)) {
        ("repository_url", Some(url)) => same_repository(stated, url, actual.name()),
        ("epoch", None) => epoch_in_version(actual) == stated,
        (_, value) => value == Some(stated),
    }
}

fn epoch_in_version(purl: &Purl) -> &str {
    let split = purl.version().and_then(|version| version.split_once(':'));
    split.map_or("0", |(epoch, _)| epoch)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn compare(stated: &str, actual: &str) -> Result<(), Mismatch> {
        purl_matches(&stated.parse().unwrap(), &actual.parse().unwrap())
    }

    #[test]
    fn a_part_that_the_statement_lacks_matches_anything() {
        assert_eq!(compare("pkg:npm/a", "pkg:npm/a@1.0.0?x=y#lib"), Ok(()));
        assert_eq!(
            compare("pkg:npm/a@1.0.0", "pkg:npm/a"),
            Err(Mismatch::Version)
        );
        assert_eq!(
            compare("pkg:npm/a#lib", "pkg:npm/a"),
            Err(Mismatch::Subpath)
        );
        assert_eq!(
            compare("pkg:npm/a?x=y", "pkg:npm/a"),
            Err(Mismatch::Qualifier("x".into()))
        );
    }

    #[test]
    fn an_epoch_may_stand_in_the_version_or_in_a_qualifier() {
        assert_eq!(
            compare("pkg:rpm/a/b@1-1?epoch=2", "pkg:rpm/a/b@2:1-1"),
            Ok(())
        );
        assert_eq!(
            compare("pkg:rpm/a/b@3:1-1", "pkg:rpm/a/b@1-1?epoch=2"),
            Err(Mismatch::Version)
        );
    }

    #[test]
    fn tags_are_equal_only_as_text() {
        assert_eq!(compare("pkg:npm/a@1.25", "pkg:npm/a@1.25.0"), Ok(()));
        assert_eq!(
            compare("pkg:docker/a@1.25", "pkg:docker/a@1.25.0"),
            Err(Mismatch::Version)
        );
    }
}
