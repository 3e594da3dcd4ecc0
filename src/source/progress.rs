//! How an update tells its caller about downloads, since nothing below `cli` prints.

/// Told how downloads go. The command line draws progress bars with it.
pub(crate) trait Progress: Send + Sync {
    /// `bytes` counts from the start of the current download.
    fn downloaded(&self, _source: &str, _bytes: u64, _total: Option<u64>) {}

    /// The source's update has ended, whether or not it succeeded.
    fn finished(&self, _source: &str) {}
}

pub(crate) struct NoProgress;

impl Progress for NoProgress {}
