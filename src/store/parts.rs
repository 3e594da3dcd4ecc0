//! Cuts a product's statements by its version into parts.

use std::collections::BTreeMap;

use crate::model::{Purl, Statement};

/// About how many statements a chunk holds.
pub(super) const CHUNK_STATEMENTS: usize = 256;

/// Neighbouring versions of a product share a part up to this size, since they compress well
/// together.
const SHARED_PART_STATEMENTS: usize = 128;

/// Some of one document's statements on one product.
pub(super) struct NewPart<'a> {
    pub statements: Vec<&'a Statement>,
    /// The product's versions, if every statement names one.
    pub versions: Option<Vec<String>>,
}

pub(super) fn cut_by_version(statements: Vec<&Statement>) -> Vec<NewPart<'_>> {
    if statements.len() <= CHUNK_STATEMENTS {
        return vec![NewPart {
            statements,
            versions: None,
        }];
    }

    let mut by_version: BTreeMap<Option<&str>, Vec<&Statement>> = BTreeMap::new();
    for statement in statements {
        let version = statement.product.purl().and_then(Purl::version);
        by_version.entry(version).or_default().push(statement);
    }

    let mut parts: Vec<NewPart> = Vec::new();
    for (version, statements) in by_version {
        if let Some(version) = version
            && let Some(NewPart {
                statements: shared,
                versions: Some(versions),
            }) = parts.last_mut()
            && shared.len() + statements.len() <= SHARED_PART_STATEMENTS
        {
            shared.extend(statements);
            versions.push(version.to_owned());
        } else {
            let versions = version.map(|version| vec![version.to_owned()]);
            parts.push(NewPart {
                statements,
                versions,
            });
        }
    }
    parts
}
