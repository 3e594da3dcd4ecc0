//! The pages that `publish` writes.

use std::path::PathBuf;

use super::harness::{example, publish};
use crate::support::Home;

const BASE_URL: &str = "https://example.com/security";

fn pages(home: &Home) -> Vec<PathBuf> {
    let all = ignore::WalkBuilder::new(home.path("site"))
        .standard_filters(false)
        .build();
    all.map(|entry| entry.unwrap().into_path())
        .filter(|path| path.extension().is_some_and(|it| it == "html"))
        .collect()
}

#[track_caller]
fn assert_has(page: &str, texts: &[&str]) {
    for text in texts {
        assert!(page.contains(text), "{text:?} is not in:\n{page}");
    }
}

fn assert_links_are_relative_and_lead_to_files(home: &Home) {
    for page in pages(home) {
        let text = std::fs::read_to_string(&page).unwrap();
        let links = [" href=\"", " src=\""]
            .into_iter()
            .flat_map(|attribute| text.split(attribute).skip(1));
        for link in links.map(|rest| rest.split('"').next().unwrap()) {
            let is_file = !link.starts_with('/') && page.with_file_name(link).is_file();
            let is_reference = link.starts_with("https://example.com/advisories/");
            assert!(
                is_file || is_reference || ["#main", "data:,"].contains(&link),
                "{}: {link}",
                page.display()
            );
        }
    }
}

#[test]
fn the_pages_say_what_the_registry_holds() {
    let home = example();
    let key = publish(&home, BASE_URL, &[]);

    let command = format!("source add example-vendor {BASE_URL} --key {key}");
    let trivy = format!("url: {BASE_URL}");
    let front = [
        &command,
        &trivy,
        "3 advisories and 2 statements",
        "Updated <time",
        "by severity",
        "2026-02",
    ];
    assert_has(&home.read("site/index.html"), &front);

    let advisory = [
        "Path traversal",
        "critical",
        "CVE-2099-1001",
        "9.8",
        "1.4.2",
        "example.com/backup",
    ];
    assert_has(&home.read("site/advisories/EX-2026-0001.html"), &advisory);

    let package = pages(&home)
        .into_iter()
        .find(|page| page.to_str().unwrap().contains("com-backup"))
        .unwrap();
    let statements = [
        "EX-2026-0003",
        "CVE-2099-1001",
        "v1.2.0",
        "never extracts one",
        "component_not_present",
    ];
    assert_has(&std::fs::read_to_string(package).unwrap(), &statements);
    assert_links_are_relative_and_lead_to_files(&home);
}

#[test]
fn the_feed_is_atom_with_the_newest_first() {
    let home = example();
    let advisory = "registry/advisories/EX-2026-0002.sec.yaml";
    home.write(
        advisory,
        home.read(advisory)
            .replace("summary: Unbounded", "summary: A <b> & ]]> Unbounded"),
    );
    publish(&home, &format!("{BASE_URL}/"), &[]);

    let text = home.read("site/feed.atom");
    let feed = roxmltree::Document::parse(&text).unwrap();
    let ids = feed
        .descendants()
        .filter(|node| node.has_tag_name(("http://www.w3.org/2005/Atom", "id")))
        .skip(1);
    let expected =
        [2, 1, 3].map(|number| format!("{BASE_URL}/advisories/EX-2026-000{number}.html"));
    assert_eq!(
        ids.map(|id| id.text().unwrap()).collect::<Vec<_>>(),
        expected
    );
    assert!(
        feed.descendants()
            .any(|node| node.text().is_some_and(|text| text.contains("A <b> & ]]>")))
    );
}

#[test]
fn odd_ids_get_pages_of_their_own_and_long_lists_are_split() {
    let home = example();
    let odd = ["index", "../../out", "a/b", "a?b", "漏洞"].map(str::to_owned);
    let statement = |id: String| {
        serde_json::json!({
            "vulnerability": { "name": id },
            "products": [{ "@id": "pkg:npm/%40scope/app@1.0.0" }],
            "status": "fixed",
        })
    };
    let mut document = home.json("registry/vex/backup.openvex.json");
    document["statements"] = (0..1000)
        .map(|n| format!("CVE-2098-{}", 1000 + n))
        .chain(odd)
        .map(statement)
        .collect();
    home.write("many/many.openvex.json", document.to_string());
    publish(&home, BASE_URL, &["--include", "./many"]);

    let lists = ["index", "index-2"].map(|name| home.read(&format!("site/advisories/{name}.html")));
    assert_eq!(lists.map(|list| list.matches("<li>").count()), [1000, 8]);
    assert_eq!(
        pages(&home)
            .iter()
            .filter(|page| page.parent().unwrap().ends_with("advisories"))
            .count(),
        1008 + 2
    );
    assert_links_are_relative_and_lead_to_files(&home);
}

#[test]
fn no_site_writes_no_pages() {
    let home = example();
    publish(&home, BASE_URL, &["--no-site"]);

    assert!(pages(&home).is_empty());
    assert!(!home.path("site/assets").exists());
    assert!(!home.path("site/feed.atom").exists());
    assert!(home.path("site/vexary.json").exists());
}
