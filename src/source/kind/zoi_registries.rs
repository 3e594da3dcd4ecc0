//! Zoi's `registries.json`, which lists registries by handle. It holds no data itself, and links
//! to one registry's git repository.

use std::path::Path;

use super::interface::{JsonContent, JsonFile, Kind, Step};
use super::link::{Link, OnFailure, Target};
use crate::config::Source;
use crate::error::{Context, ErrorKind, Result, error};
use crate::format::JsonKind;
use crate::format::zoi::Registries;
use crate::fs;
use crate::source::job::Job;
use crate::source::transport::git::Remote;

pub(super) struct ZoiRegistries;

impl Kind for ZoiRegistries {
    fn claim_json(&self, job: &Job, file: &JsonFile) -> Result<Option<JsonContent>> {
        if file.kind != JsonKind::ZoiRegistries {
            return Ok(None);
        }

        let remote = find_remote(job.source, file).in_file(file.name)?;
        let on_failure = OnFailure::ReportIn(file.name.to_owned());
        let link = Link::to(Target::Git(remote)).on_failure(on_failure);
        Ok(Some(JsonContent::Pointer(Step::Follow(link))))
    }
}

fn find_remote(source: &Source, file: &JsonFile) -> Result<Remote> {
    let listed = Registries::read(file.json)?;
    let handles: Vec<&str> = listed.registries.keys().map(String::as_str).collect();
    let handle = choose_handle(source, &handles)?;
    let entry = &listed.registries[handle];

    let is_local = file.route.is_none();
    let url = if is_local && entry.git.starts_with('.') {
        let folder = fs::folder_of(Path::new(&source.location));
        folder.join(&entry.git).display().to_string()
    } else {
        entry.git.clone()
    };

    Ok(Remote {
        url,
        branch: source.branch.clone().or_else(|| entry.branch.clone()),
        may_be_local: is_local,
        handle: Some(handle.to_owned()),
    })
}

/// The handle that the user chose. If they chose none, the source's name or else the only handle.
fn choose_handle<'a>(source: &Source, handles: &[&'a str]) -> Result<&'a str> {
    let chosen = source.chosen_handle();
    let wanted = chosen.unwrap_or(&source.name);

    if let Some(handle) = handles.iter().find(|own| own.eq_ignore_ascii_case(wanted)) {
        return Ok(handle);
    }
    if let [only] = handles
        && chosen.is_none()
    {
        return Ok(only);
    }

    let known = handles.join(", ");
    Err(error!("it lists no registry `{wanted}`, only: {known}")
        .hint("choose one with --handle")
        .of_kind(ErrorKind::Unrecognised))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Origin;

    fn choose(location: &str, handles: &[&'static str]) -> Result<&'static str> {
        choose_handle(&Source::new("ours", location, Origin::Configured), handles)
    }

    #[test]
    fn the_default_is_the_sources_name_or_the_only_registry() {
        assert_eq!(choose("r.json", &["other", "Ours"]).unwrap(), "Ours");
        assert_eq!(choose("r.json", &["other"]).unwrap(), "other");
    }

    #[test]
    fn a_chosen_handle_must_be_listed() {
        let error = choose("r.json#main", &["other"]).unwrap_err();
        assert_eq!(error.headline(), "it lists no registry `main`, only: other");
    }
}
