//! Reads the user's own `--vex` files into an index in memory, which ranks above every source.

use std::path::Path;

use super::selection::{SourceSelection, VexOrigin};
use crate::error::{Context, ErrorKind, Result};
use crate::model::Document;
use crate::model::report::{Warning, WarningCode};
use crate::parse::{Limits, text};
use crate::store::{Builder, Index};
use crate::{format, fs};

pub(super) struct OwnVex {
    pub index: Index,
    /// The arguments of `--vex`, as a report shows them.
    pub location: String,
    pub warnings: Vec<Warning>,
}

impl OwnVex {
    /// Gives `None` if there is no `--vex`.
    pub fn read(selection: &SourceSelection, limits: &Limits) -> Result<Option<Self>> {
        if selection.vex.is_empty() {
            return Ok(None);
        }

        let builder = Builder::in_memory();
        let mut warnings = Vec::new();
        for (file, origin) in selection.vex_files()? {
            warnings.extend(index_file(&file, origin, limits, &builder)?);
        }

        let arguments = selection.vex.iter();
        let arguments: Vec<String> = arguments.map(|path| path.display().to_string()).collect();
        Ok(Some(Self {
            index: builder.into_index()?,
            location: arguments.join(", "),
            warnings,
        }))
    }
}

fn index_file(
    file: &Path,
    origin: VexOrigin,
    limits: &Limits,
    builder: &Builder,
) -> Result<Vec<Warning>> {
    let name = file.display().to_string();
    let bytes =
        text::decompress(fs::read(file, limits.document())?, limits.document()).in_file(&name)?;
    let document = Document {
        name: name.clone(),
        ..Document::default()
    };

    let vex = match format::read_vex(&bytes, document).in_file(&name) {
        // A folder may hold other documents beside VEX.
        Err(error) if error.is(ErrorKind::Unrecognised) && origin == VexOrigin::InFolder => {
            return Ok(vec![Warning::new(
                WarningCode::UnreadFile,
                error.headline(),
            )]);
        }
        result => result?,
    };
    builder.add_statements(&vex.statements)?;

    let mut warnings = Vec::new();
    if let Some(first) = vex.unmatchable.first() {
        warnings.push(unmatchable_warning(&name, vex.unmatchable.len(), first));
    }
    if vex.enveloped {
        let message = format!("{name}: the attestation's signature was not verified");
        warnings.push(Warning::new(WarningCode::UnverifiedEnvelope, message));
    }
    Ok(warnings)
}

/// Says that a file or a source has statements whose products no component can match.
pub(super) fn unmatchable_warning(name: &str, count: usize, first: &str) -> Warning {
    let products = text::count(count, "product");
    let message = format!(
        "{name}: {products} cannot be matched, for want of a readable purl, bom-ref or hash \
         (the first is {first})"
    );
    Warning::new(WarningCode::UnmatchableProduct, message)
}
