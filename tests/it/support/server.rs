//! An HTTP server on loopback, with or without TLS, that can be made to answer anything.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

#[derive(Debug, Clone)]
pub struct Request {
    pub method: String,
    /// With its query.
    pub path: String,
    headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers
            .iter()
            .find(|(own, _)| own.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.as_str())
    }
}

/// Writes the whole response itself, so that it can also stall or stop short.
type Handler = Arc<dyn Fn(&Request, &mut dyn Write) + Send + Sync>;

pub fn respond(out: &mut dyn Write, status: u16, headers: &[(&str, &str)], body: &[u8]) {
    let headers: String = headers
        .iter()
        .map(|(name, value)| format!("{name}: {value}\r\n"))
        .collect();
    let head = format!(
        "HTTP/1.1 {status} -\r\nconnection: close\r\ncontent-length: {}\r\n{headers}\r\n",
        body.len()
    );
    // The client may have hung up, which some tests intend.
    let _ = out.write_all(&[head.as_bytes(), body].concat());
}

/// Answers from a folder, with an ETag.
pub fn respond_from(folder: &Path, request: &Request, out: &mut dyn Write) {
    let Ok(body) = std::fs::read(
        folder.join(
            request
                .path
                .split('?')
                .next()
                .unwrap()
                .trim_start_matches('/'),
        ),
    ) else {
        return respond(out, 404, &[], b"");
    };
    let etag = format!("\"{}\"", blake3::hash(&body));
    let is_current = request.header("if-none-match") == Some(&etag);
    respond(
        out,
        if is_current { 304 } else { 200 },
        &[("etag", &etag)],
        if is_current { b"" } else { &body },
    );
}

pub struct Server {
    /// With no slash at the end.
    pub url: String,
    /// The PEM to give to `--ca-file`; empty without TLS.
    pub authority: String,
    handler: Arc<Mutex<Handler>>,
    requests: Arc<Mutex<Vec<Request>>>,
}

fn read_request(stream: &mut impl Read) -> Option<Request> {
    let mut reader = BufReader::new(stream);
    let lines: Vec<String> = (&mut reader)
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect();
    let mut words = lines.first()?.split(' ').map(str::to_owned);
    let headers = lines.iter().skip(1).filter_map(|line| line.split_once(':'));
    let headers = headers
        .map(|(name, value)| (name.to_owned(), value.trim().to_owned()))
        .collect();
    let mut request = Request {
        method: words.next()?,
        path: words.next()?,
        headers,
        body: Vec::new(),
    };
    let length = request
        .header("content-length")
        .map_or(0, |length| length.parse().unwrap());
    reader.take(length).read_to_end(&mut request.body).ok()?;
    Some(request)
}

fn certify() -> (String, Arc<rustls::ServerConfig>) {
    let mut authority = rcgen::CertificateParams::default();
    authority.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    authority
        .distinguished_name
        .push(rcgen::DnType::CommonName, "Test authority");
    let issuer =
        rcgen::CertifiedIssuer::self_signed(authority, rcgen::KeyPair::generate().unwrap())
            .unwrap();
    let key = rcgen::KeyPair::generate().unwrap();
    let names = ["localhost".to_owned(), "127.0.0.1".to_owned()];
    let leaf = rcgen::CertificateParams::new(names)
        .unwrap()
        .signed_by(&key, &issuer)
        .unwrap();
    #[allow(deprecated, reason = "the same provider as the product's")]
    let builder = rustls::ServerConfig::builder_with_provider(
        rustls::crypto::ring::default_provider().into(),
    );
    let builder = builder
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth();
    (
        issuer.pem(),
        builder
            .with_single_cert(vec![leaf.der().clone()], key.into())
            .unwrap()
            .into(),
    )
}

impl Server {
    pub fn http(folder: PathBuf) -> Self {
        Self::start(folder, false)
    }

    pub fn https(folder: PathBuf) -> Self {
        Self::start(folder, true)
    }

    fn start(folder: PathBuf, with_tls: bool) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (authority, tls) = with_tls.then(certify).unzip();
        let handler: Handler = Arc::new(move |request, out| respond_from(&folder, request, out));
        let url = format!(
            "http{}://{}",
            if with_tls { "s" } else { "" },
            listener.local_addr().unwrap()
        );
        let server = Self {
            url,
            authority: authority.unwrap_or_default(),
            handler: Arc::new(Mutex::new(handler)),
            requests: Arc::default(),
        };
        let (handler, requests) = (server.handler.clone(), server.requests.clone());
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (handler, requests, tls) = (
                    handler.lock().unwrap().clone(),
                    requests.clone(),
                    tls.clone(),
                );
                stream.set_nodelay(true).unwrap();
                std::thread::spawn(move || {
                    let answer = |request: Option<Request>, out: &mut dyn Write| {
                        requests.lock().unwrap().extend(request.clone());
                        request.iter().for_each(|request| handler(request, out));
                    };
                    let Some(tls) = tls else {
                        return answer(read_request(&mut stream), &mut stream);
                    };
                    let mut stream = rustls::StreamOwned::new(
                        rustls::ServerConnection::new(tls).unwrap(),
                        stream,
                    );
                    answer(read_request(&mut stream), &mut stream);
                    stream.conn.send_close_notify();
                    let _ = stream.flush();
                });
            }
        });
        server
    }

    /// Replaces how it answers from now on.
    pub fn answer(&self, handler: impl Fn(&Request, &mut dyn Write) + Send + Sync + 'static) {
        *self.handler.lock().unwrap() = Arc::new(handler);
    }

    /// The requests since this was last called.
    pub fn take_requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.requests.lock().unwrap())
    }
}
