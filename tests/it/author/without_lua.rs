//! A build without the `lua` feature fails wherever a definition would have to run, and only there.

use super::*;

const HINT: &str = "cargo install --locked --features lua";
const AUDIT: &str = "audit pkg:zoi/acme/main/kettle@1.0.0 --source ./ --format json";

#[test]
fn what_must_run_a_definition_says_how_to_get_lua() {
    let home = registry();
    let new = "advisory new --package kettle --summary Leak --range <1.5.0 --severity low";

    for command in ["index", "index --check", "check", new, AUDIT] {
        run(&home, command).exits(2).says(HINT);
    }

    assert!(!home.path("packages.json").exists());
}

#[test]
fn a_registry_with_its_packages_file_is_read() {
    let home = registry();
    write_advisory(&home, "ACME-2026-0001");
    let packages = json!({ "packages": { "kettle": { "repo": "main/kettle" } } });
    home.write("packages.json", packages.to_string());

    assert_eq!(
        run(&home, AUDIT).exits(1).findings(),
        ["pkg:zoi/acme/main/kettle@1.0.0 ACME-2026-0001 untriaged"]
    );
}
