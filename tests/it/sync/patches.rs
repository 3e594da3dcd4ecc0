//! An OSV feed that is updated by `modified_id.csv`, compared with one that is read whole.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::fixture::{Files, LOGIN_PAGE, Site, zip};
use crate::support::server::respond;

const RECORDS: usize = 1010;
const ZIP: &str = "/npm/all.zip";
const LIST: &str = "/npm/modified_id.csv";

/// A feed on loopback, which is the source `feed`.
struct Feed {
    site: Site,
    records: BTreeMap<String, Value>,
}

fn id(number: usize) -> String {
    format!("GHSA-{number:04}")
}

fn record(number: usize, package: &str, day: u32) -> Value {
    json!({
        "id": id(number),
        "modified": format!("2026-01-{day:02}T00:00:00.123456Z"),
        "aliases": [format!("CVE-2099-{number:04}")],
        "summary": format!("Of day {day}"),
        "affected": [{ "package": { "ecosystem": "npm", "name": package }, "versions": ["1.0.0"] }],
    })
}

impl Feed {
    /// Record n is about the package `lib<n>`. Nothing is served yet.
    fn new() -> Self {
        let site = Site::empty();
        site.add("feed", &site.url("npm/all.zip"), &[]);

        let records = (0..RECORDS).map(|n| (id(n), record(n, &format!("lib{n}"), 10)));
        Self {
            site,
            records: records.collect(),
        }
    }

    fn synced() -> Self {
        let feed = Self::new();
        feed.publish();
        assert_eq!(feed.sync(), [ZIP]);
        feed
    }

    fn set(&mut self, record: Value) {
        let id = record["id"].as_str().unwrap().to_owned();
        self.site.put(&format!("npm/{id}.json"), record.to_string());
        self.records.insert(id, record);
    }

    fn list(&self) -> String {
        let line = |(id, record): (&String, &Value)| {
            format!("{},{id}\n", record["modified"].as_str().unwrap())
        };
        self.records.iter().map(line).collect()
    }

    fn publish(&self) {
        let file = |(id, record): (&String, &Value)| (format!("{id}.json"), record.to_string());
        let files: Files = self.records.iter().map(file).collect();
        self.site.put("npm/all.zip", zip(&files));
        self.site.put("npm/modified_id.csv", self.list());
    }

    /// Gives the paths that were asked for, sorted.
    fn sync(&self) -> Vec<String> {
        self.site.sync().exits(0);
        let mut paths = self.site.paths();
        paths.sort();
        paths
    }

    /// The findings on the first ten packages, with their summaries, and what `sync` counts.
    fn answers_of(&self, source: &str) -> Vec<String> {
        let mut purls: Vec<String> = (0..10).map(|n| format!("pkg:npm/lib{n}@1.0.0")).collect();
        purls.push("pkg:pypi/lib0@1.0.0".to_owned());
        self.site.home.write("purls.txt", purls.join("\n"));

        let audit = [
            "audit",
            "purls.txt",
            "-f",
            "json",
            "--offline",
            "--source",
            source,
        ];
        let input = &self.site.home.run(&audit).json()["inputs"][0];
        let mut answers = vec![input["unchecked"].to_string()];
        for finding in input["findings"].as_array().unwrap() {
            answers.push(format!("{} {}", finding["purl"], finding["summary"]));
        }

        let synced = self.site.home.run(&["sync", source]).exits(0);
        let said = synced.stdout + &synced.stderr;
        let (before, _) = said.split_once(" advisories").unwrap();
        answers.push(before.rsplit(' ').next().unwrap().to_owned());
        answers
    }

    #[track_caller]
    fn assert_equals_the_zip(&self) {
        let whole = self.answers_of("./www/npm/all.zip");
        assert!(whole.len() > 5, "{whole:?}");
        assert_eq!(self.answers_of("feed"), whole);
    }
}

#[test]
fn only_changed_records_are_fetched_and_the_answers_are_those_of_the_zip() {
    let mut feed = Feed::new();
    let mut only_of_pypi = record(5, "lib0", 10);
    only_of_pypi["affected"][0]["package"]["ecosystem"] = json!("PyPI");
    feed.set(only_of_pypi);
    feed.publish();
    feed.sync();

    let mut withdrawn = record(3, "lib3", 11);
    withdrawn["withdrawn"] = withdrawn["modified"].clone();
    feed.set(withdrawn);
    feed.set(record(1, "lib2", 11));
    feed.records.remove(&id(4));
    feed.set(record(5, "lib5", 11));
    // It is imported late, and so is older than every stored record.
    feed.set(record(RECORDS, "lib6", 1));
    feed.publish();

    let mut expected = [1, 3, 4, 5, RECORDS]
        .map(|number| format!("/npm/{}.json", id(number)))
        .to_vec();
    expected.push(LIST.to_owned());
    assert_eq!(feed.sync(), expected);
    feed.assert_equals_the_zip();
}

#[test]
fn each_days_changes_are_kept_until_they_change_again() {
    let mut feed = Feed::synced();

    for day in 11..14 {
        feed.set(record(0, &format!("lib{}", day - 10), day));
        feed.set(record(day as usize, "lib7", day));
        feed.publish();

        assert_eq!(feed.sync().len(), 3);
        feed.assert_equals_the_zip();
    }
}

