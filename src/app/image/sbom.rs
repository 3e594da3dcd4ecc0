//! Makes inputs of the SBOMs that are attached to an image, with the image as their root.

use std::cmp::Reverse;

use super::attached::{AttachedSbom, AttestedImage};
use super::contents::SbomKind;
use super::named::platform_of;
use crate::collections::Set;
use crate::error::{Context, Error, Result, error};
use crate::model::{Component, ImageName, Inventory, OsPackage, ROOT, Role};
use crate::source::transport::oci::{Image, Reference};

/// How closely an SBOM is tied to the platform that is audited. The closest comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Closeness {
    Manifest,
    Index,
    /// It is attached to an index of several platforms, and does not tell which it was made from.
    UnknownPlatform,
    OtherPlatform,
}

impl Closeness {
    fn of(sbom: &AttachedSbom, image: &Image) -> Self {
        let names = sbom.inventory.components[ROOT].all_image_names();
        let digests: Vec<&str> = names.iter().filter_map(|it| it.digest.as_deref()).collect();
        let is_other_platforms = |digest: &&str| image.lists(digest) && !image.has_digest(digest);

        if digests.iter().any(is_other_platforms) {
            return Self::OtherPlatform;
        }
        if !sbom.is_on_index {
            return Self::Manifest;
        }
        if !image.has_other_platforms() || digests.contains(&image.manifest_digest().as_str()) {
            return Self::Index;
        }

        match platform_of(&sbom.inventory).zip(image.platform.as_ref()) {
            Some((made_from, audited)) if made_from.accepts(audited) => Self::Index,
            Some(_) => Self::OtherPlatform,
            None => Self::UnknownPlatform,
        }
    }

    fn doubt(self) -> Option<&'static str> {
        match self {
            Self::Manifest | Self::Index => None,
            Self::UnknownPlatform => {
                Some("its SBOM does not tell which of the image's platforms it was made from")
            }
            Self::OtherPlatform => Some("its only SBOM was made from another platform's image"),
        }
    }
}

/// The SBOMs to audit, each with its name in the report.
///
/// Vendors attach one SBOM in several formats, and BuildKit attaches several that differ. So one is
/// left out only if it tells nothing that those before it do not.
pub(super) fn choose(
    reference: &Reference,
    attested: &AttestedImage,
) -> Result<Vec<(String, Inventory)>> {
    let sboms = closest(attested);
    if sboms.is_empty() {
        return Err(no_sbom(reference, attested).in_file(reference));
    }

    let mut covered = Set::default();
    let mut chosen = Vec::new();
    for sbom in sboms {
        let facts = facts(&sbom.inventory);
        let name = match chosen.len() {
            0 => reference.to_string(),
            _ if facts.is_subset(&covered) => continue,
            _ => format!("{reference} ({})", sbom.name),
        };
        covered.extend(facts);

        let mut inventory = with_image_as_root(sbom.inventory.clone(), attested);
        if let Some(doubt) = Closeness::of(sbom, &attested.image).doubt() {
            inventory.left_out.get_or_insert_with(|| doubt.to_owned());
        }
        chosen.push((name, inventory));
    }

    check_none_is_missed(attested, &covered).in_file(reference)?;
    Ok(chosen)
}

/// The SBOMs that are closest to the platform, fullest first. A document that holds VEX may list
/// only a part of the image, so it never takes the place of a plain SBOM.
fn closest(attested: &AttestedImage) -> Vec<&AttachedSbom> {
    let closeness = |sbom: &AttachedSbom| Closeness::of(sbom, &attested.image);
    let sboms = attested.sboms.iter();
    let Some(best) = sboms.min_by_key(|sbom| (sbom.kind, closeness(sbom))) else {
        return Vec::new();
    };
    if best.kind == SbomKind::MayBeOnlyVex {
        return Vec::new();
    }

    let mut sboms: Vec<&AttachedSbom> = attested.sboms.iter().collect();
    sboms.retain(|sbom| closeness(sbom) <= closeness(best));
    sboms.sort_by_cached_key(|sbom| Reverse(facts(&sbom.inventory).len()));
    sboms
}

