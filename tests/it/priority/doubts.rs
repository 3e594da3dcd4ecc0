//! Where an input leaves room for doubt, nothing is omitted, and nothing is called fixed.

use crate::support::Home;
use crate::sync::exploitation::scores;
use crate::vendors::fixture::{CVE, audit, erratum, system};

const YARN_LOCK: &str = r#"__metadata:
  version: 8

"app@workspace:.":
  version: 0.0.0-use.local
  resolution: "app@workspace:."
  dependencies:
    lib: "npm:^1.0.0"
    web: "npm:^1.0.0"

"lib@npm:^1.0.0":
  version: 1.0.0
  resolution: "lib@npm:1.0.0"

"web@npm:^1.0.0":
  version: 1.0.0
  resolution: "web@npm:1.0.0"
  peerDependencies:
    lib: ^1.0.0
"#;
const MANIFEST: &str =
    r#"{"dependencies": {"web": "^1.0.0"}, "devDependencies": {"lib": "^1.0.0"}}"#;

/// `old` has two projects. In `new`, the vulnerable one has lost its lockfile.
fn home() -> Home {
    let home = system(
        &["pkg:npm/lib@1.0.0"],
        &[erratum("TEST-1", "npm", "lib", "2.0.0")],
    );
    home.write("old/web/yarn.lock", YARN_LOCK);
    for version in ["old", "new"] {
        home.write(&format!("{version}/web/package.json"), MANIFEST);
        home.write(
            &format!("{version}/tool/yarn.lock"),
            YARN_LOCK.replace("lib", "safe"),
        );
    }
    home
}

fn run(home: &Home, line: &str) -> crate::support::Run {
    let line = format!("{line} --source ./feed");
    home.run(&line.split_whitespace().collect::<Vec<_>>())
}

#[test]
fn a_peer_of_a_runtime_package_is_not_for_development() {
    run(&home(), "audit old/web --omit dev").exits(1);
}

#[test]
fn a_shipped_extra_is_not_for_development() {
    let home = Home::new();
    let package = "[[package]]\nname = 'jinja2'\nversion = '2.0'\ngroups = ['docs']\n";
    home.write(
        "pdm.lock",
        format!("[metadata]\nlock_version = '4.5.0'\n{package}"),
    );
    home.write(
        "pyproject.toml",
        "[project.optional-dependencies]\ndocs = ['jinja2']\n",
    );

    let listed = home
        .run(&["packages", "pdm.lock", "-f", "json"])
        .exits(0)
        .json();
    assert_eq!(listed["inputs"][0]["packages"][0]["dev"], false);
}

#[test]
fn a_lockfile_that_has_gone_missing_fixes_nothing() {
    let home = home();
    run(&home, "diff old new")
        .exits(1)
        .says("no longer checked");

    let carry = "triage new --product pkg:generic/app@2 --vex vex.json --author Me \
                 --carry-forward old --old-product pkg:generic/app@1";
    run(&home, carry).exits(0).says("Nothing to write");
}

#[test]
fn a_score_that_reaches_the_gate_is_a_change_for_the_worse() {
    let home = home();
    for (name, score) in [("low.json", "0.01"), ("high.json", "0.94")] {
        home.write(
            "feed/epss.csv",
            scores(CVE).replace("0.94", score) + &"\n".repeat(name.len()),
        );
        home.write(name, audit(&home, &[]).stdout);
    }

    run(
        &home,
        "diff low.json high.json --fail-on never --fail-on-epss 0.5",
    )
    .exits(1);
    run(
        &home,
        "diff high.json high.json --fail-on never --fail-on-epss 0.5",
    )
    .exits(0);
}

#[test]
fn a_review_date_in_a_note_counts_and_set_leaves_omitted_findings_alone() {
    let home = home();
    let triage = "triage sbom.json --product pkg:generic/app@1 --vex vex.json --author Me --set under_investigation";
    let arguments: Vec<&str> = triage.split_whitespace().collect();

    home.write(
        "feed/0.json",
        home.read("feed/0.json").replace("fixed", "last_affected"),
    );
    run(&home, &format!("{triage} --only-fixable")).says("Nothing to write");

    home.run(
        &[
            &arguments[..],
            &["--source", "./feed", "--note", "Review by 2999-01-01."],
        ]
        .concat(),
    )
    .exits(0);
    assert_eq!(
        home.json("vex.json")["statements"][0]["status_notes"],
        "Review by 2999-01-01."
    );
}
