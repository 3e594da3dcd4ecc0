//! CSAF providers on loopback: how they are found, and what each update fetches.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use sha2::{Digest, Sha256, Sha512};

use super::fixture::{Files, LOGIN_PAGE, Site, tar};
use crate::support::server::respond;
use crate::vendors::fixture::{RHEL_9, listed, red_hat_vex};

const CURL: &str = "pkg:rpm/redhat/curl@7.76.1-26.el9?arch=x86_64&distro=rhel-9.4";
pub const METADATA: &str = ".well-known/csaf/provider-metadata.json";
pub const AFFECTED: &str = "known_affected";
pub const NOT_AFFECTED: &str = "known_not_affected";

/// A provider with the directory `vex`. Its documents go by their numbers, and its times by days.
pub struct Provider {
    pub site: Site,
    changed_on: BTreeMap<u32, u8>,
}

pub fn path(number: u32) -> String {
    format!("2099/cve-2099-{}.json", 1000 + number)
}

fn time(day: u8) -> String {
    format!("2026-03-{day:02}T00:00:00+00:00")
}

pub fn document(number: u32, status: &str, day: u8) -> String {
    let cve = format!("CVE-2099-{}", 1000 + number);
    let mut document = red_hat_vex(&cve, &[listed(status, RHEL_9, "pkg:rpm/redhat/curl")]);
    document["document"]["tracking"]["current_release_date"] = time(day).into();
    document.to_string()
}

impl Provider {
    /// Documents 1 to 3 say that curl is affected.
    pub fn new() -> Self {
        let mut provider = Self {
            site: Site::empty(),
            changed_on: BTreeMap::new(),
        };
        provider.describe(json!([{"directory_url": provider.site.url("vex/")}]));
        for number in 1..=3 {
            provider.publish(number, AFFECTED, 1);
        }
        provider
    }

    pub fn synced() -> Self {
        let provider = Self::new();
        provider.add("vex/");
        provider.sync();
        provider
    }

    pub fn describe(&self, distributions: Value) {
        let metadata = json!({
            "metadata_version": "2.0",
            "role": "csaf_trusted_provider",
            "distributions": distributions,
            "public_openpgp_keys": [{"url": self.site.url("keys.asc")}],
        });
        self.site.put(METADATA, metadata.to_string());
    }

    pub fn add(&self, path: &str) {
        self.site.add("vendor", &self.site.url(path), &[]);
    }

    pub fn publish(&mut self, number: u32, status: &str, day: u8) {
        let file = format!("vex/{}", path(number));
        self.put_with_hash(&file, document(number, status, day).as_bytes());
        self.changed_on.insert(number, day);
        self.write_lists();
    }

    pub fn put_with_hash(&self, file: &str, content: &[u8]) {
        let hash = hex::encode(Sha256::digest(content));
        self.site.put(file, content);
        self.site
            .put(&format!("{file}.sha256"), format!("{hash}  {file}\n"));
    }

    fn write_lists(&self) {
        let mut changes = String::new();
        let mut index = String::new();
        for (&number, &day) in &self.changed_on {
            changes += &format!("\"{}\",\"{}\"\n", path(number), time(day));
            index += &format!("{}\n", path(number));
        }
        self.site.put("vex/changes.csv", changes);
        self.site.put("vex/index.txt", index);
    }

    pub fn write_feed(&self) {
        let mut entries = Vec::new();
        for (&number, &day) in &self.changed_on {
            let url = self.site.url(&format!("vex/{}", path(number)));
            entries.push(json!({
                "updated": time(day),
                "content": {"src": url},
                "link": [{"rel": "hash", "href": format!("{url}.sha256")}],
            }));
        }
        let feed = json!({"feed": {"id": "white", "entry": entries}});
        self.site.put("vex/feed.json", feed.to_string());
    }

    /// An archive of the documents as they are now, and of these files.
    fn pack(&self, folder: &str, more: Files) -> Vec<u8> {
        let mut files = more;
        for &number in self.changed_on.keys() {
            let content = self.site.home.read(&format!("www/vex/{}", path(number)));
            files.push((format!("{folder}{}", path(number)), content));
        }
        zstd::encode_all(&tar(&files)[..], 1).unwrap()
    }

    pub fn publish_archive(&self) {
        self.put_with_hash("vex/all.tar.zst", &self.pack("", Vec::new()));
        self.site.put("vex/archive_latest.txt", "all.tar.zst\n");
    }

    pub fn remove(&self, file: &str) {
        std::fs::remove_file(self.site.home.path(&format!("www/{file}"))).unwrap();
    }

    /// Syncs, with nothing skipped, and gives the documents that were asked for.
    #[track_caller]
    pub fn sync(&self) -> Vec<u32> {
        self.site.paths();
        let run = self.site.sync().exits(0);
        let said = run.stdout + &run.stderr;
        assert!(!said.contains("skipped"), "{said}");

        let paths = self.site.paths();
        let was_fetched = |number: &u32| paths.iter().any(|it| it.ends_with(&path(*number)));
        (1..100).filter(was_fetched).collect()
    }

