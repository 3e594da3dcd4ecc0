//! Speaks HTTP/1.1 on one connection, from the TLS handshake to the close.
//!
//! `axum::serve` has no timer on headers and no TLS, so this drives hyper itself.

use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::time::Duration;

use axum::Router;
use axum::http::StatusCode;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::timeout;
use tokio_io_timeout::TimeoutWriter;
use tokio_rustls::TlsAcceptor;

use super::problem::{MEDIA_TYPE, Problem};

/// The size of the buffer for reading, which is also the limit on a request's headers.
const BUFFER_SIZE: usize = 64 << 10;
/// How long a connection that is being closed waits for its client.
const LINGER: Duration = Duration::from_secs(1);

/// A stream of bytes, with or without TLS.
trait Stream: AsyncRead + AsyncWrite + Unpin + Send + 'static {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send + 'static> Stream for T {}

pub(super) struct Connection {
    pub router: Router,
    pub header_timeout: Duration,
    /// How long the client may leave its answer unread.
    pub write_timeout: Duration,
    /// Changes when the server is told to stop.
    pub stopping: watch::Receiver<()>,
}

impl Connection {
    pub async fn serve(self, stream: TcpStream, tls: Option<TlsAcceptor>) {
        // If this fails, only latency suffers.
        let _ = stream.set_nodelay(true);

        // Without this, a client that stops reading would keep its connection for good.
        let mut stream = TimeoutWriter::new(stream);
        stream.set_timeout(Some(self.write_timeout));
        let stream = Box::pin(stream);

        let Some(tls) = tls else {
            return self.serve_http(stream).await;
        };
        if let Ok(Ok(stream)) = timeout(self.header_timeout, tls.accept(stream)).await {
            self.serve_http(stream).await;
        }
    }

    async fn serve_http(mut self, stream: impl Stream) {
        let mut http = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(self.header_timeout)
            .max_buf_size(BUFFER_SIZE)
            .serve_connection(TokioIo::new(stream), TowerToHyperService::new(self.router));

        // Hyper is kept from shutting the stream down, since there may be more to say on it.
        let finished = tokio::select! {
            result = poll_fn(|context| http.poll_without_shutdown(context)) => Some(result),
            _ = self.stopping.changed() => None,
        };
        let Some(result) = finished else {
            // The server is stopping, so only a request that has begun is still answered.
            Pin::new(&mut http).graceful_shutdown();
            let _ = http.await;
            return;
        };

        // An idle connection times out too, but is closed in silence: a client's pool might take a
        // 408 for the answer to its next request.
        let parts = http.into_parts();
        let has_request_begun = !parts.read_buf.is_empty();
        let has_timed_out = result.is_err_and(|error| error.is_timeout());
        let last_response = (has_request_begun && has_timed_out).then(header_timeout_response);

        // If this fails, the client has gone or is too slow to wait for.
        let _ = timeout(LINGER, close(parts.io.into_inner(), last_response)).await;
    }
}

/// The response to headers that stalled. Hyper sends none of its own.
fn header_timeout_response() -> String {
    let detail = "the request's headers did not arrive in time";
    let body = Problem::new(StatusCode::REQUEST_TIMEOUT, detail).body();
    let length = body.len();

    format!(
        "HTTP/1.1 408 Request Timeout\r\n\
         connection: close\r\n\
         content-type: {MEDIA_TYPE}\r\n\
         content-length: {length}\r\n\
         \r\n\
         {body}"
    )
}

async fn close(mut stream: impl Stream, last_response: Option<String>) -> io::Result<()> {
    if let Some(response) = last_response {
        stream.write_all(response.as_bytes()).await?;
    }
    stream.shutdown().await?;

    // Closing with a body unread would reset the connection, and the client might never see its 413
    // or 503. So the rest is read and thrown away.
    let mut discarded = vec![0; BUFFER_SIZE];
    while stream.read(&mut discarded).await? > 0 {}
    Ok(())
}
