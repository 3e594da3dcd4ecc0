//! Updates a stored copy of OSV's `all.zip` by the records that have changed.
//!
//! Beside each zip, OSV keeps `modified_id.csv`, with a line `TIME,ID` for every record, and each
//! record as `ID.json`. The whole list is compared with the store, and not only its newest lines,
//! since a record may be imported long after its own time, or be removed. At the first doubt this
//! gives up, and the zip is read as if there were no list.

use std::thread;

use jiff::{SignedDuration, Timestamp};
use url::Url;

use crate::collections::Map;
use crate::engine::Lookup;
use crate::error::{Context, ErrorKind, Result, error, fail};
use crate::format::{JsonKind, osv};
use crate::model::{Dataset, Skipped};
use crate::parse::json::Json;
use crate::parse::{text, time};
use crate::source::job::{Job, Update};
use crate::source::transport::download::{self, RemoteFile};
use crate::store::{Builder, Index, Provenance};

const ZIP: &str = "/all.zip";
const LIST: &str = "modified_id.csv";
const RECORD_ENDING: &str = ".json";

/// The zip of a smaller feed costs little more than a few requests do.
const MIN_RECORDS: usize = 1000;
/// If more than one record in this many has changed, or more than the most, the zip is quicker.
const RECORDS_PER_CHANGE: usize = 10;
const MAX_CHANGES: usize = 5000;
const REQUESTS_AT_ONCE: usize = 8;

/// A record may change with no new time, so the zip is read again after this long in any case.
const LONGEST_RUN_OF_PATCHES: SignedDuration = SignedDuration::from_hours(30 * 24);
/// OSV writes a list and its zip together, and a mirror copies both within this time.
const COPYING_TIME: SignedDuration = SignedDuration::from_hours(24);

/// Gives `None` if the zip has to be asked for.
pub(in crate::source) fn update(job: &Job, zip: &RemoteFile) -> Option<Update> {
    if zip.subdirectory.is_some() || !zip.url.path().ends_with(ZIP) {
        return None;
    }

    let patch = job.new_patch()?;
    let summary = patch.stored()?.summary();
    if summary.advisories < MIN_RECORDS || summary.statements + summary.unmatchable > 0 {
        return None;
    }

    // Whatever has gone wrong, the zip may still be had. If it cannot, that is the error to report.
    update_by_list(job, &zip.url, patch).ok().flatten()
}

fn update_by_list(job: &Job, zip: &Url, patch: Box<Builder>) -> Result<Option<Update>> {
    let (Some(stored), Some(previous)) = (patch.stored(), job.previous) else {
        return Ok(None);
    };

    let listed_at = time::now();
    let patched_since = previous.patched_since.unwrap_or(listed_at);
    if listed_at.duration_since(patched_since) > LONGEST_RUN_OF_PATCHES {
        return Ok(None);
    }

    let list = fetch_list(job, zip)?;
    let changes = Changes::between(stored, read_list(text::exact(&list)?)?)?;

    if changes.is_empty() {
        let is_current = is_newer_than_zip(job, zip, previous)?;
        return Ok(is_current.then(|| Update::unchanged(previous.clone())));
    }
    if changes.len() > MAX_CHANGES.min(stored.summary().advisories / RECORDS_PER_CHANGE) {
        return Ok(None);
    }

    let patcher = Patcher {
        job,
        zip,
        patch: &patch,
    };
    patcher.apply(&changes)?;

    // The copy is now that of no zip, so it keeps no zip's hash or validators.
    let provenance = Provenance {
        updated_at: Some(listed_at),
        revision: Some(format!("{LIST} at {listed_at}")),
        patched_since: Some(patched_since),
        is_remote: true,
        ..Provenance::default()
    };
    Ok(Some(Update::built(patch, provenance)))
}

