//! The rules of each format. They look at one parsed file, and report to its `Lint`.

pub(super) mod csaf;
pub(super) mod cyclonedx;
pub(super) mod openvex;
pub(super) mod vex;
pub(super) mod vex_repository;
pub(super) mod zoi;
pub(super) mod zoi_advisory;
