//! `audit oci://…`: each way of attaching, platforms, and which SBOM is taken.

use serde_json::{Value, json};

use super::fixture::*;
use super::registry::{MANIFEST, digest_in};

#[test]
fn bundles_under_the_fallback_tag_are_audited_with_the_image_as_root() {
    let shop = Shop::new().attested();

    let run = shop.audit(&[]).exits(0).says("was not verified");
    assert_eq!(run.findings(), [format!("{PACKAGE} {CVE} not_affected")]);

    let report = run.json();
    let digest = digest_in(&shop.image);
    let product = report["inputs"][0]["product"].as_str().unwrap();
    assert!(product.starts_with(IMAGE) && product.contains(&digest[7..]));
    assert_eq!(
        report["sources"][0]["location"],
        shop.reference(&format!("@{digest}"))
    );
    assert_eq!(report["sources"][0]["verified"], false);
}

#[test]
fn plain_artifacts_are_found_on_every_page_of_the_referrers_api() {
    let shop = Shop::new();
    let repository = &shop.repository;
    repository.enable_referrers_api();
    let other = repository.refer(&shop.image, "application/x-tar", &json!("large"));
    repository.refer(&shop.image, CYCLONEDX, &sbom());
    repository.refer(&shop.image, OPENVEX, &vex(IMAGE, "not_affected"));

    shop.audit(&[]).exits(0);

    let requests = shop.server.take_requests();
    assert!(
        !requests
            .iter()
            .any(|it| it.path.contains(digest_in(&other)))
    );
}

#[test]
fn envelopes_under_the_att_tag_are_found() {
    let shop = Shop::new();
    for document in [json!({"builder": "a"}), sbom(), vex(IMAGE, "fixed")] {
        let envelope = shop.vendor.sign(&statement(&shop.image, &document));
        shop.repository.attest(&shop.image, &envelope);
    }

    let run = shop.audit(&["--attestation-key", "vendor.pub"]).exits(0);
    assert_eq!(run.stderr, "");
}

/// The entry of an index by which BuildKit attests an image.
fn buildkit_entry(shop: &Shop, image: &Value, document: &Value) -> Value {
    let repository = &shop.repository;
    let layer = repository.put("application/vnd.in-toto+json", &statement(image, document));

    let mut entry = repository.put(MANIFEST, &json!({"layers": [layer]}));
    entry["platform"] = json!({"os": "unknown", "architecture": "unknown"});
    entry["annotations"] = json!({
        "vnd.docker.reference.type": "attestation-manifest",
        "vnd.docker.reference.digest": digest_in(image),
    });
    entry
}

/// Makes `:1` an index of two platforms, each with BuildKit's SBOM. Gives it and the arm64 image.
fn with_two_platforms(shop: &Shop) -> [Value; 2] {
    let arm = shop.repository.image("1", "arm64");
    let index = shop.repository.index(&[
        shop.image.clone(),
        arm.clone(),
        buildkit_entry(shop, &shop.image, &sbom()),
        buildkit_entry(shop, &arm, &sbom_of(&[PACKAGE, "pkg:npm/arm@1.0.0"])),
    ]);
    shop.repository.tag("1", &index);
    [index, arm]
}

#[test]
fn each_platform_has_its_own_sbom_and_vex() {
    let shop = Shop::new();
    let [_, arm] = with_two_platforms(&shop);
    shop.attach_signed(&arm, &vex(IMAGE, "not_affected"));

    let report = shop.audit(&["--platform", "linux/arm64"]).exits(0).json();
    assert_eq!(report["inputs"][0]["components"], 2);
    let report = shop.audit(&["--platform", "linux/amd64"]).exits(1).json();
    assert_eq!(report["inputs"][0]["components"], 1);

    let run = shop.audit(&["--platform", "linux/s390x"]).exits(2);
    run.says("one of linux/amd64, linux/arm64");
}

#[test]
fn vex_on_the_index_may_name_the_index_or_one_platform() {
    for (names_index, amd64_status) in [(true, 0), (false, 1)] {
        let shop = Shop::new();
        let [index, arm] = with_two_platforms(&shop);
        let digest = digest_in(if names_index { &index } else { &arm });
        shop.attach_signed(&index, &vex(&format!("{IMAGE}@{digest}"), "not_affected"));

        shop.audit(&["--platform", "linux/arm64"]).exits(0);
        shop.audit(&["--platform", "linux/amd64"])
            .exits(amd64_status);
    }
}

