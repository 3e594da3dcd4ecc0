//! What Vexary's own CSAF says in ways that the standard allows but does not define.
//!
//! `format::vex_output::csaf` writes these, and the reader here takes them back.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::document::Tracking;
use crate::model::{Identity, Purl, Selector};
use crate::parse::text::percent_decode;

/// The generator's name. In its documents, the date of a product's remarks is that of its status.
pub(crate) const GENERATOR: &str = "Vexary";

const BOM_REF_SCHEME: &str = "bom-ref:";

pub(super) fn is_own_document(tracking: &Tracking) -> bool {
    let generator = tracking.generator.as_ref();
    generator.is_some_and(|generator| generator["engine"]["name"] == GENERATOR)
}

/// A bom-ref of no particular BOM, as one of a product's `x_generic_uris`.
pub(crate) fn bom_ref_uri(bom_ref: &str) -> String {
    let escaped = utf8_percent_encode(bom_ref, NON_ALPHANUMERIC);
    format!("{BOM_REF_SCHEME}{escaped}")
}

/// Reads a bom-ref, or a purl that breaks a rule of its type, which the field `purl` refuses.
pub(super) fn read_uri(
    uri: &str,
    select_purl: impl Fn(&str) -> Option<Selector>,
) -> Option<Selector> {
    if Purl::has_scheme(uri) {
        return select_purl(uri);
    }

    let id = percent_decode(uri.strip_prefix(BOM_REF_SCHEME)?).into_owned();
    (!id.is_empty()).then(|| Identity::Reference { id, bom: None }.into())
}
