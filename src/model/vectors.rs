//! The model against the public test vectors, and seeded properties.

use std::cmp::Ordering;
use std::path::PathBuf;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

use super::{Purl, Scheme, Vers};

fn vector_files(folder: &str) -> Vec<(String, String)> {
    let corpus = std::env::var_os("VEXARY_CORPUS")
        .map_or_else(|| PathBuf::from("../shared/corpus"), PathBuf::from);
    let files = crate::fs::walk(&corpus.join("vectors").join(folder), &|_| true).unwrap();
    files
        .iter()
        .map(|path| {
            (
                path.file_name().unwrap().to_str().unwrap().to_owned(),
                std::fs::read_to_string(path).unwrap(),
            )
        })
        .collect()
}

fn json_vectors(folder: &str) -> Vec<Value> {
    let tests = |(_, text): (String, String)| {
        serde_json::from_str::<Value>(&text).unwrap()["tests"]
            .as_array()
            .unwrap()
            .clone()
    };
    vector_files(folder).into_iter().flat_map(tests).collect()
}

/// Fails unless the vectors that differ are exactly those listed, under their reasons, in the exceptions file.
fn assert_only_listed_exceptions(prefix: &str, checked: usize, mut differing: Vec<String>) {
    assert!(checked > 500, "only {checked} vectors were found");
    let listed = std::fs::read_to_string("tests/vector-exceptions.txt").unwrap();
    let mut listed: Vec<&str> = listed
        .lines()
        .filter_map(|line| line.strip_prefix(prefix)?.strip_prefix(": "))
        .collect();
    listed.sort_unstable();
    differing.sort();
    differing.dedup();
    let unlisted: Vec<_> = differing
        .iter()
        .filter(|line| !listed.contains(&line.as_str()))
        .map(|line| format!("{prefix}: {line}"))
        .collect();
    assert!(unlisted.is_empty(), "not listed:\n{}", unlisted.join("\n"));
    assert_eq!(differing, listed, "some listed exceptions no longer differ");
}

fn order(scheme: Scheme, left: &str, right: &str) -> Option<Ordering> {
    Some(scheme.parse(left)?.cmp(&scheme.parse(right)?))
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_version_order() {
    let (mut checked, mut differing) = (0, Vec::new());
    for (file, text) in vector_files("versions") {
        let scheme = match file.split('-').next().unwrap() {
            "packagist" => Scheme::Composer,
            "redhat" => Scheme::Rpm,
            "debian" => Scheme::Debian,
            name => Scheme::of(name),
        };
        for line in text
            .lines()
            .filter(|line| !line.is_empty() && !line.starts_with('#') && !line.starts_with("//"))
        {
            let [left, sign, right] = line.split(' ').collect::<Vec<_>>()[..] else {
                panic!("{file}: {line}")
            };
            let expected = [
                ("<", Ordering::Less),
                ("=", Ordering::Equal),
                (">", Ordering::Greater),
            ]
            .into_iter()
            .find(|(known, _)| *known == sign);
            checked += 1;
            differing.extend(
                (order(scheme, left, right) != Some(expected.unwrap().1))
                    .then(|| format!("{scheme} {line}")),
            );
        }
    }
    assert_only_listed_exceptions("versions", checked, differing);
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_vers() {
    let tests = json_vectors("vers");
    let agrees = |test: &Value| {
        let (input, expected) = (&test["input"], &test["expected_output"]);
        let scheme = Scheme::of(input["input_scheme"].as_str().unwrap_or_default());
        let order_of =
            |pair: &Value| order(scheme, pair[0].as_str().unwrap(), pair[1].as_str().unwrap());
        match test["test_type"].as_str().unwrap() {
            "comparison" => order_of(expected).is_some_and(Ordering::is_le),
            "equality" => order_of(&input["versions"]).map(Ordering::is_eq) == expected.as_bool(),
            "containment" => {
                Vers::parse(input["vers"].as_str().unwrap(), scheme)
                    .ok()
                    .map(|range| range.contains(input["version"].as_str().unwrap()))
                    == expected.as_bool()
            }
            _ => match Vers::parse(input.as_str().unwrap(), scheme) {
                Ok(range) => expected["version_constraints"][0][1]
                    .as_str()
                    .is_some_and(|first| range.contains(first)),
                Err(_) => test["expected_failure"] == true,
            },
        }
    };
    assert_only_listed_exceptions(
        "vers",
        tests.len(),
        tests
            .iter()
            .filter(|test| !agrees(test))
            .map(|test| test["input"].to_string())
            .collect(),
    );
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_purls() {
    let tests = json_vectors("purl");
    let from_parts = |parts: &Value| {
        let path = [&parts["namespace"], &parts["name"]]
            .map(|part| part.as_str().unwrap_or_default())
            .join("/");
        let purl = Purl::build(parts["type"].as_str()?, &path, parts["version"].as_str())
            .ok()
            .filter(|_| !path.ends_with('/'))?;
        let qualifiers = parts["qualifiers"].as_object().into_iter().flatten();
        let purl = qualifiers.fold(purl, |purl, (key, value)| {
            purl.with_qualifier(key, value.as_str().unwrap_or_default())
        });
        purl.with_subpath(parts["subpath"].as_str())
            .as_str()
            .parse::<Purl>()
            .ok()
    };
    let purl_in = |value: &Value| {
        value
            .as_str()
            .map_or_else(|| from_parts(value), |text| text.parse::<Purl>().ok())
    };
    // Names keep their spelling and are normalised in the key, so the key is what must agree.
    let essence = |purl: Purl| {
        (
            purl.key().clone(),
            purl.canonical().replacen(
                Purl::build(purl.package_type(), purl.path(), None)
                    .unwrap()
                    .as_str(),
                "",
                1,
            ),
        )
    };
    let agrees = |test: &Value| match (purl_in(&test["input"]), &test["expected_output"]) {
        (read, _) if test["expected_failure"] == true => read.is_none(),
        (Some(read), Value::String(canonical)) if read.canonical() == *canonical => true,
        (Some(read), Value::String(canonical)) => {
            purl_in(&test["expected_output"]).is_some_and(|other| {
                other.canonical() == *canonical && essence(other) == essence(read)
            })
        }
        (read, parts) => read.is_some() && read.map(essence) == from_parts(parts).map(essence),
    };
    assert_only_listed_exceptions(
        "purl",
        tests.len(),
        tests
            .iter()
            .filter(|test| !agrees(test))
            .map(|test| test["input"].to_string())
            .collect(),
    );
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn version_order_is_total(
        scheme in proptest::sample::select(Scheme::WORDS),
        texts in proptest::collection::vec("[0-2](\\.[0-2]){0,3}([-._~+^]?(rc|a|dev|p|post|sp|final|r|x|99999999999999999999)[0-2]?){0,2}", 6),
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
    fn purls_round_trip(namespace in "[^/]{1,8}", name in "[^/]{1,8}", version in ".{1,8}", value in ".{1,8}", subpath in "[^/.]{1,8}") {
        let built = Purl::build("generic", &format!("{namespace}/{name}"), Some(&version)).unwrap();
        let purl: Purl = built.with_qualifier("key", &value).with_subpath(Some(&subpath)).to_string().parse().unwrap();
        prop_assert_eq!((purl.namespace(), purl.name(), purl.version()), (Some(&*namespace), &*name, Some(&*version)));
        prop_assert_eq!((purl.qualifier("key"), purl.subpath()), (Some(&*value), Some(&*subpath)));
        prop_assert_eq!(purl.canonical(), purl.to_string());
    }
}
