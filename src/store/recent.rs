//! Keeps decoded values for the next input or request.

use std::borrow::Borrow;
use std::hash::Hash;
use std::sync::{PoisonError, RwLock};

use crate::collections::Map;
use crate::error::Result;

/// A value of this weight costs little more to load again than to keep.
const LIGHT: usize = 2;

/// It is emptied when full, which keeps a server's memory flat.
pub(super) struct Recent<K, V> {
    values: RwLock<(Map<K, V>, usize)>,
    capacity: usize,
}

impl<K: Hash + Eq, V: Clone> Recent<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self {
            values: RwLock::default(),
            capacity,
        }
    }

    /// `load` gives the value and its weight.
    pub fn get_or_load<Q>(&self, key: &Q, load: impl FnOnce() -> Result<(V, usize)>) -> Result<V>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ToOwned<Owned = K> + ?Sized,
    {
        if let Some(known) = self
            .values
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .0
            .get(key)
        {
            return Ok(known.clone());
        }
        let (value, weight) = load()?;
        let (values, total) = &mut *self.values.write().unwrap_or_else(PoisonError::into_inner);
        // A huge input asks for each of very many light values once. Keeping those would only scatter the heap.
        if weight <= LIGHT && *total > self.capacity / 5 {
            return Ok(value);
        }
        if *total > self.capacity {
            (*values, *total) = Default::default();
        }
        *total += weight + 1;
        values.insert(key.to_owned(), value.clone());
        Ok(value)
    }
}
