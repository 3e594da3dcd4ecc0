//! What ships is never marked for development, since `--omit dev` would hide its findings.

use super::*;

/// The purls that are marked in a folder of these files.
fn marked(files: &[(&str, &str)]) -> Vec<String> {
    let home = Home::new();
    for (name, text) in files {
        home.write(&format!("tree/{name}"), text);
    }

    let mut listed = of_each_input(&packages(&home, "tree").exits(0), "packages");
    listed.retain(|package| package["dev"] == true);
    let purl = |package: &Value| package["purl"].as_str().unwrap().to_owned();
    listed.iter().map(purl).collect()
}

#[test]
fn a_python_group_for_production_ships() {
    let uv = r#"version = 1
requires-python = ">=3.9"

[[package]]
name = "app"
version = "1.0"
source = { virtual = "." }
dev-dependencies = { prod = [{ name = "server" }], qa = [{ name = "runner" }] }

[[package]]
name = "server"
version = "1.0"
source = { registry = "https://example.com" }

[[package]]
name = "runner"
version = "1.0"
source = { registry = "https://example.com" }
"#;
    let poetry = r#"[[package]]
name = "server"
version = "1.0"
groups = ["production"]

[[package]]
name = "runner"
version = "1.0"
groups = ["qa"]

[metadata]
lock-version = "2.1"
"#;

    assert_eq!(marked(&[("uv.lock", uv)]), ["pkg:pypi/runner@1.0"]);
    assert_eq!(marked(&[("poetry.lock", poetry)]), ["pkg:pypi/runner@1.0"]);
}

const YARN: &str = r#"# yarn lockfile v1

parent@1:
  version "1.0.0"
  dependencies:
    "@acme/lib" "1"

"@acme/lib@1":
  version "1.0.0"

"@acme/lib@2":
  version "2.0.0"
"#;
const SECOND_LIB: &str = "pkg:npm/%40acme/lib@2.0.0";

#[test]
fn a_version_that_resolutions_may_give_to_a_runtime_package_ships() {
    let with = |resolutions: Value| {
        let manifest = json!({
            "dependencies": {"parent": "1"},
            "devDependencies": {"@acme/lib": "2"},
            "resolutions": resolutions,
        });
        marked(&[("yarn.lock", YARN), ("package.json", &manifest.to_string())])
    };

    assert_eq!(with(json!({})), [SECOND_LIB]);
    assert!(with(json!({"parent@npm:1.0.0/@acme/lib": "2"})).is_empty());
}

#[test]
fn the_members_behind_a_wildcard_tell_what_ships() {
    let files = [
        ("yarn.lock", YARN),
        ("package.json", r#"{"workspaces": ["libs/*"]}"#),
        (
            "libs/a/package.json",
            r#"{"dependencies": {"parent": "1"}}"#,
        ),
        (
            "libs/b/package.json",
            r#"{"devDependencies": {"@acme/lib": "2"}}"#,
        ),
    ];

    assert_eq!(marked(&files), [SECOND_LIB]);
}

#[test]
fn a_comment_in_mix_exs_marks_nothing() {
    let lock = r#"%{"lib": {:hex, :lib, "1.0.0", "ab", [:mix], [], "hexpm", "cd"}}"#;
    let with = |deps| marked(&[("mix.lock", lock), ("mix.exs", deps)]);

    assert_eq!(
        with("[{:lib, \"~> 1\", only: :test}]"),
        ["pkg:hex/lib@1.0.0"]
    );
    assert!(with("[{:lib, \"~> 1\", # was only: :test,\n override: true}]").is_empty());
}
