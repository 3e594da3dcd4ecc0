//! Package URLs.
//!
//! The parser is our own because a purl must keep its spelling for reports, and must be taken even where it breaks a
//! rule of its type: refusing it would drop a component from the audit.

use std::fmt;
use std::str::FromStr;

use memchr::{memchr, memrchr};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, error};
use crate::parse::Str;
use crate::parse::text::percent_decode;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'.')
    .remove(b'-')
    .remove(b'_')
    .remove(b'~')
    .remove(b':');
const ESCAPED_IN_PATH: &AsciiSet = &ESCAPED.remove(b'/');

/// A package URL. It displays as it was written.
///
/// ```
/// let purl: vexary::Purl = "pkg:npm/%40angular/core@17.0.0".parse()?;
/// assert_eq!((purl.namespace(), purl.name(), purl.version()), (Some("@angular"), "core", Some("17.0.0")));
/// # Ok::<(), vexary::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Purl {
    text: String,
    /// The type is the start of the key.
    type_length: usize,
    /// The namespace and the name, joined by a slash.
    path: String,
    name_start: usize,
    version: Option<String>,
    qualifiers: Vec<(String, String)>,
    subpath: Option<String>,
    key: PackageKey,
}

/// What two spellings of one package share: the type, namespace and name, normalised.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct PackageKey(String);

impl PackageKey {
    pub fn new(package_type: &str, path: &str) -> Self {
        let mut key = String::with_capacity(package_type.len() + 1 + path.len());
        key.extend([package_type, "/"]);
        match package_type {
            // PEP 503
            "pypi" => path.chars().for_each(|c| match c {
                '-' | '_' | '.' if key.ends_with('-') => {}
                '-' | '_' | '.' => key.push('-'),
                _ => key.push(c.to_ascii_lowercase()),
            }),
            "rpm" => match path.split_once('/') {
                Some((vendor, name)) => key.extend([&vendor.to_ascii_lowercase(), "/", name]),
                None => key.push_str(path),
            },
            "alpm" | "apk" | "bitbucket" | "bitnami" | "brew" | "git" | "cargo" | "composer"
            | "deb" | "docker" | "github" | "golang" | "hex" | "npm" | "nuget" | "oci" | "pub"
            | "swift" | "zoi" => {
                key.push_str(path);
                key.make_ascii_lowercase();
            }
            _ => key.push_str(path),
        }
        Self(key)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn package_type(&self) -> &str {
        self.0
            .split_once('/')
            .map_or("", |(package_type, _)| package_type)
    }

    pub fn path(&self) -> &str {
        self.0.split_once('/').map_or("", |(_, path)| path)
    }
}

impl Purl {
    /// The type, in lower case: `npm`, `golang`, `deb`.
    pub fn package_type(&self) -> &str {
        &self.key.0[..self.type_length]
    }

    /// The namespace, decoded.
    pub fn namespace(&self) -> Option<&str> {
        self.name_start
            .checked_sub(1)
            .map(|slash| &self.path[..slash])
    }

    /// The name, decoded.
    pub fn name(&self) -> &str {
        &self.path[self.name_start..]
    }

    /// The version, decoded.
    pub fn version(&self) -> Option<&str> {
        self.version.as_deref()
    }

    /// The decoded value of a qualifier, by its lower-case key.
    pub fn qualifier(&self, key: &str) -> Option<&str> {
        self.qualifiers()
            .find_map(|(name, value)| (name == key).then_some(value))
    }

    /// The subpath, decoded.
    pub fn subpath(&self) -> Option<&str> {
        self.subpath.as_deref()
    }

    /// The text as it was written.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    pub(crate) fn path(&self) -> &str {
        &self.path
    }

    pub(crate) fn qualifiers(&self) -> impl Iterator<Item = (&str, &str)> {
        self.qualifiers
            .iter()
            .map(|(key, value)| (key.as_str(), value.as_str()))
    }

    /// For Go this includes the subpath, which is where Syft puts the end of a module's name.
    pub(crate) fn key(&self) -> &PackageKey {
        &self.key
    }

    /// The name as people say it in the package's own ecosystem.
    pub(crate) fn label(&self) -> String {
        match (self.package_type(), self.namespace(), self.subpath()) {
            ("golang", _, Some(subpath)) => format!("{}/{subpath}", self.path),
            ("zoi", _, Some(sub_package)) => format!("{}:{sub_package}", self.path),
            ("maven", Some(group), _) => format!("{group}:{}", self.name()),
            ("deb" | "rpm" | "apk", ..) => self.name().to_owned(),
            _ => self.path.clone(),
        }
    }

    /// Builds a purl from decoded parts. `path` is the namespace and name, joined by slashes.
    pub(crate) fn build(package_type: &str, path: &str, version: Option<&str>) -> Result<Self> {
        compose(package_type, path, version, [], None).parse()
    }

