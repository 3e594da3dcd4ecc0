//! What else is at the destination, and the other ways to name what was published.

use super::*;

#[test]
fn a_first_publication_overwrites_no_registry_and_no_site() {
    for file in ["repo.yaml", "index.html"] {
        let repo = Repo::unpublished();
        repo.home.write(&format!("out/{file}"), "mine");
        repo.publish("a")
            .exits(2)
            .says(file)
            .says("would overwrite");
        assert_eq!(repo.home.read(&format!("out/{file}")), "mine");
    }
    let repo = Repo::unpublished();
    repo.run("publish registry --to registry/vex --base-url URL --signing-key a")
        .exits(2)
        .says("own documents");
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
    let pages = files(&repo.home.path("out"))
        .into_keys()
        .filter(|path| path.ends_with(".html"));
    assert_eq!(pages.collect::<Vec<_>>(), ["advisories/how-to-report.html"]);
}

#[test]
fn what_leaves_the_registry_leaves_the_destination() {
    let repo = Repo::synced();
    let advisory = |number: u8| format!("advisories/EX-2026-000{number}.sec.yaml");
    let yaml_files = || -> Vec<String> {
        files(&repo.home.path("out"))
            .into_keys()
            .filter(|path| path.ends_with(".yaml"))
            .collect()
    };
    repo.home.write("out/advisories/mine.sec.yaml", "mine");
    std::fs::remove_file(repo.home.path(&format!("registry/{}", advisory(2)))).unwrap();
    repo.run("index registry").exits(0);
    repo.publish("a").exits(0);
    assert_eq!(
        yaml_files(),
        [
            &advisory(1),
            &advisory(3),
            "advisories/mine.sec.yaml",
            "repo.yaml"
        ]
    );

    repo.run("publish --include ./registry --to out --base-url URL --signing-key a")
        .exits(0);
    assert_eq!(yaml_files(), ["advisories/mine.sec.yaml"]);
    assert!(
        !repo.home.path("out/advisories.json").exists()
            && !repo.home.path("out/packages.json").exists()
    );
    repo.run("verify ./out --key #a").exits(0);
}

#[test]
fn an_edited_list_of_advisories_gets_nothing_removed() {
    let repo = Repo::synced();
    repo.home.write("out/mine.yaml", "mine");
    repo.home.write(
        "out/advisories.json",
        r#"{"advisories": {"EX-2026-0009": "mine.yaml"}}"#,
    );
    repo.publish("a").exits(0);
    assert_eq!(repo.home.read("out/mine.yaml"), "mine");
}

#[test]
fn a_repository_named_by_its_manifest_gives_its_advisories_too() {
    let repo = Repo::synced();
    for place in ["URL", "./out"] {
        for manifest in ["vex-repository.json", ".well-known/vex-repository.json"] {
            repo.run(&format!("audit {ROUTER} --source {place}/{manifest}"))
                .exits(1)
                .says("CVE-2099-1002");
        }
    }
    let mut packed = tar::Builder::new(Vec::new());
    packed.append_dir_all("out", repo.home.path("out")).unwrap();
    repo.home.write("out.tar", packed.into_inner().unwrap());
    repo.run(&format!(
        "audit {ROUTER} --source ./out.tar --fail-on never --strict"
    ))
    .exits(1)
    .says("shards are not read");
}

#[test]
fn plain_clients_get_no_clearance_that_a_later_range_reopens() {
    let repo = Repo::unpublished();
    let (product, range) = (
        "pkg:golang/example.com/router",
        "pkg:golang/example.com/router?vers=vers:golang/>=v2.0.0",
    );
    repo.home.write(
        "registry/vex/old.json",
        openvex(
            "Vendor",
            "2026-01-01",
            &[("CVE-2099-1002", product, "fixed")],
        ),
    );
    repo.home.write(
        "registry/vex/new.json",
        openvex(
            "Vendor",
            "2026-02-01",
            &[("CVE-2099-1002", range, "affected")],
        ),
    );
    repo.publish("a").exits(0).says("leaves out 1 clearance");
    repo.run(&format!("audit {ROUTER} --source ./out"))
        .exits(0)
        .says("1 cleared");
    repo.run(&format!(
        "audit {ROUTER} --source ./out/vex-data.tar.gz --source ./out/osv/all.zip"
    ))
    .exits(1);
}
