//! `vexary packages`: reads the inputs as an audit does, and stops there.

use super::Inputs;
use crate::error::Result;
use crate::model::Purl;
use crate::model::package_list::{InputPackages, PackageList};
use crate::model::report::{Warning, WarningCode};
use crate::parse::Limits;
use crate::schema::report_v1;

pub(crate) fn list(
    inputs: &Inputs,
    product: Option<&Purl>,
    limits: &Limits,
) -> Result<PackageList> {
    let mut list = PackageList {
        schema_version: report_v1::VERSION,
        inputs: Vec::new(),
        warnings: inputs.warnings.clone(),
    };

    for input in &inputs.list {
        let inventory = input.read(limits, product)?;
        list.inputs
            .push(InputPackages::new(&input.name, &inventory));

        if let Some(left_out) = &inventory.left_out {
            let message = format!("{}: {left_out}", input.name);
            list.warnings
                .push(Warning::new(WarningCode::PartialInput, message));
        }
    }
    Ok(list)
}
