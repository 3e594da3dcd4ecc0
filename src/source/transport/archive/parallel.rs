//! Parses a container's files on all cores, with only a few of them in memory at a time.
//!
//! One thread reads the container, since an archive can only be read in order. It queues batches
//! of files for the workers, and does a batch itself whenever the queue is full.

use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver, SyncSender, TrySendError};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, ScopedJoinHandle};

use super::container::Container;
use crate::error::{Result, error};

const MAX_THREADS: usize = 8;
const QUEUED_BATCHES_PER_WORKER: usize = 4;
/// A batch is handed over once it has this many bytes.
const BATCH_SIZE: usize = 256 << 10;
/// The reader does a larger batch itself, so that huge files do not pile up in the queue.
const MAX_QUEUED_BATCH_SIZE: usize = 16 << 20;

/// What is done with each file's path and content.
type Work<'a> = &'a (dyn Fn(&str, Result<Vec<u8>>) -> Result<()> + Sync);

impl Container {
    /// Calls `work` on each file whose path `is_wanted`, in no particular order.
    pub fn in_parallel(
        &self,
        is_wanted: impl FnMut(&str) -> bool,
        work: impl Fn(&str, Result<Vec<u8>>) -> Result<()> + Sync,
    ) -> Result<()> {
        let threads = thread::available_parallelism().map_or(1, |cores| cores.get());
        let worker_count = threads.min(MAX_THREADS) - 1;
        let (sender, receiver) = mpsc::sync_channel(QUEUED_BATCHES_PER_WORKER * worker_count);
        let queue = Queue(Mutex::new(receiver));

        thread::scope(|scope| {
            let workers: Vec<_> = (0..worker_count)
                .map(|_| scope.spawn(|| queue.work_through(&work)))
                .collect();

            let own_result = self
                .read_batches(is_wanted, sender, &work)
                .and_then(|last_batch| last_batch.run(&work))
                .and_then(|()| queue.work_through(&work));

            join_all(workers).and(own_result)
        })
    }

    /// Gives the last batch, which is not full. Dropping `sender` tells the workers to finish.
    fn read_batches(
        &self,
        mut is_wanted: impl FnMut(&str) -> bool,
        sender: SyncSender<Batch>,
        work: Work,
    ) -> Result<Batch> {
        let mut batch = Batch::default();
        self.each(|path, _, content| {
            if is_wanted(path) {
                batch.push(path, content()?);
            }
            if batch.size >= BATCH_SIZE {
                queue_or_run(std::mem::take(&mut batch), &sender, work)?;
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(batch)
    }
}

fn queue_or_run(batch: Batch, sender: &SyncSender<Batch>, work: Work) -> Result<()> {
    if batch.size > MAX_QUEUED_BATCH_SIZE {
        return batch.run(work);
    }
    match sender.try_send(batch) {
        Ok(()) => Ok(()),
        Err(TrySendError::Full(batch) | TrySendError::Disconnected(batch)) => batch.run(work),
    }
}

fn join_all(workers: Vec<ScopedJoinHandle<Result<()>>>) -> Result<()> {
    for worker in workers {
        let result = worker
            .join()
            .map_err(|_| error!("a worker thread failed"))?;
        result?;
    }
    Ok(())
}

#[derive(Default)]
struct Batch {
    files: Vec<(String, Result<Vec<u8>>)>,
    /// The bytes of all paths and contents.
    size: usize,
}

impl Batch {
    fn push(&mut self, path: &str, content: Result<Vec<u8>>) {
        self.size += path.len() + content.as_ref().map_or(0, Vec::len);
        self.files.push((path.to_owned(), content));
    }

    fn run(self, work: Work) -> Result<()> {
        for (path, content) in self.files {
            work(&path, content)?;
        }
        Ok(())
    }
}

/// The receiving end, which the workers share.
struct Queue(Mutex<Receiver<Batch>>);

impl Queue {
    /// Returns once the queue is empty and its sender is gone, or at the first error.
    fn work_through(&self, work: Work) -> Result<()> {
        while let Some(batch) = self.next_batch() {
            batch.run(work)?;
        }
        Ok(())
    }

    fn next_batch(&self) -> Option<Batch> {
        let receiver = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        receiver.recv().ok()
    }
}
