//! Accepts connections until a signal comes, then waits for those that are open.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use serde_json::json;
use tokio::net::{TcpListener, TcpStream};
#[cfg(unix)]
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, watch};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;

use super::connection::Connection;
use super::log;
use super::settings::Settings;
use crate::error::Result;

/// How long requests that have begun may take once the server is told to stop.
const GRACE_PERIOD: Duration = Duration::from_secs(20);
const PAUSE_AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(100);

pub(super) struct Listener<'a> {
    pub socket: TcpListener,
    pub tls: Option<TlsAcceptor>,
    pub router: Router,
    pub settings: &'a Settings,
}

impl Listener<'_> {
    pub async fn accept_until_stopped(self) -> Result<()> {
        let stop_signal = stop_signal()?;
        // Each connection holds a receiver, so the channel closes when the last of them has ended.
        let (announce_stop, stopping) = watch::channel(());
        log::info("listening", json!({ "url": self.url()? }));

        tokio::select! {
            () = self.accept_forever(stopping) => {}
            () = stop_signal => {}
        }
        drop(self.socket);

        announce_stop.send_replace(());
        let is_drained = timeout(GRACE_PERIOD, announce_stop.closed()).await.is_ok();
        log::info("stopped", json!({ "drained": is_drained }));
        Ok(())
    }

    fn url(&self) -> io::Result<String> {
        let scheme = if self.tls.is_some() { "https" } else { "http" };
        Ok(format!("{scheme}://{}", self.socket.local_addr()?))
    }

    async fn accept_forever(&self, stopping: watch::Receiver<()>) {
        let permits = Arc::new(Semaphore::new(self.settings.max_connections));

        // The permit is taken first, so a connection over the limit waits in the kernel's queue.
        while let Ok(permit) = permits.clone().acquire_owned().await {
            match self.socket.accept().await {
                Ok((stream, _)) => self.spawn_connection(stream, permit, stopping.clone()),
                Err(error) => {
                    // Most likely the process is out of file descriptors, which passes.
                    log::warn("accept_failed", json!({ "error": error.to_string() }));
                    sleep(PAUSE_AFTER_FAILED_ACCEPT).await;
                }
            }
        }
    }

    fn spawn_connection(
        &self,
        stream: TcpStream,
        permit: OwnedSemaphorePermit,
        stopping: watch::Receiver<()>,
    ) {
        let tls = self.tls.clone();
        let connection = Connection {
            router: self.router.clone(),
            header_timeout: self.settings.header_timeout,
            write_timeout: self.settings.body_timeout,
            stopping,
        };

        tokio::spawn(async move {
            let _permit = permit;
            connection.serve(stream, tls).await;
        });
    }
}

/// Completes on SIGINT or SIGTERM. It listens from the moment of the call and not from the first
/// poll, so that a signal sent right after start-up is not lost.
#[cfg(unix)]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;

    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    Ok(async { tokio::signal::ctrl_c().await.unwrap_or_default() })
}
