//! What users see, compared with the `insta` snapshots in `expected/`.
//!
//! After a change that is meant, run these with `INSTA_UPDATE=always` and read the diff.

pub mod help;
mod reports;

/// Compares what a command printed with `expected/NAME.snap`.
#[track_caller]
fn assert_snapshot(name: &str, arguments: &[&str], output: &str) {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path("expected");
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.set_description(format!("vexary {}", arguments.join(" ")));
    settings.bind(|| insta::assert_snapshot!(name, output));
}
