//! VEX repositories: manifests, locations, update intervals and priority.

use serde_json::json;

use super::fixture::*;
use crate::support::server::{Server, respond};
use crate::support::{Home, corpus, project};

#[test]
fn the_manifest_is_fetched_again_and_an_unchanged_archive_is_not() {
    let site = Site::synced();
    site.sync().exits(0).says("up to date");
    let requests = site.server.take_requests();
    let seen: Vec<_> = requests
        .iter()
        .map(|request| {
            (
                &request.path[1..],
                request.header("if-none-match").is_some(),
            )
        })
        .collect();
    assert_eq!(seen, [(MANIFEST, false), ("hub.tar.gz", true)]);
    assert_eq!(site.stored(), "not_affected");
    site.put("moved.tgz", tgz(&hub("affected")));
    site.locations(&[&site.url("moved.tgz")]);
    site.sync().exits(0).says("updated");
    assert_eq!(site.stored(), "affected");
}

#[test]
fn last_modified_makes_the_request_conditional() {
    const DATE: &str = "Wed, 01 Jan 2025 00:00:00 GMT";
    let site = Site::new();
    site.intercept(".gz", |request, out| {
        match request.header("if-modified-since") {
            Some(DATE) => respond(out, 304, &[], b""),
            _ => respond(out, 200, &[("last-modified", DATE)], &tgz(&hub("fixed"))),
        }
    });
    site.sync().exits(0);
    site.sync().exits(0).says("up to date");
    assert_eq!(
        site.server
            .take_requests()
            .last()
            .unwrap()
            .header("if-modified-since"),
        Some(DATE)
    );
    assert_eq!(site.stored(), "fixed");
}

#[test]
fn a_repository_may_be_named_by_a_path_its_manifest_or_its_archive() {
    for location in [
        "team",
        "team/",
        "team/.well-known/vex-repository.json",
        "other.json",
        "plain",
        "hub.tar.gz",
        "download",
    ] {
        let site = Site::new();
        let manifest = site.home.read(&format!("www/{MANIFEST}"));
        std::fs::remove_file(site.home.path(&format!("www/{MANIFEST}"))).unwrap();
        for path in [
            &format!("team/{MANIFEST}"),
            "other.json",
            "plain/vex-repository.json",
        ] {
            site.put(path, &manifest);
        }
        site.put("download", tgz(&hub("not_affected")));
        site.home.run(&["source", "remove", "hub"]).exits(0);
        site.add("hub", &site.url(location), &[]);
        assert_eq!(status(&site.audit(&[])), "not_affected", "{location}");
        site.sync().exits(0).says("up to date");
    }
}

#[test]
fn only_a_supported_spec_version_is_used() {
    let site = Site::new();
    let good = site.url("hub.tar.gz");
    let other = site.url("other.tgz");

    site.versions(&[
        ("0.2", "1h", &[&good]),
        ("0.10", "1h", &[&good]),
        ("1.0", "1h", &[&good]),
    ]);
    site.audit(&[])
        .exits(2)
        .says("no supported spec version")
        .says("0.2, 0.10, 1.0");
    assert_eq!(site.paths(), [format!("/{MANIFEST}")]);
    site.versions(&[
        ("0.1", "1h", &[&good]),
        ("0.10", "1h", &[&other]),
        ("1.1", "1h", &[&other]),
    ]);
    assert_eq!(status(&site.audit(&[])), "not_affected");
    assert!(!site.paths().contains(&"/other.tgz".to_owned()));
}

#[test]
fn locations_are_tried_in_order_until_one_works() {
    let site = Site::new();
    site.put("page.tgz", LOGIN_PAGE);
    let urls = ["absent.tgz", "page.tgz", "hub.tar.gz", "last.tgz"].map(|path| site.url(path));
    site.locations(&[
        "oci://127.0.0.1/hub:0",
        &urls[0],
        &urls[1],
        &urls[2],
        &urls[3],
    ]);
    assert_eq!(status(&site.audit(&[])), "not_affected");
    assert_eq!(
        site.paths()[1..],
        ["/absent.tgz", "/page.tgz", "/hub.tar.gz"]
    );
    site.locations(&[&urls[0], &urls[1]]);
    site.sync().exits(2).says("404").says("HTML");
}

#[test]
fn a_manifest_or_a_redirect_cannot_name_a_local_file() {
    let site = Site::synced();
    let local = format!(
        "file://{}",
        site.home
            .write("local.tgz", tgz(&hub("affected")))
            .display()
    );
    let target = local.clone();
    site.intercept(".gz", move |_, out| {
        respond(out, 302, &[("location", &target)], b"")
    });
    site.sync().exits(2).says("never name a local file");
    site.locations(&[&local]);
    site.sync().exits(2).says("never name a local file");
    assert_eq!(site.stored(), "not_affected");
}

