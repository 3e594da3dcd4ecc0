//! Adds images and their attestations to the inputs of one audit.

use std::rc::Rc;

use super::attached::AttestedImage;
use super::contents::refusal;
use super::files::{FileVerifier, VerifiedFile};
use super::named::NamedImage;
use super::sbom;
use crate::app::input::{Input, Inputs};
use crate::app::sources::{ReadVex, SourceSelection};
use crate::collections::Map;
use crate::error::{Context, ErrorKind, Result, error};
use crate::fs;
use crate::model::Purl;
use crate::model::report::{Warning, WarningCode};
use crate::source::transport::oci::{Access, Choice, Platform, Reference};
use crate::trust::attestation::Verifier;

pub(crate) struct Images<'a> {
    access: Access<'a>,
    /// What `--platform` says.
    platform: Option<Platform>,
    verifier: Option<Verifier>,
    fetched: Map<(Reference, Choice), Rc<AttestedImage>>,
    warnings: Vec<Warning>,
}

/// What `--vex` asks for beside the user's own files.
#[derive(Default)]
struct WantedVex {
    /// `--vex oci`.
    of_each_input: bool,
    of_images: Vec<Reference>,
    files: Vec<VerifiedFile>,
}

impl<'a> Images<'a> {
    pub fn new(access: Access<'a>, platform: Option<Platform>, verifier: Option<Verifier>) -> Self {
        Self {
            access,
            platform,
            verifier,
            fetched: Map::default(),
            warnings: Vec::new(),
        }
    }

    /// Adds an image as an input, by the SBOM that is attached to it.
    pub fn add_input(&mut self, reference: &Reference, inputs: &mut Inputs) -> Result<()> {
        let choice = Choice {
            required: self.platform.clone(),
            ..Choice::default()
        };
        let attested = self.fetch(reference, choice)?;

        for input in inputs.add_inventories(sbom::choose(reference, &attested)?) {
            input.attested.is_image = true;
            input.attested.sources.push(attested.source.clone());
        }
        self.warnings.extend_from_slice(&attested.warnings);
        Ok(())
    }

    /// Verifies the attestations among the inputs, and gives each input the VEX that is its own.
    /// What is dealt with here is taken out of the `selection`.
    pub fn finish(
        mut self,
        inputs: &mut Inputs,
        selection: &mut SourceSelection,
        product: Option<&Purl>,
    ) -> Result<()> {
        let mut wanted = WantedVex::take_from(selection)?;
        let has_attested_input = self.verify_files(inputs, selection, &mut wanted)?;

        if !wanted.is_empty() {
            self.give_vex(&wanted, inputs, product)?;
        } else if self.verifier.is_some() && !has_attested_input && self.fetched.is_empty() {
            // A bare SBOM that has taken the place of an attestation must not pass for verified.
            return Err(error!("a signer is named, but no input or --vex is signed")
                .hint("give an attestation, an oci:// image, or --vex oci"));
        }

        inputs.warnings.append(&mut self.warnings);
        Ok(())
    }

    /// Says whether any input was an attestation.
    fn verify_files(
        &mut self,
        inputs: &mut Inputs,
        selection: &mut SourceSelection,
        wanted: &mut WantedVex,
    ) -> Result<bool> {
        let Some(verifier) = &self.verifier else {
            return Ok(false);
        };
        let mut files = FileVerifier {
            verifier,
            limits: self.access.config.limits(),
            warnings: &mut self.warnings,
        };

        for (file, _) in selection.vex_files()? {
            let bytes = fs::read(&file, files.limits.document())?;
            let read = match files.verify_vex(&file, &bytes)? {
                Some(verified) => {
                    wanted.files.push(verified);
                    ReadVex::Attestation
                }
                None => ReadVex::Own(bytes),
            };
            selection.read_vex.insert(file, read);
        }

        let mut has_attested_input = false;
        for input in &mut inputs.list {
            has_attested_input |= files.verify_input(input)?;
        }
        Ok(has_attested_input)
    }

    fn give_vex(
        &mut self,
        wanted: &WantedVex,
        inputs: &mut Inputs,
        product: Option<&Purl>,
    ) -> Result<()> {
        let mut unused: Vec<&Reference> = wanted.of_images.iter().collect();
        let mut has_image = false;

        for input in &mut inputs.list {
            let named = NamedImage::of_input(input, self.access.config.limits(), product)?;
            self.give_files(&wanted.files, named.as_ref(), input);
            let Some(named) = named else { continue };

            has_image = true;
            if wanted.of_each_input && !input.attested.is_image {
                let attested = self.find(&named).in_file(&input.name)?;
                self.give_attached(&attested, &named, input);
            }
            for reference in &wanted.of_images {
                let attested = self.fetch(reference, named.choice(self.platform.clone()))?;
                if self.give_attached(&attested, &named, input) {
                    unused.retain(|other| *other != reference);
                }
            }
        }

        if wanted.of_each_input && !has_image {
            return Err(error!("--vex oci needs an input that names an image").hint(
                "give an SBOM or a scanner's report of an image, or name it with --product",
            ));
        }
        for reference in unused {
            let reason = "its VEX speaks for that image only, and no input is known to be it; \
                          --product names an input's image";
            self.warnings.push(refusal(&reference.to_string(), reason));
        }
        Ok(())
    }

