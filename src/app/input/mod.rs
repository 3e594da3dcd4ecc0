//! Gathers what is to be audited: files, folders, purls, standard input and installed packages.
//!
//! This is the I/O around the `input` module, which knows the formats.

mod disk;
mod folder;
mod zoi_stores;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::attested::Attested;
use crate::collections::Set;
use crate::error::{Context, Error, Result};
use crate::model::report::{SourceReport, Warning, WarningCode};
use crate::model::{Inventory, Purl};
use crate::parse::Limits;
use crate::{fs, input};
use disk::Disk;

/// One thing to audit.
pub(crate) struct Input {
    /// What the report calls it.
    pub name: String,
    /// Which argument it came from, counted from 1. All inputs from one folder share a number.
    pub argument: usize,
    pub attested: Attested,
    content: Content,
    /// What `--distro` says.
    distro: Option<String>,
}

enum Content {
    /// A file is read only when its turn comes, so that a thousand need not be in memory at once.
    File(PathBuf),
    /// These are never decompressed, so that an upload cannot grow past the server's limit.
    Bytes(Vec<u8>),
    Inventory(Box<Inventory>),
}

impl Input {
    /// The input's bytes, if it is a document. They are decompressed if need be.
    pub fn bytes(&self, limits: &Limits) -> Result<Option<Cow<'_, [u8]>>> {
        Ok(match &self.content {
            Content::File(path) => Some(fs::read_unpacked(path, limits.document())?.into()),
            Content::Bytes(bytes) => Some(bytes.into()),
            Content::Inventory(_) => None,
        })
    }

    /// Reads the input. If there is a `product`, that becomes its root.
    pub fn read(&self, limits: &Limits, product: Option<&Purl>) -> Result<Cow<'_, Inventory>> {
        let mut inventory = match &self.content {
            _ if let Some(verified) = &self.attested.sbom => Cow::Borrowed(verified),
            Content::File(path) => Cow::Owned(input::read_file(path, &Disk, limits)?),
            Content::Bytes(_) => {
                let bytes = self.bytes(limits)?.unwrap_or_default();
                Cow::Owned(input::read_input(&self.name, &bytes).in_file(&self.name)?)
            }
            Content::Inventory(inventory) => Cow::Borrowed(inventory.as_ref()),
        };

        if let Some(distro) = &self.distro {
            inventory.to_mut().assume_system(distro);
        }
        if let Some(product) = product {
            inventory.to_mut().name_root(product);
        }
        if !self.attested.image_names.is_empty() {
            let names = self.attested.image_names.clone();
            inventory.to_mut().root_mut().name_image(names);
        }
        Ok(inventory)
    }
}

/// The inputs of one audit, in the order given. Each `add_…` call counts as one argument.
#[derive(Default)]
pub(crate) struct Inputs {
    pub list: Vec<Input>,
    /// One warning for each file in a folder that ought to be audited and cannot be read.
    pub warnings: Vec<Warning>,
    /// Which of those warnings would go if a path were named, by the path with its links resolved.
    passed_over: Vec<(PathBuf, Warning)>,
    named_paths: Set<PathBuf>,
    arguments: usize,
}

