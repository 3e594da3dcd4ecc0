//! Registries as they are: tokens, credentials, redirects, rate limits, TLS, and being offline.

use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::json;

use super::fixture::*;
use super::registry::empty_server;
use crate::support::server::{Server, respond};

/// `user:secret`.
const LOGIN: &str = "dXNlcjpzZWNyZXQ=";

/// Makes the registry require a token, and gives the service that has it. That service is open to
/// whoever sends `proof`, in a header or in the body.
fn require_token(shop: &Shop, proof: &'static str) -> Server {
    let service = empty_server();
    service.answer(move |request, out| {
        let authorization = request.header("authorization").unwrap_or_default();
        if authorization.contains(proof) || String::from_utf8_lossy(&request.body).contains(proof) {
            respond(out, 200, &[], br#"{"access_token": "granted"}"#);
        } else {
            respond(out, 401, &[], b"");
        }
    });

    let repository = shop.repository.clone();
    let challenge = format!(r#"Bearer realm="{}/token",service="shop""#, service.url);
    shop.server
        .answer(move |request, out| match request.header("authorization") {
            Some("Bearer granted") => repository.answer(request, out),
            _ => respond(out, 401, &[("www-authenticate", &challenge)], b""),
        });
    service
}

fn log_in(shop: &Shop, login: serde_json::Value) {
    let config = json!({"auths": {shop.host(): login}});
    shop.home.write("docker/config.json", config.to_string());
}

#[test]
fn an_anonymous_token_is_fetched_once() {
    let shop = Shop::new().attested();
    let service = require_token(&shop, "");

    shop.audit(&[]).exits(0);

    let requests = service.take_requests();
    let paths: Vec<&str> = requests.iter().map(|it| it.path.as_str()).collect();
    assert_eq!(
        paths,
        ["/token?scope=repository%3Ateam%2Fshop%3Apull&service=shop"]
    );
}

#[test]
fn a_login_is_taken_from_dockers_config() {
    for (login, proof) in [
        (json!({"auth": LOGIN}), LOGIN),
        (json!({"username": "user", "password": "secret"}), LOGIN),
        (json!({"identitytoken": "abc"}), "refresh_token=abc"),
    ] {
        let shop = Shop::new().attested();
        require_token(&shop, proof);
        shop.audit(&[]).exits(2).says("docker login");

        log_in(&shop, login);
        shop.audit(&[]).exits(0);
    }
}

#[cfg(unix)]
#[test]
fn a_credential_helper_is_asked_for_the_registrys_host() {
    use std::os::unix::fs::PermissionsExt;

    let shop = Shop::new().attested();
    require_token(&shop, LOGIN);
    let script = format!(
        "#!/bin/sh\nread host\n[ \"$1 $host\" = 'get {}' ] && \
         echo '{{\"Username\": \"user\", \"Secret\": \"secret\"}}'\n",
        shop.host()
    );
    let helper = shop.home.write("bin/docker-credential-test", script);
    std::fs::set_permissions(helper, PermissionsExt::from_mode(0o755)).unwrap();
    let config = json!({"credsStore": "absent", "credHelpers": {shop.host(): "test"}});
    shop.home.write("docker/config.json", config.to_string());

    let mut command = shop.command(&["audit", &shop.reference(":1"), "--source", "./osv"]);
    crate::support::Run::of(command.env("PATH", shop.home.path("bin"))).exits(0);
}

#[test]
fn blob_storage_never_gets_the_credentials() {
    let shop = Shop::new().attested();
    log_in(&shop, json!({"auth": LOGIN}));
    let storage = empty_server();
    shop.repository.serve(&storage);

    let repository = shop.repository.clone();
    let storage_url = storage.url.clone();
    shop.server.answer(move |request, out| {
        if request.header("authorization") != Some(&format!("Basic {LOGIN}")) {
            respond(out, 401, &[("www-authenticate", "Basic realm=a")], b"");
        } else if request.path.contains("/blobs/") {
            let location = format!("{storage_url}{}", request.path);
            respond(out, 307, &[("location", &location)], b"");
        } else {
            repository.answer(request, out);
        }
    });

    shop.audit(&[]).exits(0);
    let requests = storage.take_requests();
    assert_eq!(requests.len(), 3);
    assert!(
        requests
            .iter()
            .all(|it| it.header("authorization").is_none())
    );
}

#[test]
fn a_rate_limit_is_waited_out_and_never_passes_for_nothing_attached() {
    let shop = Shop::new().attested();
    let repository = shop.repository.clone();
    let has_waited = AtomicBool::new(false);
    shop.server.answer(move |request, out| {
        if request.path.contains("/referrers/") && !has_waited.swap(true, Ordering::SeqCst) {
            return respond(out, 429, &[("retry-after", "0")], b"");
        }
        repository.answer(request, out);
    });
    shop.audit(&[]).exits(0);

    let repository = shop.repository.clone();
    shop.server.answer(move |request, out| {
        if request.path.ends_with(".att") {
            return respond(out, 429, &[("retry-after", "0")], b"");
        }
        repository.answer(request, out);
    });
    shop.audit(&[]).exits(2).says("429");
}

#[test]
fn a_private_authority_is_given_by_a_flag() {
    let shop = Shop::on(Server::https("no-such-folder".into())).attested();
    shop.home.write("ca.pem", &shop.server.authority);

    shop.audit(&[]).exits(2).says("--registry-ca-file");
    shop.audit(&["--registry-ca-file", "ca.pem"]).exits(0);
}

#[test]
fn what_was_fetched_serves_offline_and_is_verified_again() {
    let shop = Shop::new().attested();
    Key::new(&shop.home, "other");
    shop.audit(&["--offline"]).exits(2).says("not been fetched");

    shop.audit(&[]).exits(0);
    shop.server.take_requests();

    shop.audit(&["--offline", "--attestation-key", "vendor.pub"])
        .exits(0);
    shop.audit(&["--offline", "--attestation-key", "other.pub"])
        .exits(2);
    assert!(shop.server.take_requests().is_empty());
    shop.run(&["cache"]).exits(0).says("team/shop");
}

#[test]
fn an_old_copy_clears_nothing_offline() {
    let shop = Shop::new().attested();
    shop.audit(&[]).exits(0);
    shop.home
        .write(".home/config.toml", "[sync]\nmax_age = \"1ns\"");

    shop.audit(&["--offline"]).exits(1).says("last fetched");
    shop.audit(&["--offline", "--allow-stale"]).exits(0);
}

#[test]
fn blobs_are_fetched_once_and_new_attestations_are_seen_at_once() {
    let shop = Shop::new().attested();
    shop.audit(&[]).exits(0);
    shop.server.take_requests();

    shop.attach_signed(&shop.image, &vex(IMAGE, "affected"));
    shop.audit(&[]).exits(1);

    let requests = shop.server.take_requests();
    assert_eq!(
        requests
            .iter()
            .filter(|it| it.path.contains("/blobs/"))
            .count(),
        1
    );
}

#[test]
fn a_missing_tag_is_named() {
    let shop = Shop::new();

    let run = shop.audit_input(&shop.reference(""), &[]);
    run.exits(2).says("no tag `latest`");
}
