//! Git with the hosts and the settings that users have: tokens, ssh, SHA-256 and silence.

use std::net::TcpListener;

use super::git::{Registry, TOKEN_AS_PASSWORD, backend};
use crate::support::Run;
use crate::support::server::respond;

/// Stands in for ssh, and runs the remote command on this machine.
const LOCAL_SSH: &str = "for last; do :; done\nexec sh -c \"$last\"\n";

/// Syncs with this text as the user's git config.
fn sync_with(registry: &Registry, git_config: &str) -> Run {
    let home = &registry.site.home;
    Run::of(
        home.command(&["sync", "--force"])
            .env("GIT_CONFIG_GLOBAL", home.write("gitconfig", git_config))
            .env("SECRET", "hunter2")
            .env_remove("GIT_SSH_COMMAND")
            .env_remove("GIT_SSH"),
    )
}

fn ssh_config(registry: &Registry, script: &str) -> String {
    let file = registry.site.home.write("ssh.sh", script);
    format!(
        "[core]\nsshCommand = sh {}\n[ssh]\nvariant = ssh\n",
        file.display()
    )
}

fn ssh_url(registry: &Registry) -> String {
    let site = &registry.site;
    let host = site.server.url.replace("https:", "ssh:");
    format!("{host}{}", site.home.path("www/one.git").display())
}

#[test]
fn a_token_is_sent_in_the_way_that_the_host_takes() {
    for (accepted, name) in [
        (TOKEN_AS_PASSWORD, "one.git"),
        (TOKEN_AS_PASSWORD, "bare"),
        ("Bearer hunter2", "one.git"),
        ("Bearer hunter2", "bare"),
    ] {
        let registry = Registry::new();
        let site = &registry.site;
        registry.git(&["clone", "-q", "--bare", ".", "../bare"]);
        site.add("example", &site.url(name), &["--token-env", "SECRET"]);

        let folder = site.home.path("www");
        site.server.answer(move |request, out| {
            if request.header("authorization") != Some(accepted) {
                return respond(out, 401, &[("www-authenticate", "Basic")], b"");
            }
            backend(&folder, request, out);
        });
        sync_with(&registry, "").exits(0).says("1 advisory");
    }
}

#[test]
fn the_users_ssh_command_is_used() {
    let registry = Registry::new();
    registry.site.add("example", &ssh_url(&registry), &[]);

    sync_with(&registry, &ssh_config(&registry, LOCAL_SSH))
        .exits(0)
        .says("1 advisory");
}

#[test]
fn instead_of_may_rewrite_to_ssh_or_to_a_path() {
    let registry = Registry::new();
    let site = &registry.site;
    registry.add(&["--token-env", "SECRET"]);
    let ssh = ssh_config(&registry, LOCAL_SSH);
    let path = site.home.path("www/one.git").display().to_string();

    for address in [ssh_url(&registry), format!("work:{path}"), path] {
        let rewrite = format!("[url \"{address}\"]\ninsteadOf = {}\n", site.url("one.git"));
        sync_with(&registry, &(rewrite + &ssh))
            .exits(0)
            .says("1 advisory");
    }
    assert!(site.paths().is_empty());
}

#[test]
fn a_sha256_repository_is_fetched_even_after_a_sha1_one() {
    let registry = Registry::new();
    registry.add(&[]);
    registry.site.sync().exits(0);

    registry.restart_as_sha256();
    for count in [2, 3] {
        registry.commit(count, None);
        registry.site.sync().exits(0);
        assert_eq!(registry.stored(), count as usize);
    }
}

#[test]
fn a_silent_server_meets_the_timeout_under_every_protocol() {
    // The system accepts connections for a listener that never answers.
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();

    for scheme in ["https", "http", "git", "ssh"] {
        let registry = Registry::new();
        let site = &registry.site;
        site.add("example", &format!("{scheme}://{address}/one.git"), &[]);
        site.configure("[sync]\ntimeout = '1s'\ndeadline = '10s'");

        let silent_ssh = ssh_config(&registry, "read -r nothing\n");
        sync_with(&registry, &silent_ssh)
            .exits(2)
            .says("stalled for 1 second");
    }
}
