//! Tells SBOMs from VEX, and gathers the documents that have been accepted into one source.

use std::collections::BTreeSet;

use crate::app::attested::AttestedSource;
use crate::app::sources::unmatchable_warning;
use crate::collections::Set;
use crate::error::{ErrorKind, Result};
use crate::model::report::{SourceReport, Warning, WarningCode};
use crate::model::{Document, Inventory, Role, Selector, VexDocument};
use crate::store::Builder;
use crate::trust::attestation::Attestation;
use crate::{format, input};

/// What one document holds. A CycloneDX document may be both, and provenance is neither.
pub(super) struct Contents {
    pub sbom: Option<Inventory>,
    pub vex: Option<VexDocument>,
}

/// How far a document can be taken to list all that an image holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum SbomKind {
    Plain,
    WithVex,
    /// It lists only what its statements speak of, as a CycloneDX VEX document does.
    MayBeOnlyVex,
}

impl Contents {
    pub fn of_attestation(name: &str, attestation: &Attestation) -> Result<Self> {
        let mut contents = Self::read(name, &attestation.document)?;
        if attestation.predicate_type.contains("cyclonedx.org/vex") {
            contents.sbom = None;
        }
        Ok(contents)
    }

    /// Statements will give `name` as their document's.
    pub fn read(name: &str, document: &str) -> Result<Self> {
        let origin = Document {
            name: name.to_owned(),
            ..Document::default()
        };
        if !may_be_a_document(document) {
            return Ok(Self {
                sbom: None,
                vex: None,
            });
        }

        let sbom = recognised(input::read_input("", document.as_bytes()));
        let vex = match recognised(format::read_vex(document.as_bytes(), origin)) {
            // An SBOM that is neither JSON nor XML is a syntax error to the reader of VEX.
            Err(_) if !is_markup(document) => None,
            vex => vex?,
        };
        let vex = vex.filter(|vex| !vex.statements.is_empty() || !vex.unmatchable.is_empty());

        let sbom = match &vex {
            Some(_) => sbom.ok().flatten(),
            None => sbom?,
        };
        Ok(Self {
            sbom: sbom.filter(|sbom| sbom.format.is_sbom()),
            vex,
        })
    }

    pub fn sbom_kind(&self) -> SbomKind {
        match (&self.sbom, &self.vex) {
            (Some(_), None) => SbomKind::Plain,
            (Some(sbom), Some(vex)) if lists_more(sbom, vex) => SbomKind::WithVex,
            _ => SbomKind::MayBeOnlyVex,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.sbom.is_none() && self.vex.is_none()
    }
}

/// For a document that cannot be read, and so can be told only by its words.
pub(super) fn may_be_vex(document: &str) -> bool {
    let marks = ["openvex", "\"csaf_version\"", "\"analysis\""];
    marks.iter().any(|mark| document.contains(mark))
}

fn is_markup(document: &str) -> bool {
    document.trim_start().starts_with(['{', '<'])
}

fn may_be_a_document(document: &str) -> bool {
    is_markup(document) || document.contains("SPDXVersion:")
}

fn recognised<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.is(ErrorKind::Unrecognised) => Ok(None),
        result => result.map(Some),
    }
}

/// Whether a document has more packages than its statements speak of.
fn lists_more(sbom: &Inventory, vex: &VexDocument) -> bool {
    let statements = vex.statements.iter();
    let targets: Set<&Selector> = statements.map(|statement| statement.component()).collect();

    let components = sbom.components.iter();
    let packages = components.filter(|component| component.role == Role::Package);
    packages.count() > targets.len()
}

/// The VEX that has been accepted from one place, and who signed what was accepted there.
#[derive(Default)]
pub(super) struct Accepted {
    documents: Vec<VexDocument>,
    signers: BTreeSet<String>,
}

impl Accepted {
    pub fn add(&mut self, vex: Option<VexDocument>, signer: Option<String>) {
        self.documents.extend(vex);
        self.signers.extend(signer);
    }

    pub fn has_vex(&self) -> bool {
        !self.documents.is_empty()
    }

    pub fn drop_clearances(&mut self) {
        for vex in &mut self.documents {
            let statements = &mut vex.statements;
            statements.retain(|statement| !statement.status().is_cleared());
        }
    }

    /// Once signers are named, nothing is accepted without one. So one signer shows that all is
    /// verified.
    pub fn into_source(
        self,
        name: String,
        location: String,
        warnings: &mut Vec<Warning>,
    ) -> Result<AttestedSource> {
        let builder = Builder::in_memory();
        for vex in &self.documents {
            builder.add_statements(&vex.statements)?;
            if let Some(first) = vex.unmatchable.first() {
                warnings.push(unmatchable_warning(&name, vex.unmatchable.len(), first));
            }
        }

        let signers = Vec::from_iter(self.signers);
        let report = SourceReport {
            name,
            location,
            verified: !signers.is_empty(),
            updated_at: None,
            stale: false,
            signed_by: (!signers.is_empty()).then(|| signers.join(", ")),
        };
        Ok(AttestedSource {
            report,
            index: builder.into_index()?,
        })
    }
}

/// `reason` starts with the name of what is refused, if `place` has several attestations.
pub(super) fn refusal(place: &str, reason: &str) -> Warning {
    let message = format!("{place}: refused: {reason}");
    Warning::new(WarningCode::RefusedAttestation, message)
}
