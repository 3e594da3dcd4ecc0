//! `publish --include`.

use std::fs::File;

use serde_json::{Value, json};

use super::{ARCHIVE, LONG_AGO, ROUTER, Repo, openvex};
use crate::support::{Run, corpus};

const MIRROR: &str = "publish --to out --base-url URL --signing-key a";

/// Adds a source with one statement about the router.
fn add_source(repo: &Repo, name: &str, day: &str, id: &str, status: &str) {
    repo.home.write(
        &format!("{name}/vex.json"),
        openvex(&format!("{name} team"), day, &[(id, ROUTER, status)]),
    );
    repo.run(&format!("source add {name} ./{name}")).exits(0);
}

/// The audit by a client that has only the plain archive, and so knows nothing of priorities.
fn plain_audit(repo: &Repo) -> Run {
    repo.audit("--source out/osv/all.zip --source out/vex-data.tar.gz")
}

/// The statement that decided the audit's first finding.
fn decisive_statement(audit: &Run) -> Value {
    let report = audit.json();
    let statements = report["inputs"][0]["findings"][0]["statements"].as_array();
    let decisive = statements
        .unwrap()
        .iter()
        .find(|statement| statement["decisive"] == true);
    decisive.unwrap().clone()
}

#[test]
fn a_mirror_carried_across_keeps_authors_and_priority() {
    for (first, second, status) in [("old", "new", "affected"), ("new", "old", "not_affected")] {
        let repo = Repo::unpublished();
        add_source(&repo, "old", "2026-01-01", "CVE-2099-1002", "affected");
        add_source(&repo, "new", "2026-06-01", "CVE-2099-1002", "not_affected");
        repo.run(&format!(
            "{MIRROR} --include {first} --include {second} --include ./registry"
        ))
        .exits(0);
        let expected = [format!("{ROUTER} CVE-2099-1002 {status}")];
        assert_eq!(plain_audit(&repo).findings(), expected);

        let across = Repo::unpublished();
        across.home.copy(repo.home.path("out"), "carried");
        across.run("source add mirror ./carried --key #a").exits(0);
        let audit = across.audit("--offline");
        assert_eq!(audit.findings(), expected);
        let decisive = decisive_statement(&audit);
        assert_eq!(decisive["origin"], first);
        assert_eq!(decisive["author"], format!("{first} team"));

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
        .says("source old is stale");
    repo.run(&format!("{MIRROR} --include old --allow-stale"))
        .exits(0);
}

/// What a client has fetched.
#[derive(Debug)]
struct Traffic {
    requests: usize,
    bytes: u64,
}

fn take_traffic(repo: &Repo) -> Traffic {
    let requests = repo.server.take_requests();
    let sizes = requests
        .iter()
        .map(|request| size(repo, &format!("out/{}", request.path)));
    Traffic {
        requests: requests.len(),
        bytes: sizes.sum(),
    }
}

fn size(repo: &Repo, path: &str) -> u64 {
    repo.home.path(path).metadata().unwrap().len()
}

/// What a client would fetch after a change in the largest shard.
fn worst_update_bytes(repo: &Repo) -> u64 {
    let shards = repo.shards();
    let sizes = shards.iter().map(|url| size(repo, &format!("out/{url}")));
    sizes.max().unwrap() + size(repo, "out/vexary.json") + size(repo, &repo.envelope_path())
}

#[test]
#[ignore = "needs the corpus"]
fn one_changed_statement_in_the_corpus_hub_moves_under_five_percent() {
    let repo = Repo::unpublished();
    let hub = File::open(corpus("hubs/rancher-vexhub.tar.gz")).unwrap();
    tar::Archive::new(flate2::read::GzDecoder::new(hub))
        .unpack(repo.home.path("hub"))
        .unwrap();

    let publish = format!("{MIRROR} --no-site --include ./hub/vexhub-main");
    repo.run(&publish).exits(0);
    repo.pin("a").exits(0);
    let first = take_traffic(&repo);

    let path = "hub/vexhub-main/pkg/golang/github.com/rancher/fleet/scan.openvex.json";
    let mut document = repo.home.json(path);
    document["statements"][0]["impact_statement"] = json!("Looked at again.");
    repo.home.write(path, document.to_string());
    repo.run(&publish).exits(0).says("\n1 of ");
    repo.sync().exits(0).says("updated");
    let later = take_traffic(&repo);

    let worst = worst_update_bytes(&repo);
    println!("first: {first:?}; then {later:?}; at worst {worst} bytes");
    assert!(first.requests <= 300);
    assert!(later.bytes * 20 < first.bytes);
    assert!(
        worst * 20 < first.bytes,
        "a change in the largest shard moves too much"
    );
}