#[test]
fn a_large_feeds_packed_records_are_read_and_replaced() {
    let mut feed = Feed::new();
    for (id, record) in &mut feed.records {
        record["details"] = json!(format!("All about {id}. ").repeat(400));
    }
    feed.publish();
    feed.sync();

    let index = std::fs::metadata(&feed.site.store_files("index")[0]).unwrap();
    assert!(index.len() < 5 << 20);
    let show = ["show", "CVE-2099-0999", "--offline"];
    feed.site.home.run(&show).says("All about GHSA-0999.");

    let audit = ["audit", "pkg:npm/lib999@1.0.0", "--offline"];
    feed.site.home.run(&audit).exits(1).says("CVE-2099-0999");

    feed.set(record(999, "lib1", 11));
    feed.publish();
    assert_eq!(feed.sync().len(), 2);
    feed.assert_equals_the_zip();
    let shown = feed.site.home.run(&show).says("Of day 11");
    assert!(!shown.stdout.contains("All about"));
}

#[test]
fn a_list_that_cannot_be_believed_leads_to_the_zip() {
    let mut feed = Feed::synced();
    let first_list = feed.list();
    let spoilers: [&dyn Fn(&Feed); 6] = [
        &|feed| std::fs::remove_file(feed.site.home.path("www/npm/modified_id.csv")).unwrap(),
        &|feed| feed.site.put("npm/modified_id.csv", LOGIN_PAGE),
        &|feed| feed.site.put("npm/modified_id.csv", &first_list),
        // It is cut off, and so lacks a record that is still there.
        &|feed| {
            feed.site.put(
                "npm/modified_id.csv",
                feed.list().split_once('\n').unwrap().1,
            )
        },
        &|feed| feed.site.put("npm/GHSA-0000.json", LOGIN_PAGE),
        &|feed| {
            feed.site
                .put("npm/GHSA-0000.json", record(0, "lib0", 10).to_string())
        },
    ];

    for (day, spoil) in (11..).zip(spoilers) {
        feed.set(record(0, &format!("lib{}", day - 10), day));
        feed.publish();
        spoil(&feed);

        assert!(feed.sync().contains(&ZIP.to_owned()), "day {day}");
        feed.assert_equals_the_zip();
    }
}

#[test]
fn many_changes_lead_to_the_zip_and_end_the_patch() {
    let mut feed = Feed::synced();
    feed.set(record(0, "lib1", 11));
    feed.publish();
    feed.sync();
    let patch = feed.site.store_files("patch").remove(0);
    let old_patch = std::fs::read(&patch).unwrap();

    for number in 0..RECORDS / 5 {
        feed.set(record(number, &format!("lib{number}"), 12));
    }
    feed.publish();
    assert_eq!(feed.sync(), [ZIP, LIST]);
    assert!(!patch.exists());

    // A crash, or a release that knows no patches, leaves one behind.
    std::fs::write(&patch, old_patch).unwrap();
    feed.assert_equals_the_zip();
}

#[test]
fn a_list_with_no_news_is_believed_only_while_the_zip_has_none() {
    let mut feed = Feed::synced();
    feed.set(record(0, "lib1", 11));
    feed.publish();
    feed.sync();

    feed.site.intercept("all.zip", |request, out| {
        assert!(request.header("if-modified-since").is_some());
        respond(out, 304, &[], b"");
    });
    feed.site.sync().exits(0);
    assert_eq!(feed.site.store_files("patch").len(), 1);

    let stale_list = feed.list();
    feed.set(record(1, "lib2", 12));
    feed.publish();
    feed.site.intercept("modified_id.csv", move |_, out| {
        respond(out, 200, &[], stale_list.as_bytes());
    });
    feed.sync();
    feed.assert_equals_the_zip();
}

#[test]
fn a_record_that_could_not_be_read_is_tried_again() {
    let mut feed = Feed::new();
    feed.set(record(0, "", 10));
    feed.publish();
    feed.site.sync().exits(0).says("has no name");

    feed.set(record(1, "lib2", 11));
    feed.publish();
    feed.site.paths();
    feed.site.sync().exits(0).says("has no name");
    assert!(!feed.site.paths().contains(&ZIP.to_owned()));

    feed.set(record(0, "lib0", 12));
    feed.publish();
    let mended = feed.site.sync().exits(0);
    assert!(!mended.stderr.contains("has no name"));
    feed.assert_equals_the_zip();
}

#[test]
fn a_damaged_patch_is_never_believed_and_the_zip_is_read_again() {
    let mut feed = Feed::synced();
    feed.set(record(0, "lib1", 11));
    feed.publish();
    feed.sync();

    std::fs::write(&feed.site.store_files("patch")[0], "damaged").unwrap();
    let audit = ["audit", "pkg:npm/lib1@1.0.0", "--offline"];
    feed.site.home.run(&audit).exits(2).says("damaged");

    assert_eq!(feed.sync(), [ZIP]);
    feed.assert_equals_the_zip();
}

#[test]
fn a_list_that_has_news_and_is_far_older_than_the_zip_is_not_believed() {
    let mut feed = Feed::synced();
    feed.set(record(0, "lib1", 11));
    let lagging_list = feed.list();
    feed.set(record(1, "lib2", 12));
    feed.publish();

    feed.site.intercept("modified_id.csv", move |_, out| {
        let modified = ("last-modified", "Sun, 11 Jan 2026 00:00:00 GMT");
        respond(out, 200, &[modified], lagging_list.as_bytes());
    });

    assert!(feed.sync().contains(&ZIP.to_owned()));
    feed.assert_equals_the_zip();
}
