//! A copy of a provider's files on disk.
//!
//! Every document in the folder is read, whether or not it is listed, as in any other folder. What
//! the provider's layout adds is hash files, signatures, deletions and an archive.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::archive::archive_named_in;
use super::verifier::{Beside, Verifier};
use super::web;
use crate::collections::Set;
use crate::error::{Context, Result};
use crate::format::csaf::provider::{
    CHANGES, DELETIONS, Directory, INDEX, LATEST_ARCHIVE, METADATA, Metadata, WELL_KNOWN_FOLDER,
    WELL_KNOWN_METADATA, is_distribution_file,
};
use crate::format::{vex_repository, zoi};
use crate::fs;
use crate::model::Skipped;
use crate::parse::json::{self, Json};
use crate::parse::text;
use crate::source::job::{Job, Update};
use crate::source::kind::collection::{is_document, is_hidden, split_path};
use crate::source::kind::loose;
use crate::source::openpgp::Signed;
use crate::source::transport::archive::Container;
use crate::store::{Builder, Provenance};

/// A folder that is a VEX repository or a registry stays one, whatever else it holds.
pub(super) fn is_copy(job: &Job, folder: &Path) -> bool {
    let other_kinds = [vex_repository::INDEX, zoi::REPO_FILE];
    if other_kinds.iter().any(|name| folder.join(name).exists()) {
        return false;
    }

    metadata_file(folder).is_some()
        || read_lists(job, folder).is_ok_and(|directory| !directory.documents.is_empty())
}

/// Whether metadata in this folder is part of a copy, and not only a pointer to the web. A
/// directory's lists or a feed would then be beside it, or in a folder beside it.
pub(super) fn has_lists(folder: &Path) -> bool {
    let is_near = |below: &Path| below == folder || below.parent() == Some(folder);
    let files = fs::walk(folder, &is_near).unwrap_or_default();

    files
        .iter()
        .filter_map(|file| file.file_name())
        .any(|name| {
            name == CHANGES || name == INDEX || name.to_string_lossy().contains("feed-tlp-")
        })
}

fn metadata_file(folder: &Path) -> Option<PathBuf> {
    [METADATA, WELL_KNOWN_METADATA]
        .iter()
        .map(|name| folder.join(name))
        .find(|file| file.is_file())
}

pub(super) fn update(job: &Job, folder: &Path) -> Result<Update> {
    // A walk passes hidden folders over, and a copy of a whole site has its documents in one.
    let mut roots = vec![folder.to_owned()];
    roots.extend(Some(folder.join(WELL_KNOWN_FOLDER)).filter(|root| root.is_dir()));
    let mut files = Vec::new();
    for root in &roots {
        files.extend(fs::walk(root, &|_| true)?);
    }

    let builder = job.new_builder();
    let reader = Reader {
        job,
        folder,
        builder: &builder,
        verifier: Verifier::new(job, || read_keys(job, folder, &files))?,
        deleted: deleted_files(job, &files)?,
        loose_names: Mutex::default(),
        archived_names: Mutex::default(),
    };

    let archives = archives_among(job, &files)?;
    for root in &roots {
        reader
            .index_folder(root, &archives)
            .during(folder.display())?;
    }
    for archive in &archives {
        reader.index_archive(archive).during(archive.display())?;
    }
    loose::check_has_data(&builder).during(folder.display())?;
    reader.note_absent_documents(&files)?;

    let provenance = Provenance {
        verified: reader.verifier.is_pinned(),
        ..Provenance::default()
    };
    drop(reader);
    Ok(Update::built(builder, provenance))
}

fn read_lists(job: &Job, folder: &Path) -> Result<Directory> {
    type AddList = fn(&mut Directory, &[u8]) -> Result<()>;
    const LISTS: [(&str, AddList); 3] = [
        (CHANGES, Directory::add_changes),
        (INDEX, Directory::add_index),
        (DELETIONS, Directory::add_deletions),
    ];

    let mut directory = Directory::default();
    for (name, add) in LISTS {
        let file = folder.join(name);
        if let Some(list) = fs::optional(fs::read(&file, job.limits().document()))? {
            add(&mut directory, &list).in_file(file.display())?;
        }
    }
    Ok(directory)
}

fn deleted_files(job: &Job, files: &[PathBuf]) -> Result<Set<PathBuf>> {
    let mut deleted = Set::default();
    for list in files.iter().filter(|file| file.ends_with(DELETIONS)) {
        let folder = fs::folder_of(list);
        let directory = read_lists(job, folder)?;
        deleted.extend(directory.deleted.iter().map(|path| folder.join(path)));
    }
    Ok(deleted)
}

fn archives_among(job: &Job, files: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut archives = Vec::new();
    for pointer in files.iter().filter(|file| file.ends_with(LATEST_ARCHIVE)) {
        let content = fs::read(pointer, job.limits().manifest())?;
        let archive = archive_named_in(&content).map(|name| pointer.with_file_name(name));
        archives.extend(archive.filter(|archive| archive.is_file()));
    }
    Ok(archives)
}

