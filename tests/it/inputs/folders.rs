//! In a folder, what ought to be audited is read, or fails aloud, or is named as unread.

use super::*;

const DEPENDENCIES: &str = r#"{"dependencies": {"lib": "^1"}}"#;
const PACKAGE_LOCK: &str = r#"{"lockfileVersion": 3, "packages": {"": {}}}"#;

/// Lists the packages of a folder that has these files beside a sound lockfile.
fn folder_with(files: &[(&str, &str)]) -> Run {
    let home = Home::new();
    home.write("tree/go.mod", "module example.com/app\n");
    for (name, text) in files {
        home.write(&format!("tree/{name}"), text);
    }
    packages(&home, "tree")
}

/// The files that the warnings name.
fn unread(run: Run) -> Vec<String> {
    let report = run.exits(0).json();
    let mut files = Vec::new();
    for warning in report["warnings"].as_array().unwrap() {
        if warning["code"] == "unread-file" {
            let (file, _) = warning["message"]
                .as_str()
                .unwrap()
                .split_once(": ")
                .unwrap();
            files.push(file.trim_start_matches("tree/").to_owned());
        }
    }
    files
}

fn sbom() -> String {
    cyclonedx(json!([{"purl": LIB}])).to_string()
}

#[test]
fn an_sbom_is_found_under_any_name_that_says_so() {
    for name in [
        "app.sbom",
        "sbom",
        "SBOM.CDX.TXT",
        "sbom-web.txt",
        "app.cdx.json.out",
    ] {
        let run = folder_with(&[(name, &sbom())]).exits(0);
        assert_eq!(rows(&run), [format!("{LIB} direct")], "{name}");
    }
}

#[test]
fn what_was_saved_around_or_in_place_of_a_document_is_named_as_the_cause() {
    let after_banner = format!("> make-sbom\n\n{}", sbom());
    let in_fence = format!("```json\n{}\n```\n", sbom());

    for (name, text, cause) in [
        ("parts.json", after_banner.as_str(), "banner"),
        ("parts.json", &in_fence, "code fence"),
        ("app.sbom", "Scanning\nSPDXVersion: SPDX-2.3\n", "banner"),
        (
            "package-lock.json",
            &format!("npm warn\n{PACKAGE_LOCK}"),
            "banner",
        ),
        ("Cargo.lock", "```toml\nversion = 4\n```\n", "code fence"),
        (
            "sbom-1.2.json",
            r#"{"errors": [{"message": "Denied"}]}"#,
            "Denied",
        ),
        (
            "bom.xml",
            "<Error><Code>NoSuchKey</Code></Error>",
            "<Error>",
        ),
        ("app.spdx.json", "404: Not Found", "not an SBOM"),
        ("app.sbom", "", "empty"),
    ] {
        folder_with(&[(name, text)]).exits(2).says(name).says(cause);
    }
}

