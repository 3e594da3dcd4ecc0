//! `vexary serve`, and the site that `publish` writes. What needs a browser or Trivy is in `tests/e2e`.

mod api;
mod files;
mod guards;
mod harness;
mod site;
mod sources;
