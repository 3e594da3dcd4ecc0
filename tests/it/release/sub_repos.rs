//! Which parts of a Zoi registry are read.

use crate::support::{Home, project};

#[test]
fn an_inactive_sub_repo_is_unchecked_unless_the_source_asks_for_it() {
    let home = Home::new();
    home.copy(project("tests/cases/zoi-range/registry"), "registry");
    home.write(
        "registry/repo.yaml",
        home.read("registry/repo.yaml")
            .replace("active: true", "active: false"),
    );
    let audit = |source| {
        home.run(&[
            "audit",
            "pkg:zoi/example/main/fetcher@8.1.0",
            "--source",
            source,
            "--format",
            "json",
        ])
    };
    assert_eq!(
        audit("./registry").exits(2).json()["inputs"][0]["unchecked"][0]["code"],
        "inactive-repo"
    );
    home.run(&["source", "add", "all", "./registry", "--repo", "main"])
        .exits(0);
    assert_eq!(
        audit("all").exits(1).findings(),
        ["pkg:zoi/example/main/fetcher@8.1.0 EX-2026-C0001 untriaged"]
    );
}
