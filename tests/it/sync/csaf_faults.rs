//! What a faulty server, cache or copy must not do to a CSAF provider's findings.

use serde_json::json;

use super::csaf::{AFFECTED, NOT_AFFECTED, Provider, document, path};
use crate::support::server::respond;

#[test]
fn a_document_that_a_cache_serves_late_is_asked_for_again() {
    let mut provider = Provider::new();
    provider.publish(1, NOT_AFFECTED, 1);
    provider.add("vex/");
    provider.sync();

    let changes = provider.site.home.read("www/vex/changes.csv");
    let now = jiff::Timestamp::now().to_string();
    let changes = changes.replacen("2026-03-01T00:00:00+00:00", &now, 1);
    provider.site.put("vex/changes.csv", changes);
    assert_eq!(provider.sync(), [1]);

    let file = format!("vex/{}", path(1));
    provider.put_with_hash(&file, document(1, AFFECTED, 2).as_bytes());
    assert_eq!(provider.sync(), [1]);
    assert_eq!(provider.open(), [1, 2, 3]);
    assert!(provider.sync().is_empty());
}

#[test]
fn lists_that_were_cut_short_remove_nothing() {
    let provider = Provider::synced();
    for list in ["vex/changes.csv", "vex/index.txt"] {
        let whole = provider.site.home.read(&format!("www/{list}"));
        provider.site.put(list, whole.lines().next().unwrap());
    }

    provider.site.sync().exits(2).says("have left its lists");
    assert_eq!(provider.open(), [1, 2, 3]);
}

#[test]
fn a_feed_that_was_read_before_and_is_refused_now_keeps_its_documents() {
    let provider = Provider::new();
    provider.write_feed();
    let white = json!({"feed": {"entry": [
        {"updated": "2026-03-01T00:00:00Z", "content": {"src": path(1)}},
    ]}});
    provider.site.put("vex/white.json", white.to_string());
    provider.describe(json!([{"rolie": {"feeds": [
        {"tlp_label": "WHITE", "url": provider.site.url("vex/white.json")},
        {"tlp_label": "GREEN", "url": provider.site.url("vex/feed.json")},
    ]}}]));
    provider.add("");
    provider.sync();

    provider
        .site
        .intercept("feed.json", |_, out| respond(out, 403, &[], b""));

    provider.site.sync().exits(2).says("403");
    assert_eq!(provider.open(), [1, 2, 3]);
}

#[test]
fn an_apis_error_does_not_take_a_documents_place() {
    let mut provider = Provider::synced();
    provider.publish(2, AFFECTED, 2);
    let file = format!("vex/{}", path(2));
    provider.put_with_hash(&file, br#"{"message": "rate limit"}"#);

    provider.site.sync().says("not a CSAF document");
    assert_eq!(provider.open(), [1, 2, 3]);

    provider.publish(2, NOT_AFFECTED, 2);
    assert_eq!(provider.sync(), [2]);
    assert_eq!(provider.open(), [1, 3]);
}

#[test]
fn a_buckets_403_for_one_document_holds_up_no_other() {
    let provider = Provider::new();
    provider
        .site
        .intercept("cve-2099-1002.json", |_, out| respond(out, 403, &[], b""));
    provider.add("vex/");

    provider.site.sync().says("skipped");
    assert_eq!(provider.open(), [1, 3]);
}

#[test]
fn a_directory_needs_no_lists_beside_a_feed() {
    let provider = Provider::new();
    provider.write_feed();
    provider.remove("vex/changes.csv");
    provider.remove("vex/index.txt");
    let feed = json!({"tlp_label": "WHITE", "url": provider.site.url("vex/feed.json")});
    provider.describe(json!([
        {"directory_url": provider.site.url("vex/")},
        {"rolie": {"feeds": [feed]}},
    ]));

    provider.add("");
    assert_eq!(provider.sync(), [1, 2, 3]);
}

#[test]
fn a_copy_on_disk_that_lacks_a_listed_document_says_so() {
    let provider = Provider::new();
    provider.remove(&format!("vex/{}", path(2)));

    let run = provider.site.home.run(&["sync", "./www/vex"]);
    run.says("1 listed document that this copy lacks")
        .says(&path(2));
}

#[test]
fn clients_learn_that_the_last_statement_was_withdrawn() {
    let provider = Provider::new();
    let site = &provider.site;
    let run = |line: &str| site.home.run(&line.split(' ').collect::<Vec<_>>());
    let publish = format!(
        "publish registry --csaf --to www/ours --base-url {} --signing-key key.pem",
        site.url("ours")
    );

    run("key generate key.pem").exits(0);
    run("init registry").exits(0);
    run("vex add registry/vex/a.json --product pkg:npm/a@1.0.0 --vulnerability CVE-2099-1 --status fixed")
        .exits(0);
    run(&publish).exits(0);
    provider.add("ours/.well-known/csaf/provider-metadata.json");
    site.sync().exits(0);
    run("show CVE-2099-1 --offline").exits(0).says("fixed");

    std::fs::remove_file(site.home.path("registry/vex/a.json")).unwrap();
    run(&publish).exits(0);
    provider.sync();
    run("show CVE-2099-1 --offline").exits(1);
}