    pub(crate) fn with_version(&self, version: Option<&str>) -> Self {
        self.rebuilt(|purl| purl.version = version.map(str::to_owned))
    }

    pub(crate) fn with_subpath(&self, subpath: Option<&str>) -> Self {
        self.rebuilt(|purl| purl.subpath = subpath.map(str::to_owned))
    }

    /// An empty value takes the qualifier away.
    pub(crate) fn with_qualifier(&self, key: &str, value: &str) -> Self {
        self.rebuilt(|purl| {
            purl.qualifiers.retain(|(name, _)| name != key);
            purl.qualifiers.push((key.to_owned(), value.to_owned()));
            purl.qualifiers.sort();
        })
    }

    fn rebuilt(&self, change: impl FnOnce(&mut Self)) -> Self {
        let mut purl = self.clone();
        change(&mut purl);
        purl.canonical().parse().unwrap_or(purl)
    }

    /// The specification's encoding of the parts. Names keep their letter case.
    pub(crate) fn canonical(&self) -> String {
        compose(
            self.package_type(),
            &self.path,
            self.version(),
            self.qualifiers(),
            self.subpath(),
        )
    }
}

fn compose<'a>(
    package_type: &str,
    path: &str,
    version: Option<&str>,
    qualifiers: impl IntoIterator<Item = (&'a str, &'a str)>,
    subpath: Option<&str>,
) -> String {
    let mut text = format!(
        "pkg:{package_type}/{}",
        utf8_percent_encode(path, ESCAPED_IN_PATH)
    );
    if let Some(version) = version {
        text.push('@');
        text.extend(utf8_percent_encode(version, ESCAPED));
    }
    for (index, (key, value)) in qualifiers.into_iter().enumerate() {
        text.extend([if index == 0 { "?" } else { "&" }, key, "="]);
        text.extend(utf8_percent_encode(value, ESCAPED));
    }
    if let Some(subpath) = subpath {
        text.push('#');
        text.extend(utf8_percent_encode(subpath, ESCAPED_IN_PATH));
    }
    text
}

/// Decodes a path and drops the segments that say nothing.
fn segments(path: &str, is_void: impl Fn(&[u8]) -> bool) -> String {
    let path = percent_decode(path);
    if path.as_bytes().split(|&byte| byte == b'/').any(&is_void) {
        return path
            .split('/')
            .filter(|segment| !is_void(segment.as_bytes()))
            .collect::<Vec<_>>()
            .join("/");
    }
    path.into_owned()
}

fn is_word(text: &str, punctuation: &[u8]) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || punctuation.contains(&byte))
}

fn parse_qualifiers(query: &str) -> Result<Vec<(String, String)>, &'static str> {
    let mut qualifiers = Vec::new();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (key, value) = pair.split_once('=').ok_or("a qualifier has no `=`")?;
        if !is_word(key, b".-_") {
            return Err("a qualifier's key is not a word");
        }
        if !value.is_empty() {
            qualifiers.push((key.to_ascii_lowercase(), percent_decode(value).into_owned()));
        }
    }
    qualifiers.sort();
    qualifiers.dedup();
    match qualifiers.windows(2).any(|pair| pair[0].0 == pair[1].0) {
        true => Err("a qualifier is given twice"),
        false => Ok(qualifiers),
    }
}

/// `str::split_once`, at a fraction of its cost on text as short as a purl. An audit parses thousands.
fn cut(text: &str, at: Option<usize>) -> Option<(&str, &str)> {
    at.map(|at| (&text[..at], &text[at + 1..]))
}

fn parse(text: &str) -> Result<Purl, &'static str> {
    let first = |mark, text: &str| memchr(mark, text.as_bytes());
    let scheme = text
        .trim()
        .split_at_checked(4)
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("pkg:"));
    let (_, rest) = scheme.ok_or("it does not start with `pkg:`")?;
    let (rest, subpath) = cut(rest, first(b'#', rest)).unwrap_or((rest, ""));
    let (rest, query) = cut(rest, first(b'?', rest)).unwrap_or((rest, ""));
    let rest = rest.trim_start_matches('/');
    let (package_type, rest) = cut(rest, first(b'/', rest)).ok_or("it has no type or no name")?;
    if !is_word(package_type, b".+-") {
        return Err("its type is not a word");
    }
    let (path, version) = match cut(rest, memrchr(b'@', rest.as_bytes())) {
        // An npm scope that was left unescaped.
        Some(("", scoped)) if scoped.contains('/') => (rest, ""),
        Some((path, _)) if path.ends_with('/') => return Err("it has no name"),
        Some(parts) => parts,
        None => (rest, ""),
    };
    let lower_case = package_type
        .bytes()
        .any(|byte| byte.is_ascii_uppercase())
        .then(|| package_type.to_ascii_lowercase());
    let package_type = lower_case.as_deref().unwrap_or(package_type);
    let path = segments(path, <[u8]>::is_empty);
    if path.is_empty() {
        return Err("it has no name");
    }
    let subpath = (!subpath.is_empty())
        .then(|| segments(subpath, |segment| matches!(segment, b"" | b"." | b"..")))
        .filter(|path| !path.is_empty());
    let key = match &subpath {
        Some(subpath) if package_type == "golang" => {
            PackageKey::new(package_type, &format!("{path}/{subpath}"))
        }
        _ => PackageKey::new(package_type, &path),
    };
    Ok(Purl {
        text: text.to_owned(),
        name_start: memrchr(b'/', path.as_bytes()).map_or(0, |slash| slash + 1),
        version: (!version.is_empty()).then(|| percent_decode(version).into_owned()),
        qualifiers: if query.is_empty() {
            Vec::new()
        } else {
            parse_qualifiers(query)?
        },
        type_length: package_type.len(),
        path,
        subpath,
        key,
    })
}

