//! A registry with one repository, on loopback, whose content the tests set directly.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::support::Home;
use crate::support::server::{Request, Server, respond};

pub const MANIFEST: &str = "application/vnd.oci.image.manifest.v1+json";
const INDEX: &str = "application/vnd.oci.image.index.v1+json";
const PREFIX: &str = "/v2/team/shop/";

pub fn digest_of(bytes: &[u8]) -> String {
    format!("sha256:{}", hex::encode(Sha256::digest(bytes)))
}

pub fn digest_in(descriptor: &Value) -> &str {
    descriptor["digest"].as_str().unwrap()
}

#[derive(Default)]
pub struct Content {
    pub blobs: BTreeMap<String, Vec<u8>>,
    pub tags: BTreeMap<String, String>,
    /// Each subject's digest, with its referrers' descriptors. `None` if there is no referrers API.
    pub referrers: Option<BTreeMap<String, Vec<Value>>>,
}

#[derive(Clone, Default)]
pub struct Repository(Arc<Mutex<Content>>);

impl Repository {
    pub fn content(&self) -> MutexGuard<'_, Content> {
        self.0.lock().unwrap()
    }

    pub fn enable_referrers_api(&self) {
        self.content().referrers = Some(BTreeMap::new());
    }

    /// Stores a blob or a manifest, and gives its descriptor.
    pub fn put(&self, media_type: &str, content: &Value) -> Value {
        let bytes = content.to_string().into_bytes();
        let digest = digest_of(&bytes);
        let descriptor = json!({"mediaType": media_type, "digest": digest, "size": bytes.len()});

        self.content().blobs.insert(digest, bytes);
        descriptor
    }

    pub fn tag(&self, tag: &str, manifest: &Value) {
        let digest = digest_in(manifest).to_owned();
        self.content().tags.insert(tag.to_owned(), digest);
    }

    /// An image with no layers. `name` makes its digest differ from that of others.
    pub fn image(&self, name: &str, architecture: &str) -> Value {
        let platform = json!({"os": "linux", "architecture": architecture, "author": name});
        let config = self.put("application/vnd.oci.image.config.v1+json", &platform);

        let mut image = self.put(MANIFEST, &json!({"config": config, "layers": []}));
        image["platform"] = platform;
        image
    }

    pub fn index(&self, manifests: &[Value]) -> Value {
        self.put(INDEX, &json!({"mediaType": INDEX, "manifests": manifests}))
    }

    /// Attaches a file as a referrer, and gives the file's descriptor.
    pub fn refer(&self, subject: &Value, artifact_type: &str, file: &Value) -> Value {
        let layer = self.put("application/vnd.oci.image.layer.v1.tar", file);
        let manifest =
            json!({"artifactType": artifact_type, "subject": subject, "layers": [layer]});

        self.list_referrer(subject, self.put(MANIFEST, &manifest));
        layer
    }

    pub fn list_referrer(&self, subject: &Value, referrer: Value) {
        let subject = digest_in(subject);
        if let Some(referrers) = &mut self.content().referrers {
            return referrers
                .entry(subject.to_owned())
                .or_default()
                .push(referrer);
        }

        let tag = subject.replace(':', "-");
        let mut listed = self.listed_under(&tag, "manifests");
        listed.push(referrer);
        self.tag(&tag, &self.index(&listed));
    }

    /// Attaches an envelope under the `.att` tag, as cosign 2 does.
    pub fn attest(&self, subject: &Value, envelope: &Value) {
        let tag = format!("{}.att", digest_in(subject).replace(':', "-"));

        let mut layers = self.listed_under(&tag, "layers");
        layers.push(self.put("application/vnd.dsse.envelope.v1+json", envelope));
        self.tag(&tag, &self.put(MANIFEST, &json!({"layers": layers})));
    }

    pub fn listed_under(&self, tag: &str, field: &str) -> Vec<Value> {
        let content = self.content();
        let Some(digest) = content.tags.get(tag) else {
            return Vec::new();
        };
        let manifest: Value = serde_json::from_slice(&content.blobs[digest]).unwrap();
        manifest[field].as_array().unwrap().clone()
    }

    pub fn write_layout(&self, home: &Home, folder: &str) {
        let content = self.content();
        for (digest, bytes) in &content.blobs {
            home.write(
                &format!("{folder}/blobs/{}", digest.replace(':', "/")),
                bytes,
            );
        }

        let referrers = content.referrers.iter().flat_map(BTreeMap::values);
        let mut manifests: Vec<Value> = referrers.flatten().cloned().collect();
        for (tag, digest) in &content.tags {
            let annotations = json!({"org.opencontainers.image.ref.name": tag});
            manifests.push(json!({"digest": digest, "annotations": annotations}));
        }

        let index = json!({"schemaVersion": 2, "manifests": manifests});
        home.write(&format!("{folder}/index.json"), index.to_string());
        home.write(&format!("{folder}/oci-layout"), "{}");
    }

    pub fn serve(&self, server: &Server) {
        let repository = self.clone();
        server.answer(move |request, out| repository.answer(request, out));
    }

    pub fn answer(&self, request: &Request, out: &mut dyn Write) {
        let (path, query) = request.path.split_once('?').unwrap_or((&request.path, ""));
        let route = path.strip_prefix(PREFIX).and_then(|it| it.split_once('/'));

        match (request.method.as_str(), route) {
            ("GET", Some(("referrers", subject))) => self.answer_referrers(subject, query, out),
            ("GET", Some((_, name))) => {
                let content = self.content();
                let digest = content.tags.get(name).map_or(name, String::as_str);
                match content.blobs.get(digest) {
                    Some(bytes) => respond(out, 200, &[], bytes),
                    None => respond(out, 404, &[], b""),
                }
            }
            ("POST", _) => respond(out, 202, &[("location", "1?state=a")], b""),
            ("PUT", Some((endpoint, name))) => self.store(endpoint, name, &request.body, out),
            _ => respond(out, 404, &[], b""),
        }
    }

    /// Each page has one referrer.
    fn answer_referrers(&self, subject: &str, query: &str, out: &mut dyn Write) {
        let Some(referrers) = &self.content().referrers else {
            return respond(out, 404, &[], b"");
        };
        let listed = referrers.get(subject).cloned().unwrap_or_default();
        let page: usize = query.trim_start_matches("page=").parse().unwrap_or(0);

        let body = json!({"manifests": Vec::from_iter(listed.get(page))}).to_string();
        let link = format!(
            "<{PREFIX}referrers/{subject}?page={}>; rel=\"next\"",
            page + 1
        );
        if page + 1 < listed.len() {
            respond(out, 200, &[("link", &link)], body.as_bytes());
        } else {
            respond(out, 200, &[], body.as_bytes());
        }
    }

    fn store(&self, endpoint: &str, name: &str, body: &[u8], out: &mut dyn Write) {
        let descriptor = json!({"digest": digest_of(body)});
        self.content().blobs.insert(digest_of(body), body.to_vec());
        if endpoint == "manifests" && !name.contains(':') {
            self.tag(name, &descriptor);
        }

        let stored: Value = serde_json::from_slice(body).unwrap();
        if stored["subject"].is_object() && self.content().referrers.is_some() {
            self.list_referrer(&stored["subject"], descriptor);
            return respond(
                out,
                201,
                &[("oci-subject", digest_in(&stored["subject"]))],
                b"",
            );
        }
        respond(out, 201, &[], b"");
    }
}

/// A server that has nothing until it is told how to answer.
pub fn empty_server() -> Server {
    Server::http(PathBuf::from("no-such-folder"))
}
