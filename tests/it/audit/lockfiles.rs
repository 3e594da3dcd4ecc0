//! Lockfiles: their packages, their graphs, and what in them cannot be checked.

use super::*;

pub const CARGO: &str = r#"version = 4
[[package]]
name = "app"
version = "1.0.0"
dependencies = ["mid", "fork", "private"]
[[package]]
name = "mid"
version = "1.0.0"
source = "registry+https://example.com/rust-lang/crates.io-index"
dependencies = ["lib 1.0.0"]
[[package]]
name = "lib"
version = "1.0.0"
source = "registry+https://example.com/rust-lang/crates.io-index"
[[package]]
name = "fork"
version = "1.0.0"
source = "git+https://example.com/fork#abc"
[[package]]
name = "private"
version = "1.0.0"
source = "sparse+https://example.com/index/"
"#;

pub const UV: &str = r#"version = 1
requires-python = ">=3.10"
[[package]]
name = "app"
version = "1.0.0"
source = { editable = "." }
dependencies = [{ name = "mid" }, { name = "fork" }]
[[package]]
name = "mid"
version = "1.0.0"
source = { registry = "https://example.com/simple" }
[package.optional-dependencies]
extra = [{ name = "lib" }]
[[package]]
name = "lib"
version = "1.0.0"
source = { registry = "https://example.com/simple" }
[[package]]
name = "fork"
version = "1.0.0"
source = { git = "https://example.com/fork" }
"#;

pub const POETRY: &str = r#"[[package]]
name = "mid"
version = "1.0.0"
python-versions = "*"
[package.dependencies]
Lib = ">=1"
[[package]]
name = "lib"
version = "1.0.0"
python-versions = "*"
[metadata]
content-hash = "0"
"#;

pub const GO_MOD: &str =
    "module example.com/app\n\ngo 1.22\n\nrequire (\n\texample.com/lib v1.0.0 // indirect\n)\n";

pub fn package_lock() -> Value {
    json!({"name": "app", "version": "1.0.0", "lockfileVersion": 3, "packages": {
        "": {"dependencies": {"mid": "*"}},
        "node_modules/mid": {"version": "1.0.0", "dependencies": {"lib": "*"}},
        "node_modules/lib": {"version": "1.0.0"}}})
}

/// Audits a file whose name tells nothing, with a statement that `mid` is fixed.
fn with_mid_fixed(content: impl ToString) -> Run {
    let home = project();
    home.write("input", content.to_string());
    home.write(
        "vex.json",
        openvex(&["npm", "pypi", "cargo"].map(|kind| says(&format!("pkg:{kind}/mid"), "fixed"))),
    );
    audit(&home, "input --vex vex.json")
}