/// An SBOM that does not verify may be passed over only if the audit loses no package by it.
fn check_none_is_missed(attested: &AttestedImage, covered: &Set<Fact>) -> Result<()> {
    for refused in &attested.refused_sboms {
        let facts = refused.unverified.as_ref().map(facts).unwrap_or_default();
        let missed = facts.difference(covered).filter_map(Fact::package).min();

        if let Some(package) = missed {
            let reason = &refused.reason;
            return Err(
                error!("refused: {reason}; it lists {package}, which no other SBOM does")
                    .hint("name its signer too, or audit an SBOM of your own with --vex oci"),
            );
        }
    }
    Ok(())
}

/// Something that an SBOM tells, and that findings follow from. It leaves out the qualifiers that
/// formats and tools differ in.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Fact {
    /// A package and its version.
    Package(String),
    BuiltFrom {
        binary: String,
        source: String,
    },
    DistroRelease(String),
}

impl Fact {
    fn package(&self) -> Option<&str> {
        match self {
            Self::Package(package) => Some(package),
            _ => None,
        }
    }
}

pub(super) fn facts(inventory: &Inventory) -> Set<Fact> {
    let mut facts = Set::default();

    for component in &inventory.components {
        let Some(purl) = component
            .purl
            .as_ref()
            .filter(|_| component.role == Role::Package)
        else {
            continue;
        };
        let version = component.plain_version().unwrap_or_default();
        facts.insert(Fact::Package(format!("{}@{version}", purl.key().as_str())));

        let Some(os) = OsPackage::of(component) else {
            continue;
        };
        facts.extend(os.releases().into_iter().map(Fact::DistroRelease));
        if os.source_name() != os.name {
            facts.insert(Fact::BuiltFrom {
                binary: os.name.to_owned(),
                source: os.source_name().to_owned(),
            });
        }
    }
    facts
}

fn with_image_as_root(mut inventory: Inventory, attested: &AttestedImage) -> Inventory {
    let own_names = names_in_sbom(&inventory.components[ROOT], &attested.image);
    let names = [attested.names.as_slice(), &own_names].concat();
    let Some(mut purl) = names.first().and_then(ImageName::purl) else {
        return inventory;
    };
    if let Some(platform) = &attested.image.platform {
        purl = purl.with_qualifier("arch", &platform.architecture);
    }

    // A root that is an image is this one. Any other becomes the image's dependency.
    let root = inventory.root_mut();
    if !root.all_image_names().is_empty() {
        root.purl = None;
        root.image_names.clear();
    }
    inventory.name_root(&purl);
    inventory.root_mut().name_image(names);
    inventory
}

/// The names that the SBOM has for the image, such as the vendor's own where this is a mirror.
fn names_in_sbom(root: &Component, image: &Image) -> Vec<ImageName> {
    let mut names = Vec::new();
    for name in root.all_image_names() {
        if name
            .digest
            .as_deref()
            .is_some_and(|it| !image.has_digest(it))
        {
            continue;
        }
        names.extend(image.digests().map(|digest| ImageName {
            digest: Some(digest.to_string()),
            ..name.clone()
        }));
    }
    names
}

fn no_sbom(reference: &Reference, attested: &AttestedImage) -> Error {
    let error = if attested.refused_sboms.is_empty() {
        error!("no SBOM is attached to it")
    } else {
        let refused = attested.refused_sboms.iter();
        let reasons: Vec<&str> = refused.map(|sbom| sbom.reason.as_str()).collect();
        let reasons = reasons.join("; ");
        error!("no SBOM that is attached to it can be used: {reasons}")
    };

    let platform = match &attested.image.platform {
        Some(platform) if attested.image.has_other_platforms() => format!(" --platform {platform}"),
        _ => String::new(),
    };
    let image = reference.scanner_arguments();
    error.hint(format!(
        "make one with `syft {}{platform} -o spdx-json=sbom.json` \
         or `trivy image{platform} --format cyclonedx --output sbom.json {}`, \
         then run `vexary audit sbom.json --vex {reference}` with your other options",
        image.syft, image.trivy
    ))
}
