//! Tests of version order, `vers` and purls against the public test vectors, and seeded properties.
//!
//! The vectors are in the corpus, which `VEXARY_CORPUS` names. Each one that Vexary does not pass
//! must be listed, under its reason, in `tests/vector-exceptions.txt`.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{env, fs};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use proptest::{collection, sample};
use serde_json::Value;

use super::{PackageKey, Purl, Scheme, Vers};
use crate::fs::walk;

/// The results of one suite of vectors. Its name is its folder, and its prefix among the
/// exceptions.
struct Suite {
    name: &'static str,
    checked: usize,
    failed: BTreeSet<String>,
}

impl Suite {
    fn new(name: &'static str) -> Self {
        Self {
            name,
            checked: 0,
            failed: BTreeSet::new(),
        }
    }

    fn files(&self) -> Vec<PathBuf> {
        let corpus = env::var_os("VEXARY_CORPUS").expect("VEXARY_CORPUS names the corpus");
        let folder = Path::new(&corpus).join("vectors").join(self.name);
        walk(&folder, &|_| true).unwrap()
    }

    /// Runs a suite in the purl project's JSON format.
    fn run_json(&mut self, passes: fn(&Value) -> bool) {
        for file in self.files() {
            let document: Value = serde_json::from_slice(&fs::read(file).unwrap()).unwrap();

            for test in document["tests"].as_array().unwrap() {
                self.checked += 1;
                if !passes(test) {
                    self.failed.insert(test["input"].to_string());
                }
            }
        }
    }

    fn assert_failures_are_the_listed_exceptions(&self) {
        let checked = self.checked;
        assert!(checked > 500, "only {checked} vectors were found");

        let prefix = format!("{}: ", self.name);
        let exceptions = fs::read_to_string("tests/vector-exceptions.txt").unwrap();
        let mut listed: Vec<&str> = exceptions
            .lines()
            .filter_map(|line| line.strip_prefix(&prefix))
            .collect();
        listed.sort_unstable();

        let failed: Vec<&str> = self.failed.iter().map(String::as_str).collect();
        let unlisted: Vec<String> = failed
            .iter()
            .filter(|vector| !listed.contains(vector))
            .map(|vector| format!("{prefix}{vector}"))
            .collect();

        assert!(unlisted.is_empty(), "not listed:\n{}", unlisted.join("\n"));
        assert_eq!(failed, listed, "some listed exceptions no longer fail");
    }
}