#[test]
fn a_single_image_of_another_platform_is_refused() {
    let shop = Shop::new().attested();

    let run = shop.audit(&["--platform", "linux/arm64"]).exits(2);
    run.says("an image for linux/amd64");
}

#[test]
fn with_no_sbom_the_commands_that_make_one_are_given() {
    let shop = Shop::new();
    let mut vex_alone = sbom();
    vex_alone["vulnerabilities"] =
        json!([{"id": CVE, "analysis": {"state": "resolved"}, "affects": [{"ref": PACKAGE}]}]);
    shop.repository.refer(&shop.image, CYCLONEDX, &vex_alone);

    let run = shop.audit(&[]).exits(2).says("no SBOM is attached");
    run.says(&format!("syft registry:{}", shop.name(":1")))
        .says("trivy image");
}

#[test]
fn an_sbom_is_left_out_only_if_it_adds_no_package() {
    let shop = Shop::new();
    let others = ["pkg:npm/a@1.0.0", "pkg:npm/b@1.0.0"];
    for purls in [&others[..1], &others, &[PACKAGE]] {
        shop.attach_signed(&shop.image, &sbom_of(purls));
    }

    let report = shop.audit(&[]).exits(1).json();
    assert_eq!(report["inputs"].as_array().unwrap().len(), 2);
}

#[test]
fn a_referrer_of_another_image_is_refused_although_it_is_listed() {
    let shop = Shop::new();
    shop.attach_signed(&shop.image, &sbom());
    let repository = &shop.repository;
    let other = repository.image("2", "amd64");
    repository.refer(&other, OPENVEX, &vex(IMAGE, "not_affected"));

    let tag = digest_in(&other).replace(':', "-");
    repository.list_referrer(
        &shop.image,
        repository.listed_under(&tag, "manifests").remove(0),
    );

    shop.audit(&[])
        .exits(1)
        .says("its subject is not this image");
}

#[test]
fn a_blob_that_is_altered_or_too_large_ends_the_audit() {
    let shop = Shop::new().attested();
    let layer = shop.attach_signed(&shop.image, &vex(IMAGE, "affected"));

    let altered = (digest_in(&layer).to_owned(), b"{}".to_vec());
    shop.repository.content().blobs.extend([altered]);
    shop.audit(&[]).exits(2).says("does not match its digest");

    let config = "[limits]\ndocument = 300";
    shop.home.write(".home/config.toml", config);
    shop.audit(&[]).exits(2).says("limits.document");
}

#[test]
fn the_users_own_file_and_policy_outrank_attached_vex() {
    let shop = Shop::new().attested();
    let mut own = vex(PACKAGE, "affected");
    own["timestamp"] = "2020-01-01T00:00:00Z".into();
    shop.home.write("own.json", own.to_string());

    shop.audit(&["--vex", "own.json"]).exits(1);
    shop.audit(&["--require-verified"]).exits(1);
    shop.audit(&["--accept-justification", "component_not_present"])
        .exits(1);
}

#[test]
fn triage_passes_over_what_attached_vex_has_cleared() {
    let shop = Shop::new().attested();
    let image = shop.reference(":1");

    let triage = ["triage", &image, "--source", "./osv", "--vex", "own.json"];
    let decision = ["--set", "under_investigation", "--author", "Us"];
    shop.run(&[&triage[..], &decision].concat());
    assert!(!shop.home.path("own.json").exists());

    shop.run(&[&triage[..], &decision, &["--require-verified"]].concat())
        .exits(0);
    assert!(shop.home.read("own.json").contains(CVE));
}

#[test]
fn explain_and_packages_take_an_image_too() {
    let shop = Shop::new().attested();
    let image = shop.reference(":1");

    let run = shop.run(&["explain", CVE, &image, "--source", "./osv"]);
    run.exits(0).says("Vendor");
    shop.run(&["packages", &image]).exits(0).says("left-pad");
}
