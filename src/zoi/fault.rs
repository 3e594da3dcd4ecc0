//! Why running a package definition gave no entry.

use crate::error::Error;

#[derive(Debug)]
pub(crate) enum DefinitionFault {
    /// The definition is sound, but its version can only be learnt over the network.
    NeedsNetwork,
    /// The definition failed, or broke a rule of the sandbox.
    #[cfg_attr(not(feature = "lua"), allow(dead_code))]
    Broken(Error),
}
