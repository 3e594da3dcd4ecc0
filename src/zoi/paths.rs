//! Paths within a registry. They are relative to its root, and always have forward slashes.
//!
//! A package has a folder of its own, `<repo>/<name>`, which is called its *package path*. The
//! sub-repo `<repo>` may be several folders deep.

/// All before the last slash, which is nothing for a file at the root.
pub(crate) fn parent(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(parent, _)| parent)
}

/// All after the last slash.
pub(crate) fn file_name(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, name)| name)
}

pub(crate) fn is_definition(path: &str) -> bool {
    path.ends_with(".pkg.lua")
}

/// The path of the package that a file defines. `None` if the file is not a definition, or is too
/// near the root to be in a package's folder.
pub(crate) fn package_defined_by(path: &str) -> Option<&str> {
    let folder = parent(path);
    (is_definition(path) && folder.contains('/')).then_some(folder)
}

/// The `<id>` of `<id>.sec.yaml`.
pub(crate) fn id_in_file_name(path: &str) -> Option<&str> {
    let (id, _) = file_name(path).rsplit_once(".sec.")?;
    Some(id)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_definition_must_be_in_a_package_folder() {
        assert_eq!(
            package_defined_by("main/curl/curl.pkg.lua"),
            Some("main/curl")
        );
        assert_eq!(
            package_defined_by("a/b/curl/curl.pkg.lua"),
            Some("a/b/curl")
        );
        assert_eq!(package_defined_by("main/curl.pkg.lua"), None);
        assert_eq!(package_defined_by("main/curl/helper.lua"), None);
    }

    #[test]
    fn a_file_named_just_sec_yaml_has_no_id() {
        assert_eq!(id_in_file_name("main/curl/A-1.sec.yml"), Some("A-1"));
        assert_eq!(id_in_file_name("main/curl/sec.yaml"), None);
    }
}
