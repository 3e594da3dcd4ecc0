//! The feeds that `source add` knows by name, and the hint at them. Each is pointed at a folder
//! before anything could fetch it.

use serde_json::{Value, json};

use crate::support::{Home, Run, corpus};
use crate::vendors::fixture::{CVE, RHEL_9, audit, erratum, listed, red_hat_vex, statuses, system};

const CURL: &str = "pkg:rpm/redhat/curl@7.76.1-26.el9?distro=rhel-9.4";
const BUSYBOX: &str = "pkg:apk/alpine/busybox@1.37.0-r19?distro=3.22.1";

/// Adds a known feed with its own scope, and with the folder `copy` as its location.
fn add_copy_of(home: &Home, name: &str) {
    home.run(&["source", "add", name]).exits(0);

    let config = home.read(".home/config.toml");
    let location = config.lines().find(|line| line.starts_with("location"));
    let local = config.replace(location.unwrap(), "location = '../copy'");
    home.write(".home/config.toml", local);
}

fn clearance(products: Value) -> String {
    let statement = json!({
        "vulnerability": {"name": CVE},
        "products": products,
        "status": "not_affected",
        "justification": "vulnerable_code_not_present",
    });
    json!({"author": "Vendor", "timestamp": "2026-01-01T00:00:00Z", "statements": [statement]})
        .to_string()
}

fn hints(run: &Run) -> Vec<String> {
    let report = run.json();
    let warnings = report["warnings"].as_array().unwrap().iter();
    warnings
        .filter(|warning| warning["code"] == "vendor-feed-missing")
        .map(|warning| warning["message"].as_str().unwrap().to_owned())
        .collect()
}

fn red_hat_system() -> Home {
    let record = erratum(
        "RHSA-1",
        "Red Hat:enterprise_linux:9::baseos",
        "curl",
        "0:8.0-1.el9",
    );
    system(&[CURL], &[record])
}

/// An image of this name with BusyBox, which has a flaw.
fn image(name: &str) -> Home {
    let home = system(
        &[BUSYBOX],
        &[erratum("A-1", "Alpine:v3.22", "busybox", "2.0-r0")],
    );
    let mut sbom = home.json("sbom.json");
    sbom["metadata"] = json!({"component": {"type": "container", "name": name}});
    home.write("sbom.json", sbom.to_string());
    home
}

#[test]
fn a_known_feed_gets_its_location_and_scope() {
    let home = Home::new();
    home.run(&["source", "add", "redhat"])
        .exits(0)
        .says("900 MB");
    home.run(&["source", "add", "suse", "--scope", "pkg:rpm/opensuse/*"])
        .exits(0);
    home.run(&["source", "add", "ubuntu", "https://mirror.test/vex.tar.xz"])
        .exits(0);

    let config = home.read(".home/config.toml");
    for text in [
        "csaf/v2/vex-feed/",
        "pkg:rpm/redhat/*",
        "csaf-vex/",
        "mirror.test",
    ] {
        assert!(config.contains(text), "{config}");
    }
    assert!(!config.contains("pkg:rpm/suse/*"), "{config}");

    home.run(&["source", "add", "debian"])
        .exits(2)
        .says("redhat, suse, ubuntu, docker");
}

#[test]
fn a_vendor_clears_its_own_packages_in_any_spelling_and_no_others() {
    let sles = "pkg:rpm/sles/curl@8.0.1-1.1?distro=sles-15.5";
    let record = erratum(
        "SUSE-1",
        "SUSE:Linux Enterprise Server 15 SP5",
        "curl",
        "9-1",
    );

    for (name, status) in [("suse", "not_affected"), ("ubuntu", "untriaged")] {
        let home = system(&[sles], std::slice::from_ref(&record));
        home.write("copy/a.json", clearance(json!([{"@id": sles}])));
        add_copy_of(&home, name);
        assert_eq!(statuses(&audit(&home, &["--source", name])), [status]);
    }
}

