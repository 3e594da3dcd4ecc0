//! `publish --csaf`: the layout of a CSAF provider beside the repository.

use sha2::Sha512;

use super::*;

const METADATA: &str = "out/.well-known/csaf/provider-metadata.json";
const DIRECTORY: &str = "out/.well-known/csaf/vexary";
const PUBLISH: &str = "publish registry --to out --base-url URL --signing-key a --csaf";

/// The times of two publications: late in 2026, and early in 2027.
const FIRST: &str = "1798000000";
const SECOND: &str = "1799000000";
const ROUTER_DOCUMENT: &str = "2026/vex-cve-2099-1002.json";

fn read(repo: &Repo, path: &str) -> String {
    repo.home.read(&format!("{DIRECTORY}/{path}"))
}

fn csaf_paths(repo: &Repo) -> Vec<String> {
    repo.published_paths(|path| path.starts_with(".well-known/csaf"))
}

#[test]
fn the_provider_lists_each_document_with_its_hashes() {
    let repo = Repo::unpublished();
    repo.run_at(FIRST, PUBLISH).exits(0);

    let metadata = repo.home.json(METADATA);
    let url = format!("{}/.well-known/csaf", repo.server.url);
    assert_eq!(
        metadata["canonical_url"],
        format!("{url}/provider-metadata.json")
    );
    assert_eq!(
        metadata["distributions"][0]["directory_url"],
        format!("{url}/vexary/")
    );

    let index = read(&repo, "index.txt");
    assert_eq!(
        index,
        format!("2026/vex-cve-2099-1001.json\n{ROUTER_DOCUMENT}\n")
    );
    for path in index.lines() {
        let text = read(&repo, path);
        let name = &path["2026/".len()..];
        let sha512 = hex::encode(Sha512::digest(&text));
        assert_eq!(
            read(&repo, &format!("{path}.sha256")),
            format!("{}  {name}\n", sha256(&text))
        );
        assert_eq!(
            read(&repo, &format!("{path}.sha512")),
            format!("{sha512}  {name}\n")
        );

        let document = &serde_json::from_str::<Value>(&text).unwrap()["document"];
        let id = document["tracking"]["id"].as_str().unwrap();
        assert_eq!(format!("{}.json", id.to_lowercase()), name);
        assert_eq!(document["publisher"], metadata["publisher"]);
        assert_eq!(document["distribution"]["tlp"]["label"], "WHITE");
    }
    repo.run("check out").exits(0);
}

#[test]
fn only_a_changed_document_gets_a_new_revision() {
    let repo = Repo::unpublished();
    repo.run_at(FIRST, PUBLISH).exits(0);
    repo.set_status("affected");
    repo.run_at(SECOND, PUBLISH).exits(0);

    assert_eq!(
        read(&repo, "changes.csv"),
        format!(
            "\"{ROUTER_DOCUMENT}\",\"2027-01-03T18:13:20Z\"\n\
             \"2026/vex-cve-2099-1001.json\",\"2026-12-23T04:26:40Z\"\n"
        )
    );

    repo.set_status("fixed");
    repo.run_at(SECOND, PUBLISH).exits(0);
    let document = repo.home.json(&format!("{DIRECTORY}/{ROUTER_DOCUMENT}"));
    let tracking = &document["document"]["tracking"];
    assert_eq!(tracking["version"], "3");
    assert_eq!(tracking["initial_release_date"], "2026-12-23T04:26:40Z");
    assert_eq!(tracking["current_release_date"], "2027-01-03T18:13:21Z");
}

#[test]
fn the_documents_give_the_registrys_verdicts() {
    let repo = Repo::unpublished();
    repo.set_status("not_affected");
    repo.run_at(FIRST, PUBLISH).exits(0);
    std::fs::remove_dir_all(repo.home.path("registry/vex")).unwrap();

    let options = format!("--source ./registry --vex {DIRECTORY}/{ROUTER_DOCUMENT}");
    let expected = format!("{ROUTER} CVE-2099-1002 not_affected");
    assert_eq!(repo.audit(&options).findings(), [expected]);
}

#[test]
fn what_is_no_longer_said_is_removed() {
    let repo = Repo::unpublished();
    repo.run(PUBLISH).exits(0);
    repo.run("verify URL --key #a").exits(0);

    std::fs::remove_dir_all(repo.home.path("registry/vex")).unwrap();
    repo.run(PUBLISH).exits(0);
    assert!(read(&repo, "index.txt").ends_with("/no-statements.json\n"));
    assert_eq!(csaf_paths(&repo).len(), 6);

    repo.publish("a").exits(0);
    assert_eq!(csaf_paths(&repo), [""; 0]);
}

#[test]
fn a_clearance_with_a_review_date_is_left_out() {
    let repo = Repo::unpublished();
    let add = format!("vex add registry/vex/router.json --product {ROUTER} --vuln CVE-2099-1002");
    repo.run(&format!("{add} --status fixed --review-by 2999-01-01"))
        .exits(0);

    let published = repo.run_at(FIRST, PUBLISH).exits(0);
    published.says("the CSAF documents leave out 1 statement");
    assert!(!read(&repo, ROUTER_DOCUMENT).contains(ROUTER));
}

#[test]
fn another_tools_provider_is_neither_overwritten_nor_removed() {
    let repo = Repo::unpublished();
    repo.home.write(METADATA, "{}");

    repo.run(PUBLISH).exits(2).says("would overwrite");
    repo.publish("a").exits(0);
    assert_eq!(repo.home.read(METADATA), "{}");
}
