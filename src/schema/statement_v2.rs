//! VEX statements as version 2 holds them: those of version 1, and the conditional ones.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::statement_table::Table;
use super::statement_v1;
use crate::ecosystem::Target;
use crate::error::{Error, Result, error};
use crate::model::{self, Cpe, PackageKind};

pub(crate) type StatementTable = Table<Document, Selector, Claim>;

#[derive(Serialize, Deserialize)]
pub(crate) struct Document {
    base: statement_v1::Document,
    advisory_title: Option<String>,
}

impl From<model::Document> for Document {
    fn from(mut document: model::Document) -> Self {
        Self {
            advisory_title: document.advisory_title.take(),
            base: document.into(),
        }
    }
}

impl From<Document> for model::Document {
    fn from(document: Document) -> Self {
        Self {
            advisory_title: document.advisory_title,
            ..document.base.into()
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Claim {
    base: statement_v1::Claim,
    review_by: Option<Date>,
}

impl TryFrom<model::Claim> for Claim {
    type Error = Error;

    fn try_from(mut claim: model::Claim) -> Result<Self> {
        Ok(Self {
            review_by: claim.review_by.take(),
            base: claim.try_into()?,
        })
    }
}

impl From<Claim> for model::Claim {
    fn from(claim: Claim) -> Self {
        Self {
            review_by: claim.review_by,
            ..claim.base.into()
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Selector {
    identity: Identity,
    versions: Option<String>,
    copy_ref: Option<String>,
    repeats_subcomponent: bool,
}

impl TryFrom<model::Selector> for Selector {
    type Error = Error;

    fn try_from(selector: model::Selector) -> Result<Self> {
        let model::Selector {
            identity,
            versions,
            copy_ref,
            repeats_subcomponent,
        } = selector;
        Ok(Self {
            identity: identity.try_into()?,
            versions,
            copy_ref,
            repeats_subcomponent,
        })
    }
}

impl TryFrom<Selector> for model::Selector {
    type Error = Error;

    fn try_from(selector: Selector) -> Result<Self> {
        let Selector {
            identity,
            versions,
            copy_ref,
            repeats_subcomponent,
        } = selector;
        Ok(Self {
            identity: identity.try_into()?,
            versions,
            copy_ref,
            repeats_subcomponent,
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Identity {
    Base(statement_v1::Identity),
    Cpe { cpe: String, has_purl: bool },
    Distro(DistroPackage),
}

impl TryFrom<model::Identity> for Identity {
    type Error = Error;

    fn try_from(identity: model::Identity) -> Result<Self> {
        Ok(match identity {
            model::Identity::Cpe { cpe, has_purl } => Self::Cpe {
                cpe: cpe.as_str().to_owned(),
                has_purl,
            },
            model::Identity::Distro(package) => Self::Distro((*package).into()),
            other => Self::Base(other.try_into()?),
        })
    }
}

impl TryFrom<Identity> for model::Identity {
    type Error = Error;

    fn try_from(identity: Identity) -> Result<Self> {
        Ok(match identity {
            Identity::Base(identity) => identity.into(),
            Identity::Cpe { cpe, has_purl } => {
                let cpe = Cpe::parse(&cpe).ok_or_else(|| error!("`{cpe}` is not a CPE"))?;
                Self::Cpe {
                    cpe: Box::new(cpe),
                    has_purl,
                }
            }
            Identity::Distro(package) => Self::Distro(Box::new(package.into())),
        })
    }
}

#[derive(Serialize, Deserialize)]
struct DistroPackage {
    distribution: String,
    release: String,
    stream: Option<String>,
    name: String,
    is_source: bool,
    module: Option<String>,
    version: Option<String>,
    architectures: Vec<String>,
}

impl From<model::DistroPackage> for DistroPackage {
    fn from(package: model::DistroPackage) -> Self {
        Self {
            distribution: package.distribution,
            release: package.target.release,
            stream: package.target.stream,
            name: package.name,
            is_source: package.kind == PackageKind::Source,
            module: package.module,
            version: package.version,
            architectures: package.architectures,
        }
    }
}

impl From<DistroPackage> for model::DistroPackage {
    fn from(package: DistroPackage) -> Self {
        Self {
            distribution: package.distribution,
            target: Target {
                release: package.release,
                stream: package.stream,
            },
            name: package.name,
            kind: if package.is_source {
                PackageKind::Source
            } else {
                PackageKind::Binary
            },
            module: package.module,
            version: package.version,
            architectures: package.architectures,
        }
    }
}
