//! The flags for images: how to reach a registry, which platform to take, and whose signature to
//! require.

use std::path::{Path, PathBuf};

use clap::Args;

use crate::app::SourceSelection;
use crate::app::image::Images;
use crate::config::Config;
use crate::error::{Context, Result};
use crate::fs;
use crate::source::Network;
use crate::source::transport::oci::{Access, Platform, RegistryOptions};
use crate::trust::attestation::{CertificateIdentity, Verifier, VerifyingKey};

const HEADING: &str = "Images";

// How to connect to a registry.
#[derive(Args)]
pub(super) struct RegistryArgs {
    /// Trust these certificate authorities too, in PEM, for registries
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    registry_ca_file: Option<PathBuf>,
    /// Speak plain http to registries beyond loopback
    #[arg(long, help_heading = HEADING)]
    plain_http: bool,
}

impl RegistryArgs {
    pub fn access<'a>(&self, config: &'a Config, network: Network) -> Access<'a> {
        let options = RegistryOptions {
            ca_file: self.registry_ca_file.clone(),
            plain_http: self.plain_http,
        };
        Access {
            config,
            options,
            network,
        }
    }
}

// What to take of an image, and on whose word.
#[derive(Args)]
pub(super) struct ImageArgs {
    /// The platform of an image that has several [default: Linux on this architecture]
    #[arg(long, value_name = "OS/ARCH", value_parser = Platform::parse, help_heading = HEADING)]
    platform: Option<Platform>,
    /// Accept only attestations that this public key signed; may be repeated
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    attestation_key: Vec<PathBuf>,
    /// Accept only keyless Sigstore bundles of this email address or workflow URL
    #[arg(long, value_name = "ID", requires = "certificate_oidc_issuer", help_heading = HEADING)]
    certificate_identity: Option<String>,
    /// The OIDC issuer of that identity
    #[arg(long, value_name = "URL", requires = "certificate_identity", help_heading = HEADING)]
    certificate_oidc_issuer: Option<String>,
    /// Sigstore's trusted_root.json [default: that of the public instance]
    #[arg(long, value_name = "FILE", requires = "certificate_identity", help_heading = HEADING)]
    trusted_root: Option<PathBuf>,
    #[command(flatten)]
    registry_args: RegistryArgs,
}

impl ImageArgs {
    /// Reads the keys. No registry is contacted yet.
    pub fn open<'a>(&self, config: &'a Config, selection: &SourceSelection) -> Result<Images<'a>> {
        let network = if selection.offline {
            Network::Offline
        } else {
            Network::Online
        };

        let access = self.registry_args.access(config, network);
        let verifier = self.verifier(config)?;
        Ok(Images::new(access, self.platform.clone(), verifier))
    }

    /// Gives `None` if no signer is named.
    fn verifier(&self, config: &Config) -> Result<Option<Verifier>> {
        let mut keys = Vec::new();
        for file in &self.attestation_key {
            keys.push(read_key(file, config)?);
        }
        let identity = self.identity(config)?;

        let names_a_signer = !keys.is_empty() || identity.is_some();
        Ok(names_a_signer.then_some(Verifier { keys, identity }))
    }

    fn identity(&self, config: &Config) -> Result<Option<CertificateIdentity>> {
        let (Some(name), Some(issuer)) =
            (&self.certificate_identity, &self.certificate_oidc_issuer)
        else {
            return Ok(None);
        };

        let identity = match &self.trusted_root {
            Some(file) => {
                let root = fs::read(file, config.limits().manifest())?;
                CertificateIdentity::new(name, issuer, Some(&root)).in_file(file.display())
            }
            None => CertificateIdentity::new(name, issuer, None),
        };
        identity.map(Some)
    }
}

fn read_key(file: &Path, config: &Config) -> Result<VerifyingKey> {
    let pem = fs::read(file, config.limits().envelope())?;
    VerifyingKey::from_pem(&pem).in_file(file.display())
}