    /// The documents that give a finding, in the stored copy.
    #[track_caller]
    pub fn open(&self) -> Vec<u32> {
        let arguments = ["audit", CURL, "-f", "json", "--offline"];
        let findings = self.site.home.run(&arguments).findings();
        findings
            .iter()
            .filter_map(|line| line.strip_suffix(" affected")?.rsplit('-').next())
            .map(|number| number.parse::<u32>().unwrap() - 1000)
            .collect()
    }
}

#[test]
fn a_provider_is_found_by_each_of_its_names() {
    for name in ["", METADATA, ".well-known/csaf", "vex", "vex/changes.csv"] {
        let provider = Provider::new();
        provider.add(name);
        assert_eq!(provider.sync(), [1, 2, 3], "{name}");
        assert_eq!(provider.open(), [1, 2, 3], "{name}");
        assert!(provider.sync().is_empty(), "{name}");
    }
}

#[test]
fn a_bare_domain_leads_through_security_txt() {
    let provider = Provider::new();
    let site = &provider.site;
    site.put(
        "psirt/meta.json",
        site.home.read(&format!("www/{METADATA}")),
    );
    provider.remove(METADATA);
    let field = format!(
        "Contact: mailto:a@a.test\r\nCSAF: {}\r\n",
        site.url("psirt/meta.json")
    );
    site.put(".well-known/security.txt", field);

    site.add(
        "vendor",
        site.server.url.trim_start_matches("https://"),
        &[],
    );
    assert_eq!(provider.sync(), [1, 2, 3]);
}

#[test]
fn version_2_1_is_read() {
    let provider = Provider::new();
    let directory = json!({"tlp_label": "CLEAR", "url": provider.site.url("vex")});
    provider.describe(json!([{"directory": directory}]));
    provider.remove("vex/index.txt");
    provider
        .site
        .put("vex/changes.csv", format!("{},{}\n", path(2), time(1)));

    provider.add("");
    assert_eq!(provider.sync(), [2]);
    assert_eq!(provider.open(), [2]);
}

#[test]
fn an_update_fetches_only_what_has_changed() {
    let mut provider = Provider::synced();
    provider.publish(2, NOT_AFFECTED, 2);
    provider.publish(4, AFFECTED, 2);
    assert_eq!(provider.sync(), [2, 4]);
    assert_eq!(provider.open(), [1, 3, 4]);

    provider.publish(2, AFFECTED, 3);
    assert_eq!(provider.sync(), [2]);
    assert_eq!(provider.open(), [1, 2, 3, 4]);
}

#[test]
fn a_document_goes_when_it_is_deleted_or_leaves_the_lists() {
    let mut provider = Provider::synced();
    provider
        .site
        .put("vex/deletions.csv", format!("{},{}\n", path(1), time(2)));
    provider.changed_on.remove(&2);
    provider.write_lists();
    assert!(provider.sync().is_empty());
    assert_eq!(provider.open(), [3]);

    provider.publish(1, AFFECTED, 3);
    assert_eq!(provider.sync(), [1]);
    assert_eq!(provider.open(), [1, 3]);
}

#[test]
fn a_rolie_feed_is_followed_and_a_customers_feed_passed_over() {
    for name in ["", "vex/feed.json"] {
        let mut provider = Provider::new();
        provider.write_feed();
        provider.describe(json!([{"rolie": {"feeds": [
            {"tlp_label": "WHITE", "url": provider.site.url("vex/feed.json")},
            {"tlp_label": "AMBER", "url": provider.site.url("amber.json")},
        ]}}]));
        provider
            .site
            .intercept("amber.json", |_, out| respond(out, 401, &[], b""));
        provider.add(name);
        assert_eq!(provider.sync(), [1, 2, 3]);

        provider.publish(1, NOT_AFFECTED, 2);
        provider.changed_on.remove(&2);
        provider.write_feed();
        assert_eq!(provider.sync(), [1]);
        assert_eq!(provider.open(), [3]);
    }
}

#[test]
fn the_first_sync_takes_the_archive_and_then_what_is_newer() {
    let mut provider = Provider::new();
    provider.publish_archive();
    provider.publish(1, NOT_AFFECTED, 2);
    provider.publish(4, AFFECTED, 2);
    provider
        .site
        .put("vex/deletions.csv", format!("{},{}\n", path(2), time(2)));

    provider.add("vex/");
    assert_eq!(provider.sync(), [1, 4]);
    assert_eq!(provider.open(), [3, 4]);

    // Only a patch can do without the archive, and without fetching document 4 again.
    provider.remove("vex/all.tar.zst");
    provider.publish(3, NOT_AFFECTED, 3);
    assert_eq!(provider.sync(), [3]);
    assert_eq!(provider.open(), [4]);
}

