//! What the rules of OpenVEX, CSAF and CycloneDX share.

use std::ops::Range;

use crate::authoring::check::lint::Lint;
use crate::error::error;
use crate::format::{JsonKind, csaf};
use crate::model::problem::Code;
use crate::model::{Purl, Selector, Statement};
use crate::parse::tree::Node;

pub(super) const NO_REASON_HELP: &str = "add a justification, or say why in an impact statement";
pub(super) const NO_ACTION_HELP: &str = "say what users should do about it";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum VexFormat {
    OpenVex,
    Csaf,
    CycloneDx,
}

impl VexFormat {
    pub fn of(kind: JsonKind) -> Option<Self> {
        match kind {
            JsonKind::OpenVex => Some(Self::OpenVex),
            JsonKind::Csaf => Some(Self::Csaf),
            JsonKind::CycloneDx => Some(Self::CycloneDx),
            _ => None,
        }
    }

    /// Where a statement's status is written in the document that it was read from.
    pub fn status_span(self, root: &Node, statement: &Statement) -> Range<usize> {
        let status = self.status_node(root, statement.position as usize);
        status.unwrap_or(root).span.clone()
    }

    fn status_node<'a>(self, root: &'a Node<'a>, position: usize) -> Option<&'a Node<'a>> {
        match self {
            Self::OpenVex => root.items_of("statements").get(position)?.get("status"),
            Self::Csaf => {
                // The CSAF reader gives each vulnerability one position for each of its statuses.
                let per_vulnerability = csaf::STATUSES.len();
                let (status, _) = csaf::STATUSES[position % per_vulnerability];
                let vulnerability = root
                    .items_of("vulnerabilities")
                    .get(position / per_vulnerability)?;
                vulnerability.get("product_status")?.get(status)
            }
            Self::CycloneDx => {
                let vulnerability = root.items_of("vulnerabilities").get(position)?;
                vulnerability.get("analysis")?.get("state")
            }
        }
    }
}

/// Reports a product's id that starts like a purl, but cannot be read as one.
pub(super) fn check_purl(lint: &mut Lint, id: &Node) {
    let Some(text) = id.as_str() else {
        return;
    };
    if !text.starts_with("pkg:") || Selector::from_id(text).is_some() {
        return;
    }

    let error = match text.parse::<Purl>() {
        Err(error) => error,
        Ok(_) => error!("the `vers` range of `{text}` cannot be read"),
    };
    let help = error
        .hint_text()
        .unwrap_or("write it as vers:npm/>=1.0.0|<2.0.0");
    lint.error(
        Code::InvalidValue,
        id.span.clone(),
        error.cause_text(),
        help,
    );
}
