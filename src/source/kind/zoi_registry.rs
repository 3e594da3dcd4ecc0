//! A Zoi registry in a folder or an archive, which is told by its `repo.yaml`. `crate::zoi` reads
//! the registry; this file finds it and indexes the result. For one in git, see `zoi_git`.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use jiff::Timestamp;

use super::collection::{Collection, below, is_document, split_path, unfollowed_link};
use super::interface::{Fit, Kind, Layout};
use crate::error::{Context, Result};
use crate::format::zoi::{ADVISORIES_FILE, PACKAGES_FILE, REPO_FILE, is_advisory_name};
use crate::model::Skipped;
use crate::parse::Limits;
use crate::source::job::Job;
use crate::source::transport::archive::{Container, Content};
use crate::store::Builder;
use crate::trust::DESCRIPTOR;
use crate::zoi::{Files, Registry};

pub(super) struct ZoiRegistry;

impl Kind for ZoiRegistry {
    fn layout(&self, collection: &Collection) -> Option<Box<dyn Layout>> {
        let chosen = collection.chosen_folder();
        let is_certain = collection
            .container
            .folder()
            .is_some_and(|folder| folder.join(chosen).join(REPO_FILE).exists());

        Some(Box::new(RegistryLayout {
            is_certain,
            ..RegistryLayout::default()
        }))
    }
}

#[derive(Default)]
struct RegistryLayout {
    /// A folder on disk with `repo.yaml` at its top is a registry, whatever else it holds.
    is_certain: bool,
    /// The folder in which a `repo.yaml` was seen.
    root: Option<String>,
    has_advisories: bool,
    /// Whether there are documents that a registry would leave unread.
    has_other_documents: bool,
}

impl Layout for RegistryLayout {
    fn observe(&mut self, collection: &Collection, path: &str, _content: Content) -> Result<()> {
        let (folder, name) = split_path(path);
        if name == REPO_FILE && collection.may_be_root(folder) {
            self.root = Some(folder.to_owned());
        } else if is_advisory_name(name) {
            self.has_advisories = true;
        } else if is_other_document(path, name) && !collection.may_be_index(folder, name) {
            self.has_other_documents = true;
        }
        Ok(())
    }

    fn fit(&self) -> Fit {
        // With no `repo.yaml`, the files are a registry only if that leaves nothing unread.
        let has_only_advisories = self.has_advisories && !self.has_other_documents;

        if self.is_certain {
            Fit::Certain
        } else if self.root.is_some() || has_only_advisories {
            Fit::Possible
        } else {
            Fit::No
        }
    }

    fn index(
        &self,
        job: &Job,
        collection: &Collection,
        builder: &Builder,
    ) -> Result<Option<Timestamp>> {
        let root = self.root.as_deref().unwrap_or(collection.chosen_folder());
        check_holds_nothing_else(collection, root)?;
        collection.check_needs_no_index()?;

        let files = registry_files(&collection.container, root)?;
        let registry = Registry::open(files, job.source.handle_or_name())?;
        index_registry(job, &registry, builder)?;

        collection
            .container
            .each_folder_link(|link| match below(root, link.path) {
                Some(path) if registry.reads_below(path, &job.source.repos) => {
                    builder.skip(unfollowed_link(path))
                }
                _ => Ok(()),
            })?;
        Ok(None)
    }
}

fn is_other_document(path: &str, name: &str) -> bool {
    is_document(name)
        && ![ADVISORIES_FILE, PACKAGES_FILE].contains(&name)
        && !Registry::is_named_as_vex(path)
}

fn check_holds_nothing_else(collection: &Collection, root: &str) -> Result<()> {
    if root == collection.chosen_folder() {
        return Ok(());
    }
    collection.container.each(|path, _, _| {
        collection.check_belongs_to(root, path)?;
        Ok(ControlFlow::Continue(()))
    })
}

fn registry_files(container: &Container, root: &str) -> Result<Files> {
    let limits = *container.limits();
    match container.folder() {
        Some(folder) if root.is_empty() => Files::in_folder(folder, limits),
        Some(folder) => Files::in_folder(&folder.join(root), limits),
        None => read_into_memory(container, root),
    }
}

/// An archive can only be streamed, and a registry's files refer to each other.
fn read_into_memory(archive: &Container, root: &str) -> Result<Files> {
    let mut files = BTreeMap::new();
    let mut total_size = 0;

    archive.each(|path, size, content| {
        if let Some(path) = below(root, path)
            && Files::is_wanted(path, size)
        {
            // A link has no size. If the registry may never ask for it, it fails only when asked.
            let content = match content() {
                Err(refusal) if size.is_none() && !is_always_read(path) => Err(refusal),
                content => content?,
            };
            total_size += content.as_ref().map_or(0, Vec::len) + path.len();
            check_total_size(total_size as u64, archive.limits())?;
            files.insert(path.to_owned(), content);
        }
        Ok(ControlFlow::Continue(()))
    })?;

    Ok(Files::in_memory(files, *archive.limits()))
}

fn is_always_read(path: &str) -> bool {
    path == REPO_FILE || is_advisory_name(path) || Registry::is_named_as_vex(path)
}

/// Bounds the memory that a registry's files take.
pub(super) fn check_total_size(size: u64, limits: &Limits) -> Result<()> {
    let limit = limits.document();
    limit.check(size).during("the registry's files together")
}

pub(super) fn index_registry(job: &Job, registry: &Registry, builder: &Builder) -> Result<()> {
    let contents = registry.contents(&job.source.repos, None)?;
    builder.add_unmatchable(&contents.unmatchable);
    job.index_whole_dataset(contents.dataset, builder)?;

    if registry.files.has(DESCRIPTOR) {
        builder.skip(Skipped {
            message: format!(
                "{DESCRIPTOR}: a published repository's shards are not read from an archive or \
                 git; name its folder or its URL"
            ),
            package: None,
        })?;
    }
    Ok(())
}
