//! HTTP: failures, retries, certificates, credentials and proxies.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex};
use std::time::{Duration, Instant};

use super::fixture::*;
use crate::support::Run;
use crate::support::server::{Request, Server, respond, respond_from};

type Fault = fn(&Request, &mut dyn Write);

fn start_body(out: &mut dyn Write) {
    let _ = out
        .write_all(b"HTTP/1.1 200 OK\r\ncontent-length: 100000\r\n\r\n{")
        .and_then(|()| out.flush());
}

#[track_caller]
fn assert_survives(site: &Site, fault: Fault, cause: &str) {
    for ending in [".json", ".gz"] {
        site.intercept(ending, fault);
        site.sync().exits(2).says(cause).says("last good copy");
        assert_eq!(
            status(&site.audit(&["--offline"]).exits(0).says(cause)),
            "not_affected"
        );
    }
}

#[test]
fn each_bad_answer_keeps_the_old_data_and_names_its_cause() {
    let site = Site::synced();
    let faults: [(Fault, &str); 9] = [
        (|_, out| respond(out, 404, &[], b""), "HTTP 404"),
        (|_, out| respond(out, 500, &[], b""), "HTTP 500"),
        (|_, out| respond(out, 401, &[], b""), "HTTP 401"),
        (|_, out| respond(out, 206, &[], b"{}"), "HTTP 206"),
        (|_, out| start_body(out), "cut off"),
        (
            |request, out| respond(out, 302, &[("location", &request.path)], b""),
            "redirect loop",
        ),
        (
            |_, out| respond(out, 200, &[], LOGIN_PAGE.as_bytes()),
            "HTML",
        ),
        (
            |_, out| respond(out, 200, &[], LFS_POINTER.as_bytes()),
            "LFS",
        ),
        (|_, out| respond(out, 200, &[], b""), "empty"),
    ];
    for (fault, cause) in faults {
        assert_survives(&site, fault, cause);
    }

    site.intercept("nothing", |_, _| {});
    site.home.run(&["sync"]).exits(0).says("up to date");
    assert_eq!(site.audit(&[]).json()["warnings"], serde_json::json!([]));
}

#[test]
fn a_stall_times_out() {
    let site = Site::synced();
    site.configure("[sync]\nretries = 0\ntimeout = '1s'");
    let stall: Fault = |request, out| {
        if request.path.ends_with(".gz") {
            start_body(out);
        }
        std::thread::sleep(Duration::from_secs(60));
    };
    assert_survives(&site, stall, "stalled for 1 second");
}

#[test]
fn a_trickle_meets_the_deadline() {
    let site = Site::synced();
    site.configure("[sync]\ndeadline = '300ms'");
    let trickle: Fault = |_, out| {
        start_body(out);
        while out.write_all(b" ").and_then(|()| out.flush()).is_ok() {
            std::thread::sleep(Duration::from_millis(20));
        }
    };
    assert_survives(&site, trickle, "deadline");
}

#[test]
fn sound_archives_with_nothing_readable_do_not_replace_the_old_data() {
    let site = Site::synced();

    for (files, cause) in [
        (
            vec![
                hub("fixed").remove(0),
                ("pkg/vex.json".into(), LFS_POINTER.into()),
            ],
            "LFS",
        ),
        (
            vec![
                ("index.json".into(), LFS_POINTER.into()),
                hub("fixed").remove(1),
            ],
            "LFS",
        ),
        (vec![hub("fixed").remove(0)], "absent"),
        (vec![hub("fixed").remove(1)], "no index.json"),
    ] {
        site.put("hub.tar.gz", tgz(&files));
        site.sync().exits(2).says(cause);
        assert_eq!(site.stored(), "not_affected");
    }
}

#[test]
fn a_source_that_was_never_synced_is_no_clean_result() {
    let site = Site::new();
    site.audit(&["--offline"])
        .exits(2)
        .says("never been synced");

    for code in [304, 404, 500] {
        site.intercept(".gz", move |_, out| respond(out, code, &[], b""));
        assert_eq!(
            site.audit(&["--fail-on", "never"])
                .exits(2)
                .says(&format!("HTTP {code}"))
                .stdout,
            ""
        );
    }
}

#[test]
fn retries_are_bounded_and_honour_retry_after() {
    let site = Site::synced();
    site.configure("");

    for (code, wait, tries) in [
        (503, "0", 3),
        (429, "Wed, 01 Jan 2025 00:00:00 GMT", 3),
        (503, "3600", 1),
        // Once for each place of the manifest.
        (403, "0", 2),
        (520, "0", 3),
        (524, "0", 3),
    ] {
        site.server
            .answer(move |_, out| respond(out, code, &[("retry-after", wait)], b""));
        site.sync().exits(2).says(&format!("HTTP {code}"));
        assert_eq!(site.paths().len(), tries, "{code} {wait}");
    }

    let first = Mutex::new(None);
    site.intercept(".gz", move |_, out| {
        match first
            .lock()
            .unwrap()
            .get_or_insert_with(Instant::now)
            .elapsed()
        {
            waited if waited < Duration::from_secs(1) => {
                respond(out, 429, &[("retry-after", "1")], b"")
            }
            _ => respond(out, 200, &[], &tgz(&hub("fixed"))),
        }
    });
    site.sync().exits(0);
    assert_eq!((site.paths().len(), site.stored().as_str()), (3, "fixed"));
}

