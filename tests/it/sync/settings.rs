//! The config file, and how `vexary source` edits it.

use std::process::Stdio;

use super::fixture::*;
use crate::support::{Home, Run};

const URL: &str = "https://127.0.0.1:1/hub";

fn names(home: &Home) -> String {
    let list = home.run(&["source", "list", "-f", "json"]).exits(0).json();
    list["sources"]
        .as_array()
        .unwrap()
        .iter()
        .map(|source| source["name"].as_str().unwrap())
        .collect()
}

fn source(home: &Home, words: &str) -> Run {
    home.run(
        &["source"]
            .into_iter()
            .chain(words.split(' '))
            .collect::<Vec<_>>(),
    )
}

#[test]
fn edits_keep_the_order_and_the_comments() {
    let home = Home::new();
    let config = format!(
        "# Ours\n[[source]]\nname = 'a' # first\nlocation = '{URL}'\n\n\
         [sync]\nretries = 1 # flaky\n"
    );
    home.write(".home/config.toml", config);
    for name in ["b", "c"] {
        source(&home, &format!("add {name} {URL}")).exits(0);
    }

    for (change, order) in [
        ("move c 1", "cab"),
        ("move c --after a", "acb"),
        ("move a 9", "cba"),
        ("move c --before a", "bca"),
        ("remove C", "ba"),
    ] {
        source(&home, change).exits(0);
        assert_eq!(names(&home), order, "{change}");
    }

    let config = home.read(".home/config.toml");
    assert!(
        ["# Ours", "# first", "# flaky", "version = 1"]
            .iter()
            .all(|text| config.contains(text)),
        "{config}"
    );
}

#[test]
fn eight_additions_at_once_all_take_effect() {
    let home = Home::new();
    let start = |n: u8| {
        home.command(&["source", "add", &n.to_string(), URL])
            .stdout(Stdio::null())
            .spawn()
            .unwrap()
    };
    assert!(
        (0..8)
            .map(start)
            .collect::<Vec<_>>()
            .iter_mut()
            .all(|child| child.wait().unwrap().success())
    );
    assert_eq!(names(&home).len(), 8);
}

#[test]
fn bad_edits_say_why_and_change_nothing() {
    let home = Home::new();
    source(&home, &format!("add a {URL}")).exits(0);
    let before = home.read(".home/config.toml");

    for (change, cause) in [
        ("add A https://127.0.0.1:1", "already"),
        ("add ../b https://127.0.0.1:1", "cannot be a source's name"),
        ("add b http://hub.invalid", "--allow-http"),
        ("add b https://me:secret@127.0.0.1:1", "credentials"),
        ("add b ftp://127.0.0.1:1", "not supported"),
        ("add b ./absent", "no such file"),
        (
            "add b https://127.0.0.1:1 --pgp DEADBEEF",
            "full OpenPGP fingerprint",
        ),
        (
            "add b https://127.0.0.1:1 --ca-file absent.pem",
            "absent.pem",
        ),
        ("remove b", "no configured source"),
        ("move a --after b", "no configured source"),
    ] {
        assert!(
            !source(&home, change)
                .exits(2)
                .says(cause)
                .stderr
                .contains("secret")
        );
        assert_eq!(home.read(".home/config.toml"), before);
    }
}

#[test]
fn a_bad_config_is_named_with_its_cause() {
    let home = Home::new();

    for (config, cause) in [
        ("version = 2\nfuture = true", "config format 2"),
        ("[sync]\nmax_agee = '1d'", "max_agee"),
        ("[sync]\nmax_age = 'soon'", "not a duration"),
        ("[sync]\nmax_age = '-1h'", "is negative"),
        ("[limits]\nyaml = -1", "2:"),
        ("[[source]]\nname = 'a'", "location"),
        (
            "[[source]]\nname = 'a'\nlocation = 'x'\n[[source]]\nname = 'A'\nlocation = 'y'",
            "two sources",
        ),
    ] {
        home.write(".home/config.toml", config);
        home.run(&["sync"]).exits(2).says("config.toml").says(cause);
    }

    home.run(&["sync", "--config", "absent.toml"])
        .exits(2)
        .says("absent.toml");
}

#[test]
fn paths_are_relative_to_the_config_which_is_never_taken_from_the_working_folder() {
    let home = Home::new();
    home.write("ci/osv/a.json", record());
    home.write(
        "ci/vexary.toml",
        "[policy]\nfail_on = 'critical'\n[[source]]\nname = 'own'\nlocation = 'osv'",
    );
    assert_eq!(
        status(
            &home
                .run(&["audit", LIB, "-f", "json", "--config", "ci/vexary.toml"])
                .exits(0)
        ),
        "untriaged"
    );

    for name in ["config.toml", "vexary.toml", ".vexary.toml"] {
        home.write(name, "broken");
    }
    home.run(&["audit", LIB, "--source", "ci/osv"]).exits(1);
}

#[test]
#[cfg(target_os = "linux")]
fn files_go_to_the_xdg_folders() {
    let home = Home::new();
    home.write("osv/a.json", record());

    for arguments in [&["source", "add", "own", "osv"][..], &["sync"]] {
        let folders = [
            ("XDG_CONFIG_HOME", home.path("config")),
            ("XDG_CACHE_HOME", home.path("cache")),
        ];
        Run::of(
            home.command(arguments)
                .env_remove("VEXARY_HOME")
                .envs(folders),
        )
        .exits(0);
    }

    assert!(
        home.path("config/vexary/config.toml").exists()
            && home.path("cache/vexary/store-v1").exists()
    );
}

#[test]
fn removing_a_source_removes_its_data() {
    let site = Site::synced();
    source(&site.home, "list").exits(0).says("1 statement");
    source(&site.home, "remove hub").exits(0);
    assert!(site.store_files(".").is_empty());
}

#[test]
fn trivys_repositories_are_imported_without_their_secrets() {
    let home = Home::new();
    home.write(
        "data/.trivy/vex/repository.yaml",
        format!(
            "repositories:\n\
             - {{name: a, url: '{URL}', enabled: true, username: '', password: '', token: ''}}\n\
             - {{name: b, url: '{URL}', enabled: false, token: hunter2}}\n\
             - {{name: c, url: '{URL}', enabled: true, username: me, password: hunter2, \
             insecure: true}}\n"
        ),
    );
    let run = Run::of(
        home.command(&["source", "add", "--from-trivy"])
            .env("XDG_DATA_HOME", home.path("data")),
    );
    run.exits(0)
        .says("b, disabled")
        .says("VEXARY_B_TOKEN")
        .says("VEXARY_C_USERNAME and VEXARY_C_PASSWORD");
    source(&home, "add --from-trivy data/.trivy/vex/repository.yaml")
        .exits(0)
        .says("already");
    assert_eq!(names(&home), "abc");
    assert!(!home.read(".home/config.toml").contains("hunter2"));
}
