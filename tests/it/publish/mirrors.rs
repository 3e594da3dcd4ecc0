//! `publish --include`.

use serde_json::json;

use super::{ARCHIVE, LONG_AGO, ROUTER, Repo, openvex};
use crate::support::{Run, corpus};

const MIRROR: &str = "publish --to out --base-url URL --signing-key a";

/// Adds a source with one statement about the router.
fn add_source(repo: &Repo, name: &str, time: &str, id: &str, status: &str) {
    repo.home.write(
        &format!("{name}/vex.json"),
        openvex(&format!("{name} team"), time, &[(id, ROUTER, status)]),
    );
    repo.run(&format!("source add {name} ./{name}")).exits(0);
}

/// The audit by a client that has only the plain archive, and so knows nothing of priorities.
fn plain_audit(repo: &Repo) -> Run {
    repo.audit("--source out/osv/all.zip --source out/vex-data.tar.gz")
}

#[test]
fn a_mirror_carried_across_keeps_authors_and_priority() {
    for (order, status) in [
        (["old", "new"], "affected"),
        (["new", "old"], "not_affected"),
    ] {
        let repo = Repo::unpublished();
        add_source(&repo, "old", "2026-01-01", "CVE-2099-1002", "affected");
        add_source(&repo, "new", "2026-06-01", "CVE-2099-1002", "not_affected");
        repo.run(&format!(
            "{MIRROR} --include {} --include {} --include ./registry",
            order[0], order[1]
        ))
        .exits(0);
        let expected = [format!("{ROUTER} CVE-2099-1002 {status}")];
        assert_eq!(plain_audit(&repo).findings(), expected);

        let across = Repo::unpublished();
        across.home.copy(repo.home.path("out"), "carried");
        across.run("source add mirror ./carried --key #a").exits(0);
        let audit = across.audit("--offline");
        assert_eq!(audit.findings(), expected);
        let statements = audit.json()["inputs"][0]["findings"][0]["statements"]
            .as_array()
            .unwrap()
            .clone();
        let decisive = statements
            .iter()
            .find(|statement| statement["decisive"] == true)
            .unwrap();
        assert_eq!(
            (&decisive["origin"], &decisive["author"]),
            (&json!(order[0]), &json!(format!("{} team", order[0])))
        );

        across.run(&format!("{MIRROR} --include mirror")).exits(0);
        assert_eq!(
            across.audit("--source ./out").findings(),
            expected,
            "a mirror of the mirror"
        );
    }
}

#[test]
fn the_registry_outranks_what_it_includes_under_any_of_the_advisorys_names() {
    for id in ["CVE-2099-1002", "EX-2026-0002"] {
        let repo = Repo::unpublished();
        repo.home.write(
            "registry/vex/own.json",
            openvex("Example Vendor", "2026-04-01", &[(id, ROUTER, "affected")]),
        );
        add_source(&repo, "hub", "2026-06-01", "CVE-2099-1002", "not_affected");
        repo.publish("a --include hub").exits(0);
        let expected = [format!("{ROUTER} CVE-2099-1002 affected")];
        assert_eq!(repo.audit("--source ./out").findings(), expected, "{id}");
        assert_eq!(plain_audit(&repo).findings(), expected, "{id}");
    }
}

#[test]
fn a_sources_scope_holds_in_the_mirror() {
    let repo = Repo::unpublished();
    let statements = [
        ("CVE-2099-1001", ARCHIVE, "not_affected"),
        ("CVE-2099-1002", ROUTER, "not_affected"),
    ];
    repo.home
        .write("hub/vex.json", openvex("Hub", "2026-06-01", &statements));
    repo.run("source add hub ./hub --scope pkg:golang/example.com/archive")
        .exits(0);
    repo.publish("a --include hub").exits(0);
    let expected = [
        format!("{ARCHIVE} CVE-2099-1001 not_affected"),
        format!("{ROUTER} CVE-2099-1002 untriaged"),
    ];
    assert_eq!(
        repo.audit(&format!("{ARCHIVE} --source ./out")).findings(),
        expected
    );
}

#[test]
fn a_stale_source_gets_no_fresh_signature() {
    let repo = Repo::unpublished();
    repo.run_at(
        LONG_AGO,
        "publish registry --to old --base-url URL --signing-key b",
    )
    .exits(0);
    repo.run("source add old ./old --key #b").exits(0);
    repo.run("sync --allow-stale").exits(0);
    repo.run(&format!("{MIRROR} --include old"))
        .exits(2)
        .says("stale");
    repo.run(&format!("{MIRROR} --include old --allow-stale"))
        .exits(0);
}

#[test]
#[ignore = "needs the corpus"]
fn one_changed_statement_in_the_corpus_hub_moves_under_five_percent() {
    let repo = Repo::unpublished();
    let hub = std::fs::File::open(corpus("hubs/rancher-vexhub.tar.gz")).unwrap();
    tar::Archive::new(flate2::read::GzDecoder::new(hub))
        .unpack(repo.home.path("hub"))
        .unwrap();
    let size = |path: &str| {
        repo.home
            .path(&format!("out/{path}"))
            .metadata()
            .unwrap()
            .len()
    };
    let traffic = || {
        let requests = repo.server.take_requests();
        (
            requests.len(),
            requests
                .iter()
                .map(|request| size(&request.path))
                .sum::<u64>(),
        )
    };
    let publish = format!("{MIRROR} --no-site --include ./hub/vexhub-main");
    repo.run(&publish).exits(0);
    repo.pin("a").exits(0);
    let (requests, first) = traffic();

    let path = "hub/vexhub-main/pkg/golang/github.com/rancher/fleet/scan.openvex.json";
    let mut document = repo.home.json(path);
    document["statements"][0]["impact_statement"] = json!("Looked at again.");
    repo.home.write(path, document.to_string());
    repo.run(&publish).exits(0).says("\n1 of ");
    repo.sync().exits(0).says("updated");
    let (later_requests, later) = traffic();
    let largest = repo.shards().iter().map(|url| size(url)).max().unwrap();
    let worst = largest + size("vexary.json") + size(&repo.envelope_path()["out/".len()..]);
    println!(
        "first: {requests} requests, {first} bytes; then {later_requests} requests, {later} bytes; at worst {worst}"
    );
    assert!(requests <= 300 && later * 20 < first);
    assert!(
        worst * 20 < first,
        "a change in the largest shard moves {worst} of {first} bytes"
    );
}
