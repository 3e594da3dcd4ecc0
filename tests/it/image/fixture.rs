//! An image with one vulnerable package, the documents about it, and keys to sign them with.

use std::process::Command;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use ring::rand::SystemRandom;
use ring::signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair};
use serde_json::{Value, json};

use super::registry::{Repository, digest_in, empty_server};
use crate::support::server::Server;
use crate::support::{Home, Run};

pub const PACKAGE: &str = "pkg:npm/left-pad@1.0.0";
pub const CVE: &str = "CVE-2026-0001";
pub const IMAGE: &str = "pkg:oci/shop";
pub const BUNDLE: &str = "application/vnd.dev.sigstore.bundle.v0.3+json";
pub const CYCLONEDX: &str = "application/vnd.cyclonedx+json";
pub const OPENVEX: &str = "application/vnd.openvex+json";

/// `team/shop:1` in a registry, with nothing attached yet.
pub struct Shop {
    pub home: Home,
    pub server: Server,
    pub repository: Repository,
    pub image: Value,
    /// Its public half is `vendor.pub`, and its private half `vendor.pem`.
    pub vendor: Key,
}

impl Shop {
    pub fn new() -> Self {
        Self::on(empty_server())
    }

    pub fn on(server: Server) -> Self {
        let home = Home::new();
        home.write("osv/advisory.json", advisory().to_string());

        let repository = Repository::default();
        let image = repository.image("1", "amd64");
        repository.tag("1", &image);
        repository.serve(&server);

        Self {
            vendor: Key::new(&home, "vendor"),
            home,
            server,
            repository,
            image,
        }
    }

    /// With a signed SBOM, and signed VEX that clears the finding.
    pub fn attested(self) -> Self {
        self.attach_signed(&self.image, &sbom());
        self.attach_signed(&self.image, &vex(IMAGE, "not_affected"));
        self
    }

    pub fn attach_signed(&self, image: &Value, document: &Value) -> Value {
        let bundle = bundle(&self.vendor.sign(&statement(image, document)));
        self.repository.refer(image, BUNDLE, &bundle)
    }

    pub fn host(&self) -> &str {
        self.server.url.rsplit('/').next().unwrap()
    }

    /// `HOST/team/shop` and an ending such as `:1`.
    pub fn name(&self, ending: &str) -> String {
        format!("{}/team/shop{ending}", self.host())
    }

    pub fn reference(&self, ending: &str) -> String {
        format!("oci://{}", self.name(ending))
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.home.command(arguments);
        command.env("DOCKER_CONFIG", self.home.path("docker"));
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        Run::of(&mut self.command(arguments))
    }

    pub fn audit_input(&self, input: &str, options: &[&str]) -> Run {
        let audit = ["audit", input, "--source", "./osv", "--format", "json"];
        self.run(&[&audit, options].concat())
    }

    /// Audits `team/shop:1`. It passes only if the finding is cleared.
    pub fn audit(&self, options: &[&str]) -> Run {
        self.audit_input(&self.reference(":1"), options)
    }
}

fn advisory() -> Value {
    json!({
        "id": CVE,
        "modified": "2026-01-01T00:00:00Z",
        "affected": [{"package": {"ecosystem": "npm", "name": "left-pad"}, "versions": ["1.0.0"]}],
    })
}

pub fn sbom() -> Value {
    sbom_of(&[PACKAGE])
}

pub fn sbom_of(purls: &[&str]) -> Value {
    let component = |purl| json!({"type": "library", "name": "a", "bom-ref": purl, "purl": purl});
    let components: Vec<Value> = purls.iter().map(component).collect();
    json!({"bomFormat": "CycloneDX", "specVersion": "1.6", "components": components})
}

/// As Syft writes it, with a tag or a digest as the image's version.
pub fn sbom_naming(name: &str, version: &str) -> Value {
    let mut sbom = sbom();
    sbom["metadata"] =
        json!({"component": {"type": "container", "name": name, "version": version}});
    sbom
}

pub fn vex(product: &str, status: &str) -> Value {
    json!({
        "@context": "https://openvex.dev/ns/v0.2.0",
        "author": "Vendor",
        "timestamp": "2026-01-01T00:00:00Z",
        "statements": [{
            "vulnerability": {"name": CVE},
            "products": [{"@id": product}],
            "status": status,
            "justification": "vulnerable_code_not_in_execute_path",
        }],
    })
}

pub fn statement(image: &Value, document: &Value) -> Value {
    let hex = digest_in(image).trim_start_matches("sha256:");
    json!({
        "_type": "https://in-toto.io/Statement/v1",
        "subject": [{"name": "vendor.example/team/shop", "digest": {"sha256": hex}}],
        "predicate": document,
    })
}

pub fn bundle(envelope: &Value) -> Value {
    json!({"mediaType": BUNDLE, "dsseEnvelope": envelope})
}

/// An ECDSA P-256 key, as cosign's are.
pub struct Key(EcdsaKeyPair);

impl Key {
    /// Writes `NAME.pem` and `NAME.pub`.
    pub fn new(home: &Home, name: &str) -> Self {
        let key = rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap();
        home.write(&format!("{name}.pem"), key.serialize_pem());
        home.write(&format!("{name}.pub"), key.public_key_pem());

        let algorithm = &ECDSA_P256_SHA256_ASN1_SIGNING;
        let der = key.serialize_der();
        Self(EcdsaKeyPair::from_pkcs8(algorithm, &der, &SystemRandom::new()).unwrap())
    }

    /// The DSSE envelope of a statement.
    pub fn sign(&self, statement: &Value) -> Value {
        let payload = statement.to_string();
        let message = format!(
            "DSSEv1 28 application/vnd.in-toto+json {} {payload}",
            payload.len()
        );
        let signature = self.0.sign(&SystemRandom::new(), message.as_bytes());

        json!({
            "payloadType": "application/vnd.in-toto+json",
            "payload": BASE64.encode(payload),
            "signatures": [{"sig": BASE64.encode(signature.unwrap())}],
        })
    }
}