/// Each key that the metadata names is taken from the copy if that has a file of its name.
fn read_keys(job: &Job, folder: &Path, files: &[PathBuf]) -> Vec<Result<Vec<u8>>> {
    let limit = job.limits().manifest();
    let Some(file) = folder.ancestors().find_map(metadata_file) else {
        return Vec::new();
    };
    let metadata = fs::read(&file, limit).and_then(|bytes| json::read::<Metadata>(&bytes));
    let metadata = match metadata.in_file(file.display()) {
        Ok(metadata) => metadata,
        Err(error) => return vec![Err(error)],
    };

    let read_key = |url: &str| {
        let (_, name) = split_path(url);
        match files.iter().find(|file| file.ends_with(name)) {
            Some(file) => fs::read(file, limit),
            None => job.client.bytes(&web::resolve(url, None)?, limit),
        }
    };
    metadata.key_urls().map(read_key).collect()
}

struct Reader<'a> {
    job: &'a Job<'a>,
    folder: &'a Path,
    builder: &'a Builder,
    verifier: Verifier<'a>,
    deleted: Set<PathBuf>,
    /// The documents that are in the folder itself, which outdate those of an archive.
    loose_names: Mutex<Set<PathBuf>>,
    /// The file names of the archives' documents. An archive may have other folders than its lists.
    archived_names: Mutex<Set<String>>,
}

impl Reader<'_> {
    fn index_folder(&self, root: &Path, archives: &[PathBuf]) -> Result<()> {
        let is_wanted = |path: &str| {
            let file = root.join(path);
            is_published(path) && !self.deleted.contains(&file) && !archives.contains(&file)
        };
        self.container(root)
            .in_parallel(is_wanted, |path, content| {
                self.index_file(root.join(path), content)
            })
    }

    fn index_file(&self, file: PathBuf, content: Result<Vec<u8>>) -> Result<()> {
        let path = &fs::relative(self.folder, &file);
        if let Ok(bytes) = &content {
            let proofs = self.verifier.fetch_proofs(&Beside::Local(&file))?;
            match self.verifier.check(Signed::Bytes(bytes), &proofs) {
                // Metadata and feeds are not signed.
                Err(_) if leads_to_documents(bytes) => return Ok(()),
                checked => checked.in_file(path)?,
            }
        }

        loose::index_file(path, content, self.job.limits(), self.builder)?;
        let names = self.loose_names.lock();
        names.unwrap_or_else(PoisonError::into_inner).insert(file);
        Ok(())
    }

    fn index_archive(&self, archive: &Path) -> Result<()> {
        let proofs = self.verifier.fetch_proofs(&Beside::Local(archive))?;
        self.verifier.check(Signed::File(archive), &proofs)?;

        let directory = fs::folder_of(archive);
        let loose_names = self.loose_names.lock();
        let loose_names = loose_names.unwrap_or_else(PoisonError::into_inner);
        let is_wanted = |path: &str| {
            let file = directory.join(path);
            is_published(path) && !self.deleted.contains(&file) && !loose_names.contains(&file)
        };

        self.container(archive)
            .in_parallel(is_wanted, |path, content| {
                let name = fs::relative(self.folder, &directory.join(path));
                loose::index_file(&name, content, self.job.limits(), self.builder)?;

                let archived = self.archived_names.lock();
                let mut archived = archived.unwrap_or_else(PoisonError::into_inner);
                archived.insert(split_path(path).1.to_owned());
                Ok(())
            })
    }

    /// A copy that lacks some of what it lists must not pass for a whole one.
    fn note_absent_documents(&self, files: &[PathBuf]) -> Result<()> {
        let archived = self.archived_names.lock();
        let archived = archived.unwrap_or_else(PoisonError::into_inner);
        let lists = files
            .iter()
            .filter(|it| it.ends_with(CHANGES) || it.ends_with(INDEX));

        for folder in lists
            .map(|list| fs::folder_of(list))
            .collect::<BTreeSet<_>>()
        {
            let mut absent = Vec::new();
            for path in read_lists(self.job, folder)?.documents.into_keys() {
                let file = folder.join(&path);
                if !file.exists() && !archived.contains(split_path(&path).1) {
                    absent.push(fs::relative(self.folder, &file));
                }
            }

            if let Some(first) = absent.first() {
                let documents = text::count(absent.len(), "listed document");
                self.builder.skip(Skipped {
                    message: format!("{documents} that this copy lacks; the first is {first}"),
                    package: None,
                })?;
            }
        }
        Ok(())
    }

    fn container(&self, path: &Path) -> Container {
        Container::new(path, &path.display().to_string(), *self.job.limits())
    }
}

fn is_published(path: &str) -> bool {
    is_document(path) && !is_hidden(path)
}

fn leads_to_documents(bytes: &[u8]) -> bool {
    text::parse_with(bytes, |text| Ok(is_distribution_file(&Json::new(text)?))).unwrap_or(false)
}
