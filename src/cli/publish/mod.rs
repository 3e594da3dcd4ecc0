//! `vexary publish`, `vexary key` and `vexary verify`: the commands of whoever runs a repository.
//!
//! The structs of arguments here have no doc comments, because clap would show those in place of
//! the command's description.

mod key;
mod publication;
mod signer;
mod verify;

pub(super) use key::KeyCommand;
pub(super) use publication::Publish;
pub(super) use signer::KEY_VARIABLE;
pub(super) use verify::Verify;
