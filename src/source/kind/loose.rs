//! Loose OSV records, VEX documents, KEV catalogues and EPSS scores in any folders, such as OSV's
//! `all.zip`, or just one of them. This is what a folder or archive is when it is no other kind.

use jiff::Timestamp;

use super::collection::{Collection, below, is_document, is_hidden, unfollowed_link};
use super::interface::{Fit, Kind, Layout};
use crate::error::{Result, error, fail};
use crate::format::csaf::provider::is_distribution_file;
use crate::format::exploitation::{epss, kev};
use crate::format::vex_repository::list_products;
use crate::format::{self, JsonKind, osv, zoi};
use crate::model::exploitation::ExploitationRecord;
use crate::model::{Coverage, Dataset, Document, Skipped, VexDocument};
use crate::parse::json::Json;
use crate::parse::{Limits, text, yaml};
use crate::source::job::Job;
use crate::source::transport::archive::is_archive_name;
use crate::store::Builder;

pub(super) struct LooseDocuments;

impl Kind for LooseDocuments {
    fn layout(&self, _collection: &Collection) -> Option<Box<dyn Layout>> {
        Some(Box::new(Self))
    }
}

impl Layout for LooseDocuments {
    fn fit(&self) -> Fit {
        Fit::Possible
    }

    fn index(
        &self,
        job: &Job,
        collection: &Collection,
        builder: &Builder,
    ) -> Result<Option<Timestamp>> {
        collection.check_needs_no_index()?;

        // A file that is the whole source is read whatever its name.
        let is_single_file = collection.container.is_single_file()?;
        collection.container.in_parallel(
            |path| is_single_file || is_wanted(collection, path),
            |path, content| index_file(path, content, job.limits(), builder),
        )?;
        skip_folder_links(collection, builder)?;

        check_has_data(builder)?;
        Ok(None)
    }
}

fn is_wanted(collection: &Collection, path: &str) -> bool {
    is_searched(collection, path)
        && (is_document(path) || format::has_vex_extension(path) || has_extension(path, ".csv"))
}

fn has_extension(path: &str, extension: &str) -> bool {
    text::without_compression_ending(path)
        .to_ascii_lowercase()
        .ends_with(extension)
}

fn is_searched(collection: &Collection, path: &str) -> bool {
    below(collection.chosen_folder(), path).is_some_and(|path| !is_hidden(path))
}

/// A link to a folder hides nothing if that folder's files are read under their own names.
fn skip_folder_links(collection: &Collection, builder: &Builder) -> Result<()> {
    collection.container.each_folder_link(|link| {
        let is_read_anyway = link
            .destination()
            .is_some_and(|folder| is_searched(collection, &format!("{folder}/")));

        if is_searched(collection, link.path) && !is_read_anyway {
            builder.skip(unfollowed_link(link.path))?;
        }
        Ok(())
    })
}

/// A file that cannot be read is recorded as skipped, and does not stop the update.
pub(super) fn index_file(
    path: &str,
    content: Result<Vec<u8>>,
    limits: &Limits,
    builder: &Builder,
) -> Result<()> {
    match content.and_then(|bytes| read_file(path, &bytes, limits)) {
        Ok(contents) => {
            let document = text::without_compression_ending(path);
            builder.add_unmatchable_of(document, &contents.unmatchable);
            builder.add_dataset(contents.dataset)
        }
        Err(error) => builder.skip(Skipped {
            message: error.in_file(path).headline(),
            package: None,
        }),
    }
}

#[derive(Default)]
struct FileContents {
    dataset: Dataset,
    /// The products of its statements that no component can match.
    unmatchable: Vec<String>,
}

fn read_file(path: &str, bytes: &[u8], limits: &Limits) -> Result<FileContents> {
    let unpacked_name = text::without_compression_ending(path);
    if unpacked_name != path && !is_archive_name(unpacked_name) {
        return read_document(
            unpacked_name,
            &text::decompress(bytes, limits.document())?,
            limits,
        );
    }
    read_document(path, bytes, limits)
}

