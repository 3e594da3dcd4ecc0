//! Git, through the `git` program. Files are read from a commit and never checked out, so no link
//! or hook in a repository has any effect.

mod fetch;
mod remote;
mod repository;
mod tree;

pub(crate) use remote::{Remote, is_served_at};
pub(crate) use repository::Repository;
pub(crate) use tree::{EntryKind, TreeEntry};
