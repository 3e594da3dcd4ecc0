//! A running `vexary serve`, and a client that sends paths and headers exactly as they are written.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::{Home, Run, project};

/// How long to wait for anything. Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

// The two findings of the example, as `Reply::findings` gives them.
pub const CLEARED: &str = "pkg:golang/example.com/archive@v1.4.0 CVE-2099-1001 not_affected";
pub const OPEN: &str = "pkg:golang/example.com/router@v0.9.1 CVE-2099-1002 untriaged";

/// Tries again and again until `attempt` gives a value.
#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = attempt() {
            return value;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A home with the example in `registry`.
pub fn example() -> Home {
    let home = Home::new();
    home.copy(project("examples/registry"), "registry");
    home
}

pub fn sbom() -> Vec<u8> {
    std::fs::read(project("examples/sbom.cdx.json")).unwrap()
}

/// Publishes `registry` to `site`, and returns the key's fingerprint.
pub fn publish(home: &Home, base_url: &str, more: &[&str]) -> String {
    if !home.path("key.pem").exists() {
        home.run(&["key", "generate", "key.pem"]).exits(0);
    }
    let arguments = [
        "publish",
        "registry",
        "--to",
        "site",
        "--signing-key",
        "key.pem",
        "--base-url",
        base_url,
    ];
    home.run(&[&arguments, more].concat()).exits(0);
    home.run(&["key", "fingerprint", "key.pem"])
        .exits(0)
        .stdout
        .trim()
        .to_owned()
}

/// An HTTP response.
pub struct Reply {
    pub status: u16,
    head: String,
    pub body: Vec<u8>,
}

impl Reply {
    /// Reads up to the end of the connection.
    pub fn read(mut stream: impl Read) -> Self {
        let mut bytes = Vec::new();
        stream.read_to_end(&mut bytes).unwrap();
        let end = bytes
            .windows(4)
            .position(|four| four == b"\r\n\r\n")
            .expect("no response");
        let head = String::from_utf8(bytes[..end].to_vec()).unwrap();
        Self {
            status: head[9..12].parse().unwrap(),
            head,
            body: bytes.split_off(end + 4),
        }
    }

    /// A header's value, or an empty string if there is none.
    pub fn header(&self, name: &str) -> &str {
        self.head
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
            .unwrap_or_default()
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    #[track_caller]
    pub fn is(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}\n{}", self.head, self.text());
        self
    }

    #[track_caller]
    pub fn json(self) -> Value {
        assert_eq!(
            self.header("content-type"),
            "application/json",
            "{}",
            self.text()
        );
        serde_json::from_slice(&self.is(200).body).unwrap()
    }

    #[track_caller]
    pub fn findings(self) -> Vec<String> {
        Run {
            status: 0,
            stdout: self.is(200).text(),
            stderr: String::new(),
        }
        .findings()
    }

    /// Asserts that this is a problem document with this status, whose detail has this text.
    #[track_caller]
    pub fn refused(self, status: u16, detail: &str) -> Self {
        assert!(!detail.is_empty(), "name the message that is expected");
        let reply = self.is(status);
        assert_eq!(reply.header("content-type"), "application/problem+json");

        let problem: Value = serde_json::from_slice(&reply.body).unwrap();
        assert_eq!(problem["status"], status);
        assert!(problem["title"].is_string(), "{problem}");
        let actual = problem["detail"].as_str().unwrap();
        assert!(actual.contains(detail), "{detail:?} is not in {problem}");
        reply
    }
}

/// A request up to the end of its headers. `line` is a method and a path.
pub fn head(line: &str, headers: &[&str]) -> String {
    let headers: String = headers
        .iter()
        .map(|header| format!("{header}\r\n"))
        .collect();
    format!("{line} HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\n{headers}\r\n")
}

/// A server on a free port of loopback. It is killed when this is dropped.
pub struct Serving {
    pub url: String,
    pub child: Child,
    log: Arc<Mutex<Vec<String>>>,
}

impl Serving {
    pub fn command(home: &Home, arguments: &[&str]) -> Command {
        let mut command =
            home.command(&[&["serve", "--listen", "127.0.0.1:0"], arguments].concat());
        command.env_remove("VEXARY_API_TOKEN");
        command
    }

    /// Returns once it listens, which may be before it is ready.
    pub fn spawn(command: &mut Command) -> Self {
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let stderr = child.stderr.take().unwrap();
        let log = Arc::<Mutex<Vec<String>>>::default();
        let mut server = Self {
            url: String::new(),
            child,
            log: log.clone(),
        };

        std::thread::spawn(move || {
            for line in BufReader::new(stderr).lines().map_while(Result::ok) {
                log.lock().unwrap().push(line);
            }
        });

        server.url = server.event("listening")["url"]
            .as_str()
            .unwrap()
            .to_owned();
        server
    }

    pub fn start(home: &Home, arguments: &[&str]) -> Self {
        Self::spawn(&mut Self::command(home, arguments))
    }

    pub fn of_registry(home: &Home, arguments: &[&str]) -> Self {
        Self::start(home, &[&["--source", "./registry"], arguments].concat()).ready()
    }

    pub fn ready(self) -> Self {
        self.event("ready");
        self
    }

    /// The log so far. It panics on a line that is not JSON.
    pub fn log(&self) -> Vec<Value> {
        let lines = self.log.lock().unwrap().clone();
        lines
            .iter()
            .map(|line| serde_json::from_str(line).unwrap_or_else(|_| panic!("{lines:#?}")))
            .collect()
    }

    #[track_caller]
    pub fn event(&self, name: &str) -> Value {
        eventually(name, || {
            self.log().into_iter().find(|line| line["event"] == name)
        })
    }

    pub fn address(&self) -> &str {
        self.url.split_once("://").unwrap().1
    }

    /// Connects, writes these bytes, and leaves the connection open.
    pub fn open(&self, bytes: impl AsRef<[u8]>) -> TcpStream {
        let mut stream = TcpStream::connect(self.address()).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(bytes.as_ref()).unwrap();
        stream
    }

    pub fn send(&self, line: &str, headers: &[&str], body: &[u8]) -> Reply {
        let length = format!("content-length: {}", body.len());
        Reply::read(
            self.open([head(line, &[headers, &[&length]].concat()).as_bytes(), body].concat()),
        )
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send(&format!("GET {path}"), &[], b"")
    }

    pub fn audit(&self, query: &str, body: impl AsRef<[u8]>) -> Reply {
        self.send(&format!("POST /v1/audit{query}"), &[], body.as_ref())
    }

    /// Starts an audit and holds its body back, so that it stays under way.
    pub fn begin_audit(&self) -> TcpStream {
        let stream = self.open(head(
            "POST /v1/audit",
            &[&format!("content-length: {}", sbom().len())],
        ));
        self.await_metric("vexary_audits_in_flight 1");
        stream
    }

    #[track_caller]
    pub fn await_metric(&self, sample: &str) {
        eventually(sample, || {
            self.get("/metrics")
                .text()
                .lines()
                .any(|line| line == sample)
                .then_some(())
        });
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        // It may have stopped already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
