//! The built-in sources, with their URLs pointed at a server on loopback.

use super::fixture::*;
use crate::support::Run;

/// Every built-in source points at the site.
pub fn mirrored() -> Site {
    let site = Site::empty();
    let url = &site.server.url;
    site.configure(&format!(
        "[sync]\nretries = 0\nosv_base_url = '{url}/osv/'\nvexhub_url = '{url}'\n\
         zoi_registries_url = '{url}/registries.json'\n\
         kev_url = '{url}/kev.json'\nepss_url = '{url}/epss.csv.gz'"
    ));
    site.locations(&[&site.url("hub.tar.gz")]);
    site.publish("not_affected");
    site.put(
        "osv/Go/all.zip",
        zip(&vec![("GO-2099-0001.json".into(), record())]),
    );
    site
}

pub fn run(site: &Site, arguments: &[&str]) -> Run {
    Run::of(
        site.home
            .command(arguments)
            .env_remove("VEXARY_NO_DEFAULT_SOURCES")
            .env("SSL_CERT_FILE", "ca.pem"),
    )
}

/// The paths that were asked for, but for manifests, KEV and EPSS.
fn fetched(site: &Site) -> Vec<String> {
    let mut paths: Vec<String> = site
        .paths()
        .into_iter()
        .filter(|path| {
            !path.ends_with(MANIFEST) && !["/kev.json", "/epss.csv.gz"].contains(&path.as_str())
        })
        .collect();
    paths.sort();
    paths
}

#[test]
fn a_first_audit_fetches_only_the_ecosystems_that_it_needs() {
    let site = mirrored();

    for expected in [&["/hub.tar.gz", "/osv/Go/all.zip"][..], &[]] {
        assert_eq!(
            status(&run(&site, &["audit", LIB, "-f", "json"]).exits(0)),
            "not_affected"
        );
        assert_eq!(fetched(&site), expected);
    }

    run(&site, &["sync", "--force"])
        .exits(0)
        .says("osv-go: up to date");
    assert_eq!(fetched(&site), ["/hub.tar.gz", "/osv/Go/all.zip"]);
    run(&site, &["audit", LIB, "pkg:cargo/time@0.1.0"])
        .exits(2)
        .says("osv-crates.io")
        .says("404");
}

#[test]
fn a_feed_and_its_mirror_cover_no_other_ecosystem() {
    let site = mirrored();
    let mut shared: serde_json::Value = serde_json::from_str(&record()).unwrap();
    let in_pypi = serde_json::json!({
        "package": {"ecosystem": "PyPI", "name": "binding"},
        "versions": ["1.0"],
    });
    shared["affected"].as_array_mut().unwrap().push(in_pypi);
    site.put(
        "osv/Go/all.zip",
        zip(&vec![("GO-2099-0001.json".into(), shared.to_string())]),
    );

    let publish = "publish --include osv-go --to mirror --base-url https://vex.example.com \
                   --signing-key key.pem";
    run(&site, &["key", "generate", "key.pem"]).exits(0);
    run(&site, &publish.split(' ').collect::<Vec<_>>()).exits(0);

    for source in ["osv-go", "./mirror"] {
        let audit = |purl| run(&site, &["audit", purl, "--source", source]);
        audit("pkg:golang/example.com/other@v1.0.0").exits(0);
        audit("pkg:pypi/other@1.0")
            .exits(2)
            .says("no source covers PyPI");
        audit("pkg:pypi/binding@1.0").says("CVE-2099-1001");
    }
}

#[test]
fn configured_sources_rank_above_the_built_in_ones() {
    let site = mirrored();
    site.put("own.tgz", tgz(&hub("affected")));
    site.add("own", &site.url("own.tgz"), &[]);
    assert_eq!(
        status(&run(&site, &["audit", LIB, "-f", "json"]).exits(1)),
        "affected"
    );
}

#[test]
fn built_in_sources_can_be_turned_off_but_not_removed() {
    let site = mirrored();
    site.home.run(&["audit", LIB]).exits(2);
    run(&site, &["source", "remove", "vexhub"])
        .exits(2)
        .says("source disable vexhub");
    run(&site, &["source", "disable", "vexhub"]).exits(0);
    assert_eq!(
        status(&run(&site, &["audit", LIB, "-f", "json"]).exits(1)),
        "untriaged"
    );
    assert_eq!(fetched(&site), ["/osv/Go/all.zip"]);
    run(&site, &["source", "disable", "osv"]).exits(0);
    run(&site, &["audit", LIB]).exits(2);
    for name in ["osv", "vexhub"] {
        run(&site, &["source", "enable", name]).exits(0);
    }
    run(&site, &["audit", LIB]).exits(0);
}

#[test]
fn a_switch_that_would_change_nothing_is_an_error() {
    let site = mirrored();
    run(&site, &["source", "disable", "osv-golang"])
        .exits(2)
        .says("no configured source is named `osv-golang`");
    run(&site, &["source", "disable", "osv"]).exits(0);
    run(&site, &["source", "enable", "osv-go"])
        .exits(2)
        .says("all of `osv` is disabled");
}

#[test]
fn feeds_can_be_synced_by_name_and_searched_as_a_family() {
    let site = mirrored();
    run(&site, &["sync", "osv-go"]).exits(0).says("1 advisory");
    assert_eq!(fetched(&site), ["/osv/Go/all.zip"]);
    run(&site, &["audit", LIB, "--source", "osv", "--offline"]).exits(1);
    run(&site, &["search", "parser", "--source", "osv"])
        .exits(0)
        .says("GO-2099-0001");
}

#[test]
fn show_fetches_the_feed_of_the_package_that_it_is_asked_about() {
    run(&mirrored(), &["show", LIB])
        .exits(0)
        .says("GO-2099-0001");
}

#[test]
fn a_mirror_refuses_a_family_of_sources_beside_others_too() {
    let site = mirrored();
    run(&site, &["key", "generate", "key.pem"]).exits(0);

    let command = "publish --include osv --include vexhub --to out --base-url https://a.example \
                   --signing-key key.pem";
    run(&site, &command.split_whitespace().collect::<Vec<_>>())
        .exits(2)
        .says("such as osv-go");
}

#[test]
fn a_mistyped_feed_gets_the_names_of_all() {
    run(&mirrored(), &["sync", "osv-cargo"])
        .exits(2)
        .says("osv-crates.io");
}
