//! Makes inputs of the SBOMs that are attached to an image, with the image as their root.

use std::cmp::Reverse;

use super::attached::{AttachedSbom, AttestedImage};
use crate::collections::Set;
use crate::error::{Error, Result, error};
use crate::model::{Component, ImageName, Inventory, ROOT, Role};
use crate::source::transport::oci::{Image, Reference};

/// How closely an SBOM is tied to the platform that is audited. The closest comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Closeness {
    Manifest,
    Index,
    /// It is attached to the index, and was made from another platform's manifest.
    OtherPlatform,
}

/// The SBOMs to audit, each with its name in the report.
///
/// Vendors attach one SBOM in several formats, and BuildKit attaches several that differ. So one is
/// left out only if it lists no package that those before it do not.
pub(super) fn choose(
    reference: &Reference,
    attested: &AttestedImage,
) -> Result<Vec<(String, Inventory)>> {
    let closeness = |sbom: &AttachedSbom| closeness(sbom, &attested.image);
    let Some(closest) = attested.sboms.iter().map(closeness).min() else {
        return Err(no_sbom(reference, attested).in_file(reference));
    };

    let mut sboms: Vec<&AttachedSbom> = attested.sboms.iter().collect();
    sboms.retain(|sbom| closeness(sbom) == closest);
    sboms.sort_by_cached_key(|sbom| Reverse(packages(&sbom.inventory).len()));

    let mut covered = Set::default();
    let mut chosen = Vec::new();
    for sbom in sboms {
        let packages = packages(&sbom.inventory);
        let name = match chosen.len() {
            0 => reference.to_string(),
            _ if packages.is_subset(&covered) => continue,
            _ => format!("{reference} ({})", sbom.name),
        };
        covered.extend(packages);

        let mut inventory = with_image_as_root(sbom.inventory.clone(), attested);
        if closest == Closeness::OtherPlatform {
            let doubt = "its only SBOM was made from another platform's image";
            inventory.left_out.get_or_insert_with(|| doubt.to_owned());
        }
        chosen.push((name, inventory));
    }
    Ok(chosen)
}

fn closeness(sbom: &AttachedSbom, image: &Image) -> Closeness {
    if !sbom.is_on_index {
        return Closeness::Manifest;
    }

    let names = sbom.inventory.components[ROOT].all_image_names();
    let mut digests = names.iter().filter_map(|name| name.digest.as_deref());
    if digests.any(|digest| image.lists(digest) && !image.has_digest(digest)) {
        Closeness::OtherPlatform
    } else {
        Closeness::Index
    }
}

/// Each package that has a purl, without the qualifiers that formats and tools differ in.
fn packages(inventory: &Inventory) -> Set<String> {
    let mut packages = Set::default();
    for component in &inventory.components {
        if component.role == Role::Package
            && let Some(purl) = &component.purl
        {
            let version = component.plain_version().unwrap_or_default();
            packages.insert(format!("{}@{version}", purl.key().as_str()));
        }
    }
    packages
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
        let reasons = attested.refused_sboms.join("; ");
        error!("no SBOM that is attached to it can be used: {reasons}")
    };

    let image = reference.scanner_arguments();
    error.hint(format!(
        "make one with `syft {} -o spdx-json=sbom.json` \
         or `trivy image --format cyclonedx --output sbom.json {}`, \
         then run `vexary audit sbom.json --vex {reference}`",
        image.syft, image.trivy
    ))
}
