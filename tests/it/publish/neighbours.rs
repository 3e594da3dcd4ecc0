//! What else is at the destination, and the other ways to name what was published.

use super::*;

#[test]
fn a_first_publication_overwrites_no_registry_and_no_site() {
    for file in ["repo.yaml", "index.html"] {
        let repo = Repo::unpublished();
        repo.home.write(&format!("out/{file}"), "mine");
        repo.publish("a").exits(2).says(file).says("would overwrite");
        assert_eq!(repo.home.read(&format!("out/{file}")), "mine");
    }
    let repo = Repo::unpublished();
    repo.run("publish registry --to registry/vex --base-url URL --signing-key a").exits(2).says("own documents");
    for _ in 0..2 {
        repo.run("publish registry --to registry/vex-site --base-url URL --signing-key a")
            .exits(0)
            .says("2 statements");
    }
}

#[test]
fn a_page_that_no_publication_wrote_is_left_alone() {
    let repo = Repo::unpublished();
    repo.home.write("out/advisories/how-to-report.html", "mine");
    repo.publish("a").exits(0);
    repo.publish("a --no-site").exits(0);
    let pages = files(&repo.home.path("out")).into_keys().filter(|path| path.ends_with(".html"));
    assert_eq!(pages.collect::<Vec<_>>(), ["advisories/how-to-report.html"]);
}

#[test]
fn a_repository_named_by_its_manifest_gives_its_advisories_too() {
    let repo = Repo::synced();
    for place in ["URL", "./out"] {
        for manifest in ["vex-repository.json", ".well-known/vex-repository.json"] {
            repo.run(&format!("audit {ROUTER} --source {place}/{manifest}")).exits(1).says("CVE-2099-1002");
        }
    }
    let mut packed = tar::Builder::new(Vec::new());
    packed.append_dir_all("out", repo.home.path("out")).unwrap();
    repo.home.write("out.tar", packed.into_inner().unwrap());
    repo.run(&format!("audit {ROUTER} --source ./out.tar --fail-on never --strict"))
        .exits(1)
        .says("shards are not read");
}

#[test]
fn plain_clients_get_no_clearance_that_a_later_range_reopens() {
    let repo = Repo::unpublished();
    let (product, range) = ("pkg:golang/example.com/router", "pkg:golang/example.com/router?vers=vers:golang/>=v2.0.0");
    repo.home.write("registry/vex/old.json", openvex("Vendor", "2026-01-01", &[("CVE-2099-1002", product, "fixed")]));
    repo.home.write("registry/vex/new.json", openvex("Vendor", "2026-02-01", &[("CVE-2099-1002", range, "affected")]));
    repo.publish("a").exits(0).says("leaves out 1 clearance");
    repo.run(&format!("audit {ROUTER} --source ./out")).exits(0).says("1 cleared");
    repo.run(&format!("audit {ROUTER} --source ./out/vex-data.tar.gz --source ./out/osv/all.zip")).exits(1);
}
