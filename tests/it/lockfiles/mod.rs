//! Each lockfile from end to end: found in a folder, matched, placed on its line, and never passed
//! as empty when it is broken. The files are those that the readers' snapshots are made from.

use serde_json::json;

use crate::support::{Home, Run, project};

/// A format's example, in which version 1.0.0 of `package` comes from the registry.
struct Example {
    folder: &'static str,
    file: &'static str,
    ecosystem: &'static str,
    package: &'static str,
}

impl Example {
    fn text(&self) -> String {
        let path = format!("src/input/lockfile/{}/testdata/{}", self.folder, self.file);
        std::fs::read_to_string(project(&path)).unwrap()
    }

    /// A home with this text as the project's lockfile, and an advisory for the package.
    fn home_with(&self, text: &str) -> Home {
        let home = home_with_advisory(self.ecosystem, self.package);
        home.write(&format!("app/{}", self.file), text);
        home
    }
}

fn home_with_advisory(ecosystem: &str, name: &str) -> Home {
    let events = json!([{"introduced": "0"}, {"fixed": "1.5.0"}]);
    let advisory = json!({"id": "TEST-1", "modified": "2026-01-01T00:00:00Z", "affected": [{
        "package": {"ecosystem": ecosystem, "name": name},
        "ranges": [{"type": "ECOSYSTEM", "events": events}]}]});

    let home = Home::new();
    home.write("osv/TEST-1.json", advisory.to_string());
    home
}

fn audit(home: &Home, input: &str, format: &str) -> Run {
    home.run(&["audit", input, "--source", "./osv", "--format", format])
}

fn assert_is_found_on_its_line(example: &Example) {
    let text = example.text();
    let run = audit(&example.home_with(&text), "app", "sarif").exits(1);

    let results = &run.json()["runs"][0]["results"];
    assert_eq!(results.as_array().unwrap().len(), 1, "{results}");

    let region = &results[0]["locations"][0]["physicalLocation"]["region"];
    let number = region["startLine"].as_u64().unwrap() as usize;
    let line = text.lines().nth(number - 1).unwrap();
    assert!(line.to_lowercase().contains("lib"), "{line}");
}

fn assert_is_known_by_its_content(example: &Example) {
    let home = home_with_advisory(example.ecosystem, example.package);
    let as_windows_saves_it = format!("\u{feff}{}", example.text().replace('\n', "\r\n"));
    home.write("input", as_windows_saves_it);

    assert_eq!(audit(&home, "input", "json").exits(1).findings().len(), 1);
}

fn assert_a_failed_download_is_an_error(example: &Example) {
    for text in ["", "404: Not Found\n", r#"{"message": "Not Found"}"#] {
        let home = example.home_with(text);
        audit(&home, "app", "json").exits(2).says(example.file);
    }
}

macro_rules! examples {
    ($($folder:ident: $file:literal, $ecosystem:literal, $package:literal;)*) => {
        $(mod $folder {
            use super::*;

            const EXAMPLE: Example = Example {
                folder: stringify!($folder),
                file: $file,
                ecosystem: $ecosystem,
                package: $package,
            };

            #[test]
            fn is_found_on_its_line() {
                assert_is_found_on_its_line(&EXAMPLE);
            }

            #[test]
            fn is_known_by_its_content() {
                assert_is_known_by_its_content(&EXAMPLE);
            }

            #[test]
            fn a_failed_download_is_an_error() {
                assert_a_failed_download_is_an_error(&EXAMPLE);
            }
        })*
    };
}

examples! {
    yarn: "yarn.lock", "npm", "lib";
    pnpm: "pnpm-lock.yaml", "npm", "lib";
    bun: "bun.lock", "npm", "lib";
    bundler: "Gemfile.lock", "RubyGems", "lib";
    composer: "composer.lock", "Packagist", "acme/lib";
    gradle: "gradle.lockfile", "Maven", "com.example:lib";
    gradle_verification: "verification-metadata.xml", "Maven", "com.example:lib";
    nuget: "packages.lock.json", "NuGet", "Acme.Lib";
    deps_json: "App.deps.json", "NuGet", "Acme.Lib";
    packages_config: "packages.config", "NuGet", "Acme.Lib";
    pipenv: "Pipfile.lock", "PyPI", "lib";
    pdm: "pdm.lock", "PyPI", "lib";
    pylock: "pylock.toml", "PyPI", "lib";
    pubspec: "pubspec.lock", "Pub", "lib";
    mix: "mix.lock", "Hex", "lib";
    swift: "Package.resolved", "SwiftURL", "example.com/Acme/Lib";
}

#[test]
fn a_runtime_pack_is_checked_under_its_nuget_name() {
    let home = home_with_advisory("NuGet", "Acme.Runtime.linux-x64");
    let libraries = json!({"runtimepack.Acme.Runtime.linux-x64/1.0.0": {"type": "runtimepack"}});
    home.write("App.deps.json", json!({"libraries": libraries}).to_string());

    assert_eq!(
        audit(&home, "App.deps.json", "json").findings(),
        ["pkg:nuget/Acme.Runtime.linux-x64@1.0.0 TEST-1 untriaged"]
    );
}

#[test]
fn prose_stops_no_audit_and_a_broken_requirements_file_does() {
    let home = home_with_advisory("PyPI", "lib");
    home.write("app/requirements.txt", "lib==1.0.0\n");
    home.write(
        "app/requirements/overview.txt",
        "What the product must do.\n",
    );
    home.write("app/requirements-for-users.txt", "You need a screen.\n");
    audit(&home, "app", "json").exits(1);

    home.write("app/requirements/gpu.txt", "mid==1.0.0\nlib 1.0.0\n");
    audit(&home, "app", "json").exits(2).says("gpu.txt:2");
}
