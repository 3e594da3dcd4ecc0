//! `vexary vex attach`. tests/e2e has cosign and Trivy read what it writes.

use ed25519_dalek::SigningKey;
use ed25519_dalek::pkcs8::spki::der::pem::LineEnding;
use ed25519_dalek::pkcs8::{DecodePrivateKey, EncodePublicKey};

use super::fixture::*;
use super::registry::digest_in;
use crate::support::Run;

fn attach(shop: &Shop, document: &serde_json::Value, key: &str) -> Run {
    shop.home.write("vex.json", document.to_string());
    let image = shop.reference(":1");
    shop.run(&["vex", "attach", "vex.json", &image, "--signing-key", key])
}

#[test]
fn what_is_attached_verifies_and_what_was_there_stays() {
    for has_referrers_api in [true, false] {
        let shop = Shop::new();
        if has_referrers_api {
            shop.repository.enable_referrers_api();
        }
        shop.attach_signed(&shop.image, &sbom());
        let envelope = shop.vendor.sign(&statement(&shop.image, &sbom()));
        shop.repository.attest(&shop.image, &envelope);

        let run = attach(&shop, &vex(IMAGE, "not_affected"), "vendor.pem");
        run.exits(0).says(digest_in(&shop.image));
        shop.audit(&["--attestation-key", "vendor.pub"]).exits(0);

        let tag = digest_in(&shop.image).replace(':', "-");
        let in_fallback = shop.repository.listed_under(&tag, "manifests");
        assert_eq!(in_fallback.len(), if has_referrers_api { 0 } else { 2 });
        let layers = shop
            .repository
            .listed_under(&format!("{tag}.att"), "layers");
        assert_eq!(layers.len(), 2);
    }
}

#[test]
fn a_repositorys_ed25519_key_signs_under_its_own_fingerprint() {
    let shop = Shop::new();
    shop.attach_signed(&shop.image, &sbom());
    let fingerprint = shop.run(&["key", "generate", "key.pem"]).exits(0).stdout;
    let key = SigningKey::from_pkcs8_pem(&shop.home.read("key.pem")).unwrap();
    let public = key.verifying_key().to_public_key_pem(LineEnding::LF);
    shop.home.write("key.pub", public.unwrap());

    attach(&shop, &vex(IMAGE, "not_affected"), "key.pem").exits(0);

    let keys = [
        "--attestation-key",
        "vendor.pub",
        "--attestation-key",
        "key.pub",
    ];
    shop.audit(&keys).exits(0).says(fingerprint.trim());
}

#[test]
fn nothing_is_pushed_for_a_bad_document_or_key() {
    let shop = Shop::new();

    let run = attach(&shop, &sbom(), "vendor.pem");
    run.exits(2).says("vex.json: it has no statement");
    let run = attach(&shop, &vex(IMAGE, "fixed"), "vendor.pub");
    run.exits(2).says("vendor.pub: not an unencrypted");
    assert!(shop.server.take_requests().is_empty());
}
