//! Keyless Sigstore bundles. The corpus has real ones, of provenance, which is neither an SBOM nor
//! VEX: so one that verifies is said to attest no VEX, and any other is refused.

use super::fixture::*;

const ISSUER: &str = "https://token.actions.githubusercontent.com";
const IDENTITY: &str = "https://github.com/sigstore-conformance/\
    extremely-dangerous-public-oidc-beacon/.github/workflows/\
    extremely-dangerous-oidc-beacon.yml@refs/heads/main";

fn signed_by<'a>(identity: &'a str, issuer: &'a str) -> Vec<&'a str> {
    vec![
        "--certificate-identity",
        identity,
        "--certificate-oidc-issuer",
        issuer,
    ]
}

#[test]
fn a_key_signed_image_has_no_identity() {
    let run = Shop::new().attested().audit(&signed_by(IDENTITY, ISSUER));

    if cfg!(feature = "sigstore") {
        run.exits(2).says("its bundle does not verify");
    } else {
        run.exits(2).says("`sigstore` feature");
    }
}

#[test]
fn an_identity_needs_its_issuer() {
    let run = Shop::new().audit(&["--certificate-identity", IDENTITY]);
    run.exits(2).says("--certificate-oidc-issuer");
}

#[cfg(feature = "sigstore")]
mod corpus {
    use std::path::Path;

    use base64::Engine;
    use base64::engine::general_purpose::STANDARD as BASE64;
    use serde_json::Value;

    use super::*;
    use crate::support::corpus;

    const BUNDLES: [&str; 3] = [
        "happy-path-intoto-in-dsse-v3",
        "intoto-with-custom-trust-root",
        "rekor2-dsse-happy-path",
    ];

    /// The parts of a bundle that are in base64. No bundle has all of them.
    const PARTS: [&str; 10] = [
        "/dsseEnvelope/payload",
        "/dsseEnvelope/signatures/0/sig",
        "/verificationMaterial/certificate/rawBytes",
        "/verificationMaterial/x509CertificateChain/certificates/0/rawBytes",
        "/verificationMaterial/tlogEntries/0/canonicalizedBody",
        "/verificationMaterial/tlogEntries/0/logId/keyId",
        "/verificationMaterial/tlogEntries/0/inclusionPromise/signedEntryTimestamp",
        "/verificationMaterial/tlogEntries/0/inclusionProof/rootHash",
        "/verificationMaterial/tlogEntries/0/inclusionProof/hashes/0",
        "/verificationMaterial/timestampVerificationData/rfc3161Timestamps/0/signedTimestamp",
    ];

    fn read_bundle(name: &str) -> Value {
        let file = corpus(&format!("sigstore/{name}/bundle.sigstore.json"));
        serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap()
    }

    fn verifies(name: &str, bundle: &Value, signer: &[&str]) -> bool {
        let shop = Shop::new();
        shop.home.write("bundle.json", format!("{bundle:#}"));

        let root = corpus(&format!("sigstore/{name}/trusted_root.json"));
        let mut options = [&["--vex", "bundle.json"], signer].concat();
        if Path::new(&root).exists() {
            options.extend(["--trusted-root", &root]);
        }

        let run = shop.audit_input(PACKAGE, &options);
        run.status == 1 && run.json()["sources"][0]["signed_by"] == IDENTITY
    }

    #[test]
    #[ignore = "needs the corpus"]
    fn each_bundle_verifies_for_its_own_identity_and_issuer_alone() {
        for name in BUNDLES {
            let bundle = read_bundle(name);

            assert!(
                verifies(name, &bundle, &signed_by(IDENTITY, ISSUER)),
                "{name}"
            );
            assert!(!verifies(
                name,
                &bundle,
                &signed_by("me@example.com", ISSUER)
            ));
            assert!(!verifies(
                name,
                &bundle,
                &signed_by(IDENTITY, "https://example.com")
            ));
        }
    }

    #[test]
    #[ignore = "needs the corpus"]
    fn a_bundle_is_refused_once_any_part_is_altered() {
        for name in BUNDLES {
            for part in PARTS {
                let mut bundle = read_bundle(name);
                let Some(text) = bundle.pointer_mut(part) else {
                    continue;
                };

                let mut bytes = BASE64.decode(text.as_str().unwrap()).unwrap();
                let near_the_end = bytes.len() - 12;
                bytes[near_the_end] ^= 1;
                *text = BASE64.encode(bytes).into();

                let is_accepted = verifies(name, &bundle, &signed_by(IDENTITY, ISSUER));
                assert!(!is_accepted, "{name}: {part}");
            }
        }
    }
}
