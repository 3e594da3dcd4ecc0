//! Images and their attestations: `audit oci://…`, `--vex oci`, verification and `vex attach`.

mod attach;
mod attached;
mod fixture;
mod keyless;
mod layouts;
mod named;
mod registries;
mod registry;
mod sboms;
mod signatures;