    fn give_files(
        &mut self,
        files: &[VerifiedFile],
        image: Option<&NamedImage>,
        input: &mut Input,
    ) {
        let mut sources = Vec::new();
        for file in files {
            if image.is_some_and(|image| file.is_about_another(image)) {
                let reason = format!("its subject is not the digest of {}", input.name);
                let warning = refusal(&file.source.report.name, &reason);
                self.warnings.push(warning);
                continue;
            }

            if image.is_some_and(|image| image.digests.is_empty()) && file.has_vex() {
                let message = format!(
                    "{}: it gives no digest for its image, so it is taken to be the subject of {}",
                    input.name, file.source.report.name
                );
                let warning = Warning::new(WarningCode::PartialInput, message);
                self.warnings.push(warning);
            }
            sources.push(file.source.clone());
        }

        // The user has chosen these files, so they outrank what is attached.
        input.attested.sources.splice(..0, sources);
    }

    /// Says whether the input is that image.
    fn give_attached(
        &mut self,
        attested: &AttestedImage,
        named: &NamedImage,
        input: &mut Input,
    ) -> bool {
        let place = &attested.source.report.name;
        if !named.is(attested) {
            let reason = if named.digests.is_empty() {
                format!(
                    "{} is another image by its name and tag, and gives no digest",
                    input.name
                )
            } else {
                format!("{} is another image, or another platform's", input.name)
            };
            self.warnings.push(refusal(place, &reason));
            return false;
        }

        let mut sources = input.attested.sources.iter();
        if sources.any(|source| source.report.location == attested.source.report.location) {
            return true;
        }
        input.attested.sources.push(attested.source.clone());
        input
            .attested
            .image_names
            .extend_from_slice(&attested.names);

        self.warnings.extend_from_slice(&attested.warnings);
        if !attested.has_vex {
            let message = format!("{place}: no VEX that counts is attached to it");
            let warning = Warning::new(WarningCode::NothingAttached, message);
            self.warnings.push(warning);
        } else if named.digests.is_empty() {
            self.warnings.push(no_digest_warning(&input.name, attested));
        }
        true
    }

    /// Fetches the first of an input's names that its registry has.
    fn find(&mut self, named: &NamedImage) -> Result<Rc<AttestedImage>> {
        let mut failure = error!("it does not say which registry has its image")
            .hint("name the image: --vex oci://REGISTRY/NAME:TAG");

        for reference in named.references()? {
            match self.fetch(&reference, named.choice(self.platform.clone())) {
                Err(error) if error.is(ErrorKind::NotFound) => failure = error,
                result => return result,
            }
        }
        Err(failure)
    }

    fn fetch(&mut self, reference: &Reference, choice: Choice) -> Result<Rc<AttestedImage>> {
        let key = (reference.clone(), choice);
        if let Some(attested) = self.fetched.get(&key) {
            return Ok(attested.clone());
        }

        let fetched = self.access.fetch(reference, &key.1)?;
        let verifier = self.verifier.as_ref();
        let attested = AttestedImage::read(reference, fetched, verifier, self.access.config)?;

        let attested = Rc::new(attested);
        self.fetched.insert(key, attested.clone());
        Ok(attested)
    }
}

impl WantedVex {
    fn take_from(selection: &mut SourceSelection) -> Result<Self> {
        let mut wanted = Self::default();

        for argument in std::mem::take(&mut selection.vex) {
            if argument.as_os_str() == "oci" {
                wanted.of_each_input = true;
            } else if let Some(reference) = Reference::from_argument(&argument)? {
                wanted.of_images.push(reference);
            } else {
                selection.vex.push(argument);
            }
        }
        Ok(wanted)
    }

    fn is_empty(&self) -> bool {
        !self.of_each_input && self.of_images.is_empty() && self.files.is_empty()
    }
}

fn no_digest_warning(input: &str, attested: &AttestedImage) -> Warning {
    let message = format!(
        "{input}: it gives no digest for its image, so it is taken to be {}, \
         which is wrong if the tag has moved since",
        attested.image.digest().short()
    );
    Warning::new(WarningCode::PartialInput, message)
}