#[test]
fn files_that_are_only_about_sboms_stop_nothing() {
    let run = folder_with(&[
        (
            "sbom.md",
            &format!("An example:\n```json\n{}\n```\n", sbom()),
        ),
        ("sbom.py", "print('bomFormat')\n"),
        ("spdx-licenses.json", r#"{"licenses": []}"#),
        ("camel-bom.xml", "<project/>"),
        (".github/workflows/sbom.yml", "on: push\n"),
        (
            "page.json",
            r#"{"@context": "https://schema.org", "@graph": []}"#,
        ),
        ("sbom.vex.json", &fixed_in(LIB)),
    ]);

    assert!(rows(&run).is_empty());
    assert!(unread(run).is_empty());
}

#[test]
fn a_manifest_with_no_lockfile_is_named_with_the_command_that_makes_one() {
    let run = folder_with(&[
        ("api/pom.xml", "<project/>"),
        ("ios/Podfile.lock", ""),
        ("web/package.json", DEPENDENCIES),
        ("web/dist/package.json", r#"{"type": "module"}"#),
    ]);
    let run = run
        .says("`npm install --package-lock-only` in tree/web")
        .says("`mvn ");

    assert_eq!(
        unread(run),
        ["ios/Podfile.lock", "api/pom.xml", "web/package.json"]
    );
}

#[test]
fn a_lockfile_covers_the_manifests_below_it_only_in_a_workspace() {
    let with_root = |manifest| {
        unread(folder_with(&[
            ("package.json", manifest),
            ("package-lock.json", PACKAGE_LOCK),
            ("site/package.json", DEPENDENCIES),
        ]))
    };

    assert_eq!(with_root(DEPENDENCIES), ["site/package.json"]);
    assert!(with_root(r#"{"workspaces": ["site"]}"#).is_empty());
}

#[test]
fn vendored_manifests_need_no_lockfile_of_their_own() {
    let run = folder_with(&[
        ("package-lock.json", PACKAGE_LOCK),
        ("vendor/lib/package.json", DEPENDENCIES),
    ]);

    assert!(unread(run).is_empty());
}

#[test]
fn an_sbom_in_yaml_is_named_once() {
    let yaml = "spdxVersion: SPDX-2.3\npackages: []\n";
    let run = folder_with(&[("sbom.spdx.yaml", yaml), ("sbom.yml", yaml)]);

    assert_eq!(unread(run), ["sbom.spdx.yaml", "sbom.yml"]);
}

#[test]
fn a_lockfile_that_git_ignores_is_pointed_to() {
    folder_with(&[
        (".gitignore", "package-lock.json\n"),
        ("package.json", DEPENDENCIES),
        ("package-lock.json", PACKAGE_LOCK),
    ])
    .says("name tree/package-lock.json as an input");
}

#[test]
fn manifests_alone_are_an_error_that_names_each() {
    let home = Home::new();
    home.write("tree/package.json", DEPENDENCIES);
    home.write("tree/pom.xml", "<project/>");

    packages(&home, "tree")
        .exits(2)
        .says("npm install")
        .says("mvn ");
    packages(&home, "tree/package.json")
        .exits(2)
        .says("npm install");
    packages(&home, "tree/pom.xml").exits(2).says("mvn ");
}

#[test]
fn a_manifest_that_is_no_member_of_the_workspace_is_named() {
    let run = folder_with(&[
        ("package.json", r#"{"workspaces": ["libs/*"]}"#),
        ("package-lock.json", PACKAGE_LOCK),
        ("libs/ui/package.json", DEPENDENCIES),
        ("site/package.json", DEPENDENCIES),
    ]);

    assert_eq!(unread(run), ["site/package.json"]);
}

#[test]
fn a_go_workspace_is_named_if_it_replaces_a_module() {
    let with = |text| unread(folder_with(&[("go.work", text)]));

    assert_eq!(
        with("use .\nreplace a.dev/x => a.dev/x v0.1.0\n"),
        ["go.work"]
    );
    assert!(with("use .\n").is_empty());
}

#[test]
fn a_lockfile_is_found_under_the_other_names_that_projects_give_it() {
    let gems = "GEM\n  remote: https://example.com/\n  specs:\n    lib (1.0)\n";
    let script = "version = 1\nrequires-python = \">=3.9\"\n[[package]]\nname = \"lib\"\n\
                  version = \"1.0\"\nsource = { registry = \"https://example.com\" }\n";
    let nuget = r#"<packages><package id="Lib" version="1.0" /></packages>"#;

    for (name, text) in [
        ("Gemfile.next.lock", gems),
        ("gemfiles/rails_7.gemfile.lock", gems),
        ("tool.py.lock", script),
        ("packages.Web.config", nuget),
        ("requirements/prod.pip", "lib==1.0\n"),
        (
            "locks/app.lockfile",
            "org.example:lib:1.0=runtime\nempty=\n",
        ),
    ] {
        assert_eq!(rows(&folder_with(&[(name, text)])).len(), 1, "{name}");
    }
}

#[test]
fn manifests_of_conda_sbt_and_setuptools_are_named() {
    let run = folder_with(&[
        (
            "a/build.sbt",
            r#"libraryDependencies += "org" % "lib" % "1""#,
        ),
        ("b/environment.yml", "dependencies:\n  - numpy\n"),
        ("c/setup.cfg", "[options]\ninstall_requires = lib\n"),
        ("d/setup.cfg", "[flake8]\n"),
    ]);

    assert_eq!(
        unread(run),
        ["a/build.sbt", "b/environment.yml", "c/setup.cfg"]
    );
}

#[test]
fn an_ignored_lockfile_is_named_with_no_manifest_beside_it() {
    let run = folder_with(&[
        (".gitignore", "*.lock\nbuild/\n"),
        ("api/Cargo.lock", "version = 4\n"),
        ("api/main.rs", ""),
        ("cache/.gitignore", "*\n"),
        ("cache/Cargo.lock", "version = 4\n"),
        ("build/Cargo.lock", "version = 4\n"),
    ]);

    assert_eq!(unread(run), ["api/Cargo.lock"]);
}

#[cfg(unix)]
#[test]
fn a_link_is_named_if_its_folder_is_not_searched_anyway() {
    let home = Home::new();
    home.write("tree/api/go.mod", "module example.com/api\n");
    home.write("elsewhere/go.mod", "module example.com/other\n");
    std::os::unix::fs::symlink("api", home.path("tree/inside")).unwrap();
    std::os::unix::fs::symlink("../elsewhere", home.path("tree/outside")).unwrap();

    home.write("assets/logo.svg", "");
    std::os::unix::fs::symlink("../assets", home.path("tree/static")).unwrap();

    assert_eq!(unread(packages(&home, "tree")), ["outside"]);
    let with_link = home.run(&["packages", "tree", "tree/outside", "--format", "json"]);
    assert!(unread(with_link).is_empty());
}

#[test]
fn a_lockfile_that_leaves_dependencies_out_says_so() {
    folder_with(&[("old/go.mod", "module a.test/b\nrequire a.test/c v1.0.0\n")])
        .says("leaves out most indirect modules");
}

#[test]
fn requirements_that_install_the_project_stand_in_for_its_manifest_only_if_compiled() {
    let with = |requirements| {
        unread(folder_with(&[
            ("pyproject.toml", "[project]\ndependencies = ['lib']\n"),
            ("requirements.txt", requirements),
        ]))
    };

    assert_eq!(with("-e .[test]\npytest==8.0.0\n"), ["pyproject.toml"]);
    assert!(with("-e .\nlib==1.0\n    # via app\n").is_empty());
    assert!(with("lib==1.0\n").is_empty());
}
