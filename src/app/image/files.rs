//! Verifies the attestations that are given as files: as inputs, and with `--vex`.
//!
//! A file that is no attestation is the user's own, and is left as it is.

use std::path::Path;
use std::sync::Arc;

use super::contents::{Accepted, Contents, refusal};
use super::named::NamedImage;
use crate::app::attested::AttestedSource;
use crate::app::input::Input;
use crate::error::{Context, Result, error};
use crate::format::attestation::IN_PAYLOAD;
use crate::model::Inventory;
use crate::model::report::{Warning, WarningCode};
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
    sboms: Vec<Inventory>,
    subjects: Vec<Vec<String>>,
    refusals: Vec<String>,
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
        let sbom = match (verified.sboms.len(), verified.refusals.first()) {
            (1, _) => verified.sboms.remove(0),
            (0, Some(reason)) => return Err(error!("refused: {reason}").in_file(name)),
            (count, _) => return Err(error!("it attests {count} SBOMs").in_file(name)),
        };

        input.attested.sbom = Some(sbom);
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
            let contents = Contents::read(&name, &attestation.document);
            let Contents { sbom, vex } = contents.during(IN_PAYLOAD).in_file(&name)?;

            if purpose == Purpose::Sbom {
                verified.sboms.extend(sbom);
                verified.accepted.add(None, signer);
            } else {
                let subjects = attestation.subject_digests().collect();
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

impl VerifiedFile {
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
