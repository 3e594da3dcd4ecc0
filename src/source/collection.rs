//! Indexes a folder or an archive, as whichever kind its content shows it to be.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use jiff::Timestamp;

use super::job::Job;
use super::{Container, vex_repository};
use crate::error::{Context, Error, Result, error, fail};
use crate::format::vex_repository::{INDEX, Index, MANIFEST};
use crate::format::{self, JsonKind, osv, zoi};
use crate::model::Dataset;
use crate::model::{Coverage, Document, Skipped};
use crate::parse::json::Json;
use crate::parse::{json, text, yaml};
use crate::store::Builder;
use crate::trust::DESCRIPTOR;
use crate::zoi::{Files, Registry};

/// The layouts that are told by one file, each with the folder that holds that file.
enum Layout {
    VexRepository(String, Index),
    Registry(String),
    /// OSV records and VEX documents, in any folders.
    Loose,
}

/// Looks in `subdirectory`, or else at the top and inside a single wrapping folder, as in GitHub's archives.
fn layout(container: &Container, subdirectory: Option<&str>) -> Result<Layout> {
    let (mut found, mut advisories, mut others) = (Layout::Loose, 0, 0);
    let is_root =
        |folder: &str| subdirectory.map_or(!folder.contains('/'), |wanted| folder == wanted);
    if container.folder().is_some_and(|root| {
        root.join(subdirectory.unwrap_or_default())
            .join(zoi::REPO_FILE)
            .exists()
    }) {
        return Ok(Layout::Registry(
            subdirectory.unwrap_or_default().to_owned(),
        ));
    }
    let has_own_index = container
        .folder()
        .is_some_and(|root| subdirectory.is_none() && root.join(INDEX).exists());
    container.each(|path, _, content| {
        let (folder, name) = path.rsplit_once('/').unwrap_or(("", path));
        if name == INDEX && is_root(folder) && (folder.is_empty() || !has_own_index) {
            let bytes = content()?.in_file(path)?;
            let text = text::decode(&bytes).in_file(path)?;
            let json = Json::new(&text)
                .and_then(|json| json.check_syntax().map(|()| json))
                .in_file(path)?;
            if json.has("packages") || json.has("updated_at") {
                found = Layout::VexRepository(folder.to_owned(), json.parse().in_file(path)?);
                return Ok(ControlFlow::Break(()));
            }
        } else if name == zoi::REPO_FILE && is_root(folder) {
            found = Layout::Registry(folder.to_owned());
        } else if zoi::is_advisory_name(name) {
            advisories += 1;
        } else if is_document(name)
            && ![zoi::ADVISORIES_FILE, zoi::PACKAGES_FILE].contains(&name)
            && !Registry::is_named_as_vex(path)
        {
            others += 1;
        }
        Ok(ControlFlow::Continue(()))
    })?;
    // With no `repo.yaml`, it is a registry only if that leaves nothing unread.
    let is_bare_registry = matches!(found, Layout::Loose) && advisories > 0 && others == 0;
    Ok(if is_bare_registry {
        Layout::Registry(subdirectory.unwrap_or_default().to_owned())
    } else {
        found
    })
}

/// What merely holds a source in `folder`, among other documents, must not pass for that source alone.
fn stray(folder: &str, path: &str) -> Option<Error> {
    let is_stray = below(folder, path).is_none()
        && is_document(path)
        && !path.ends_with(MANIFEST)
        && !is_hidden(path);
    is_stray.then(|| {
        error!("it holds several sources: `{folder}`, and `{path}` outside that")
            .hint("name each as a source of its own")
    })
}

fn is_hidden(path: &str) -> bool {
    path.split('/')
        .any(|part| part.starts_with('.') || part == "__MACOSX")
}

fn is_document(path: &str) -> bool {
    let lower = path.to_ascii_lowercase();
    [".json", ".openvex", ".vex"]
        .iter()
        .any(|ending| lower.ends_with(ending))
        || yaml::is_yaml_name(path)
        || super::is_archive_name(path)
}

pub(super) fn below<'a>(folder: &str, path: &'a str) -> Option<&'a str> {
    if folder.is_empty() {
        Some(path)
    } else {
        path.strip_prefix(folder)?.strip_prefix('/')
    }
}

/// Gives the time at which the publisher last changed it, if it says.
pub(super) fn index(
    container: &Container,
    subdirectory: Option<&str>,
    job: &Job,
    needs_index: bool,
    builder: &Builder,
) -> Result<Option<Timestamp>> {
    let layout = layout(container, subdirectory)?;
    if let (Layout::Registry(folder), None) = (&layout, subdirectory)
        && !folder.is_empty()
    {
        container
            .each(|path, _, _| stray(folder, path).map_or(Ok(ControlFlow::Continue(())), Err))?;
    }
    match layout {
        Layout::VexRepository(folder, index) => {
            let mut first_stray = None;
            let note = |path: &str| {
                first_stray = first_stray
                    .take()
                    .or_else(|| stray(&folder, path).filter(|_| subdirectory.is_none()))
            };
            vex_repository::index_documents(container, &folder, &index, builder, note)?;
            return first_stray.map_or(Ok(index.updated_at), Err);
        }
        _ if needs_index && !is_single_file(container)? => {
            let place = subdirectory.map_or("at its root".to_owned(), |folder| {
                format!("in its subdirectory `{folder}`")
            });
            fail!("the archive has no {INDEX} {place}")
        }
        Layout::Registry(folder) => index_registry(
            &Registry::open(
                registry_files(container, &folder)?,
                job.source.handle.as_deref().unwrap_or(&job.source.name),
            )?,
            job,
            builder,
        ),
        Layout::Loose => index_loose(container, subdirectory.unwrap_or_default(), builder),
    }?;
    Ok(None)
}

