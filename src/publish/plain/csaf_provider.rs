//! The statements as a CSAF provider lays them out, by section 7.1 of CSAF 2.0: its metadata, a
//! document for each vulnerability with its hashes, `index.txt` and `changes.csv`.
//!
//! Clients fetch only the documents whose date has moved. So a document keeps its revisions from
//! one publication to the next, and gets a new one only when it changes.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};
use rayon::prelude::*;
use serde_json::{Value, json};
use sha2::{Digest, Sha512};

use super::{os_packages, withhold};
use crate::collections::Map;
use crate::error::{Result, error};
use crate::format::vex_output::csaf::{self, Entry, Header, Publication, Publisher, Summaries};
use crate::format::vex_output::{Audience, Loss, LossReason};
use crate::model::Advisory;
use crate::parse::text::count;
use crate::parse::{Limits, json, time};
use crate::publish::content::{Content, OutputFile};
use crate::publish::destination::Destination;
use crate::publish::layout::{CSAF_CHANGES, CSAF_DOCUMENTS, CSAF_INDEX, CSAF_METADATA};
use crate::publish::plan::Plan;
use crate::trust::sha256_hex;

/// A longer name would not fit every file system, with its extensions.
const MAX_NAME_LENGTH: usize = 120;

/// The one document of a provider that has no statements. Clients take empty lists for a fault, and
/// would keep what has been withdrawn.
const NO_STATEMENTS: &str = "no-statements";

#[derive(Default)]
pub(in crate::publish) struct CsafFiles {
    /// The documents and their hashes.
    pub documents: Vec<OutputFile>,
    /// What lists the documents, and so is written after them.
    pub indexes: Vec<OutputFile>,
    pub warnings: Vec<String>,
}

pub(in crate::publish) fn build(
    content: &Content,
    plan: &Plan,
    destination: &dyn Destination,
    limits: &Limits,
) -> Result<CsafFiles> {
    let data = &content.data;
    let mut statements = withhold::without_outranked(&data.statements, &data.advisories);
    os_packages::remove_contradicted(&mut statements, &data.statements);
    let selected = csaf::select(statements, Audience::Public, plan.now);

    let provider = Provider {
        plan,
        publisher: Publisher::new(&content.name, Some(plan.main_url())),
        summaries: summaries(&data.advisories),
        earlier: Earlier::read(destination, limits)?,
    };
    let mut documents: Vec<CsafFile> = by_file_name(selected.entries)
        .par_iter()
        .map(|(name, entries)| provider.document(name, entries))
        .collect::<Result<_>>()?;
    if documents.is_empty() {
        documents.push(provider.document(NO_STATEMENTS, &[])?);
    }

    Ok(CsafFiles {
        indexes: provider.indexes(&documents)?,
        documents: documents.into_iter().flat_map(CsafFile::files).collect(),
        warnings: warnings(&selected.losses),
    })
}

fn summaries(advisories: &[Advisory]) -> Summaries<'_> {
    let mut summaries = Summaries::default();
    for advisory in advisories {
        for id in advisory.ids() {
            summaries.entry(id).or_insert(&advisory.summary);
        }
    }
    summaries
}

/// A file is named for its vulnerability, in the letters that section 5.1 allows.
fn by_file_name(entries: Vec<Entry>) -> BTreeMap<String, Vec<Entry>> {
    let mut by_name: BTreeMap<String, Vec<Entry>> = BTreeMap::new();

    for entry in entries {
        let id = entry.name().to_ascii_lowercase();
        let words = id.split(|c: char| !c.is_ascii_alphanumeric() && c != '+' && c != '-');
        let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();

        let mut name = format!("vex-{}", words.join("_"));
        name.truncate(MAX_NAME_LENGTH);
        by_name.entry(name).or_default().push(entry);
    }
    by_name
}

fn warnings(losses: &[Loss]) -> Vec<String> {
    let mut by_reason: BTreeMap<LossReason, usize> = BTreeMap::new();
    for loss in losses.iter().filter(|loss| loss.reason.leaves_out()) {
        *by_reason.entry(loss.reason).or_default() += 1;
    }

    let mut warnings = Vec::new();
    for (reason, number) in by_reason {
        let statements = count(number, "statement");
        let each = if number > 1 { ", each because" } else { ":" };
        warnings.push(format!(
            "the CSAF documents leave out {statements}{each} {reason}"
        ));
    }
    warnings
}

struct Provider<'a> {
    plan: &'a Plan<'a>,
    publisher: Publisher<'a>,
    summaries: Summaries<'a>,
    earlier: Earlier<'a>,
}

struct CsafFile {
    /// Its path in the indexes, as `2026/vex-cve-2026-1234.json`.
    path: String,
    released: Timestamp,
    text: String,
}

