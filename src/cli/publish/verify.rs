//! `vexary verify`: checks a published repository against a key, as a new client would.

use clap::Args;

use crate::cli::console;
use crate::cli::exit::ExitStatus;
use crate::cli::source::Access;
use crate::config::{Config, Origin, Source};
use crate::error::Result;
use crate::parse::text::count;
use crate::publish::{self, Verification};
use crate::trust::{Descriptor, Fingerprint};

#[derive(Args)]
pub(in crate::cli) struct Verify {
    /// A published repository's folder or URL
    location: String,

    /// The key that it must be signed by, or that its keys must descend from
    #[arg(
        long = "key",
        value_name = "FINGERPRINT",
        required = true,
        value_parser = Fingerprint::parse
    )]
    keys: Vec<Fingerprint>,

    #[command(flatten)]
    access: Access,
}

impl Verify {
    pub fn run(self, config: &Config) -> Result<ExitStatus> {
        let source = self.access.apply(Source {
            keys: self.keys,
            ..Source::new("verify", &self.location, Origin::CommandLine)
        })?;

        match publish::verify(config, &source)? {
            Verification::Passed(descriptor) => {
                print_summary(&descriptor)?;
                Ok(ExitStatus::Passed)
            }
            Verification::Failed(errors) => {
                for error in &errors {
                    console::error(error);
                }
                Ok(ExitStatus::Failed)
            }
        }
    }
}

fn print_summary(descriptor: &Descriptor) -> Result<()> {
    // The one more is the archive, which has a field of its own.
    let files = count(
        descriptor.all_shards().len() + descriptor.files.len() + 1,
        "file",
    );
    console::say(&format!(
        "Verified {}, version {}: {files} match the signed descriptor, which expires at {}",
        descriptor.name, descriptor.index_version, descriptor.expires_at
    ))
}
