//! Which product a statement names, and that it clears nothing beyond the decision.

use super::*;

#[test]
fn an_input_that_names_no_version_of_a_product_needs_one() {
    let home = home();
    // The only direct dependency is on every path, but it is a third party's.
    write_sbom(
        &home,
        "unnamed.json",
        "",
        "root>web@1.0.0 web@1.0.0>parser@1.0.0",
    );
    write_sbom(&home, "unversioned.json", "shop", EDGES);

    for input in ["unnamed.json", "unversioned.json", "pkg:npm/web@1.0.0"] {
        triage(&home, &format!("{input} {CLEAR}"))
            .exits(2)
            .says("--product");
    }
    triage(
        &home,
        &format!("unnamed.json --product pkg:npm/shop {CLEAR}"),
    )
    .exits(2);
    assert!(!home.path("vex.json").exists());

    let named = "unnamed.json --product pkg:npm/shop@1.0.0";
    triage(&home, &format!("{named} --set fixed")).exits(0);
    assert_eq!(statuses(&home, named), "fixed fixed fixed");
    assert_eq!(
        statuses(&home, "unnamed.json"),
        "untriaged untriaged untriaged"
    );
}

#[test]
fn each_workspace_member_that_leads_to_the_component_is_a_product() {
    let home = home();
    let record = home.read("osv/TEST-4.json").replace("npm", "crates.io");
    home.write("osv/TEST-4.json", record);

    let mut lockfile = String::new();
    for (name, rest) in [
        ("client", r#"dependencies = ["zip"]"#),
        ("docs", ""),
        ("server", r#"dependencies = ["zip"]"#),
        (
            "zip",
            r#"source = "registry+https://example.com/rust-lang/crates.io-index""#,
        ),
    ] {
        lockfile += &format!("[[package]]\nname = \"{name}\"\nversion = \"1.0.0\"\n{rest}\n");
    }
    home.write("Cargo.lock", lockfile);

    triage(&home, "Cargo.lock --set fixed").exits(0);

    let written = statements(&home);
    let products: Vec<&Value> = written.iter().map(|it| &it["products"][0]["@id"]).collect();
    assert_eq!(
        products,
        ["pkg:cargo/client@1.0.0", "pkg:cargo/server@1.0.0"]
    );
    assert_eq!(statuses(&home, "Cargo.lock"), "fixed");
}

#[test]
fn inputs_of_different_products_get_statements_of_their_own() {
    let home = home();
    write_sbom(&home, "other.json", "other@1.0.0", "root>zip@1.0.0");

    triage(&home, "v1.json --set fixed --package zip").exits(0);
    assert_eq!(statuses(&home, "other.json"), "untriaged");

    triage(&home, "v1.json other.json --set fixed --package zip").exits(0);
    assert_eq!(statements(&home).len(), 2);
    assert_eq!(statuses(&home, "other.json"), "fixed");
}

#[test]
fn a_clearance_that_would_reach_another_finding_is_refused() {
    let home = home();
    write_sbom(
        &home,
        "v1.json",
        "shop@1.0.0",
        "root>zip@1.0.0 root>zip@1.0.0?arch=arm",
    );
    home.write(
        "sheet.csv",
        "id,purl,status\nCVE-2099-0004,pkg:npm/zip@1.0.0,fixed\n",
    );

    triage(&home, "v1.json --from sheet.csv")
        .exits(2)
        .says("would also clear CVE-2099-0004 in pkg:npm/zip@1.0.0?arch=arm");
    assert!(!home.path("vex.json").exists());
}
