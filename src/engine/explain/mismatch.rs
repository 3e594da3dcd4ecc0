//! The reasons for which a statement did not decide, and how a mismatch is put into words.

use crate::model::{
    Component, DistroPackage, Mismatch, OsPackage, Purl, Selector, Statement, Status,
};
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
    pub is_product_absent: bool,
}

impl MissReason {
    pub fn absent_product() -> Self {
        Self {
            is_product_absent: true,
            ..MissKind::OtherProduct.because("other product: it is not in this input")
        }
    }
}

impl MissKind {
    pub(super) fn because(self, text: impl Into<String>) -> MissReason {
        MissReason {
            kind: self,
            text: text.into(),
            is_product_absent: false,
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
        Mismatch::Release { stated, actual } => {
            MissKind::Qualifier.because(format!("about {stated}, and this is {actual}"))
        }
        Mismatch::Bom => MissKind::OtherProduct
            .because("other BOM: its link has another serial number or version"),
        Mismatch::OtherCopy => MissKind::OtherComponent
            .because("other component: it is about another copy of this package, by bom-ref"),
    }
}

/// For a distribution's status on this very package that another of its statuses took the place of.
pub(super) fn not_the_vendors_answer(
    statement: &Statement,
    stated: &DistroPackage,
    package: &OsPackage,
) -> MissReason {
    let release = stated.describe_release();
    if stated.target.stream.is_some() && package.streams.stated.is_none() {
        let own = package.describe_release();
        return MissKind::Qualifier.because(format!("about {release}, and this is {own}"));
    }

    match stated
        .version
        .as_deref()
        .filter(|_| statement.status() == Status::Fixed)
    {
        Some(fix) => {
            let fix = fix.trim_start_matches("0:");
            let installed = stated.version_of(package);
            MissKind::OtherVersion.because(format!(
                "fixed in {fix} on {release}, and this build is {installed}"
            ))
        }
        None => MissKind::Outranked.because(format!(
            "outranked: another status on {release} is more exact"
        )),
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
