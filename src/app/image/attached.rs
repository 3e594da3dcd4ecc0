//! Reads the files that are attached to an image, and keeps those that `admission` lets count.
//! Every SBOM or VEX that does not count is named in a warning.

use std::sync::Arc;

use super::admission::{Admission, Rules};
use super::contents::{Accepted, Contents, SbomKind, may_be_vex, refusal};
use crate::app::attested::AttestedSource;
use crate::collections::Set;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::model::report::{Warning, WarningCode};
use crate::model::{ImageName, Inventory};
use crate::parse::text;
use crate::parse::time::Period;
use crate::source::transport::oci::{Attachment, FetchedImage, Image, Reference};
use crate::trust::attestation::{Attestation, Verifier};

/// An image, with what counts of its attachments.
pub(super) struct AttestedImage {
    pub image: Image,
    /// Each of its repositories, at each of its digests.
    pub names: Vec<ImageName>,
    pub sboms: Vec<AttachedSbom>,
    pub refused_sboms: Vec<RefusedSbom>,
    pub has_vex: bool,
    pub source: Arc<AttestedSource>,
    pub warnings: Vec<Warning>,
}

pub(super) struct AttachedSbom {
    pub inventory: Inventory,
    /// The short digest of its file.
    pub name: String,
    pub is_on_index: bool,
    pub kind: SbomKind,
}

/// A file that is or may be an SBOM, and does not count.
pub(super) struct RefusedSbom {
    pub reason: String,
    /// What it lists, if it is about this image and only its signature is at fault.
    pub unverified: Option<Inventory>,
}

impl AttestedImage {
    pub fn read(
        reference: &Reference,
        fetched: FetchedImage,
        verifier: Option<&Verifier>,
        config: &Config,
    ) -> Result<Self> {
        let place = reference.to_string();
        let mut reader = Reader {
            place: &place,
            rules: Rules {
                image: &fetched.image,
                verifier,
            },
            config,
            found: Found::default(),
        };
        for file in &fetched.attachments.files {
            reader.read_file(file);
        }

        let mut found = reader.found;
        let mut warnings = found.warnings;
        for reason in &fetched.attachments.refused {
            warnings.push(refusal(&place, reason));
        }
        if verifier.is_none() && !found.documents.is_empty() {
            warnings.push(unverified_warning(&place));
        }

        if found.has_unread_vex && found.accepted.has_vex() {
            found.accepted.drop_clearances();
            let reason = "its clearances, since the VEX that cannot be read may take them back";
            warnings.push(refusal(&place, reason));
        }

        let has_vex = found.accepted.has_vex();
        let location = reference.at(fetched.image.digest()).to_string();
        let mut source = found
            .accepted
            .into_source(place.clone(), location, &mut warnings)?;
        if fetched.age > config.settings.sync.max_age {
            source.report.stale = true;
            warnings.push(stale_warning(&place, fetched.age));
        }

        // An unsigned file may name an image that has no name, but may not give it a second one.
        let own_name = own_name(reference, &fetched.image);
        if own_name.is_some() && verifier.is_none() {
            found.subject_names.clear();
        }
        let repositories = own_name.into_iter().chain(found.subject_names);

        Ok(Self {
            names: names_at_digests(repositories, &fetched.image),
            image: fetched.image,
            sboms: found.sboms,
            refused_sboms: found.refused_sboms,
            has_vex,
            source: Arc::new(source),
            warnings,
        })
    }
}

struct Reader<'a> {
    place: &'a str,
    rules: Rules<'a>,
    config: &'a Config,
    found: Found,
}

#[derive(Default)]
struct Found {
    accepted: Accepted,
    sboms: Vec<AttachedSbom>,
    refused_sboms: Vec<RefusedSbom>,
    /// Some VEX that would count cannot be read.
    has_unread_vex: bool,
    /// What the accepted attestations call the image. A mirror has it under another name.
    subject_names: Vec<ImageName>,
    /// The hash of each accepted document, since one is often attached in two ways.
    documents: Set<blake3::Hash>,
    warnings: Vec<Warning>,
}

