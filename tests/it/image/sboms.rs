//! Which of an image's SBOMs is audited. None may hide a package that another one lists.

use serde_json::{Value, json};

use super::fixture::*;
use super::registry::digest_in;

const KEY: [&str; 2] = ["--attestation-key", "vendor.pub"];
const HARMLESS: &str = "pkg:npm/harmless@1.0.0";

/// Puts the shop's image, which is for amd64, in an index beside one for arm64.
fn index_and_arm_image(shop: &Shop) -> [Value; 2] {
    let arm = shop.repository.image("1", "arm64");
    let index = shop.repository.index(&[shop.image.clone(), arm.clone()]);
    shop.repository.tag("1", &index);
    [index, arm]
}

fn with_analysis(mut sbom: Value, purl: &str, state: &str) -> Value {
    sbom["vulnerabilities"] =
        json!([{"id": "CVE-2026-9", "analysis": {"state": state}, "affects": [{"ref": purl}]}]);
    sbom
}

#[test]
fn vex_that_lists_components_does_not_hide_the_sbom_on_the_index() {
    let shop = Shop::new();
    let [index, _] = index_and_arm_image(&shop);
    shop.attach_signed(&index, &sbom());
    let vex = sbom_of(&[HARMLESS, "pkg:npm/other@1.0.0"]);
    shop.attach_signed(&shop.image, &with_analysis(vex, HARMLESS, "resolved"));

    shop.audit(&["--platform", "linux/amd64"])
        .exits(1)
        .says(CVE);
}

#[test]
fn an_sbom_with_an_analysis_of_each_package_is_audited_too() {
    let shop = Shop::new();
    shop.attach_signed(&shop.image, &sbom_of(&[HARMLESS]));
    shop.attach_signed(&shop.image, &with_analysis(sbom(), PACKAGE, "exploitable"));

    shop.audit(&[]).exits(1).says(CVE);
}

#[test]
fn an_sbom_that_does_not_verify_is_passed_over_only_if_it_adds_no_package() {
    for (unverified, status) in [(PACKAGE, 2), (HARMLESS, 0)] {
        let shop = Shop::new();
        shop.attach_signed(&shop.image, &sbom_of(&[HARMLESS]));
        let stranger = Key::new(&shop.home, "stranger");
        let envelope = stranger.sign(&statement(&shop.image, &sbom_of(&[unverified])));
        shop.repository
            .refer(&shop.image, BUNDLE, &bundle(&envelope));

        shop.audit(&KEY).exits(status).says("does not verify");
    }
}

#[test]
fn an_sbom_that_may_be_another_platforms_fails_strict() {
    let options = [
        "--platform",
        "linux/arm64",
        "--fail-on",
        "never",
        "--strict",
    ];

    let shop = Shop::new();
    let [_, arm] = index_and_arm_image(&shop);
    shop.attach_signed(&arm, &sbom_naming(&shop.name(""), digest_in(&shop.image)));
    shop.audit(&options)
        .exits(1)
        .says("another platform's image");

    let shop = Shop::new();
    let [index, _] = index_and_arm_image(&shop);
    shop.attach_signed(&index, &sbom());
    shop.audit(&options).exits(1).says("does not tell which");
}

#[test]
fn an_sbom_that_names_source_packages_is_not_displaced_by_a_longer_one() {
    let binary = "pkg:deb/debian/libc6@2.36-1?distro=debian-12";
    let shop = Shop::new();
    shop.attach_signed(
        &shop.image,
        &sbom_of(&[&format!("{binary}&upstream=glibc"), PACKAGE]),
    );
    shop.attach_signed(
        &shop.image,
        &sbom_of(&[binary, PACKAGE, HARMLESS, "pkg:npm/b@1.0.0"]),
    );

    let report = shop.audit(&[]).exits(1).json();
    assert_eq!(report["inputs"].as_array().unwrap().len(), 2);
}

#[test]
fn the_commands_that_make_an_sbom_name_the_platform() {
    let shop = Shop::new();
    index_and_arm_image(&shop);

    let run = shop.audit(&["--platform", "linux/arm64"]).exits(2);
    run.says("trivy image --platform linux/arm64");
}

#[test]
fn vex_that_cannot_be_read_holds_back_the_other_clearances() {
    let shop = Shop::new().attested();
    shop.attach_signed(&shop.image, &vex(IMAGE, "no_such_status"));

    shop.audit(&KEY).exits(1).says("may take them back");
}

#[test]
fn a_signed_sboms_subject_keeps_another_images_vex_away() {
    let shop = Shop::new();
    let other = shop.repository.image("2", "amd64");
    let sign = |image: &Value, document: &Value| shop.vendor.sign(&statement(image, document));

    // One SBOM in two editions, as `cosign download attestation` gives them.
    let sbom = sbom_naming(&shop.name(""), "1");
    let lines = [sbom_of(&[]), sbom].map(|it| sign(&shop.image, &it).to_string());
    shop.home.write("sbom.jsonl", lines.join("\n"));

    for (subject, status) in [(&shop.image, 0), (&other, 1)] {
        let vex = sign(subject, &vex(IMAGE, "not_affected"));
        shop.home.write("vex.json", vex.to_string());

        let run = shop.audit_input("sbom.jsonl", &["--vex", "vex.json", KEY[0], KEY[1]]);
        run.exits(status);
    }
}

#[test]
fn product_does_not_take_away_an_inputs_digest() {
    let shop = Shop::new().attested();
    let other = shop.repository.image("2", "amd64");
    let sbom = sbom_naming(&shop.name(""), digest_in(&other));
    shop.home.write("sbom.json", sbom.to_string());

    let options = ["--product", IMAGE, "--vex", &shop.reference(":1")];
    shop.audit_input("sbom.json", &options)
        .exits(1)
        .says("is another image");
}