impl FromStr for Purl {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse(text).map_err(|why| {
            error!("`{text}` is not a package URL: {why}")
                .hint("write it as pkg:type/namespace/name@version")
        })
    }
}

impl fmt::Display for Purl {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}

impl Serialize for Purl {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(&self.text)
    }
}

impl<'de> Deserialize<'de> for Purl {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Str::deserialize(from)?
            .parse()
            .map_err(serde::de::Error::custom)
    }
}

/// A purl in which `*` stands for any text: `pkg:golang/github.com/rancher/*`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct PurlPattern(Purl);

impl PurlPattern {
    pub fn parse(text: &str) -> Result<Self> {
        text.parse().map(Self)
    }

    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }

    pub fn matches(&self, purl: &Purl) -> bool {
        let has_qualifier = |(key, pattern): (&str, &str)| match purl.qualifier(key) {
            Some(url) if key == "repository_url" => {
                let canonical = |url| super::canonical_repository(url, purl.name());
                glob(pattern, url) || glob(&canonical(pattern), &canonical(url))
            }
            value => value.is_some_and(|value| glob(pattern, value)),
        };
        glob(self.0.key().as_str(), purl.key().as_str())
            && self
                .0
                .version()
                .is_none_or(|pattern| glob(pattern, purl.version().unwrap_or_default()))
            && self.0.qualifiers().all(has_qualifier)
    }
}

impl<'de> Deserialize<'de> for PurlPattern {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Purl::deserialize(from).map(Self)
    }
}

fn glob(pattern: &str, text: &str) -> bool {
    let Some((head, tail)) = pattern.split_once('*') else {
        return pattern == text;
    };
    let (middle, end) = tail.rsplit_once('*').unwrap_or(("", tail));
    let inner = text
        .strip_prefix(head)
        .and_then(|rest| rest.strip_suffix(end));
    inner
        .and_then(|inner| {
            middle
                .split('*')
                .try_fold(inner, |rest, part| Some(rest.split_once(part)?.1))
        })
        .is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(text: &str) -> PackageKey {
        text.parse::<Purl>().unwrap().key
    }

    #[test]
    fn spellings_of_one_package_share_a_key() {
        assert_eq!(
            key("pkg:pypi/Zope._Interface@5"),
            key("pkg:PYPI/zope-interface")
        );
        assert_eq!(
            key("pkg:golang/github.com/Foo/lib@v5.0.0#v5"),
            key("pkg:golang/github.com%2Ffoo%2Flib%2Fv5")
        );
        assert_eq!(
            key("pkg:npm/@babel/core"),
            key("pkg:npm/%40babel/core@7.0.0?a=b")
        );
        assert_ne!(key("pkg:maven/org/Lib"), key("pkg:maven/org/lib"));
    }

    #[test]
    fn patterns_keep_to_their_namespace() {
        let matches = |pattern: &str, purl: &str| {
            PurlPattern::parse(pattern)
                .unwrap()
                .matches(&purl.parse().unwrap())
        };
        assert!(matches(
            "pkg:golang/github.com/rancher/*",
            "pkg:golang/github.com/Rancher/fleet/v2@v2.0.0"
        ));
        assert!(!matches(
            "pkg:golang/github.com/rancher/*",
            "pkg:golang/github.com/rancher-labs/fleet"
        ));
        assert!(matches(
            "pkg:oci/*?repository_url=ghcr.io/acme/*",
            "pkg:oci/app?repository_url=ghcr.io%2Facme%2Fapp"
        ));
        assert!(!matches(
            "pkg:oci/*?repository_url=ghcr.io/acme/*",
            "pkg:oci/app"
        ));
    }
}
