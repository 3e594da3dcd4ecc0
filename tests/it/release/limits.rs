//! Limits, closed pipes and full disks, where no one feature owns them.

use std::process::{Command, Stdio};

use crate::support::{Home, Run, project};

const AUDIT: [&str; 5] = [
    "audit",
    "examples/sbom.cdx.json",
    "--source",
    "examples/registry",
    "--offline",
];

fn with_example() -> Home {
    let home = Home::new();
    home.copy(project("examples"), "examples");
    home
}

/// Runs with far less memory than the oversized file would take.
fn capped(home: &Home, arguments: &[&str]) -> Run {
    let vexary = home.command(arguments);
    let mut shell = Command::new("sh");
    shell
        .args(["-c", "ulimit -v 400000 && exec \"$@\"", "sh"])
        .arg(vexary.get_program())
        .args(arguments);
    shell.envs(
        vexary
            .get_envs()
            .filter_map(|(name, value)| Some((name, value?))),
    );
    Run::of(
        shell
            .env("MALLOC_ARENA_MAX", "1")
            .current_dir(home.path("")),
    )
}

fn grow(home: &Home, file: &str, size: u64) {
    std::fs::File::options()
        .write(true)
        .open(home.path(file))
        .unwrap()
        .set_len(size)
        .unwrap();
}

#[test]
fn an_oversized_sbom_vex_document_descriptor_or_envelope_is_refused_in_bounded_memory() {
    let home = with_example();
    home.write("huge.json", "{");
    grow(&home, "huge.json", (512 << 20) + 1);
    capped(&home, &["audit", "huge.json"])
        .exits(2)
        .says("huge.json")
        .says("512 MiB")
        .says("limits.document");
    capped(&home, &[&AUDIT[..], &["--vex", "huge.json"]].concat())
        .exits(2)
        .says("512 MiB");

    home.copy(project("tests/fixtures/v1/published"), "published");
    let sync = ["sync", "./published"];
    for envelope in std::fs::read_dir(home.path("published/signatures")).unwrap() {
        grow(&home, envelope.unwrap().path().to_str().unwrap(), 1 << 30);
    }
    capped(&home, &sync).exits(2).says("64 KiB");
    grow(&home, "published/vexary.json", 1 << 30);
    capped(&home, &sync).exits(2).says("1 MiB");
}

#[test]
fn a_closed_pipe_keeps_the_verdict_and_says_nothing() {
    let home = with_example();
    for (level, status) in [("any", 1), ("never", 0)] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = Run::of(
            home.command(&AUDIT)
                .args(["--fail-on", level])
                .stdout(writer),
        )
        .exits(status);
        assert_eq!(run.stderr, "");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_report_that_cannot_be_written_is_no_pass() {
    let full = std::fs::File::options()
        .write(true)
        .open("/dev/full")
        .unwrap();
    Run::of(
        with_example()
            .command(&AUDIT)
            .args(["--fail-on", "never"])
            .stdout(Stdio::from(full)),
    )
    .exits(2)
    .says("no space left");
}

#[test]
fn a_chain_deeper_than_any_call_stack_is_audited() {
    let (home, depth) = (with_example(), 50_000);
    let mut sbom = home.json("examples/sbom.cdx.json");
    let link = |from: &str, to: &str| serde_json::json!({ "ref": from, "dependsOn": [to] });
    let chain = (0..depth).map(|step| link(&format!("step{step}"), &format!("step{}", step + 1)));
    let ends = [
        link("shop", "backup"),
        link("backup", "step0"),
        link(&format!("step{depth}"), "archive"),
    ];
    sbom["dependencies"] = chain.chain(ends).collect();
    home.write("examples/sbom.cdx.json", sbom.to_string());
    let run = home
        .run(&[&AUDIT[..], &["--format", "json"]].concat())
        .exits(1);
    assert_eq!(
        run.findings()[0],
        "pkg:golang/example.com/archive@v1.4.0 CVE-2099-1001 not_affected"
    );
}
