//! CSAF 2.0 and 2.1, read into VEX statements.
//!
//! A CSAF document defines its products once, in a tree, and each vulnerability then lists product
//! ids under their statuses. `document` has the JSON's types. `product_tree` turns an id into
//! selectors, narrowed by the `branches` above it. `statements` puts the two together. A package
//! within a release of a distribution has rules of its own, which are in `distro`. `own` has what
//! only Vexary's documents say, and `provider` the files by which documents are distributed.

mod branches;
mod distro;
mod document;
mod own;
mod product_tree;
pub(crate) mod provider;
mod remarks;
mod statements;

pub(crate) use own::{GENERATOR, bom_ref_uri};
pub(crate) use statements::{STATUSES, read};
