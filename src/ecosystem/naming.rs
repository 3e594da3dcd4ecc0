//! How the packages of one purl type are named.
//!
//! A *path* is a purl's namespace and name, decoded and joined by a slash: `@babel/core`.

pub(crate) struct Naming {
    /// Appends to a key the form that all spellings of a path share.
    pub normalise: fn(path: &str, key: &mut String),
    /// Whether a purl's subpath is the end of the package's name.
    pub subpath_is_in_name: bool,
    /// Whether it names a sub-package, which a record on another sub-package is not about.
    pub subpath_is_sub_package: bool,
    /// The name as the ecosystem's users write it.
    pub label: fn(path: &str, subpath: Option<&str>) -> String,
    /// The path of the package that OSV calls by this name.
    pub path_of_osv_name: fn(name: &str) -> String,
    /// The path that OSV uses, where an SBOM generator is known to write another.
    pub usual_path: fn(path: &str) -> Option<&str>,
    /// Why a path names no package at all, whatever the sources cover.
    pub missing_part: fn(path: &str) -> Option<&'static str>,
    /// Whether the registry could hold this path. If not, finding no record for it proves nothing.
    pub is_possible: fn(path: &str) -> bool,
    /// Whether names that differ only in letter case are two packages, although they share a key.
    pub case_tells_apart: bool,
    /// Whether versions are tags or commits, which are equal only as text.
    pub has_opaque_versions: bool,
}

impl Naming {
    pub const CASE_SENSITIVE: Self = Self {
        normalise: |path, key| key.push_str(path),
        subpath_is_in_name: false,
        subpath_is_sub_package: false,
        label: |path, _| path.to_owned(),
        path_of_osv_name: str::to_owned,
        usual_path: |_| None,
        missing_part: |_| None,
        is_possible: |_| true,
        case_tells_apart: false,
        has_opaque_versions: false,
    };

    pub const CASE_INSENSITIVE: Self = Self {
        normalise: push_lower_case,
        ..Self::CASE_SENSITIVE
    };
}

fn push_lower_case(path: &str, key: &mut String) {
    let start = key.len();
    key.push_str(path);
    key[start..].make_ascii_lowercase();
}

/// Whether a path is one name of letters, digits, dots, underscores and hyphens.
pub(super) fn is_plain_name(path: &str) -> bool {
    path.bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
}

pub(super) fn has_namespace(path: &str) -> bool {
    path.contains('/')
}

/// Images and repositories: the tag `1.25` is not the tag `1.25.0`.
pub(super) const TAGGED: Naming = Naming {
    has_opaque_versions: true,
    ..Naming::CASE_INSENSITIVE
};

const ZOI: Naming = Naming {
    subpath_is_sub_package: true,
    label: |path, subpath| match subpath {
        Some(sub_package) => format!("{path}:{sub_package}"),
        None => path.to_owned(),
    },
    ..Naming::CASE_INSENSITIVE
};

/// The naming of a purl type that no OSV ecosystem has, as the purl specification defines it.
pub(super) fn outside_osv(package_type: &str) -> &'static Naming {
    match package_type {
        "docker" | "oci" | "bitbucket" | "git" => &TAGGED,
        "alpm" | "brew" => &Naming::CASE_INSENSITIVE,
        "zoi" => &ZOI,
        _ => &Naming::CASE_SENSITIVE,
    }
}
