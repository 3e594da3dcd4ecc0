//! Zoi's `packages.json`: one file that holds a registry's packages and their advisories.

use super::interface::{JsonContent, JsonFile, Kind};
use crate::error::{Context, Result};
use crate::format::JsonKind;
use crate::source::job::{Job, Update};
use crate::store::Provenance;
use crate::zoi;

pub(super) struct ZoiPackages;

impl Kind for ZoiPackages {
    fn claim_json(&self, job: &Job, file: &JsonFile) -> Result<Option<JsonContent>> {
        if file.kind != JsonKind::ZoiPackages {
            return Ok(None);
        }
        let update = index(job, file).in_file(file.name)?;
        Ok(Some(JsonContent::Data(Box::new(update))))
    }
}

fn index(job: &Job, file: &JsonFile) -> Result<Update> {
    let handle = job.source.chosen_handle().unwrap_or(&job.source.name);
    let dataset = zoi::read_packages_file(file.json, handle)?;

    let builder = job.new_builder();
    job.index_whole_dataset(dataset, &builder)?;
    Ok(Update::built(builder, Provenance::default()))
}