fn read_document(path: &str, bytes: &[u8], limits: &Limits) -> Result<FileContents> {
    if is_archive_name(path) && !bytes.trim_ascii_start().starts_with(b"{") {
        fail!("an archive inside a source is not opened; name it as a source of its own");
    }

    let text = text::decode(bytes)?;
    if epss::is_scores(&text) {
        return Ok(of_exploitation(epss::read(&text)?));
    }
    if has_extension(path, ".csv") {
        // Feeds list their changes in such files.
        return Ok(FileContents::default());
    }
    if has_extension(path, ".xml") || has_extension(path, ".jsonl") {
        limits.vex().check(bytes.len() as u64)?;
        return read_if_vex(path, &text);
    }
    if zoi::is_advisory_name(path) {
        let repo_file = zoi::REPO_FILE;
        fail!("an advisory outside a registry: there is no {repo_file}");
    }
    if yaml::is_yaml_name(path) && !text.trim_start().starts_with('{') {
        return read_osv(yaml::parse(&text)?);
    }

    read_json(path, &Json::new(&text)?, bytes.len() as u64, limits)
}

/// Sites have much XML and JSON Lines that is no VEX, such as news feeds and provenance. So one that
/// cannot be read is a fault only if its name or its text shows that it was meant to be.
fn read_if_vex(path: &str, text: &str) -> Result<FileContents> {
    const MARKERS: [&str; 3] = ["cyclonedx.org/schema/bom", "openvex.dev", "csaf_version"];

    match format::read_vex(text.as_bytes(), document_at(path)) {
        Ok(vex) => Ok(of_vex(vex)),
        Err(error) if is_document(path) || MARKERS.iter().any(|it| text.contains(it)) => Err(error),
        Err(_) => Ok(FileContents::default()),
    }
}

fn read_json(path: &str, json: &Json, size: u64, limits: &Limits) -> Result<FileContents> {
    match JsonKind::of(json) {
        JsonKind::Kev => Ok(of_exploitation(kev::read(json)?)),
        JsonKind::Osv => {
            limits.record().check(size)?;
            read_osv(json.parse()?)
        }
        JsonKind::OpenVex | JsonKind::Csaf | JsonKind::CycloneDx | JsonKind::Attestation => {
            limits.vex().check(size)?;
            Ok(of_vex(format::read_vex_json(json, document_at(path))?))
        }
        JsonKind::Unknown if is_distribution_file(json) => Ok(FileContents::default()),
        _ => {
            json.check_syntax()?;
            fail!("neither an OSV record nor a VEX document")
        }
    }
}

fn of_exploitation(exploitation: Vec<ExploitationRecord>) -> FileContents {
    FileContents {
        dataset: Dataset {
            exploitation,
            ..Dataset::default()
        },
        unmatchable: Vec::new(),
    }
}

fn read_osv(record: osv::Record) -> Result<FileContents> {
    let mut coverage = Coverage::default();
    let advisory = record.into_advisory(&mut coverage)?;

    Ok(FileContents {
        dataset: Dataset {
            advisories: vec![advisory],
            coverage,
            ..Dataset::default()
        },
        unmatchable: Vec::new(),
    })
}

fn document_at(path: &str) -> Document {
    Document {
        name: path.to_owned(),
        ..Document::default()
    }
}

fn of_vex(vex: VexDocument) -> FileContents {
    let mut dataset = Dataset {
        statements: vex.statements,
        ..Dataset::default()
    };
    list_products(&mut dataset);

    FileContents {
        dataset,
        unmatchable: vex.unmatchable,
    }
}

pub(super) fn check_has_data(builder: &Builder) -> Result<()> {
    let summary = builder.summary();
    let exploitation = builder.exploitation_counts();
    if summary.advisories + summary.statements + summary.unmatchable > 0
        || exploitation.kev_entries + exploitation.epss_scores > 0
    {
        return Ok(());
    }
    if let Some(first) = summary.first_skipped {
        fail!("none of its records can be read; the first is {first}");
    }
    Err(error!("it holds no advisories or VEX documents")
        .hint("a source is a VEX repository, a registry, a published repository or OSV records"))
}
