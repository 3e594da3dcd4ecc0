//! OCaml's packages.

use crate::ecosystem::naming::Naming;
use crate::ecosystem::rules::Ecosystem;

pub(crate) const OPAM: Ecosystem =
    Ecosystem::new("opam", "opam", Naming::CASE_SENSITIVE).optional();