impl Reader<'_> {
    fn read_file(&mut self, file: &Attachment) {
        let Err(error) = self.read_documents(file) else {
            return;
        };

        let reason = format!(
            "{} cannot be read: {}",
            file.digest.short(),
            error.headline()
        );
        let message = format!("{}: {reason}", self.place);
        let warning = Warning::new(WarningCode::UnreadFile, message);
        self.found.warnings.push(warning);
        self.found.refused_sboms.push(RefusedSbom {
            reason,
            unverified: None,
        });
    }

    fn read_documents(&mut self, file: &Attachment) -> Result<()> {
        let bytes = text::decompress(file.bytes.as_slice(), self.config.limits().document())?;
        let text = text::decode(&bytes)?;

        let attestations = Attestation::read_all(&text)?;
        if attestations.is_empty() {
            return self.consider(file, &text, None);
        }
        for attestation in &attestations {
            if !self.rules.is_for_another_platform(attestation) {
                self.consider(file, &attestation.document, Some(attestation))?;
            }
        }
        Ok(())
    }

    fn consider(
        &mut self,
        file: &Attachment,
        document: &str,
        attestation: Option<&Attestation>,
    ) -> Result<()> {
        let name = file.digest.short();
        let contents = match attestation {
            Some(attestation) => Contents::of_attestation(name, attestation),
            None => Contents::read(name, document),
        };
        if contents.as_ref().is_ok_and(Contents::is_empty) {
            return Ok(());
        }

        match self.rules.admit(file, attestation) {
            Admission::Admitted { signer } => {
                self.found.has_unread_vex |= contents.is_err() && may_be_vex(document);
                let contents = contents?;

                let hash = blake3::hash(document.as_bytes());
                if self.found.documents.insert(hash) {
                    self.accept(file, contents, signer);
                    self.note_names(attestation);
                }
            }
            Admission::OtherSubject(cause) => {
                self.refuse(name, contents?.sbom_kind(), &cause, None)
            }
            Admission::Unverified(cause) => {
                let contents = contents?;
                self.refuse(name, contents.sbom_kind(), &cause, contents.sbom);
            }
        }
        Ok(())
    }

    fn accept(&mut self, file: &Attachment, contents: Contents, signer: Option<String>) {
        let kind = contents.sbom_kind();
        self.found.accepted.add(contents.vex, signer);

        if let Some(inventory) = contents.sbom {
            self.found.sboms.push(AttachedSbom {
                inventory,
                name: file.digest.short().to_owned(),
                is_on_index: file.is_on_index,
                kind,
            });
        }
    }

    fn note_names(&mut self, attestation: Option<&Attestation>) {
        for subject in attestation.iter().flat_map(|it| &it.subjects) {
            if subject.digests().any(|it| self.rules.image.has_digest(&it))
                && let Some(name) = ImageName::parse(&subject.name)
                && name.repository.contains('/')
                && !name.repository.starts_with("pkg:")
            {
                self.found.subject_names.push(name);
            }
        }
    }

    fn refuse(&mut self, name: &str, kind: SbomKind, cause: &Error, unverified: Option<Inventory>) {
        let is_sbom = kind != SbomKind::MayBeOnlyVex;
        let what = if is_sbom { "SBOM" } else { "VEX" };
        let reason = format!("the {what} {name}: {}", cause.headline());

        self.found.warnings.push(refusal(self.place, &reason));
        if is_sbom {
            let refused = RefusedSbom { reason, unverified };
            self.found.refused_sboms.push(refused);
        }
    }
}

fn own_name(reference: &Reference, image: &Image) -> Option<ImageName> {
    match reference.repository() {
        Some(repository) => Some(ImageName {
            repository,
            tag: reference.tag.clone(),
            digest: None,
        }),
        None => ImageName::parse(image.recorded_name.as_deref()?),
    }
}

fn names_at_digests(names: impl Iterator<Item = ImageName>, image: &Image) -> Vec<ImageName> {
    let mut repositories = Set::default();
    let mut all = Vec::new();

    for name in names.filter(|name| repositories.insert(name.repository.clone())) {
        for digest in image.digests() {
            all.push(ImageName {
                digest: Some(digest.to_string()),
                ..name.clone()
            });
        }
    }
    all
}

fn unverified_warning(place: &str) -> Warning {
    let message = format!(
        "{place}: what is attached was not verified; \
         give --attestation-key or --certificate-identity"
    );
    Warning::new(WarningCode::UnverifiedEnvelope, message)
}

fn stale_warning(place: &str, age: Period) -> Warning {
    let message = format!(
        "{place} is stale: it was last fetched {} ago, \
         so its statements count only with --allow-stale",
        age.roughly()
    );
    Warning::new(WarningCode::StaleSource, message)
}
