//! Which image an SBOM or a scanner's report names, for `--vex oci` and `--vex oci://…`.

use super::attached::AttestedImage;
use crate::app::input::Input;
use crate::error::Result;
use crate::model::{Component, ImageName, Inventory, Purl, ROOT, canonical_repository};
use crate::parse::Limits;
use crate::source::transport::oci::{Choice, Digest, Platform, Reference};

/// What an input tells of the image that it describes.
pub(super) struct NamedImage {
    names: Vec<ImageName>,
    pub digests: Vec<Digest>,
    platform: Option<Platform>,
}

impl NamedImage {
    /// Gives `None` unless the input's root is an image. `--product` may give the image another
    /// name, but does not take away the digest that the input knows it by.
    pub fn of_input(
        input: &Input,
        limits: &Limits,
        product: Option<&Purl>,
    ) -> Result<Option<Self>> {
        let own = Self::of(&*input.read(limits, None)?);
        if product.is_none() {
            return Ok(own);
        }

        let Some(mut named) = Self::of(&*input.read(limits, product)?) else {
            return Ok(own);
        };
        if named.digests.is_empty() {
            named.digests = own.map(|own| own.digests).unwrap_or_default();
        }
        Ok(Some(named))
    }

    fn of(inventory: &Inventory) -> Option<Self> {
        let names = inventory.components[ROOT].all_image_names();
        let digests = names.iter().filter_map(|name| name.digest.as_deref());

        (!names.is_empty()).then(|| Self {
            digests: digests.filter_map(|it| Digest::parse(it).ok()).collect(),
            platform: platform_of(inventory),
            names: names.clone(),
        })
    }

    pub fn choice(&self, required: Option<Platform>) -> Choice {
        Choice {
            required,
            digests: self.digests.clone(),
            likely: self.platform.clone(),
        }
    }

    /// Where the image may be found, in the order in which to try.
    ///
    /// A bare name with no digest may be of an image that was only built, so Docker Hub is not
    /// asked for it. A name with neither a tag nor a digest is no one image's.
    pub fn references(&self) -> Result<Vec<Reference>> {
        let mut names = self.names.clone();
        if names.iter().any(|name| !name.is_bare()) {
            names.retain(|name| !name.is_bare());
        }
        if names.iter().any(|name| name.digest.is_some()) {
            names.retain(|name| name.digest.is_some());
        }

        let mut references = Vec::new();
        for mut name in names {
            let known_digest = self.digests.first().map(Digest::to_string);
            name.digest = name.digest.or(known_digest);

            if name.digest.is_some() || (name.tag.is_some() && !name.is_bare()) {
                references.push(Reference::from_name(&name)?);
            }
        }
        Ok(references)
    }

    /// Whether this is that image. A digest decides, and names count only where there is none.
    pub fn is(&self, attested: &AttestedImage) -> bool {
        if !self.digests.is_empty() {
            let mut digests = self.digests.iter();
            return digests.any(|digest| attested.image.has_digest(digest.as_str()));
        }

        let mut names = self.names.iter();
        names.any(|own| attested.names.iter().any(|theirs| may_be_one(own, theirs)))
    }
}

fn may_be_one(own: &ImageName, theirs: &ImageName) -> bool {
    let is_same_repository = if own.is_bare() {
        own.name() == theirs.name()
    } else {
        own.full_repository() == canonical_repository(&theirs.repository, theirs.name())
    };
    is_same_repository && own.digest.is_none() && (own.tag.is_none() || own.tag == theirs.tag)
}

/// The image's own architecture or, since Syft's CycloneDX has none, that of its OS packages.
pub(super) fn platform_of(inventory: &Inventory) -> Option<Platform> {
    let (root, others) = inventory.components.split_first()?;
    let packages = others.iter().filter(|component| component.is_os_package());

    let architecture = [root].into_iter().chain(packages).find_map(architecture)?;
    Some(Platform::linux(architecture))
}

fn architecture(component: &Component) -> Option<&str> {
    let architecture = component.purl.as_ref()?.qualifier("arch")?;
    (!matches!(architecture, "" | "all" | "any" | "noarch" | "src")).then_some(architecture)
}
