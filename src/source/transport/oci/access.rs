//! The two things that the rest of the program does with an image: fetch what is attached to it,
//! and attach more.

use std::cell::Cell;
use std::path::PathBuf;
use std::time::Duration;

use super::attachments::Attachments;
use super::cache::Cache;
use super::digest::Digest;
use super::image::{Choice, Image, named_manifest};
use super::layout::Layout;
use super::platform::Platform;
use super::push::SignedAttestation;
use super::reference::{Location, Reference, RepositoryName};
use super::registry::Registry;
use super::repository::Repository;
use super::session::Session;
use crate::config::{Config, Origin, Source};
use crate::error::{Context, Result, error};
use crate::parse::time::Period;
use crate::source::progress::NoProgress;
use crate::source::transport::http::Client;
use crate::source::transport::policy::Network;

/// How to connect to registries.
#[derive(Clone, Default)]
pub(crate) struct RegistryOptions {
    /// A PEM file of further certificate authorities.
    pub ca_file: Option<PathBuf>,
    pub plain_http: bool,
}

pub(crate) struct Access<'a> {
    pub config: &'a Config,
    pub options: RegistryOptions,
    pub network: Network,
}

pub(crate) struct FetchedImage {
    pub image: Image,
    pub attachments: Attachments,
    /// How long ago the registry said what is attached. It is zero unless offline.
    pub age: Period,
}

impl Access<'_> {
    pub fn fetch(&self, reference: &Reference, choice: &Choice) -> Result<FetchedImage> {
        let fetched = match &reference.location {
            Location::Registry(name) => self.with_registry(name, |registry| {
                let mut fetched = fetch_from(registry, reference, choice)?;
                fetched.age = registry.age.get();
                Ok(fetched)
            }),
            Location::Layout(folder) => {
                Layout::open(folder, self.config.limits()).and_then(|layout| {
                    let mut fetched = fetch_from(&layout, reference, choice)?;
                    let name = layout.name_of(fetched.image.digest());
                    fetched.image.recorded_name = name.map(str::to_owned);
                    Ok(fetched)
                })
            }
        };
        fetched.during(reference)
    }

    /// Attaches what `sign` makes for the image's digest, and gives that digest. With no
    /// `platform`, an index is attested as a whole.
    pub fn attach(
        &self,
        reference: &Reference,
        platform: Option<Platform>,
        sign: impl FnOnce(&Digest) -> Result<SignedAttestation>,
    ) -> Result<Digest> {
        let Location::Registry(name) = &reference.location else {
            return Err(
                error!("VEX is attached in a registry, and this is a folder")
                    .in_file(reference)
                    .hint("push the image first"),
            );
        };

        let attached = self.with_registry(name, |registry| {
            let subject = if platform.is_some() {
                let choice = Choice {
                    required: platform,
                    ..Choice::default()
                };
                Image::resolve(registry, reference, &choice)?.manifest
            } else {
                named_manifest(registry, reference)?
            };

            registry.attach(&subject, &sign(&subject.digest)?)?;
            Ok(subject.digest)
        });
        attached.during(reference)
    }

    /// A repository is reached as a source would be, under the same network policy.
    fn with_registry<T>(
        &self,
        name: &RepositoryName,
        work: impl FnOnce(&Registry) -> Result<T>,
    ) -> Result<T> {
        let location = format!("https://{}/v2/{}", name.api_host(), name.path);
        let source = Source {
            ca_file: self.options.ca_file.clone(),
            allow_http: self.options.plain_http,
            ..Source::new(&format!("oci://{name}"), &location, Origin::CommandLine)
        };

        let client = Client::new(self.config, &source, self.network, &NoProgress);
        let cache = Cache::new(self.config, &source);
        work(&Registry {
            session: Session::new(self.config, client, name, &cache),
            cache: &cache,
            limits: self.config.limits(),
            network: self.network,
            age: Cell::new(Period(Duration::ZERO)),
        })
    }
}

fn fetch_from(
    repository: &dyn Repository,
    reference: &Reference,
    choice: &Choice,
) -> Result<FetchedImage> {
    let image = Image::resolve(repository, reference, choice)?;
    Ok(FetchedImage {
        attachments: Attachments::find(repository, &image)?,
        image,
        age: Period(Duration::ZERO),
    })
}
