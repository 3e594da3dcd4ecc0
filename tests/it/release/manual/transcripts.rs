//! Runs the blocks that are marked `sh tested` or `console tested`.
//!
//! A page's blocks run in order, in one folder that starts with a copy of `examples/`. A script
//! must succeed, and a transcript must show what its commands print.

use std::path::Path;
use std::process::Command;

use serde_json::json;

use super::page::Page;
use crate::support::{Home, Run, project};
use crate::sync::built_ins::mirrored;
use crate::sync::fixture::{LIB, gzip, record, zip};

/// Lets a script go on after a gate that fails, as a reader would.
const PRELUDE: &str = r#"
set -e
exec 2>&1
vexary() {
    command vexary "$@" && return
    [ $? = 1 ] && { [ "$1" = audit ] || [ "$1" = diff ]; }
}
"#;

#[test]
fn the_commands_of_the_manual_do_what_it_shows() {
    let mut blocks_run = 0;

    for page in Page::all() {
        let home = Home::new();
        home.copy(project("examples"), "examples");
        let mut expected = page.text.clone();

        for block in page.blocks() {
            match block.info {
                "sh tested" => drop(run(&home, block.code, &page)),
                "console tested" => {
                    let transcript = replay(&home, block.code, &page);
                    expected = expected.replace(&fenced(block.code), &fenced(&transcript));
                }
                _ => continue,
            }
            blocks_run += 1;
        }
        page.assert_is(&expected);
    }
    assert!(blocks_run > 10, "only {blocks_run} blocks were run");
}

/// The page's first four scripts need the built-in sources, so they get a mirror of those.
#[test]
fn both_ways_across_an_air_gap_work() {
    let site = mirrored();
    let feeds = project("examples/portal/feeds");
    site.put(
        "kev.json",
        std::fs::read(format!("{feeds}/kev.json")).unwrap(),
    );
    site.put(
        "epss.csv.gz",
        gzip(&std::fs::read(format!("{feeds}/epss.csv")).unwrap()),
    );
    let npm_record = record()
        .replace("\"Go\"", "\"npm\"")
        .replace("0001", "0002");
    site.put("osv/npm/all.zip", zip(&vec![("a.json".into(), npm_record)]));

    let sbom = json!({"bomFormat": "CycloneDX", "components": [{"purl": LIB}]});
    site.home.write("sbom.json", sbom.to_string());

    let page = Page::named("docs/air-gap.md");
    let scripts: Vec<&str> = page.blocks().map(|block| block.code).collect();
    let online = "unset VEXARY_NO_DEFAULT_SOURCES\nexport SSL_CERT_FILE=ca.pem\n";
    let run = |script: String| run(&site.home, &script, &page);

    site.home.write(
        "vexary-home/config.toml",
        site.home.read(".home/config.toml"),
    );
    run(format!("{online}{}rm -r vexary-home", scripts[0]));
    let from_cache = run(format!("{online}{}", scripts[1]));

    run(format!("{online}{}", scripts[2]));
    let fingerprint = "$(vexary key fingerprint signing.pem)";
    let from_mirror = run(scripts[3].replace("FINGERPRINT", fingerprint));

    assert!(from_cache.contains("1 cleared"), "{from_cache}");
    assert!(from_mirror.contains("1 cleared"), "{from_mirror}");
    assert!(from_mirror.contains("company (verified)"), "{from_mirror}");
}

fn fenced(transcript: &str) -> String {
    format!("```console tested\n{transcript}```")
}

/// Types a transcript's commands again, and gives the transcript of that.
fn replay(home: &Home, transcript: &str, page: &Page) -> String {
    let mut replayed = String::new();
    let mut lines = transcript.lines();

    while let Some(first) = lines.find_map(|line| line.strip_prefix("$ ")) {
        let mut command = first.to_owned();
        while command.ends_with('\\') {
            command = format!("{command}\n{}", lines.next().unwrap());
        }
        replayed += &format!("$ {command}\n{}", run(home, &command, page));
    }
    replayed
}

/// Gives both streams of a script, which has the environment of any other test's command.
fn run(home: &Home, script: &str, page: &Page) -> String {
    let vexary = home.command(&[]);
    let folder = Path::new(vexary.get_program()).parent().unwrap();
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());

    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{PRELUDE}{script}")]);
    shell.current_dir(home.path("")).env("PATH", path);
    shell.env_remove("COLUMNS").env_remove("FORCE_HYPERLINK");
    for (name, value) in vexary.get_envs() {
        match value {
            Some(value) => shell.env(name, value),
            None => shell.env_remove(name),
        };
    }

    let run = Run::of(&mut shell);
    let place = page.path.display();
    assert_eq!(run.status, 0, "{place}:\n{script}\n{}", run.stdout);
    run.stdout
}
