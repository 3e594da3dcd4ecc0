//! Reads the input that decisions are carried forward from, and finds which version it is.

use crate::app::Inputs;
use crate::app::triage::items::ReadInput;
use crate::app::triage::session::{Session, read_inputs};
use crate::collections::Set;
use crate::error::{Result, error};
use crate::model::{Component, Purl};

/// Reads the old version's inputs. If the new ones needed `--product`, these may need one too:
/// `old_product`, or else the only other version of the product that has statements.
pub(crate) fn read_old_version(
    session: &Session,
    inputs: &Inputs,
    old_product: Option<&Purl>,
    new_product: Option<&Purl>,
) -> Result<Vec<ReadInput>> {
    let config = session.opened.config;
    let read = read_inputs(inputs, old_product, config)?;

    match new_product {
        Some(new) if old_product.is_none() && !names_a_version_of(&read, new) => {
            let old = only_other_version(session, new)?;
            read_inputs(inputs, Some(old), config)
        }
        _ => Ok(read),
    }
}

fn names_a_version_of(inputs: &[ReadInput], product: &Purl) -> bool {
    let components = inputs.iter().flat_map(|input| &input.inventory.components);
    let mut purls = components.filter_map(Component::versioned_purl);
    purls.any(|purl| purl.key() == product.key() && purl.version().is_some())
}

fn only_other_version<'a>(session: &'a Session, new: &Purl) -> Result<&'a Purl> {
    let statements = session.own.all().iter();
    let versions: Set<&Purl> = statements
        .filter_map(|statement| statement.product.purl())
        .filter(|purl| purl.key() == new.key() && *purl != new)
        .collect();

    match Vec::from_iter(versions)[..] {
        [only] => Ok(only),
        _ => Err(
            error!("the old input does not tell which version of the product it is")
                .hint("name it with --old-product PURL"),
        ),
    }
}