#[test]
fn csaf_entries_are_read_and_bad_entries_are_named() {
    let site = Site::new();
    let case = |file: &str| project(&format!("tests/cases/csaf-in-repository/{file}"));
    let packages = [
        json!({ "id": "pkg:golang/example.com/app", "location": "csaf.json", "format": "csaf" }),
        json!({ "id": "pkg:golang/example.com/lib", "location": "lfs.json" }),
        json!({ "id": "pkg:npm/a", "location": "../outside.json" }),
        json!({ "id": "pkg:npm/b", "location": "absent.json" }),
    ];
    let files = vec![
        (
            "index.json".into(),
            json!({ "packages": packages }).to_string(),
        ),
        (
            "csaf.json".into(),
            std::fs::read_to_string(case("vendor/pkg/vex.json")).unwrap(),
        ),
        ("lfs.json".into(), LFS_POINTER.into()),
    ];
    site.put("hub.tar.gz", tgz(&files));
    site.sync()
        .exits(0)
        .says("3 skipped")
        .says("LFS")
        .says("outside the repository")
        .says("absent.json");
    let run = site.home.run(&[
        "audit",
        &case("sbom.json"),
        "-f",
        "json",
        "--source",
        "hub",
        "--source",
        "./osv",
    ]);
    assert_eq!(status(&run.says("lfs.json")), "not_affected");
}

#[test]
fn an_audit_checks_when_the_interval_has_passed() {
    let site = Site::synced();

    for (interval, settings, fresh, due) in [
        ("1h30m", "", 80, 91),
        ("0.5h", "", 20, 31),
        ("1s", "", 1, 11),
        ("1h", "[sync]\nmin_interval = '3h'", 170, 181),
        ("soon", "", 350, 361),
        ("9000h", "", 29 * 1440, 30 * 1440 + 1),
    ] {
        site.versions(&[("0.1", interval, &[&site.url("hub.tar.gz")])]);
        site.configure(settings);
        for (minutes, requests) in [(fresh, 0), (due, 2)] {
            site.checked_minutes_ago(minutes);
            site.audit(&[]).exits(0);
            assert_eq!(
                site.paths().len(),
                requests,
                "{interval} after {minutes} minutes"
            );
        }
    }

    site.home.run(&["sync"]).exits(0).says("not due");
    assert!(site.paths().is_empty());
}

#[test]
fn the_last_good_copy_clears_for_thirty_days() {
    for (days, settings, options, expected) in [
        (29, "", &[][..], "not_affected"),
        (31, "", &[], "untriaged"),
        (31, "", &["--allow-stale"], "not_affected"),
        (31, "[policy]\nallow_stale = true", &[], "not_affected"),
        (3, "[sync]\nmax_age = '2d'", &[], "untriaged"),
    ] {
        let site = Site::synced();
        site.configure(settings);
        site.checked_minutes_ago(days * 1440);
        site.server.answer(|_, out| respond(out, 404, &[], b""));
        let run = site
            .audit(options)
            .exits((expected == "untriaged").into())
            .says(&format!("{days} days old"));
        assert_eq!(status(&run), expected);
        assert_eq!(run.json()["sources"][0]["stale"], days != 29);
        // The failure is remembered, and is not tried again at once.
        site.server.take_requests();
        assert_eq!(status(&site.audit(options).says("404")), expected);
        assert!(site.paths().is_empty());
    }
}

#[test]
fn priority_follows_the_order_the_mode_and_the_scope() {
    let home = Home::new();
    home.write("osv/a.json", record());

    for (name, id, status) in [
        ("silent", "CVE-2099-9", "fixed"),
        ("clears", CVE, "fixed"),
        ("opens", CVE, "affected"),
    ] {
        home.write(&format!("{name}/index.json"), index("vex.json"));
        home.write(&format!("{name}/vex.json"), openvex(id, status));
    }

    for name in ["silent", "clears", "opens", "osv"] {
        home.run(&["source", "add", name, name]).exits(0);
    }

    let verdict =
        |options: &[&str]| status(&home.run(&[&["audit", LIB, "-f", "json"], options].concat()));
    assert_eq!(
        [verdict(&[]), verdict(&["--priority", "package"])],
        ["fixed", "untriaged"]
    );

    for (change, expected) in [
        ("move opens --before clears", "affected"),
        ("disable opens", "fixed"),
        ("remove clears", "untriaged"),
        (
            "add elsewhere clears --scope pkg:golang/example.com/other/*",
            "untriaged",
        ),
        (
            "add scoped clears --scope pkg:npm/* --scope pkg:golang/example.com/*",
            "fixed",
        ),
        ("enable opens", "affected"),
    ] {
        home.run(
            &["source"]
                .into_iter()
                .chain(change.split(' '))
                .collect::<Vec<_>>(),
        )
        .exits(0);
        assert_eq!(verdict(&[]), expected, "{change}");
    }

    home.write(
        ".home/config.toml",
        format!("priority = 'package'\n{}", home.read(".home/config.toml")),
    );
    assert_eq!(verdict(&[]), "untriaged");
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_ranchers_hub_over_http_gives_trivys_answer_for_fleet() {
    let site = Site::new();
    let files = Server::http(corpus("").into());
    site.locations(&[&format!(
        "{}/hubs/rancher-vexhub.tar.gz//vexhub-main",
        files.url
    )]);
    site.add("go", &format!("{}/osv/go.zip", files.url), &[]);
    let findings = site
        .home
        .run(&[
            "audit",
            &corpus("sboms/fleet-v0.14.3.cdx.json"),
            "-f",
            "json",
        ])
        .exits(1)
        .findings();
    let cleared = findings
        .iter()
        .filter(|line| line.ends_with(" not_affected") || line.ends_with(" fixed"))
        .count();
    assert_eq!((findings.len(), cleared), (68, 29));
}