impl Inputs {
    /// The paths of the inputs that are regular files.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.list.iter().filter_map(|input| match &input.content {
            Content::File(path) => Some(path.as_path()),
            _ => None,
        })
    }

    /// Names the operating system of the inputs so far, for those that do not.
    pub fn assume_distro(&mut self, distro: &str) {
        for input in &mut self.list {
            input.distro = Some(distro.to_owned());
        }
    }

    /// Adds a document. Its content can never cause anything else to be read: no file and no URL.
    pub fn add_bytes(&mut self, name: &str, bytes: Vec<u8>) {
        self.arguments += 1;
        self.push(name.to_owned(), Content::Bytes(bytes));
    }

    pub fn add_purls(&mut self, purls: impl IntoIterator<Item = Purl>) {
        self.add_inventory("purls", input::from_purls(purls));
    }

    /// Adds the current version of each package in Zoi's user, system and project stores.
    pub fn add_installed_zoi_packages(&mut self, limits: &Limits) -> Result<()> {
        let manifests = zoi_stores::current_manifests(limits)?;
        self.add_inventory("zoi-installed", input::read_zoi_manifests(&manifests)?);
        Ok(())
    }

    /// Adds a file, a pipe, or every input in a folder.
    pub fn add_path(&mut self, path: &Path, limits: &Limits) -> Result<()> {
        self.arguments += 1;
        let metadata = std::fs::metadata(path)
            .in_file(path.display())
            .map_err(|error| hint_at_image(error, path))?;

        if metadata.is_dir() {
            self.push_folder(path, limits)?;
        } else if metadata.is_file() {
            self.push_file(path.to_owned());
        } else {
            // A pipe can be read only once, so its bytes are kept.
            let name = path.display().to_string();
            let bytes = fs::read_unpacked(path, limits.document())?;
            self.push(name, Content::Bytes(bytes));
        }

        self.named_paths.extend(path.canonicalize().ok());
        for (passed_over, warning) in &self.passed_over {
            if self.named_paths.contains(passed_over) {
                self.warnings.retain(|other| other != warning);
            }
        }
        Ok(())
    }

    pub fn add_inventory(&mut self, name: &str, inventory: Inventory) {
        self.arguments += 1;
        self.push(name.to_owned(), Content::Inventory(Box::new(inventory)));
    }

    /// Adds the named inventories that one argument stands for, and gives their inputs.
    pub fn add_inventories(&mut self, inventories: Vec<(String, Inventory)>) -> &mut [Input] {
        self.arguments += 1;
        let first = self.list.len();

        for (name, inventory) in inventories {
            self.push(name, Content::Inventory(Box::new(inventory)));
        }
        &mut self.list[first..]
    }

    /// The attestations of all inputs, as a report lists them among its sources.
    pub fn describe_attested(&self) -> Vec<SourceReport> {
        let sources = self.list.iter().flat_map(|input| &input.attested.sources);
        let mut seen = Set::default();

        sources
            .filter(|source| seen.insert((&source.report.name, &source.report.signed_by)))
            .map(|source| source.report.clone())
            .collect()
    }

    fn push_folder(&mut self, folder: &Path, limits: &Limits) -> Result<()> {
        let found = folder::search(folder, limits)?;

        for path in found.inputs {
            self.push_file(path);
        }
        for error in found.unread {
            let warning = Warning::new(WarningCode::UnreadFile, error.to_string());
            self.warnings.push(warning);
        }
        for folder::PassedOver { path, error } in found.passed_over {
            let warning = Warning::new(WarningCode::UnreadFile, error.to_string());
            self.warnings.push(warning.clone());
            self.passed_over
                .push((path.canonicalize().unwrap_or(path), warning));
        }
        Ok(())
    }

    fn push_file(&mut self, path: PathBuf) {
        self.push(path.display().to_string(), Content::File(path));
    }

    fn push(&mut self, name: String, content: Content) {
        self.list.push(Input {
            attested: Attested::default(),
            distro: None,
            name,
            argument: self.arguments,
            content,
        });
    }
}

/// Other scanners take an image by its bare name, such as `alpine:3.19`.
fn hint_at_image(error: Error, missing: &Path) -> Error {
    let name = missing.to_string_lossy();
    let is_tag = |text: &str| {
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
        !text.is_empty() && text.bytes().all(is_allowed)
    };

    match name.rsplit_once(':') {
        Some((_, tag)) if is_tag(tag) && !name.contains("://") => error.hint(format!(
            "if it is an image, audit an SBOM of it, or oci://{name} for one that is attached"
        )),
        _ => error,
    }
}
