//! The cryptography behind TLS, which the HTTP client shares with the server and the S3 client.

use rustls::crypto::CryptoProvider;

#[allow(
    deprecated,
    reason = "ring lacks post-quantum key exchange, but builds with nothing more than a C compiler"
)]
pub(crate) fn crypto() -> CryptoProvider {
    rustls::crypto::ring::default_provider()
}

/// Tells rustls which cryptography to use. It must be called before a client is built.
pub(crate) fn install_crypto() {
    // An error only means that rustls has been told already.
    let _ = crypto().install_default();
}
