//! Erlang's and Elixir's packages, whose names are in lower case.

use crate::ecosystem::naming::Naming;
use crate::ecosystem::rules::Ecosystem;

pub(crate) const HEX: Ecosystem = Ecosystem::new("Hex", "hex", Naming::CASE_INSENSITIVE);
