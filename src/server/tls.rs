//! Reads the server's certificate and key, once, at start.

use std::path::Path;
use std::sync::Arc;

use rustls::ServerConfig;
use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::TlsAcceptor;

use super::settings::TlsFiles;
use crate::error::{Result, error};
use crate::source;

pub(super) fn acceptor(files: &TlsFiles) -> Result<TlsAcceptor> {
    let chain = read_chain(&files.chain).map_err(|cause| {
        error!("cannot read the certificates: {cause}").in_file(files.chain.display())
    })?;
    let key = PrivateKeyDer::from_pem_file(&files.key).map_err(|cause| {
        error!("cannot read the private key: {cause}").in_file(files.key.display())
    })?;

    let config = server_config(chain, key).map_err(|cause| {
        error!("the certificate and key cannot be used: {cause}").in_file(files.chain.display())
    })?;
    Ok(TlsAcceptor::from(Arc::new(config)))
}

fn read_chain(file: &Path) -> Result<Vec<CertificateDer<'static>>, pem::Error> {
    CertificateDer::pem_file_iter(file)?.collect()
}

fn server_config(
    chain: Vec<CertificateDer<'static>>,
    key: PrivateKeyDer<'static>,
) -> Result<ServerConfig, rustls::Error> {
    ServerConfig::builder_with_provider(source::crypto().into())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(chain, key)
}
