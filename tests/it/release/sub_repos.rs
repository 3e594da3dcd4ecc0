//! Which parts of a Zoi registry are read.

use crate::support::{Home, Run, project};

const PACKAGE: &str = "pkg:zoi/example/main/fetcher@8.1.0";

fn audit(home: &Home, source: &str) -> Run {
    home.run(&["audit", PACKAGE, "--source", source, "--format", "json"])
}

#[test]
fn an_inactive_sub_repo_is_unchecked_unless_the_source_asks_for_it() {
    let home = Home::new();
    home.copy(project("tests/cases/zoi-range/registry"), "registry");
    let repo = home.read("registry/repo.yaml");
    home.write(
        "registry/repo.yaml",
        repo.replace("active: true", "active: false"),
    );

    let report = audit(&home, "./registry").exits(2).json();
    assert_eq!(report["inputs"][0]["unchecked"][0]["code"], "inactive-repo");

    home.run(&["source", "add", "all", "./registry", "--repo", "main"])
        .exits(0);
    assert_eq!(
        audit(&home, "all").exits(1).findings(),
        [format!("{PACKAGE} EX-2026-C0001 untriaged")]
    );
}