/// Fails if the zip is much newer than the list. It is asked only if the list is old enough for that.
fn fetch_list(job: &Job, zip: &Url) -> Result<Vec<u8>> {
    let limit = job.limits().document();
    let fetched = job.client.get(&beside(zip, LIST), None, |body, length| {
        limit.read(body, length)
    })?;
    let Some(list) = fetched else {
        fail!("the server sent no list");
    };

    let copied_by = list
        .validators
        .modified_at()
        .map(|time| time.saturating_add(COPYING_TIME));
    if let Some(Ok(copied_by)) = copied_by
        && copied_by < Timestamp::now()
        && download::has_changed_since(&job.client, zip, copied_by)?
    {
        fail!("the list is older than the zip");
    }
    Ok(list.body)
}

/// A mirror may go on copying the zip and not the list, so a list with no news is not believed
/// alone. A copy that has a zip's validators is left to the usual request.
fn is_newer_than_zip(job: &Job, zip: &Url, previous: &Provenance) -> Result<bool> {
    match (&previous.validators, previous.updated_at) {
        (None, Some(patched_at)) => Ok(!download::has_changed_since(&job.client, zip, patched_at)?),
        _ => Ok(false),
    }
}

/// Each record's time by its id, in nanoseconds since the Unix epoch.
type List<'a> = Map<&'a str, i128>;

fn read_list(text: &str) -> Result<List<'_>> {
    let mut list = List::default();
    for line in text.lines() {
        let Some((modified, id)) = line.split_once(',') else {
            fail!("`{line}` is not a time and an id");
        };

        let modified = time::parse(modified)?.as_nanosecond();
        if id.is_empty() || id.contains(['/', '\\']) || list.insert(id, modified).is_some() {
            fail!("`{id}` is not the id of one record");
        }
    }
    Ok(list)
}

/// How the list differs from the store.
#[derive(Default)]
struct Changes<'a> {
    listed: Vec<ListedRecord<'a>>,
    /// The ids that are stored, and are not listed.
    removed: Vec<String>,
}

/// A record that is new, has changed, or could not be read before.
struct ListedRecord<'a> {
    id: &'a str,
    modified: i128,
    /// The note on it, if it could not be read before.
    skipped: Option<&'a Skipped>,
}

impl<'a> Changes<'a> {
    fn between(stored: &'a Index, mut list: List<'a>) -> Result<Self> {
        let mut changes = Self::default();
        let mut is_list_behind = false;

        stored.each_edition(|edition| match list.remove_entry(edition.id) {
            Some((_, modified)) if edition.modified == Some(modified) => {}
            Some((id, modified)) => {
                is_list_behind |= edition.modified > Some(modified);
                changes.add(id, modified, None);
            }
            None => changes.removed.push(edition.id.to_owned()),
        })?;
        if is_list_behind {
            fail!("the list is older than the stored copy");
        }

        for skipped in stored.skipped_anywhere() {
            let file = skipped.message.split_once(RECORD_ENDING);
            let Some((id, modified)) = file.and_then(|(id, _)| list.remove_entry(id)) else {
                fail!("the zip had a file that the list does not name");
            };
            changes.add(id, modified, Some(skipped));
        }
        for (id, modified) in list {
            changes.add(id, modified, None);
        }
        Ok(changes)
    }

    fn add(&mut self, id: &'a str, modified: i128, skipped: Option<&'a Skipped>) {
        self.listed.push(ListedRecord {
            id,
            modified,
            skipped,
        });
    }

    fn len(&self) -> usize {
        self.listed.len() + self.removed.len()
    }

    /// A record that could not be read has no stored time, so it is no sign that the list has news.
    fn is_empty(&self) -> bool {
        self.removed.is_empty() && self.listed.iter().all(|record| record.skipped.is_some())
    }
}

struct Patcher<'a> {
    job: &'a Job<'a>,
    zip: &'a Url,
    patch: &'a Builder,
}

