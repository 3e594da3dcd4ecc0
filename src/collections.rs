//! The hash tables that the crate uses. They are fast, and are seeded anew in each process, since
//! their keys come from other people's documents.

pub(crate) type Map<K, V> = foldhash::HashMap<K, V>;
pub(crate) type Set<T> = foldhash::HashSet<T>;