#[test]
fn an_archive_beside_the_directory_may_hold_more_than_is_listed() {
    let mut provider = Provider::new();
    let metadata = provider.site.home.read(&format!("www/{METADATA}"));
    let more = vec![
        (format!("vex/{}", path(9)), document(9, AFFECTED, 1)),
        (format!("vex/{}.asc", path(9)), "signature".into()),
        ("vex/changes.csv".into(), "a.json,2026-01-01".into()),
        ("vex/provider-metadata.json".into(), metadata),
    ];
    provider.put_with_hash("vex.tar.bz2", &provider.pack("vex/", more));

    provider.add("vex/");
    assert!(provider.sync().is_empty());
    provider.publish(1, NOT_AFFECTED, 2);
    assert_eq!(provider.sync(), [1]);
    assert_eq!(provider.open(), [2, 3, 9]);
}

#[test]
fn a_file_that_does_not_match_its_hash_fails_the_update() {
    let mut provider = Provider::synced();
    provider.publish(1, NOT_AFFECTED, 2);
    let file = format!("vex/{}", path(1));
    provider.remove(&format!("{file}.sha256"));
    provider.site.put(
        &format!("{file}.sha512"),
        hex::encode(Sha512::digest("other")),
    );
    provider
        .site
        .sync()
        .exits(2)
        .says(&path(1))
        .says("does not match its hash");
    assert_eq!(provider.open(), [1, 2, 3]);

    let provider = Provider::new();
    provider.publish_archive();
    provider.site.put("vex/all.tar.zst.sha256", "0".repeat(64));
    provider.add("vex/");
    provider
        .site
        .sync()
        .exits(2)
        .says("all.tar.zst: it does not match");
}

#[test]
fn an_interrupted_sync_goes_on_where_it_stopped() {
    let mut provider = Provider::new();
    provider.publish_archive();
    provider.publish(4, AFFECTED, 2);
    provider.publish(5, AFFECTED, 2);
    provider.add("vex/");

    let site = &provider.site;
    site.intercept("1005.json", |_, out| respond(out, 503, &[], b""));
    site.sync().exits(2).says("503");

    // The archive may be asked about, but what was kept of it has to serve.
    site.intercept("all.tar.zst", |request, out| {
        let is_conditional = request.header("if-none-match").is_some();
        respond(out, if is_conditional { 304 } else { 200 }, &[], b"start");
    });
    assert_eq!(provider.sync(), [5]);
    assert_eq!(provider.open(), [1, 2, 3, 4, 5]);
}

#[test]
fn an_absent_document_is_reported_and_asked_for_again() {
    let mut provider = Provider::synced();
    provider.publish(1, NOT_AFFECTED, 2);
    provider.publish(4, AFFECTED, 2);
    provider.remove(&format!("vex/{}", path(1)));
    provider.site.sync().exits(0).says("skipped").says(&path(1));
    assert_eq!(provider.open(), [1, 2, 3, 4]);

    provider.publish(1, NOT_AFFECTED, 2);
    assert_eq!(provider.sync(), [1]);
    assert_eq!(provider.open(), [2, 3, 4]);
}

#[test]
fn a_broken_list_never_costs_the_last_good_copy() {
    for (list, cause) in [
        ("", "no longer has"),
        (LOGIN_PAGE, "no longer has"),
        ("a.json,2026-01-01\n2099/cve", "changes.csv:2"),
        ("a.json,yesterday", "is not a time"),
        ("../a.json,2026-01-01", "outside the directory"),
    ] {
        let provider = Provider::synced();
        provider.site.put("vex/changes.csv", list);
        provider.site.sync().exits(2).says(cause);
        assert_eq!(provider.open(), [1, 2, 3], "{list}");
    }
}

#[test]
fn a_directory_with_no_changes_csv_is_fetched_whole_each_time() {
    let mut provider = Provider::new();
    provider.remove("vex/changes.csv");
    provider.add("vex/");
    provider.sync();

    provider.publish(1, NOT_AFFECTED, 2);
    provider.remove("vex/changes.csv");
    assert_eq!(provider.sync(), [1, 2, 3]);
    assert_eq!(provider.open(), [2, 3]);
}

#[test]
fn a_copy_on_disk_is_read_without_the_network() {
    for location in ["www", "www/vex"] {
        let mut provider = Provider::new();
        provider.publish_archive();
        provider.write_feed();
        provider.remove(&format!("vex/{}", path(3)));
        provider.publish(1, NOT_AFFECTED, 2);
        provider
            .site
            .put("vex/deletions.csv", format!("{},{}\n", path(2), time(2)));

        provider.site.add("vendor", location, &[]);
        assert!(provider.sync().is_empty());
        assert_eq!(provider.open(), [3]);

        provider
            .site
            .put(&format!("vex/{}", path(1)), document(1, AFFECTED, 3));
        provider
            .site
            .sync()
            .exits(2)
            .says("does not match its hash");
    }
}

#[test]
fn a_change_in_a_copys_well_known_folder_is_seen() {
    let provider = Provider::new();
    provider.site.add("vendor", "www", &[]);
    assert_eq!(provider.open(), [1, 2, 3]);

    let file = format!(".well-known/csaf/white/{}", path(4));
    provider.site.put(&file, document(4, AFFECTED, 1));
    assert_eq!(provider.open(), [1, 2, 3, 4]);
}
