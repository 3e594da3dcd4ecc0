//! `vexary vex attach`: signs a VEX document, and attaches it to an image in its registry.

use std::path::PathBuf;

use clap::Args;

use super::console;
use super::image::RegistryArgs;
use super::publish::KEY_VARIABLE;
use crate::app;
use crate::config::Config;
use crate::error::{Context, Result, error};
use crate::fs;
use crate::source::Network;
use crate::source::transport::oci::{Platform, Reference};
use crate::trust::attestation::AttestationKey;

#[derive(Args)]
pub(super) struct Attach {
    /// An OpenVEX, CSAF or CycloneDX document, in JSON
    file: PathBuf,
    /// The image, as oci://REGISTRY/NAME:TAG or oci://REGISTRY/NAME@DIGEST
    image: PathBuf,
    /// An Ed25519 or ECDSA P-256 private key, in PEM [default: the content of VEXARY_SIGNING_KEY]
    #[arg(long, value_name = "FILE")]
    signing_key: Option<PathBuf>,
    /// Attach to this platform's image alone, and not to the index of them all
    #[arg(long, value_name = "OS/ARCH", value_parser = Platform::parse)]
    platform: Option<Platform>,
    #[command(flatten)]
    registry_args: RegistryArgs,
}

impl Attach {
    pub fn run(self, config: &Config) -> Result<()> {
        let Some(reference) = Reference::from_argument(&self.image)? else {
            return Err(error!("the image's name must start with oci://")
                .hint("write oci://REGISTRY/NAME:TAG"));
        };
        let key = self.read_key(config)?;

        let access = self.registry_args.access(config, Network::Online);
        let digest = app::image::attach(&self.file, &reference, self.platform, &key, &access)?;

        console::say(&format!(
            "Attached {} to {}, signed by {}.",
            self.file.display(),
            reference.at(&digest),
            key.public().fingerprint()
        ))
    }

    fn read_key(&self, config: &Config) -> Result<AttestationKey> {
        if let Some(file) = &self.signing_key {
            let pem = fs::read(file, config.limits().envelope())?;
            return AttestationKey::from_pem(&pem).in_file(file.display());
        }

        let pem = std::env::var(KEY_VARIABLE).unwrap_or_default();
        if pem.is_empty() {
            return Err(error!("there is no key to sign with")
                .hint(format!("give --signing-key FILE, or set {KEY_VARIABLE}")));
        }
        AttestationKey::from_pem(pem.as_bytes()).in_file(KEY_VARIABLE)
    }
}
