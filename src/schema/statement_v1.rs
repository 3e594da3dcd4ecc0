//! VEX statements as version 1 of the store and of the shards holds them.
//!
//! Version 1 cannot say a [conditional](model::Statement::is_conditional) statement. The conversions
//! refuse one, so that its condition can never be dropped by mistake.

use serde::{Deserialize, Serialize};

use super::statement_table::Table;
use super::words_v1::{Justification, Status};
use crate::error::{Error, Result, error};
use crate::model::{self, Purl};

pub(crate) type StatementTable = Table<Document, Selector, Claim>;

fn has_condition() -> Error {
    error!("a statement has a condition that version 1 of the format cannot say")
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Document {
    tier: u16,
    origin: Option<String>,
    name: String,
    author: Option<String>,
}

impl From<model::Document> for Document {
    fn from(document: model::Document) -> Self {
        Self {
            tier: document.tier,
            origin: document.origin,
            name: document.name,
            author: document.author,
        }
    }
}

impl From<Document> for model::Document {
    fn from(document: Document) -> Self {
        Self {
            tier: document.tier,
            origin: document.origin,
            name: document.name,
            author: document.author,
            advisory_title: None,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Claim {
    status: Status,
    justification: Option<Justification>,
    impact: Option<String>,
    action: Option<String>,
}

impl TryFrom<model::Claim> for Claim {
    type Error = Error;

    fn try_from(claim: model::Claim) -> Result<Self> {
        let model::Claim {
            status,
            justification,
            impact,
            action,
            review_by: None,
        } = claim
        else {
            return Err(has_condition());
        };

        Ok(Self {
            status: status.into(),
            justification: justification.map(Into::into),
            impact,
            action,
        })
    }
}

impl From<Claim> for model::Claim {
    fn from(claim: Claim) -> Self {
        Self {
            status: claim.status.into(),
            justification: claim.justification.map(Into::into),
            impact: claim.impact,
            action: claim.action,
            review_by: None,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Selector {
    identity: Identity,
    versions: Option<String>,
    twin: Option<String>,
}

impl TryFrom<model::Selector> for Selector {
    type Error = Error;

    fn try_from(selector: model::Selector) -> Result<Self> {
        let model::Selector {
            identity,
            versions,
            copy_ref,
            repeats_subcomponent: false,
        } = selector
        else {
            return Err(has_condition());
        };

        Ok(Self {
            identity: identity.try_into()?,
            versions,
            twin: copy_ref,
        })
    }
}

impl TryFrom<Selector> for model::Selector {
    type Error = Error;

    fn try_from(selector: Selector) -> Result<Self> {
        Ok(Self {
            identity: selector.identity.into(),
            versions: selector.versions,
            copy_ref: selector.twin,
            repeats_subcomponent: false,
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Identity {
    Purl(Purl),
    Reference { id: String, bom: Option<BomId> },
    Hash(String),
}

impl TryFrom<model::Identity> for Identity {
    type Error = Error;

    fn try_from(identity: model::Identity) -> Result<Self> {
        match identity {
            model::Identity::Purl(purl) => Ok(Self::Purl(purl)),
            model::Identity::Reference { id, bom } => Ok(Self::Reference {
                id,
                bom: bom.map(Into::into),
            }),
            model::Identity::Hash(digest) => Ok(Self::Hash(digest)),
            model::Identity::Cpe { .. } | model::Identity::Distro(_) => Err(has_condition()),
        }
    }
}

impl From<Identity> for model::Identity {
    fn from(identity: Identity) -> Self {
        match identity {
            Identity::Purl(purl) => Self::Purl(purl),
            Identity::Reference { id, bom } => Self::Reference {
                id,
                bom: bom.map(Into::into),
            },
            Identity::Hash(digest) => Self::Hash(digest),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct BomId {
    serial: String,
    version: u64,
}

impl From<model::BomId> for BomId {
    fn from(bom: model::BomId) -> Self {
        Self {
            serial: bom.serial,
            version: bom.version,
        }
    }
}

impl From<BomId> for model::BomId {
    fn from(bom: BomId) -> Self {
        Self {
            serial: bom.serial,
            version: bom.version,
        }
    }
}