/// The specification allows a bare `gz`, `bz2` or `xz`, which can hold no more than one document.
fn is_single_file(container: &Container) -> Result<bool> {
    let mut is_single = false;
    container.each(|_, size, _| {
        is_single = size == u64::MAX;
        Ok(ControlFlow::Break(()))
    })?;
    Ok(is_single)
}

fn registry_files(container: &Container, folder: &str) -> Result<Files> {
    if let Some(root) = container.folder() {
        return Files::in_folder(
            &if folder.is_empty() {
                root.to_owned()
            } else {
                root.join(folder)
            },
            *container.limits(),
        );
    }
    let (mut files, mut total) = (BTreeMap::new(), 0);
    container.each(|path, size, content| {
        if let Some(path) = below(folder, path).filter(|path| Files::is_wanted(path, size)) {
            let content = content()?;
            total += content.as_ref().map_or(0, Vec::len) + path.len();
            container
                .limits()
                .document()
                .admit(total as u64)
                .during("the registry's files together")?;
            files.insert(path.to_owned(), content);
        }
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(Files::in_memory(files, *container.limits()))
}

pub(super) fn index_registry(registry: &Registry, job: &Job, builder: &Builder) -> Result<()> {
    let contents = registry.contents(&job.source.repos, None)?;
    builder.add_unmatchable(&contents.unmatchable);
    index_shard(contents.shard, job, builder)?;
    if registry.files.has(DESCRIPTOR) {
        let cause = "a published repository's shards are not read from an archive or git; name its folder or its URL";
        builder.skip(Skipped {
            message: format!("{DESCRIPTOR}: {cause}"),
            package: None,
        })?;
    }
    Ok(())
}

/// Data that is all unreadable must not replace a good copy.
pub(super) fn index_shard(shard: Dataset, job: &Job, builder: &Builder) -> Result<()> {
    let has_good_copy = job.previous.is_some_and(|stored| stored.is_remote);
    match shard
        .skipped
        .first()
        .filter(|_| has_good_copy && shard.advisories.is_empty() && shard.statements.is_empty())
    {
        Some(first) => fail!(
            "none of its records can be read; the first is {}",
            first.message
        ),
        None => builder.add_dataset(shard),
    }
}

fn read_loose(path: &str, bytes: &[u8]) -> Result<(Dataset, Vec<String>)> {
    if super::is_archive_name(path) && !bytes.trim_ascii_start().starts_with(b"{") {
        fail!("an archive inside a source is not opened; name it as a source of its own");
    }
    let text = text::decode(bytes)?;
    let of_records = |records: Vec<osv::Record>| {
        let mut coverage = Coverage::default();
        let advisories = records
            .into_iter()
            .map(|record| record.into_advisory(&mut coverage))
            .collect::<Result<_>>()?;
        Ok((
            Dataset {
                advisories,
                coverage,
                ..Dataset::default()
            },
            Vec::new(),
        ))
    };
    if zoi::is_advisory_name(path) {
        fail!(
            "an advisory outside a registry: there is no {}",
            zoi::REPO_FILE
        );
    }
    if yaml::is_yaml_name(path) && !text.trim_start().starts_with('{') {
        return of_records(vec![yaml::parse(&text)?]);
    }
    let json = Json::new(&text)?;
    match JsonKind::of(&json) {
        JsonKind::Osv => of_records(vec![json.parse()?]),
        JsonKind::OpenVex | JsonKind::Csaf | JsonKind::CycloneDx | JsonKind::Attestation => {
            let document = format::read_vex_json(
                &json,
                Document {
                    name: path.to_owned(),
                    ..Document::default()
                },
            )?;
            let mut shard = Dataset {
                statements: document.statements,
                ..Dataset::default()
            };
            crate::format::vex_repository::list_products(&mut shard);
            Ok((shard, document.unmatchable))
        }
        _ => json
            .check_syntax()
            .and(Err(error!("neither an OSV record nor a VEX document"))),
    }
}

fn index_loose(container: &Container, folder: &str, builder: &Builder) -> Result<()> {
    let is_single = container.folder().is_none() && is_single_file(container)?;

    let is_wanted = |path: &str| {
        is_single || below(folder, path).is_some_and(|path| is_document(path) && !is_hidden(path))
    };
    container.in_parallel(is_wanted, |path, content| {
        match content.and_then(|bytes| read_loose(path, &bytes)) {
            Ok((shard, unmatchable)) => {
                builder.add_unmatchable(&unmatchable);
                builder.add_dataset(shard)
            }
            Err(error) => builder.skip(Skipped {
                message: error.in_file(path).headline(),
                package: None,
            }),
        }
    })?;
    let summary = builder.summary();
    match summary.first_skipped {
        _ if summary.advisories + summary.statements + summary.unmatchable > 0 => Ok(()),
        Some(first) => fail!("none of its records can be read; the first is {first}"),
        None => Err(error!("it holds no advisories or VEX documents").hint(
            "a source is a VEX repository, a registry, a published repository or OSV records",
        )),
    }
}

/// What a small JSON file is, if it is one that points to data or that stands for a whole registry.
pub(super) fn pointer_kind(bytes: &[u8]) -> Option<JsonKind> {
    let kind = JsonKind::of(&json::Json::new(&text::decode(bytes).ok()?).ok()?);
    matches!(
        kind,
        JsonKind::Manifest
            | JsonKind::Descriptor
            | JsonKind::ZoiRegistries
            | JsonKind::ZoiPackages
            | JsonKind::Index
    )
    .then_some(kind)
}