#[test]
fn an_authority_is_trusted_by_its_own_source_or_as_a_system_root() {
    let site = Site::synced();
    site.home
        .run(&["source", "add", "bare", &site.server.url])
        .exits(0);
    site.sync()
        .exits(2)
        .says("certificate")
        .says("--ca-file")
        .says("1 of 2");
    if cfg!(target_os = "linux") {
        Run::of(
            site.home
                .command(&["sync", "bare"])
                .env("SSL_CERT_FILE", "ca.pem"),
        )
        .exits(0);
    }

    site.home.write("ca.pem", "nothing");
    site.sync().exits(2).says("no PEM certificate");
}

#[test]
fn credentials_go_to_the_sources_origin_only() {
    for (options, header) in [
        (&["--token-env", "SECRET"][..], "Bearer hunter2"),
        (
            &["--username-env", "WHO", "--password-env", "SECRET"],
            "Basic bWU6aHVudGVyMg==",
        ),
    ] {
        let site = Site::with(options);
        let other = Server::https(site.home.path("www"));
        site.home.write(
            "ca.pem",
            format!("{}{}", site.server.authority, other.authority),
        );
        let elsewhere = format!("{}/hub.tar.gz", other.url);
        site.locations(&[
            &format!("{}/absent.tgz", other.url),
            &site.url("away?signature=hunter2"),
        ]);
        site.intercept("hunter2", move |_, out| {
            respond(out, 302, &[("location", &elsewhere)], b"")
        });
        let sync = || {
            Run::of(
                site.home
                    .command(&["sync", "--force"])
                    .envs([("WHO", "me"), ("SECRET", "hunter2")]),
            )
        };
        site.sync().exits(2).says("is not set");
        sync().exits(0);
        let sent = |server: &Server| -> Vec<_> {
            server
                .take_requests()
                .iter()
                .map(|request| request.header("authorization").map(str::to_owned))
                .collect()
        };
        assert_eq!(
            sent(&site.server),
            [Some(header.to_owned()), Some(header.to_owned())]
        );
        assert_eq!(sent(&other), [None, None]);
        other.answer(|_, out| respond(out, 403, &[], b""));
        for run in [
            sync().exits(2),
            site.home.run(&["source", "list"]),
            site.audit(&["--offline"]),
        ] {
            let all = run.stdout + &run.stderr;
            assert!(
                all.contains("403") && !all.contains("hunter2") && !all.contains(header),
                "{all}"
            );
        }
    }
}

#[test]
fn a_redirect_down_to_plain_http_is_refused() {
    let site = Site::synced();
    let plain = Server::http(site.home.path("www"));
    let target = format!("{}/hub.tar.gz", plain.url);
    site.intercept(".gz", move |_, out| {
        respond(out, 301, &[("location", &target)], b"")
    });
    site.sync().exits(2).says("plain http");
    assert!(plain.take_requests().is_empty());
}

/// A proxy that tunnels every CONNECT to `server`, and counts connections.
fn proxy(server: &Server) -> (String, Arc<AtomicUsize>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let count = Arc::new(AtomicUsize::new(0));

    let counter = count.clone();
    let target = server.url.replace("https://", "");
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            counter.fetch_add(1, SeqCst);
            BufReader::new(&client)
                .lines()
                .map_while(Result::ok)
                .find(String::is_empty);
            client.write_all(b"HTTP/1.1 200 OK\r\n\r\n").unwrap();
            let origin = TcpStream::connect(&target).unwrap();
            for (mut from, mut to) in [
                (client.try_clone().unwrap(), origin.try_clone().unwrap()),
                (origin, client),
            ] {
                std::thread::spawn(move || std::io::copy(&mut from, &mut to));
            }
        }
    });
    (url, count)
}

#[test]
fn the_proxy_variables_are_obeyed() {
    let site = Site::new();
    let (url, count) = proxy(&site.server);

    for (exempt, connections) in [("", 2), ("127.0.0.1", 0)] {
        Run::of(
            site.home
                .command(&["sync", "--force"])
                .envs([("HTTPS_PROXY", &*url), ("NO_PROXY", exempt)]),
        )
        .exits(0);
        assert_eq!(count.swap(0, SeqCst), connections);
    }
}

#[test]
fn offline_connects_to_nothing_even_when_an_update_is_due() {
    let site = Site::synced();
    site.checked_minutes_ago(600);
    site.add("registry", &site.url("registry.git"), &[]);
    site.add("pointer", "www/.well-known/vex-repository.json", &[]);
    let (url, count) = proxy(&site.server);

    for (source, code) in [("hub", 0), ("registry", 2), ("pointer", 2)] {
        for [command, subject] in [["audit", LIB], ["show", CVE], ["search", "parser"]] {
            let arguments = [
                command,
                subject,
                "--offline",
                "--source",
                source,
                "--source",
                "./osv",
            ];
            Run::of(site.home.command(&arguments).env("https_proxy", &url)).exits(code);
        }
    }

    assert_eq!((count.load(SeqCst), site.paths().len()), (0, 0));
}

#[test]
fn sources_are_fetched_in_parallel() {
    let site = Site::new();
    for name in ["second", "third"] {
        site.add(name, &site.server.url, &[]);
    }
    site.configure("[sync]\nretries = 0\ntimeout = '60s'");

    let arrived = Mutex::new(0);
    let all_here = Condvar::new();
    let folder = site.home.path("www");
    site.intercept(".gz", move |request, out| {
        *arrived.lock().unwrap() += 1;
        all_here.notify_all();
        drop(all_here.wait_while(arrived.lock().unwrap(), |count| *count < 3));
        respond_from(&folder, request, out);
    });
    assert_eq!(
        site.sync().exits(0).stderr,
        "",
        "no bars without a terminal"
    );
}