impl Provider<'_> {
    fn document(&self, name: &str, entries: &[Entry]) -> Result<CsafFile> {
        let Some(earlier) = self.earlier.document(name)? else {
            return self.write(name, entries, &[self.plan.now]);
        };

        let mut revisions = revisions_of(&earlier);
        if let Some(&last) = revisions.last() {
            let unrevised = self.write(name, entries, &revisions)?;
            if unrevised.text.as_bytes() == earlier {
                return Ok(unrevised);
            }

            // The date must move, even for a second publication within one second.
            let after_last = last.checked_add(SignedDuration::from_secs(1));
            revisions.push(self.plan.now.max(after_last.unwrap_or(last)));
        } else {
            revisions.push(self.plan.now);
        }
        self.write(name, entries, &revisions)
    }

    /// A document stays in the folder of the year in which it was first released.
    fn write(&self, name: &str, entries: &[Entry], revisions: &[Timestamp]) -> Result<CsafFile> {
        let year = Offset::UTC.to_datetime(revisions[0]).year();
        let path = format!("{year}/{name}.json");

        let title = match entries.first() {
            Some(first) => format!("VEX for {}", first.name()),
            None => "No statements are published at present".to_owned(),
        };
        let header = Header {
            publisher: &self.publisher,
            title: &title,
            revisions,
            publication: Some(Publication {
                id: &name.to_ascii_uppercase(),
                url: &self.url_of(&format!("{CSAF_DOCUMENTS}{path}")),
            }),
        };
        Ok(CsafFile {
            text: csaf::write(&header, entries, &self.summaries)?,
            released: revisions[revisions.len() - 1],
            path,
        })
    }

    fn url_of(&self, path: &str) -> String {
        format!("{}/{path}", self.plan.main_url())
    }

    fn indexes(&self, documents: &[CsafFile]) -> Result<Vec<OutputFile>> {
        let mut newest_first: Vec<&CsafFile> = documents.iter().collect();
        newest_first.sort_by_key(|document| Reverse(document.released));

        let mut index = String::new();
        let mut changes = String::new();
        for CsafFile { path, released, .. } in &newest_first {
            index += &format!("{path}\n");
            changes += &format!("\"{path}\",\"{released}\"\n");
        }

        let metadata = json!({
            "canonical_url": self.url_of(CSAF_METADATA),
            "distributions": [{ "directory_url": self.url_of(CSAF_DOCUMENTS) }],
            "last_updated": newest_first.first().map_or(self.plan.now, |newest| newest.released),
            "list_on_CSAF_aggregators": true,
            "mirror_on_CSAF_aggregators": true,
            "metadata_version": "2.0",
            "publisher": self.publisher,
            "role": "csaf_provider",
        });
        Ok(vec![
            OutputFile::new(CSAF_INDEX, index),
            OutputFile::new(CSAF_CHANGES, changes),
            OutputFile::new(CSAF_METADATA, json::pretty(&metadata)?),
        ])
    }
}

impl CsafFile {
    /// The document, and its hashes as `sha256sum` and `sha512sum` write them.
    fn files(self) -> [OutputFile; 3] {
        let path = format!("{CSAF_DOCUMENTS}{}", self.path);
        let name = self.path.rsplit('/').next().unwrap_or_default();
        let sha256 = sha256_hex(self.text.as_bytes());
        let sha512 = hex::encode(Sha512::digest(&self.text));

        [
            OutputFile::new(format!("{path}.sha256"), format!("{sha256}  {name}\n")),
            OutputFile::new(format!("{path}.sha512"), format!("{sha512}  {name}\n")),
            OutputFile::new(path, self.text),
        ]
    }
}

/// The documents that are at the destination. Nothing but their dates is taken from them.
struct Earlier<'a> {
    destination: &'a dyn Destination,
    limits: &'a Limits,
    /// The year of each document, by its name.
    years: Map<String, u16>,
}

impl<'a> Earlier<'a> {
    fn read(destination: &'a dyn Destination, limits: &'a Limits) -> Result<Self> {
        check_no_other_provider(destination, limits)?;

        let index = destination.read(CSAF_INDEX, limits.document())?;
        let index = index.map(|file| file.bytes).unwrap_or_default();

        let mut years = Map::default();
        for line in String::from_utf8_lossy(&index).lines() {
            if let Some((year, file)) = line.split_once('/')
                && let (Ok(year), Some(name)) = (year.parse(), file.strip_suffix(".json"))
            {
                years.insert(name.to_owned(), year);
            }
        }
        Ok(Self {
            destination,
            limits,
            years,
        })
    }

    fn document(&self, name: &str) -> Result<Option<Vec<u8>>> {
        let Some(year) = self.years.get(name) else {
            return Ok(None);
        };

        let path = format!("{CSAF_DOCUMENTS}{year}/{name}.json");
        let file = self.destination.read(&path, self.limits.document())?;
        Ok(file.map(|file| file.bytes))
    }
}

/// A site has one `provider-metadata.json`, and another tool may have written it.
fn check_no_other_provider(destination: &dyn Destination, limits: &Limits) -> Result<()> {
    let Some(file) = destination.read(CSAF_METADATA, limits.document())? else {
        return Ok(());
    };

    let metadata: Value = json::read(&file.bytes).unwrap_or_default();
    let directory = metadata["distributions"][0]["directory_url"].as_str();
    if directory.is_some_and(|url| url.ends_with(CSAF_DOCUMENTS)) {
        return Ok(());
    }
    Err(
        error!("--csaf would overwrite this file, which no publication wrote")
            .in_file(destination.name_of(CSAF_METADATA))
            .hint("publish without --csaf, or move the file away"),
    )
}

/// The dates of a document's revisions, oldest first. A damaged document has none.
fn revisions_of(document: &[u8]) -> Vec<Timestamp> {
    let document: Value = json::read(document).unwrap_or_default();
    let history = document["document"]["tracking"]["revision_history"].as_array();

    let mut dates = Vec::new();
    for revision in history.into_iter().flatten() {
        dates.extend(time::parse(revision["date"].as_str().unwrap_or_default()).ok());
    }
    dates.sort();
    dates
}
