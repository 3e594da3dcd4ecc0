//! The reasons for which a statement did not decide, and how a mismatch is put into words.

use crate::model::{Component, Mismatch, Purl, Selector};
use crate::parse::keyword;

keyword! {
    /// Why a statement did not decide. The closest misses come first.
    pub(crate) enum MissKind as "reason" {
        Uncovered = "one-path-not-covered",
        Outranked = "outranked",
        Older = "older",
        Policy = "policy",
        OutOfScope = "out-of-scope",
        OtherVulnerability = "other-vulnerability",
        Qualifier = "qualifier-differs",
        OtherVersion = "other-version",
        OtherComponent = "other-component",
        OtherProduct = "other-product",
    }
}

pub(super) struct MissReason {
    pub kind: MissKind,
    pub text: String,
}

impl MissKind {
    pub(super) fn because(self, text: impl Into<String>) -> MissReason {
        MissReason {
            kind: self,
            text: text.into(),
        }
    }
}

/// Says how a component differs from what a statement names.
pub(super) fn describe(
    mismatch: &Mismatch,
    stated: &Selector,
    component: &Component,
) -> MissReason {
    let actual = component.purl.as_ref();

    match mismatch {
        Mismatch::Package => {
            MissKind::OtherComponent.because(format!("other component: it lists {stated}"))
        }
        Mismatch::Version => MissKind::OtherVersion.because(other_version(stated, component)),
        Mismatch::Qualifier(key) => {
            let difference = contrast(
                stated.purl().and_then(|purl| purl.qualifier(key)),
                actual.and_then(|purl| purl.qualifier(key)),
            );
            MissKind::Qualifier.because(format!("qualifier differs: for `{key}` {difference}"))
        }
        Mismatch::Subpath => {
            let difference = contrast(
                stated.purl().and_then(Purl::subpath),
                actual.and_then(Purl::subpath),
            );
            MissKind::Qualifier.because(format!("subpath differs: {difference}"))
        }
        Mismatch::Bom => MissKind::OtherProduct
            .because("other BOM: its link has another serial number or version"),
        Mismatch::OtherCopy => MissKind::OtherComponent
            .because("other component: it is about another copy of this package, by bom-ref"),
    }
}

fn contrast(stated: Option<&str>, actual: Option<&str>) -> String {
    let stated = stated.unwrap_or("none");
    let actual = actual.unwrap_or("none");
    format!("it says {stated}, and the input has {actual}")
}

fn other_version(stated: &Selector, component: &Component) -> String {
    let in_purl = stated
        .purl()
        .and_then(|purl| purl.qualifier("vers").or(purl.version()));
    let versions = stated.versions.as_deref().or(in_purl).unwrap_or_default();

    let name = match &component.purl {
        Some(purl) => purl.label(),
        None => component.name.clone(),
    };
    let in_input = match component.full_version() {
        Some(version) => format!("has {version}"),
        None => "gives none (see --product)".to_owned(),
    };
    format!("other version: it is about {name} {versions}, and the input {in_input}")
}