/// The shape is that of Docker's repository, whose index lists one spelling of each image.
#[test]
fn docker_speaks_for_its_own_images_only() {
    let parts = json!([{"@id": "pkg:apk/alpine/busybox@1.37.0-r19"}]);
    let on_image = clearance(json!([
        parts[0],
        {"@id": "pkg:docker/dhi/zot", "subcomponents": parts},
        {"@id": "pkg:oci/dhi.io%2Fzot", "subcomponents": parts},
        {"@id": "pkg:oci/zot?repository_url=dhi.io", "subcomponents": parts},
    ]));
    let index = json!({"packages": [
        {"id": "pkg:oci/zot?repository_url=dhi.io", "location": "zot.json"},
        {"id": "pkg:apk/alpine/busybox", "location": "busybox.json"},
    ]});

    for (name, status) in [
        ("dhi.io/zot:2", "not_affected"),
        ("dhi.io/other:2", "untriaged"),
        ("ghcr.io/acme/zot:2", "untriaged"),
        ("alpine:3.22", "untriaged"),
    ] {
        let home = image(name);
        home.write("copy/index.json", index.to_string());
        home.write("copy/zot.json", &on_image);
        home.write(
            "copy/busybox.json",
            clearance(json!([{"@id": "pkg:apk/alpine/busybox"}])),
        );
        add_copy_of(&home, "docker");
        assert_eq!(
            statuses(&audit(&home, &["--source", "docker"])),
            [status],
            "{name}"
        );
    }
}

#[test]
fn open_findings_bring_one_hint_that_fails_nothing() {
    let home = red_hat_system();
    let run = audit(&home, &["--strict", "--fail-on", "never"]).exits(0);
    assert_eq!(
        hints(&run),
        [
            "Red Hat's own VEX may settle open findings: run `vexary source add redhat` (about 900 MB)"
        ]
    );

    assert!(hints(&audit(&image("dhi.io/zot:2"), &[]))[0].contains("source add docker"));
    assert!(hints(&audit(&image("alpine:3.22"), &[])).is_empty());
}

#[test]
fn there_is_no_hint_once_every_finding_is_cleared() {
    let home = red_hat_system();
    home.write("own.json", clearance(json!([{"@id": CURL}])));
    assert!(hints(&audit(&home, &["--vex", "own.json"]).exits(0)).is_empty());
}

#[test]
fn there_is_no_hint_at_a_feed_that_is_a_source_under_any_name() {
    let home = red_hat_system();
    let status = listed("known_not_affected", RHEL_9, "pkg:rpm/redhat/curl");
    home.write(
        "copy/a.json",
        red_hat_vex("CVE-2099-2002", &[status]).to_string(),
    );
    assert!(hints(&audit(&home, &["--source", "./copy"]).exits(1)).is_empty());

    add_copy_of(&home, "redhat");
    assert!(hints(&audit(&home, &[]).exits(1)).is_empty());
}

#[test]
fn check_only_warns_of_a_distributions_habits() {
    let home = Home::new();
    let status = listed("known_not_affected", RHEL_9, "pkg:rpm/redhat/curl");
    let document = red_hat_vex(CVE, &[status]).to_string();

    home.write("theirs.json", &document);
    home.run(&["check", "theirs.json"])
        .exits(0)
        .says("warning[no-reason]");
    home.write(
        "ours.json",
        document.replace("www.redhat.com", "example.com"),
    );
    home.run(&["check", "ours.json"])
        .exits(1)
        .says("error[no-reason]");
}

#[test]
#[ignore = "reads the corpus"]
fn check_accepts_every_vendors_file_in_the_corpus() {
    let home = Home::new();
    let mut count = 0;

    for vendor in std::fs::read_dir(corpus("vendors")).unwrap() {
        for file in std::fs::read_dir(vendor.unwrap().path()).unwrap() {
            let path = file.unwrap().path();
            home.run(&["check", path.to_str().unwrap()]).exits(0);
            count += 1;
        }
    }
    assert!(count >= 18);
}
