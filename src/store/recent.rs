//! Keeps decoded values for the next input or request.

use std::borrow::Borrow;
use std::hash::Hash;
use std::sync::{PoisonError, RwLock};

use crate::collections::Map;
use crate::error::Result;

/// A value of this weight costs little more to load again than to keep.
const LIGHT: usize = 2;

/// A cache that is emptied when it is full, which keeps a server's memory flat.
pub(super) struct Recent<K, V> {
    contents: RwLock<Contents<K, V>>,
    capacity: usize,
}

struct Contents<K, V> {
    values: Map<K, V>,
    weight: usize,
}

/// A value, and how many records it holds.
pub(super) struct Loaded<V> {
    pub value: V,
    pub weight: usize,
}

impl<K: Hash + Eq, V: Clone> Recent<K, V> {
    pub fn new(capacity: usize) -> Self {
        let contents = Contents {
            values: Map::default(),
            weight: 0,
        };
        Self {
            contents: RwLock::new(contents),
            capacity,
        }
    }

    pub fn get_or_load<Q>(&self, key: &Q, load: impl FnOnce() -> Result<Loaded<V>>) -> Result<V>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ToOwned<Owned = K> + ?Sized,
    {
        let contents = self.contents.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = contents.values.get(key) {
            return Ok(known.clone());
        }
        drop(contents);

        let Loaded { value, weight } = load()?;
        let mut contents = self
            .contents
            .write()
            .unwrap_or_else(PoisonError::into_inner);

        // A huge input asks once for each of very many light values, which are not worth keeping.
        if weight <= LIGHT && contents.weight > self.capacity / 5 {
            return Ok(value);
        }
        if contents.weight > self.capacity {
            contents.values = Map::default();
            contents.weight = 0;
        }

        contents.weight += weight + 1;
        contents.values.insert(key.to_owned(), value.clone());
        Ok(value)
    }
}
