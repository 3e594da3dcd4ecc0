//! What else is at the destination, and the other ways to name what was published.

use super::{ROUTER, Repo, router_vex};

fn yaml_files(repo: &Repo) -> Vec<String> {
    repo.published_paths(|path| path.ends_with(".yaml"))
}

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
}

#[test]
fn a_later_publication_overwrites_no_site_either() {
    let repo = Repo::unpublished();
    repo.publish("a").exits(0);
    repo.home.write("out/index.html", "mine");

    repo.publish("a").exits(2).says("would overwrite");
    assert_eq!(repo.home.read("out/index.html"), "mine");
}

#[test]
fn publishing_onto_another_registrys_repository_is_warned_of() {
    let repo = Repo::unpublished();
    let publish = |registry: &str| {
        repo.run(&format!("init {registry}")).exits(0);
        let command = format!("publish {registry} --to out --base-url URL --signing-key a");
        repo.run(&command).exits(0)
    };

    assert!(!publish("one").stderr.contains("repository_id"));
    publish("two").says("the registry's repository_id is");
}

#[test]
fn a_folder_inside_the_registry_must_hold_none_of_its_documents() {
    let repo = Repo::unpublished();
    repo.run("publish registry --to registry/vex --base-url URL --signing-key a")
        .exits(2)
        .says("own documents");

    // The second time, the first one's output must not be read as part of the registry.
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

    let pages = repo.published_paths(|path| path.ends_with(".html"));
    assert_eq!(pages, ["advisories/how-to-report.html"]);
}

#[test]
fn what_leaves_the_registry_leaves_the_destination() {
    let repo = Repo::synced();
    repo.home.write("out/advisories/mine.sec.yaml", "mine");

    let advisory = repo.home.path("registry/advisories/EX-2026-0002.sec.yaml");
    std::fs::remove_file(advisory).unwrap();
    repo.run("index registry").exits(0);
    repo.publish("a").exits(0);
    assert_eq!(
        yaml_files(&repo),
        [
            "advisories/EX-2026-0001.sec.yaml",
            "advisories/EX-2026-0003.sec.yaml",
            "advisories/mine.sec.yaml",
            "repo.yaml"
        ]
    );

    repo.run("publish --include ./registry --to out --base-url URL --signing-key a")
        .exits(0);
    assert_eq!(yaml_files(&repo), ["advisories/mine.sec.yaml"]);
    assert!(!repo.home.path("out/advisories.json").exists());
    assert!(!repo.home.path("out/packages.json").exists());
    repo.run("verify ./out --key #a").exits(0);
}

#[test]
fn what_a_stopped_publication_should_have_removed_goes_with_the_next() {
    let repo = Repo::unpublished();
    repo.publish("a --archive zip").exits(0);
    let advisory = "advisories/EX-2026-0002.sec.yaml";
    std::fs::remove_file(repo.home.path(&format!("registry/{advisory}"))).unwrap();
    repo.run("index registry").exits(0);

    // A folder in the manifest's place stops it once `advisories.json` has been replaced.
    let manifest = repo.home.path("out/vex-repository.json");
    std::fs::remove_file(&manifest).unwrap();
    std::fs::create_dir(&manifest).unwrap();
    repo.publish("a --archive txz").exits(2);
    std::fs::remove_dir(&manifest).unwrap();

    repo.publish("a").exits(0);
    let published = repo.published();
    for path in [advisory, "vex-data.zip", "vex-data.txz"] {
        assert!(!published.contains_key(path), "{path}");
    }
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
    let all_versions = "pkg:golang/example.com/router";
    let range = "pkg:golang/example.com/router?vers=vers:golang/>=v2.0.0";
    let cleared = router_vex("2026-01-01", all_versions, "fixed");
    let reopened = router_vex("2026-02-01", range, "affected");
    repo.home.write("registry/vex/old.json", cleared);
    repo.home.write("registry/vex/new.json", reopened);
    repo.publish("a").exits(0).says("leaves out 1 clearance");

    repo.run(&format!("audit {ROUTER} --source ./out"))
        .exits(0)
        .says("1 cleared");

    let plain_files = "--source ./out/vex-data.tar.gz --source ./out/osv/all.zip";
    repo.run(&format!("audit {ROUTER} {plain_files}"))
        .exits(1)
        .says("CVE-2099-1002");
}
