//! Ways in which old data could pass for current, or part of a source for the whole.

use serde_json::{Value, json};

use super::fixture::*;
use super::git::Registry;
use crate::support::Home;
use crate::support::server::respond;

fn audit(home: &Home, source: &str) -> String {
    home.write("osv/record.json", record());
    status(&home.run(&[
        "audit", LIB, "-f", "json", "--source", source, "--source", "./osv",
    ]))
}

#[test]
fn a_folder_named_by_its_index_is_read_again_when_a_document_changes() {
    let home = Home::new();
    home.write("hub/index.json", index("pkg/vex.json"));

    for said in ["not_affected", "affected"] {
        home.write("hub/pkg/vex.json", openvex(CVE, said));
        assert_eq!(audit(&home, "./hub/index.json"), said);
    }
}

#[test]
fn loose_documents_are_read_under_each_usual_ending() {
    for ending in ["json", "openvex", "vex"] {
        let home = Home::new();
        home.write("loose/a.json", openvex(CVE, "not_affected"));
        home.write(&format!("loose/b.{ending}"), openvex(CVE, "affected"));
        assert_eq!(audit(&home, "./loose"), "affected", "{ending}");
    }
}

#[test]
fn a_fallback_location_cannot_roll_a_repository_back() {
    let site = Site::new();
    let dated = |day: &str, said: &str| {
        let mut index: Value = serde_json::from_str(&index("pkg/vex.json")).unwrap();
        index["updated_at"] = json!(format!("{day}T00:00:00Z"));
        tgz(&vec![
            ("index.json".into(), index.to_string()),
            ("pkg/vex.json".into(), openvex(CVE, said)),
        ])
    };
    site.locations(&[&site.url("first.tgz"), &site.url("second.tgz")]);
    site.put("first.tgz", dated("2026-06-01", "affected"));
    site.put("second.tgz", dated("2026-01-01", "not_affected"));
    site.sync().exits(0);
    site.intercept("first.tgz", |_, out| respond(out, 503, &[], b""));
    site.sync().exits(2).says("behind the stored copy");
    assert_eq!(site.stored(), "affected");
    site.put("second.tgz", dated("2026-07-01", "fixed"));
    site.sync().exits(0);
    assert_eq!(site.stored(), "fixed");
}

#[test]
fn validators_are_not_sent_to_where_a_redirect_leads_later() {
    let site = Site::new();

    for (target, said) in [("/a.tgz", "not_affected"), ("/b.tgz", "affected")] {
        let folder = site.home.path("www");
        site.server
            .answer(move |request, out| match request.path.as_str() {
                "/hub.tar.gz" => respond(out, 302, &[("location", target)], b""),
                path if path == target && request.header("if-none-match").is_some() => {
                    respond(out, 304, &[], b"")
                }
                path if path == target => respond(out, 200, &[("etag", "\"1\"")], &tgz(&hub(said))),
                _ => crate::support::server::respond_from(&folder, request, out),
            });
        site.sync().exits(0).says("updated");
        assert_eq!(site.stored(), said);
        site.sync().exits(0);
        assert_eq!(
            site.server
                .take_requests()
                .last()
                .unwrap()
                .header("if-none-match"),
            Some("\"1\"")
        );
    }
}

#[test]
fn a_tar_file_that_was_added_to_is_refused() {
    let site = Site::synced();
    let repeated = [
        hub("not_affected"),
        vec![("pkg/vex.json".into(), openvex(CVE, "affected"))],
    ]
    .concat();
    let joined = [
        tgz(&hub("fixed")),
        tgz(&vec![("more.json".into(), record())]),
    ]
    .concat();

    for (archive, cause) in [
        (tgz(&repeated), "two entries named `pkg/vex.json`"),
        (joined, "after its end marker"),
    ] {
        site.put("hub.tar.gz", archive);
        site.sync().exits(2).says(cause);
    }
}

#[test]
fn an_index_of_earlier_readers_is_built_again_at_its_next_check() {
    let site = Site::synced();
    site.checked_minutes_ago(1);

    for file in site.store_files("checked.json") {
        let mut checked: Value = serde_json::from_slice(&std::fs::read(&file).unwrap()).unwrap();
        checked["provenance"]
            .as_object_mut()
            .unwrap()
            .remove("readers")
            .unwrap();
        std::fs::write(file, checked.to_string()).unwrap();
    }

    assert_eq!(
        (status(&site.audit(&[])), site.paths()),
        ("not_affected".to_owned(), Vec::new())
    );
    site.sync().exits(0).says("hub: updated");
    site.sync().exits(0).says("hub: up to date");
}

#[test]
fn a_submodule_in_a_sub_repo_that_is_read_is_named() {
    let registry = Registry::new();
    let head = registry.git(&["rev-parse", "HEAD"]);

    for path in ["main/more", "extra", "theme"] {
        registry.git(&[
            "update-index",
            "--add",
            "--cacheinfo",
            &format!("160000,{},{path}", head.trim()),
        ]);
    }

    registry.git(&["commit", "-qm", "Add", "--no-gpg-sign"]);
    registry.add(&[]);
    registry
        .site
        .sync()
        .exits(0)
        .says("1 skipped")
        .says("main/more: it is a submodule");
}

#[test]
fn a_mirror_with_the_stored_head_does_not_hide_a_head_that_was_refused() {
    let registry = Registry::new();
    registry.describe(&format!(
        "git: [{{url: '{}', type: mirror}}]",
        registry.site.url("two.git")
    ));
    registry.commit(2, None);
    registry.git(&["clone", "-q", "--bare", ".", "../two.git"]);
    registry.add(&[]);
    registry.site.sync().exits(0);
    registry.describe("git: [");
    registry.commit(3, None);
    registry
        .site
        .sync()
        .exits(2)
        .says("repo.yaml")
        .says("nothing newer");
    assert_eq!(registry.stored(), 2);
}

#[test]
fn an_unreadable_packages_file_does_not_replace_the_last_good_copy() {
    let site = Site::empty();
    let with_range = |range: &str| {
        let advisory = json!({
            "id": "EX-1", "severity": "high", "summary": "Overflow", "affected_range": range,
        });
        let tool = json!({ "repo": "main/tool", "version": "1.0.0", "vuln": [advisory] });
        json!({ "version": "1", "packages": { "tool": tool } })
    };
    site.put("packages.json", with_range("<2.0.0").to_string());
    site.add("example", &site.url("packages.json"), &[]);
    site.sync().exits(0).says("1 advisory");
    site.put("packages.json", with_range("<<").to_string());
    site.sync().exits(2).says("none of its records can be read");
    site.home
        .run(&["audit", "pkg:zoi/example/main/tool@1.0.0", "--offline"])
        .exits(1);
}