impl Patcher<'_> {
    fn apply(&self, changes: &Changes) -> Result<()> {
        in_parallel(&changes.removed, |id| self.remove(id))?;
        in_parallel(&changes.listed, |record| self.replace(record))
    }

    /// A list that was cut off must not cost a finding, so the record's file has to be gone too.
    fn remove(&self, id: &str) -> Result<()> {
        match self.fetch(&file_name(id)) {
            Ok(_) => fail!("{id} is not listed, but is still there"),
            Err(error) if error.is(ErrorKind::NotFound) => {
                self.patch.replace_advisory(id);
                Ok(())
            }
            Err(error) => Err(error),
        }
    }

    fn replace(&self, listed: &ListedRecord) -> Result<()> {
        let name = file_name(listed.id);
        let dataset = match read_record(&self.fetch(&name)?).in_file(&name) {
            Ok(dataset) => dataset,
            Err(error)
                if listed
                    .skipped
                    .is_some_and(|note| note.message == error.headline()) =>
            {
                return Ok(());
            }
            Err(error) => return Err(error),
        };

        // A cache on the way may still have the record as it was.
        for advisory in &dataset.advisories {
            let modified = advisory.modified.map(|time| time.as_nanosecond());
            if advisory.id != listed.id || modified < Some(listed.modified) {
                fail!("{name} is not the record that the list names");
            }
        }

        self.patch.replace_document(&name);
        self.patch.replace_advisory(listed.id);
        self.patch.add_dataset(dataset)
    }

    fn fetch(&self, name: &str) -> Result<Vec<u8>> {
        let limit = self.job.limits().record();
        self.job.client.bytes(&beside(self.zip, name), limit)
    }
}

fn read_record(bytes: &[u8]) -> Result<Dataset> {
    let text = text::decode(bytes)?;
    let json = Json::new(&text)?;
    if JsonKind::of(&json) != JsonKind::Osv {
        fail!("not an OSV record");
    }

    let mut dataset = Dataset::default();
    let record: osv::Record = json.parse()?;
    let advisory = record.into_advisory(&mut dataset.coverage)?;
    dataset.advisories.push(advisory);
    Ok(dataset)
}

/// Each thread takes an equal share of the items, and stops at its first error.
fn in_parallel<T: Sync>(items: &[T], work: impl Fn(&T) -> Result<()> + Sync) -> Result<()> {
    let share = items.len().div_ceil(REQUESTS_AT_ONCE).max(1);

    thread::scope(|scope| {
        let workers: Vec<_> = items
            .chunks(share)
            .map(|items| scope.spawn(|| items.iter().try_for_each(&work)))
            .collect();

        for worker in workers {
            worker
                .join()
                .map_err(|_| error!("a worker thread failed"))??;
        }
        Ok(())
    })
}

fn file_name(id: &str) -> String {
    format!("{id}{RECORD_ENDING}")
}

/// The name is one segment of the path, whatever its characters.
fn beside(zip: &Url, name: &str) -> Url {
    let mut url = zip.clone();
    if let Ok(mut segments) = url.path_segments_mut() {
        segments.pop().push(name);
    }
    url
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_cannot_lead_out_of_the_feeds_folder() {
        let zip = Url::parse("https://example.com/Red%20Hat/all.zip").unwrap();
        assert_eq!(
            beside(&zip, &file_name("RHSA-2026:1?#")).as_str(),
            "https://example.com/Red%20Hat/RHSA-2026:1%3F%23.json"
        );
        assert!(read_list("2026-01-01T00:00:00Z,../npm/A").is_err());
    }

    #[test]
    fn a_list_names_each_record_once_with_a_time() {
        let list = read_list("1970-01-01T00:00:00.5Z,A\r\n1970-01-01T00:00:00Z,B\n").unwrap();
        assert_eq!((list["A"], list["B"]), (500_000_000, 0));

        for text in [
            "<html>",
            "soon,A",
            "2026-01-01T00:00:00Z,A\n2026-01-02T00:00:00Z,A",
        ] {
            assert!(read_list(text).is_err(), "{text}");
        }
    }
}
