//! The registries of programming languages, one to a file.

pub(super) mod bitnami;
pub(super) mod cargo;
pub(super) mod conan;
pub(super) mod cran;
pub(super) mod dart;
pub(super) mod github_actions;
pub(super) mod go;
pub(super) mod hackage;
pub(super) mod hex;
pub(super) mod julia;
pub(super) mod maven;
pub(super) mod npm;
pub(super) mod nuget;
pub(super) mod opam;
pub(super) mod packagist;
pub(super) mod pypi;
pub(super) mod rubygems;
pub(super) mod swift;
