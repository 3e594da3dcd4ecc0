//! An OpenVEX file that a user keeps, as it is at one moment.
//!
//! A writer takes the lock, reads the file, makes its next version and saves that. So two writers
//! never lose each other's statements, and a crash leaves one whole version or the other.

use std::fs::File;
use std::path::{Path, PathBuf};

use jiff::Timestamp;

use crate::error::{Context, Result, error};
use crate::format::openvex::{self, Header, StatementOut};
use crate::format::zoi::{REPO_FILE, RepoFile};
use crate::format::{self, JsonKind};
use crate::fs;
use crate::model::{Document, Statement};
use crate::parse::json::Json;
use crate::parse::{Limits, text, yaml};

pub(crate) struct VexFile {
    pub path: PathBuf,
    /// `None` if the document has not been started: the file is missing or blank.
    text: Option<String>,
    pub statements: Vec<Statement>,
}

impl VexFile {
    /// Waits for the file's lock, which lasts until the result is dropped.
    pub fn lock(path: &Path) -> Result<File> {
        // All links to one file must take the same lock.
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        fs::lock(fs::folder_of(&target))
    }

    pub fn read(path: &Path, limits: &Limits) -> Result<Self> {
        let bytes = fs::optional(fs::read(path, limits.document()))?.unwrap_or_default();
        let text = text::decode(&bytes).in_file(path.display())?;

        if text.trim().is_empty() {
            return Ok(Self {
                path: path.to_owned(),
                text: None,
                statements: Vec::new(),
            });
        }
        Self::parse(path, text.into_owned())
    }

    fn parse(path: &Path, text: String) -> Result<Self> {
        let name = path.display().to_string();
        let statements = read_statements(&text, &name).in_file(&name)?;

        Ok(Self {
            path: path.to_owned(),
            text: Some(text),
            statements,
        })
    }

    pub fn is_started(&self) -> bool {
        self.text.is_some()
    }

    /// Whether it has no statement at all, not even one that can match nothing.
    #[cfg(feature = "tui")]
    pub fn is_empty(&self) -> bool {
        let text = self.text.as_deref().unwrap_or_default();
        let document: serde_json::Value = serde_json::from_str(text).unwrap_or_default();
        document["statements"][0].is_null()
    }

    pub fn is_same_version(&self, other: &Self) -> bool {
        self.text == other.text
    }

    /// The document's author. A new one takes the `given` name, or else the registry's.
    pub fn author(&self, given: Option<&str>, limits: &Limits) -> String {
        if self.is_started() {
            let first = self.statements.first();
            let author = first.and_then(|first| first.document.author.clone());
            return author.unwrap_or_default();
        }

        given
            .map(str::to_owned)
            .or_else(|| repo_file_here(limits)?.name)
            .unwrap_or_else(|| "Unknown Author".to_owned())
    }

    /// The next version, with more statements. Only a new document takes the header.
    pub fn with(&self, header: &Header, added: &[StatementOut]) -> Result<Self> {
        let text = match &self.text {
            Some(text) => openvex::append(&Json::new(text)?, Timestamp::now(), added),
            None => openvex::write(header, added),
        };
        Self::parse(&self.path, text.in_file(self.path.display())?)
    }

    /// The next version, without statements that were added earlier.
    #[cfg(feature = "tui")]
    pub fn without(&self, added: &[StatementOut]) -> Result<Self> {
        let Some(text) = &self.text else {
            return Err(error!("the file is gone").in_file(self.path.display()));
        };

        let text = openvex::take_back(&Json::new(text)?, Timestamp::now(), added);
        Self::parse(&self.path, text.in_file(self.path.display())?)
    }

    pub fn save(&self) -> Result<()> {
        match &self.text {
            Some(text) => fs::write_named(&self.path, text.as_bytes()),
            None => Ok(()),
        }
    }
}

fn read_statements(text: &str, name: &str) -> Result<Vec<Statement>> {
    let json = Json::new(text)?;
    let document = Document {
        name: name.to_owned(),
        ..Document::default()
    };

    let vex = format::read_vex_json(&json, document)?;
    if JsonKind::of(&json) != JsonKind::OpenVex {
        return Err(error!("statements can be added only to OpenVEX")
            .hint("convert it with `vexary vex merge`"));
    }
    Ok(vex.statements)
}

/// The `repo.yaml` of the working directory, if that is a registry.
pub(super) fn repo_file_here(limits: &Limits) -> Option<RepoFile> {
    let bytes = fs::read(Path::new(REPO_FILE), limits.yaml()).ok()?;
    yaml::read(&bytes).ok()
}
