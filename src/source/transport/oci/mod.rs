//! Container images and what is attached to them, in a registry or in an OCI layout on disk.
//!
//! A `reference` names a `repository`, which is a `registry` or a `layout`. `image` resolves the
//! reference to digests, and `attachments` finds what is attached to those. `push` attaches more.
//! No layer of an image is ever fetched, and no signature is checked here.

mod access;
mod attachments;
mod cache;
mod challenge;
mod credentials;
mod digest;
mod image;
mod layout;
mod manifest;
mod platform;
mod push;
mod reference;
mod registry;
mod repository;
mod session;

pub(crate) use access::{Access, FetchedImage, RegistryOptions};
pub(crate) use attachments::{Attachment, Binding};
pub(crate) use digest::Digest;
pub(crate) use image::{Choice, Image};
pub(crate) use platform::Platform;
pub(crate) use push::SignedAttestation;
pub(crate) use reference::Reference;
