//! What all requests and the refreshing thread share.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, PoisonError, RwLock};

use axum::extract;
use axum::http::StatusCode;
use tokio::sync::Semaphore;

use super::metrics::Metrics;
use super::problem::Problem;
use super::settings::Settings;
use crate::app::Sources;
use crate::config::Config;

/// The state, as a handler takes it.
pub(super) type SharedState = extract::State<Arc<State>>;

pub(super) struct State {
    pub config: Config,
    pub settings: Settings,
    pub metrics: Metrics,
    /// A permit for each audit that may be under way. This bounds the uploads held in memory.
    pub audit_permits: Arc<Semaphore>,
    /// A permit for each core. Running more jobs at once would only use more memory.
    pub core_permits: Arc<Semaphore>,
    /// `None` until every source has been synced once.
    sources: RwLock<Option<Arc<Sources>>>,
    /// Set by a request that meets a damaged index, for the next refresh to see.
    needs_repair: AtomicBool,
}

impl State {
    pub fn new(config: Config, settings: Settings, cores: usize) -> Self {
        // Without the API there is nothing to sync, so the server is ready at once.
        let sources = (!settings.with_api).then(Arc::default);

        Self {
            metrics: Metrics::default(),
            audit_permits: Arc::new(Semaphore::new(settings.max_audits)),
            core_permits: Arc::new(Semaphore::new(cores)),
            sources: RwLock::new(sources),
            needs_repair: AtomicBool::new(false),
            config,
            settings,
        }
    }

    /// The sources as they are now. A request keeps these to its end, whatever is swapped in later.
    pub fn sources(&self) -> Option<Arc<Sources>> {
        let current = self.sources.read().unwrap_or_else(PoisonError::into_inner);
        current.clone()
    }

    /// The sources, or the answer to give while there are none yet.
    pub fn synced_sources(&self) -> Result<Arc<Sources>, Problem> {
        self.sources().ok_or_else(|| {
            let detail = "the sources have not been synced yet";
            Problem::new(StatusCode::SERVICE_UNAVAILABLE, detail)
        })
    }

    pub fn replace_sources(&self, sources: Sources) {
        let mut current = self.sources.write().unwrap_or_else(PoisonError::into_inner);
        *current = Some(Arc::new(sources));
    }

    pub fn is_ready(&self) -> bool {
        self.sources().is_some()
    }

    pub fn request_repair(&self) {
        self.needs_repair.store(true, Ordering::Relaxed);
    }

    /// Tells whether a repair has been requested since the last call.
    pub fn take_repair_request(&self) -> bool {
        self.needs_repair.swap(false, Ordering::Relaxed)
    }

    pub fn audits_in_flight(&self) -> usize {
        self.settings.max_audits - self.audit_permits.available_permits()
    }
}
