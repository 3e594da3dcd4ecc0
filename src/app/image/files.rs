//! Verifies the attestations that are given as files: as inputs, and with `--vex`.
//!
//! A file that is no attestation is the user's own, and is left as it is.

use std::path::Path;
use std::sync::Arc;

use super::contents::{Accepted, Contents, SbomKind, refusal};
use super::named::NamedImage;
use super::sbom::facts;
use crate::app::attested::AttestedSource;
use crate::app::input::Input;
use crate::error::{Context, Result, error};
use crate::format::attestation::IN_PAYLOAD;
use crate::model::report::{Warning, WarningCode};
use crate::model::{ImageName, Inventory, ROOT};
use crate::parse::json::Json;
use crate::parse::{Limits, text};
use crate::trust::attestation::{Attestation, Verifier};

/// What has been verified of one file.
pub(super) struct VerifiedFile {
    pub source: Arc<AttestedSource>,
    /// For each VEX attestation, the digests of its subjects.
    subjects: Vec<Vec<String>>,
}

pub(super) struct FileVerifier<'a> {
    pub verifier: &'a Verifier,
    pub limits: &'a Limits,
    pub warnings: &'a mut Vec<Warning>,
}

/// What a file is given for. Its other attestations are passed over.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Sbom,
    Vex,
}

#[derive(Default)]
struct Verified {
    accepted: Accepted,
    sboms: Vec<VerifiedSbom>,
    subjects: Vec<Vec<String>>,
    refusals: Vec<String>,
}

struct VerifiedSbom {
    inventory: Inventory,
    kind: SbomKind,
    /// The digests of its attestation's subjects.
    subjects: Vec<String>,
}

impl FileVerifier<'_> {
    /// Puts the verified SBOM in the place of an input that is an attestation, and says if it was.
    pub fn verify_input(&mut self, input: &mut Input) -> Result<bool> {
        let attestations = match input.bytes(self.limits)? {
            Some(bytes) => attestations_in(&bytes).in_file(&input.name)?,
            None => Vec::new(),
        };
        if attestations.is_empty() {
            return Ok(false);
        }

        let name = input.name.clone();
        let mut verified = self.verify(&name, &attestations, Purpose::Sbom)?;
        if let ([], [reason, ..]) = (&verified.sboms[..], &verified.refusals[..]) {
            return Err(error!("refused: {reason}").in_file(name));
        }

        let sbom = fullest(std::mem::take(&mut verified.sboms)).in_file(&name)?;
        input.attested.image_names = sbom.names_at_subjects();
        input.attested.sbom = Some(sbom.inventory);

        let file = self.finish(&name, verified)?;
        input.attested.sources.push(file.source);
        Ok(true)
    }

    /// Gives `None` for a file that is no attestation.
    pub fn verify_vex(&mut self, file: &Path, bytes: &[u8]) -> Result<Option<VerifiedFile>> {
        let name = file.display().to_string();
        let bytes = text::decompress(bytes, self.limits.document()).in_file(&name)?;

        let attestations = attestations_in(&bytes).in_file(&name)?;
        if attestations.is_empty() {
            return Ok(None);
        }

        let verified = self.verify(&name, &attestations, Purpose::Vex)?;
        if !verified.accepted.has_vex() && verified.refusals.is_empty() {
            let message = format!("{name}: its signature verifies, but it attests no VEX");
            let warning = Warning::new(WarningCode::UnreadFile, message);
            self.warnings.push(warning);
        }
        self.finish(&name, verified).map(Some)
    }

    fn verify(&self, file: &str, all: &[Attestation], purpose: Purpose) -> Result<Verified> {
        let mut verified = Verified::default();

        for (line, attestation) in (1..).zip(all) {
            let place = match all.len() {
                1 => String::new(),
                _ => format!("line {line}: "),
            };
            let signer = match self.verifier.verify(attestation) {
                Ok(signer) => Some(signer),
                Err(error) => {
                    verified.refusals.push(place + &error.headline());
                    continue;
                }
            };

            let name = match line {
                1 => file.to_owned(),
                _ => format!("{file} (line {line})"),
            };
            let contents = Contents::of_attestation(&name, attestation);
            let contents = contents.during(IN_PAYLOAD).in_file(&name)?;
            let kind = contents.sbom_kind();
            let Contents { sbom, vex } = contents;
            let subjects = attestation.subject_digests().collect();

            if purpose == Purpose::Sbom {
                verified.sboms.extend(sbom.map(|inventory| VerifiedSbom {
                    inventory,
                    kind,
                    subjects,
                }));
                verified.accepted.add(None, signer);
            } else {
                verified.subjects.extend(vex.is_some().then_some(subjects));
                verified.accepted.add(vex, signer);
            }
        }
        Ok(verified)
    }

    fn finish(&mut self, name: &str, verified: Verified) -> Result<VerifiedFile> {
        for reason in &verified.refusals {
            self.warnings.push(refusal(name, reason));
        }

        let source =
            verified
                .accepted
                .into_source(name.to_owned(), name.to_owned(), self.warnings)?;
        Ok(VerifiedFile {
            source: Arc::new(source),
            subjects: verified.subjects,
        })
    }
}

impl VerifiedSbom {
    /// The image's names at the digests that were signed, since the SBOM itself may have none.
    fn names_at_subjects(&self) -> Vec<ImageName> {
        let mut names = Vec::new();
        for name in self.inventory.components[ROOT].all_image_names() {
            names.extend(self.subjects.iter().map(|digest| ImageName {
                digest: Some(digest.clone()),
                ..name.clone()
            }));
        }
        names
    }

    fn covers(&self, other: &Self) -> bool {
        self.subjects == other.subjects
            && facts(&other.inventory).is_subset(&facts(&self.inventory))
    }
}

/// A file is one input. So where it has several SBOMs, one must tell all that the others do.
fn fullest(mut sboms: Vec<VerifiedSbom>) -> Result<VerifiedSbom> {
    if sboms.iter().any(|sbom| sbom.kind != SbomKind::MayBeOnlyVex) {
        let covers_all = |sbom: &VerifiedSbom| sboms.iter().all(|other| sbom.covers(other));
        return match sboms.iter().position(covers_all) {
            Some(fullest) => Ok(sboms.swap_remove(fullest)),
            None => Err(error!("it attests {} SBOMs that differ", sboms.len())
                .hint("give each line with an SBOM a file of its own")),
        };
    }
    Err(error!("it attests 0 SBOMs"))
}

impl VerifiedFile {
    pub fn has_vex(&self) -> bool {
        !self.subjects.is_empty()
    }

    /// Whether the input is known to be another image than the one that was attested.
    pub fn is_about_another(&self, image: &NamedImage) -> bool {
        let is_subject = |subjects: &Vec<String>| {
            let mut digests = image.digests.iter();
            digests.any(|digest| subjects.iter().any(|subject| subject == digest.as_str()))
        };
        !image.digests.is_empty() && !self.subjects.iter().all(is_subject)
    }
}

/// An attestation that is broken is an error, and does not pass for a file that is none.
fn attestations_in(bytes: &[u8]) -> Result<Vec<Attestation>> {
    text::parse_with(bytes, |text| {
        let attestations = Attestation::read_all(text)?;
        if attestations.is_empty() && text.contains("\"payloadType\"") {
            let syntax = Json::new(text).and_then(|json| json.check_syntax());
            syntax.map_err(|error| text::blame_wrapping(error, text))?;
        }
        Ok(attestations)
    })
}