fn compare(scheme: Scheme, left: &str, right: &str) -> Option<Ordering> {
    Some(scheme.parse(left)?.cmp(&scheme.parse(right)?))
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_version_order() {
    let mut suite = Suite::new("versions");

    for file in suite.files() {
        let scheme = scheme_of_file(&file);

        for line in fs::read_to_string(&file).unwrap().lines() {
            if line.is_empty() || line.starts_with('#') || line.starts_with("//") {
                continue;
            }

            suite.checked += 1;
            if !passes_comparison(scheme, line) {
                suite.failed.insert(format!("{scheme} {line}"));
            }
        }
    }

    suite.assert_failures_are_the_listed_exceptions();
}

/// A file's name starts with its ecosystem.
fn scheme_of_file(file: &Path) -> Scheme {
    let name = file.file_name().unwrap().to_str().unwrap();

    match name.split('-').next().unwrap() {
        "packagist" => Scheme::Composer,
        "redhat" => Scheme::Rpm,
        "debian" => Scheme::Debian,
        package_type => Scheme::of(package_type),
    }
}

/// Checks a line such as `1.0 < 1.1`.
fn passes_comparison(scheme: Scheme, line: &str) -> bool {
    let words: Vec<&str> = line.split(' ').collect();

    match words[..] {
        [left, "<", right] => compare(scheme, left, right) == Some(Ordering::Less),
        [left, "=", right] => compare(scheme, left, right) == Some(Ordering::Equal),
        [left, ">", right] => compare(scheme, left, right) == Some(Ordering::Greater),
        _ => panic!("{scheme}: `{line}` is not a comparison"),
    }
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_vers() {
    let mut suite = Suite::new("vers");
    suite.run_json(passes_vers_test);
    suite.assert_failures_are_the_listed_exceptions();
}

fn passes_vers_test(test: &Value) -> bool {
    let input = &test["input"];
    let expected = &test["expected_output"];
    let scheme = Scheme::of(input["input_scheme"].as_str().unwrap_or_default());

    match text(&test["test_type"]) {
        "comparison" => compare_pair(scheme, expected).is_some_and(Ordering::is_le),
        "equality" => {
            let is_equal = compare_pair(scheme, &input["versions"]).map(Ordering::is_eq);
            is_equal == expected.as_bool()
        }
        "containment" => {
            let range = Vers::parse(text(&input["vers"]), scheme).ok();
            let is_inside = range.map(|range| range.contains(text(&input["version"])));
            is_inside == expected.as_bool()
        }
        // The other tests parse a range. `Vers` keeps no constraints to compare, so it is asked
        // whether it holds the version of the first.
        _ => match Vers::parse(text(input), scheme) {
            Ok(range) => {
                let first_version = expected["version_constraints"][0][1].as_str();
                first_version.is_some_and(|version| range.contains(version))
            }
            Err(_) => test["expected_failure"] == true,
        },
    }
}

fn compare_pair(scheme: Scheme, pair: &Value) -> Option<Ordering> {
    compare(scheme, text(&pair[0]), text(&pair[1]))
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_purls() {
    let mut suite = Suite::new("purl");
    suite.run_json(passes_purl_test);
    suite.assert_failures_are_the_listed_exceptions();
}

fn passes_purl_test(test: &Value) -> bool {
    let actual = read_purl(&test["input"]);
    if test["expected_failure"] == true {
        return actual.is_none();
    }
    let Some(actual) = actual else {
        return false;
    };

    match &test["expected_output"] {
        Value::String(canonical) if actual.canonical() == *canonical => true,
        Value::String(canonical) => canonical.parse::<Purl>().is_ok_and(|expected| {
            expected.canonical() == *canonical && normalised(&expected) == normalised(&actual)
        }),
        components => purl_from_components(components)
            .is_some_and(|expected| normalised(&expected) == normalised(&actual)),
    }
}

/// A test gives a purl as a string, or as an object of its components.
fn read_purl(value: &Value) -> Option<Purl> {
    match value.as_str() {
        Some(text) => text.parse().ok(),
        None => purl_from_components(value),
    }
}

fn purl_from_components(components: &Value) -> Option<Purl> {
    let namespace = components["namespace"].as_str().unwrap_or_default();
    let name = components["name"].as_str().unwrap_or_default();
    let path = format!("{namespace}/{name}");
    if path.ends_with('/') {
        return None;
    }

    let package_type = components["type"].as_str()?;
    let mut purl = Purl::build(package_type, &path, components["version"].as_str()).ok()?;
    if let Some(qualifiers) = components["qualifiers"].as_object() {
        for (key, value) in qualifiers {
            purl = purl.with_qualifier(key, value.as_str().unwrap_or_default());
        }
    }

    let purl = purl.with_subpath(components["subpath"].as_str());
    purl.as_str().parse().ok()
}

/// A purl's key, and all that follows its name. A `Purl` keeps the spelling of its name and
/// normalises it only in the key, so the key is what must agree with a vector.
fn normalised(purl: &Purl) -> (PackageKey, String) {
    let up_to_name = Purl::build(purl.package_type(), purl.path(), None).unwrap();
    let after_name = purl.canonical().replacen(up_to_name.as_str(), "", 1);
    (purl.key().clone(), after_name)
}

/// Text that many schemes take for a version. It has few distinct parts, so that ties are common.
const VERSION_PATTERN: &str =
    "[0-2](\\.[0-2]){0,3}([-._~+^]?(rc|a|dev|p|post|sp|final|r|x|99999999999999999999)[0-2]?){0,2}";

fn seeded() -> Config {
    Config {
        cases: 2000,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn version_order_is_total(
        scheme in sample::select(Scheme::WORDS),
        texts in collection::vec(VERSION_PATTERN, 6),
    ) {
        let scheme = Scheme::from_word(scheme).unwrap();
        let mut versions: Vec<_> = texts.iter().filter_map(|text| scheme.parse(text)).collect();
        versions.sort();

        for (index, lower) in versions.iter().enumerate() {
            for higher in &versions[index..] {
                prop_assert!(lower <= higher);
                prop_assert_eq!(lower.cmp(higher), higher.cmp(lower).reverse());
            }
        }
    }

    #[test]
    fn purls_round_trip(
        namespace in "[^/]{1,8}",
        name in "[^/]{1,8}",
        version in ".{1,8}",
        value in ".{1,8}",
        subpath in "[^/.]{1,8}",
    ) {
        let built = Purl::build("generic", &format!("{namespace}/{name}"), Some(&version))
            .unwrap()
            .with_qualifier("key", &value)
            .with_subpath(Some(&subpath));

        let purl: Purl = built.to_string().parse().unwrap();

        prop_assert_eq!(purl.namespace(), Some(&*namespace));
        prop_assert_eq!(purl.name(), &*name);
        prop_assert_eq!(purl.version(), Some(&*version));
        prop_assert_eq!(purl.qualifier("key"), Some(&*value));
        prop_assert_eq!(purl.subpath(), Some(&*subpath));
        prop_assert_eq!(purl.canonical(), purl.to_string());
    }
}
