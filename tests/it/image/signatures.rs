//! `--attestation-key`, for what is fetched and for files.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde_json::{Value, json};

use super::fixture::*;
use super::registry::digest_in;

const KEY: [&str; 2] = ["--attestation-key", "vendor.pub"];

#[test]
fn the_report_says_who_signed() {
    let shop = Shop::new().attested();

    let run = shop.audit(&[KEY[0], KEY[1], "--require-verified"]).exits(0);
    assert_eq!(run.stderr, "");
    let source = &run.json()["sources"][0];
    assert_eq!(source["verified"], true);

    let image = shop.reference(":1");
    let table = shop.run(&["audit", &image, "--source", "./osv", KEY[0], KEY[1]]);
    table.exits(0).says(source["signed_by"].as_str().unwrap());
}

/// Each is a clearance that the vendor has not signed for this image, with what is said of it.
fn forgeries(shop: &Shop) -> Vec<(Value, &'static str)> {
    let clearance = vex(IMAGE, "not_affected");
    let genuine = statement(&shop.image, &clearance);
    let of_another = statement(&shop.repository.image("2", "amd64"), &clearance);

    let mut altered = shop
        .vendor
        .sign(&statement(&shop.image, &vex(IMAGE, "affected")));
    altered["payload"] = BASE64.encode(genuine.to_string()).into();
    let mut stripped = shop.vendor.sign(&genuine);
    stripped["signatures"] = json!([]);

    vec![
        (
            Key::new(&shop.home, "other").sign(&genuine),
            "does not verify",
        ),
        (altered, "does not verify"),
        (stripped, "not signed"),
        (genuine, "not signed"),
        (shop.vendor.sign(&of_another), "its subject is"),
    ]
}

#[test]
fn attached_vex_that_does_not_verify_clears_nothing_and_is_named() {
    let shop = Shop::new();
    shop.attach_signed(&shop.image, &sbom());

    let mut files = forgeries(&shop);
    files.push((vex(IMAGE, "not_affected"), "not signed"));
    for (file, reason) in files {
        let layer = shop.repository.refer(&shop.image, BUNDLE, &file);

        let run = shop.audit(&KEY).exits(1).says("refused-attestation");
        let mut lines = run.stderr.lines();
        let line = lines.find(|line| line.contains(&digest_in(&layer)[..19]));
        assert!(line.unwrap().contains(reason), "{}", run.stderr);
    }
}

#[test]
fn an_attestation_that_is_copied_onto_another_image_clears_nothing_with_no_key_either() {
    let shop = Shop::new();
    shop.attach_signed(&shop.image, &sbom());
    let other = shop.repository.image("2", "amd64");
    let envelope = shop
        .vendor
        .sign(&statement(&other, &vex(IMAGE, "not_affected")));
    shop.repository.attest(&shop.image, &envelope);
    shop.repository.attest(&shop.image, &vex(IMAGE, "fixed"));

    let run = shop.audit(&[]).exits(1);
    run.says("not this image's digest").says("names no subject");
}

#[test]
fn an_sbom_that_does_not_verify_is_exit_2() {
    let shop = Shop::new().attested();
    Key::new(&shop.home, "other");

    let run = shop.audit(&["--attestation-key", "other.pub"]);
    run.exits(2).says("does not verify");
    shop.audit(&["--attestation-key", "other.pub", KEY[0], KEY[1]])
        .exits(0);
}

#[test]
fn a_signed_subject_gives_a_mirrored_image_its_vendors_name() {
    let shop = Shop::new();
    let product = format!("{IMAGE}?repository_url=vendor.example/team/shop");
    shop.attach_signed(&shop.image, &sbom());
    shop.attach_signed(&shop.image, &vex(&product, "not_affected"));

    shop.audit(&KEY).exits(0);
    shop.audit(&[]).exits(1);
}

#[test]
fn a_vex_file_is_verified_and_must_be_about_the_inputs_image() {
    let shop = Shop::new();
    let sbom = sbom_naming(&shop.name(""), digest_in(&shop.image));
    shop.home.write("sbom.json", sbom.to_string());
    let audit = |file: &Value| {
        shop.home.write("vex.json", file.to_string());
        shop.audit_input("sbom.json", &["--vex", "vex.json", KEY[0], KEY[1]])
    };

    let genuine = statement(&shop.image, &vex(IMAGE, "not_affected"));
    let run = audit(&shop.vendor.sign(&genuine)).exits(0);
    assert!(run.json()["sources"][0]["signed_by"].is_string());

    for (file, reason) in forgeries(&shop) {
        audit(&file).exits(1).says(reason);
    }

    shop.home.write("vex.json", r#"{"payloadType": "",}"#);
    let run = shop.audit_input("sbom.json", &["--vex", "vex.json", KEY[0], KEY[1]]);
    run.exits(2).says("vex.json:1:");
}

#[test]
fn an_sbom_file_is_verified_and_the_users_own_vex_still_counts() {
    let shop = Shop::new();
    let other = Key::new(&shop.home, "other");
    shop.home
        .write("own.json", vex(PACKAGE, "fixed").to_string());
    let audit = |file: &Value| {
        shop.home.write("sbom.json", file.to_string());
        shop.audit_input("sbom.json", &["--vex", "own.json", KEY[0], KEY[1]])
    };

    let attested = statement(&shop.image, &sbom());
    assert_eq!(audit(&shop.vendor.sign(&attested)).exits(0).stderr, "");
    audit(&other.sign(&attested))
        .exits(2)
        .says("does not verify");
    audit(&sbom()).exits(2).says("no input or --vex is signed");
}

#[test]
fn a_file_that_is_no_public_key_is_named() {
    let shop = Shop::new();

    let run = shop.audit(&["--attestation-key", "vendor.pem"]);
    run.exits(2).says("vendor.pem: it is a private key");
    assert!(shop.server.take_requests().is_empty());
}
