//! A thread that syncs the sources that are due, and swaps them in for later requests. If a sync
//! fails, what was there goes on serving.

use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use serde_json::json;

use super::log;
use super::state::State;
use crate::app::{SourceSelection, Sources};
use crate::error::Result;
use crate::source::{NoProgress, Outcome};

pub(super) const NAME_THE_FEEDS: &str = "name the feeds to serve, such as --source osv-go";

/// How long start-up waits for the first refresh. Sources that are at hand are then ready for the
/// first request, while a long first sync does not keep the server from listening.
const FIRST_REFRESH_WAIT: Duration = Duration::from_secs(2);

pub(super) fn start(state: Arc<State>) {
    let (first_done, wait_for_first) = mpsc::channel::<()>();

    // The thread is never joined. An update that is cut short at exit leaves the last good copy,
    // like any other that fails.
    thread::spawn(move || {
        let mut failures = refresh(&state, &[]);
        drop(first_done);
        loop {
            thread::sleep(state.settings.refresh);
            failures = refresh(&state, &failures);
        }
    });

    let _ = wait_for_first.recv_timeout(FIRST_REFRESH_WAIT);
}

/// Refreshes once, and gives what failed. A failure is logged only if it is not one of the last
/// refresh's.
fn refresh(state: &State, last_failures: &[String]) -> Vec<String> {
    let failures = match open_sources(state) {
        Ok(sources) => {
            let failures = update_failures(&sources);
            swap_in(state, sources);
            failures
        }
        Err(error) => vec![error.to_string()],
    };

    state.metrics.set_failing_sources(failures.len());
    for failure in &failures {
        if !last_failures.contains(failure) {
            log::warn("sync_failed", json!({ "error": failure }));
        }
    }
    failures
}

fn open_sources(state: &State) -> Result<Sources> {
    // Once the server is ready, one source's failure must not hold back the others' updates.
    let selection = SourceSelection {
        keeps_last_good: state.is_ready(),
        ..state.settings.selection.clone()
    };

    let mut sources = Sources::open(&state.config, &selection, None, &NoProgress)?;
    if state.take_repair_request() {
        sources.repair(&state.config, &selection, &NoProgress)?;
    }
    Ok(sources)
}

/// A message for each source that serves its last good copy.
fn update_failures(sources: &Sources) -> Vec<String> {
    let mut failures = Vec::new();
    for synced in &sources.opened {
        if let Outcome::Failed(error) = &synced.outcome {
            failures.push(format!("{}: {}", synced.source.name, error.headline()));
        }
    }
    failures
}

fn swap_in(state: &State, sources: Sources) {
    let is_first = !state.is_ready();
    if is_first && !has_advisories(&sources) {
        log::warn("no_advisories", json!({ "hint": NAME_THE_FEEDS }));
    }

    for synced in &sources.opened {
        if matches!(synced.outcome, Outcome::Updated) {
            log::info("source_updated", json!({ "source": synced.source.name }));
        }
    }

    state.replace_sources(sources);
    if is_first {
        log::info("ready", json!({}));
    }
}

fn has_advisories(sources: &Sources) -> bool {
    let mut all = sources.opened.iter();
    all.any(|synced| synced.index.summary().advisories > 0)
}