#[test]
fn cargo_and_uv_have_graphs_and_name_what_is_not_from_the_registry() {
    for (text, direct, codes) in [
        (
            CARGO,
            r#"["lib", "mid""#,
            &["git-dependency", "other-registry"][..],
        ),
        (
            UV,
            r#"[{ name = "lib" }, { name = "mid""#,
            &["git-dependency"],
        ),
    ] {
        let run = with_mid_fixed(text);
        assert_eq!(status(&run), "fixed");
        assert_eq!(unchecked(&run), codes);
        let also_direct = text
            .replace(r#"["mid""#, direct)
            .replace(r#"[{ name = "mid""#, direct);
        assert_eq!(status(&with_mid_fixed(also_direct)), "untriaged");
    }
}

#[test]
fn a_uv_workspace_with_no_root_package_keeps_its_own_requirements() {
    let manifest = "[manifest.dependency-groups]\ndev = [{ name = \"lib\" }]\n";
    assert_eq!(
        status(&with_mid_fixed(format!("{UV}{manifest}"))),
        "untriaged"
    );
}

#[test]
fn in_package_lock_1_any_top_level_package_may_be_direct() {
    let npm = json!({"lockfileVersion": 1, "dependencies": {
        "mid": {"version": "1.0.0", "requires": {"lib": "*"}}, "lib": {"version": "1.0.0"}}});
    assert_eq!(status(&with_mid_fixed(npm)), "untriaged");
}

#[test]
fn in_a_poetry_lock_with_no_pyproject_any_package_may_be_direct() {
    assert_eq!(status(&with_mid_fixed(POETRY)), "untriaged");
}

#[test]
fn the_pyproject_beside_a_poetry_lock_tells_its_direct_dependencies() {
    let home = project();
    home.write("poetry.lock", POETRY);
    home.write("vex.json", openvex(&[says("pkg:pypi/mid", "fixed")]));
    for (pyproject, expected) in [
        ("[project]\nname = 'lib'\ndependencies = ['mid']", "fixed"),
        (
            "[project]\ndependencies = ['mid', 'Lib[extra] (>=1,<2)']",
            "untriaged",
        ),
        (
            "[project.optional-dependencies]\nmore = ['lib>=1']",
            "untriaged",
        ),
        ("[dependency-groups]\ndev = ['lib']", "untriaged"),
        ("[tool.poetry.dependencies]\nlib = '^1'", "untriaged"),
        (
            "[tool.poetry.group.test.dependencies]\nlib = { version = '*' }",
            "untriaged",
        ),
    ] {
        home.write("pyproject.toml", pyproject);
        assert_eq!(
            status(&audit(&home, "poetry.lock --vex vex.json")),
            expected,
            "{pyproject}"
        );
    }

    home.write("pyproject.toml", "[project");
    assert_eq!(
        status(&audit(&home, "poetry.lock --vex vex.json").says("pyproject.toml:1")),
        "untriaged"
    );
}

#[test]
fn an_npm_folder_that_is_no_workspace_is_unchecked() {
    let packages = json!({
        "": {"dependencies": {"lib": "file:vendor/lib"}, "workspaces": {"packages": ["./tools/*"]}},
        "node_modules/lib": {"link": true, "resolved": "vendor/lib"},
        "vendor/lib": {"version": "1.0.0"},
        "tools/cli": {"version": "1.0.0"}});
    assert_eq!(
        unchecked(&with_mid_fixed(with(
            package_lock(),
            json!({"/packages": packages})
        ))),
        ["path-dependency"]
    );
}

#[test]
fn npm_workspace_patterns_stay_inside_the_project() {
    for (pattern, folder, expected) in [
        ("*", "../lib", 1),
        ("../*", "../lib", 0),
        ("tools/@(cli|web)", "tools/cli", 0),
    ] {
        let packages = json!({"": {"workspaces": [pattern]}, folder: {"version": "1.0.0"}});
        let run = with_mid_fixed(with(package_lock(), json!({"/packages": packages})));
        assert_eq!(unchecked(&run).len(), expected, "{pattern}");
    }
}

#[test]
fn a_file_that_is_known_to_leave_things_out_says_so_and_fails_strict() {
    let home = project();
    let current = GO_MOD.replace("v1.0.0", "v0.1.0");
    home.write("go.mod", &current);
    audit(&home, "go.mod --strict").exits(0);

    home.write("go.mod", current.replace("1.22", "1.16"));
    let extension =
        r#"<v:vulnerability xmlns:v="http://cyclonedx.org/schema/ext/vulnerability/1.0"/>"#;
    home.write(
        "bom.xml",
        format!(r#"<bom xmlns="http://cyclonedx.org/schema/bom/1.3">{extension}</bom>"#),
    );
    for file in ["go.mod", "bom.xml"] {
        audit(&home, file).exits(0).says("partial-input");
        audit(&home, &format!("{file} --strict")).exits(1);
    }
}

#[test]
fn npm_resolves_nested_copies_aliases_and_workspaces() {
    assert_eq!(status(&with_mid_fixed(package_lock())), "fixed");
    let packages = json!({
        "": {"dependencies": {"mid": "*"}, "workspaces": ["tools/cli"]},
        "node_modules/cli": {"link": true, "resolved": "tools/cli"},
        "tools/cli": {"name": "cli", "devDependencies": {"old": "npm:lib@1"}},
        "node_modules/old": {"name": "lib", "version": "1.1.0"},
        "node_modules/fork": {"version": "1.0.0", "resolved": "git+ssh://example.com/fork.git"},
        "node_modules/mid": {"version": "1.0.0", "dependencies": {"lib": "*"}},
        "node_modules/mid/node_modules/lib": {"version": "1.0.0"}});
    let run = with_mid_fixed(with(package_lock(), json!({"/packages": packages})));
    assert_eq!(
        run.findings(),
        [
            format!("{LIB} {CVE} fixed"),
            format!("pkg:npm/lib@1.1.0 {CVE} untriaged")
        ]
    );
    assert_eq!(unchecked(&run), ["git-dependency"]);
}

#[test]
fn go_mod_follows_replace_and_toolchain() {
    let home = project();
    home.write("osv/std.json", record("TEST-2", "Go", "stdlib").to_string());
    for (line, found, codes) in [
        (
            "replace example.com/lib => example.com/lib v1.5.0",
            "example.com/lib@v1.5.0",
            "",
        ),
        (
            "replace example.com/lib v0.9.0 => example.com/lib v2.0.0",
            "example.com/lib@v1.0.0",
            "",
        ),
        ("replace example.com/lib => example.com/fork v1.0.0", "", ""),
        ("replace example.com/lib => ../lib", "", "path-dependency"),
        (
            "toolchain go1.22.3",
            "example.com/lib@v1.0.0 stdlib@v1.22.3",
            "",
        ),
    ] {
        home.write("go.mod", format!("{GO_MOD}{line}\n"));
        let run = audit(&home, "go.mod");
        assert_eq!(
            column(&run.json()["inputs"][0]["findings"], "purl")
                .join(" ")
                .replace("pkg:golang/", ""),
            found
        );
        assert_eq!(unchecked(&run).join(" "), codes);
    }
}

#[test]
fn requirements_follow_includes_and_name_what_is_not_pinned() {
    let home = project();
    home.write(
        "requirements.txt",
        "-r more/base.txt\n-r absent.txt\nloose>=1\nwild==1.*\n-e .\nx @ git+https://h/x\n",
    );
    home.write(
        "more/base.txt",
        "-r ../requirements.txt\nLib[extra] == 1.0 ; os_name == 'nt' \\\n --hash=sha256:0 # x\n",
    );
    let run = audit(&home, "requirements.txt").exits(1);
    assert_eq!(status(&run), "untriaged");
    assert_eq!(
        unchecked(&run),
        ["git-dependency", "no-version", "no-version", "not-followed"]
    );
}

pub const REPO_YAML: &str = "name: Example
handle: example
repos:
  - name: main
    type: official
    active: true
";

pub const SEC_YAML: &str = r#"id: EX-2026-C0001
package: lib
summary: Café
severity: high
affected_range: "<1.10"
"#;

pub fn zoi_home() -> Home {
    let home = Home::new();
    home.write("osv/repo.yaml", REPO_YAML);
    home.write("osv/main/lib/EX-2026-C0001.sec.yaml", SEC_YAML);
    home
}

#[test]
fn zoi_lockfiles_and_installed_packages_are_read() {
    let home = zoi_home();
    let expected = ["pkg:zoi/example/main/lib@1.9.0 EX-2026-C0001 untriaged"];
    let installed =
        json!({"name": "lib", "version": "1.9.0", "repo": "main", "registry": "example"});
    for lockfile in [
        json!({"version": "1", "packages": {"#example@main/lib": "1.9.0"}}),
        json!({"version": "2", "installed_packages": {"@main/lib": installed}}),
    ] {
        home.write("zoi.lock", lockfile.to_string());
        assert_eq!(audit(&home, "zoi.lock").findings(), expected);
    }

    let manifest =
        "name: lib\nversion: 1.9.0\nrepo: main\nregistry_handle: example\nreason: Direct\n";
    home.write(".zoi/pkgs/store/0-lib/1.9.0/manifest.yaml", manifest);
    let mut command = home.command(&[
        "audit",
        "--zoi-installed",
        "--source",
        "./osv",
        "-f",
        "json",
    ]);
    assert_eq!(
        Run::of(
            command
                .env("HOME", home.path(""))
                .env_remove("XDG_DATA_HOME")
        )
        .findings(),
        expected
    );
}
