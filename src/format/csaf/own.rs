//! What Vexary's own CSAF says in ways that the standard allows but does not define.
//!
//! `format::vex_output::csaf` writes these, and the reader here takes them back.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::model::{Identity, Purl, Selector};
use crate::parse::text::percent_decode;

/// The generator's name. In its documents, the date of a product's remarks is that of its status.
pub(crate) const GENERATOR: &str = "Vexary";

const BOM_REF_SCHEME: &str = "bom-ref:";

/// A bom-ref of no particular BOM, as one of a product's `x_generic_uris`.
pub(crate) fn bom_ref_uri(bom_ref: &str) -> String {
    let escaped = utf8_percent_encode(bom_ref, NON_ALPHANUMERIC);
    format!("{BOM_REF_SCHEME}{escaped}")
}

pub(super) fn read_bom_ref_uri(uri: &str) -> Option<Selector> {
    let id = percent_decode(uri.strip_prefix(BOM_REF_SCHEME)?).into_owned();
    (!id.is_empty()).then(|| Identity::Reference { id, bom: None }.into())
}

/// A purl that breaks a rule of its type is among the `x_generic_uris`.
pub(super) fn is_purl_uri(uri: &str) -> bool {
    Purl::has_scheme(uri)
}
