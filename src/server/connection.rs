//! Accepts connections. `axum::serve` has no timer on headers and no TLS, so this drives hyper itself.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::StatusCode;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use serde_json::json;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, watch};
use tokio::time::timeout;
use tokio_io_timeout::TimeoutWriter;
use tokio_rustls::TlsAcceptor;

use super::Settings;
use super::observe::log;
use super::problem::{MEDIA_TYPE, Problem};
use crate::error::{Result, error};

/// How long requests that have begun may take once the server is told to stop.
const GRACE: Duration = Duration::from_secs(20);
const LINGER: Duration = Duration::from_secs(1);

pub(super) fn tls_acceptor(chain: &Path, key: &Path) -> Result<TlsAcceptor> {
    let certificates = CertificateDer::pem_file_iter(chain)
        .and_then(Iterator::collect)
        .map_err(|fault| {
            error!("cannot read the certificates: {fault}").in_file(chain.display())
        })?;
    let private = PrivateKeyDer::from_pem_file(key)
        .map_err(|fault| error!("cannot read the private key: {fault}").in_file(key.display()))?;
    let config = rustls::ServerConfig::builder_with_provider(crate::source::crypto().into())
        .with_safe_default_protocol_versions();
    let config = config.and_then(|config| {
        config
            .with_no_client_auth()
            .with_single_cert(certificates, private)
    });
    Ok(Arc::new(config.map_err(|fault| {
        error!("the certificate and key cannot be used: {fault}").in_file(chain.display())
    })?)
    .into())
}

/// Listens from the moment it is called, so that a signal sent right after start-up is not lost.
#[cfg(unix)]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (
        signal(SignalKind::interrupt())?,
        signal(SignalKind::terminate())?,
    );
    Ok(async move {
        tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    Ok(async { tokio::signal::ctrl_c().await.unwrap_or_default() })
}

async fn converse(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    router: Router,
    header_timeout: Duration,
    mut stopping: watch::Receiver<()>,
) {
    let mut builder = http1::Builder::new();
    builder
        .timer(TokioTimer::new())
        .header_read_timeout(header_timeout)
        .max_buf_size(64 << 10);
    let mut connection =
        builder.serve_connection(TokioIo::new(stream), TowerToHyperService::new(router));
    let result = tokio::select! {
        result = std::future::poll_fn(|context| connection.poll_without_shutdown(context)) => result,
        _ = stopping.changed() => {
            std::pin::Pin::new(&mut connection).graceful_shutdown();
            drop(connection.await);
            return;
        }
    };
    let parts = connection.into_parts();
    // An idle connection is closed in silence: a pool might take a 408 for the answer to its next request.
    let (has_begun, mut stream) = (!parts.read_buf.is_empty(), parts.io.into_inner());
    let farewell = async {
        if has_begun && result.is_err_and(|fault| fault.is_timeout()) {
            let body = Problem::new(
                StatusCode::REQUEST_TIMEOUT,
                "the request's headers did not arrive in time",
            )
            .body();
            stream.write_all(format!("HTTP/1.1 408 Request Timeout\r\nconnection: close\r\ncontent-type: {MEDIA_TYPE}\r\ncontent-length: {}\r\n\r\n{body}", body.len()).as_bytes()).await?;
        }
        stream.shutdown().await?;
        // Closing with a body unread would reset the connection, and the client might never see its 413 or 503.
        let mut discarded = vec![0; 1 << 16];
        while stream.read(&mut discarded).await? > 0 {}
        std::io::Result::Ok(())
    };
    // The client has gone, or is too slow to wait for.
    let _ = timeout(LINGER, farewell).await;
}

pub(super) async fn accept_until_stopped(
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    router: Router,
    settings: &Settings,
    url: &str,
) -> Result<()> {
    let mut stop = std::pin::pin!(stop_signal()?);
    let (announce_stop, stopping) = watch::channel(());
    let (room, header_timeout) = (
        Arc::new(Semaphore::new(settings.max_connections)),
        settings.header_timeout,
    );
    log("info", "listening", json!({ "url": url }));
    loop {
        let (place, accepted) = tokio::select! {
            next = async { (room.clone().acquire_owned().await, listener.accept().await) } => next,
            () = &mut stop => break,
        };
        let stream = match accepted {
            Ok((stream, _)) => stream,
            Err(fault) => {
                // Most likely the process is out of file descriptors, which passes.
                log(
                    "warn",
                    "accept_failed",
                    json!({ "error": fault.to_string() }),
                );
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        // Only a matter of latency.
        let _ = stream.set_nodelay(true);
        // A client that stops reading would keep its place for good.
        let mut stream = TimeoutWriter::new(stream);
        stream.set_timeout(Some(settings.body_timeout));
        let stream = Box::pin(stream);
        let (tls, router, stopping) = (tls.clone(), router.clone(), stopping.clone());
        tokio::spawn(async move {
            let _place = place;
            match tls {
                None => converse(stream, router, header_timeout, stopping).await,
                Some(tls) => {
                    if let Ok(Ok(stream)) = timeout(header_timeout, tls.accept(stream)).await {
                        converse(stream, router, header_timeout, stopping).await;
                    }
                }
            }
        });
    }
    drop((listener, stopping));
    announce_stop.send_replace(());
    let is_drained = timeout(GRACE, announce_stop.closed()).await.is_ok();
    log("info", "stopped", json!({ "drained": is_drained }));
    Ok(())
}
