//! `vexary packages`: which components are listed, and which are direct or for development.

use super::*;

fn npm(name: &str) -> String {
    format!("pkg:npm/{name}@1")
}

#[test]
fn the_table_has_marks_and_what_cannot_be_checked() {
    let mut sbom = cyclonedx(json!([
        {"purl": npm("server")},
        {"purl": npm("lint"), "scope": "excluded"},
        {"purl": npm("rule")},
        {"purl": "pkg:npm/loose"},
        {"purl": "pkg:cargo/fork@1.0.0?vcs_url=git%2Bhttps://example.com/fork"},
        {"purl": "pkg:cargo/member@1.0.0?download_url=file://../member"},
    ]));
    sbom["dependencies"] = json!([{"ref": npm("lint"), "dependsOn": [npm("rule")]}]);
    let home = Home::new();
    home.write("sbom.json", sbom.to_string());

    insta::assert_snapshot!(home.run(&["packages"]).exits(0).stdout, @r"
    sbom.json                                                  cyclonedx, 3 packages
      pkg:npm/lint@1    direct, dev
      pkg:npm/rule@1    dev
      pkg:npm/server@1  direct

    Cannot be checked
      pkg:cargo/fork@1.0.0?vcs_url=git%2Bhttps://example.com/fork
        it comes from git+https://example.com/fork
      pkg:npm/loose
        it has no version
    ");
}

#[test]
fn a_package_is_listed_once_and_is_dev_only_if_each_copy_is() {
    let development = json!([{"name": "cdx:npm:package:development", "value": "true"}]);
    let sbom = cyclonedx(json!([
        {"purl": npm("both"), "properties": development},
        {"purl": npm("both")},
        {"purl": npm("extra"), "scope": "optional"},
        {"purl": npm("lint"), "properties": development, "components": [
            {"purl": npm("needed"), "scope": "required"},
        ]},
    ]));

    assert_eq!(
        rows_of(sbom),
        [
            "pkg:npm/both@1 direct",
            "pkg:npm/extra@1 direct",
            "pkg:npm/lint@1 direct dev",
            "pkg:npm/needed@1"
        ]
    );
}

#[test]
fn xml_has_scopes_too_and_a_container_leaves_its_packages_direct() {
    let sbom = r#"<bom><components><component type="file"><name>a.lock</name><components>
        <component><scope>excluded</scope><purl>pkg:npm/lint@1</purl></component>
        </components></component></components></bom>"#;

    assert_eq!(rows_of(sbom), ["pkg:npm/lint@1 direct dev"]);
}

#[test]
fn spdx_tells_development_by_the_type_of_relationship() {
    let mut sbom = "SPDXVersion: SPDX-2.3\nPackageName: app\nSPDXID: app\n".to_owned();
    for name in ["build", "lint", "rule", "shared"] {
        sbom += &format!("PackageName: {name}\nSPDXID: {name}\n");
        sbom += &format!("ExternalRef: PACKAGE-MANAGER purl {}\n", npm(name));
    }
    for relationship in [
        "SPDXRef-DOCUMENT DESCRIBES app",
        "build BUILD_DEPENDENCY_OF app",
        "lint DEV_DEPENDENCY_OF app",
        "lint DEPENDS_ON rule",
        "shared TEST_DEPENDENCY_OF app",
        "app DEPENDS_ON shared",
    ] {
        sbom += &format!("Relationship: {relationship}\n");
    }

    assert_eq!(
        rows_of(sbom),
        [
            "pkg:npm/build@1 direct",
            "pkg:npm/lint@1 direct dev",
            "pkg:npm/rule@1 dev",
            "pkg:npm/shared@1 direct"
        ]
    );
}

#[test]
fn scanners_tell_development_in_their_own_fields() {
    let package = json!({"Name": "lib", "Identifier": {"PURL": LIB}, "Dev": true});
    let trivy = json!({"SchemaVersion": 2, "Results": [{"Packages": [package]}]});
    let entry = json!({
        "package": {"name": "lib", "version": "1.0.0", "ecosystem": "npm"},
        "dependency_groups": ["dev"],
    });
    let osv_scanner = json!({"results": [{"source": {}, "packages": [entry]}]});

    for report in [trivy, osv_scanner] {
        assert_eq!(rows_of(report), [format!("{LIB} direct dev")]);
    }
}

#[test]
fn a_local_crate_below_a_published_one_is_a_patch() {
    let local = json!({"purl": "pkg:cargo/meter@1.0.0?download_url=file://../meter"});
    let sbom = cyclonedx(json!([{"purl": "pkg:cargo/codec@1.0.0", "components": [local]}]));
    let home = Home::new();
    home.write("sbom.json", sbom.to_string());

    let unchecked = of_each_input(&packages(&home, "sbom.json"), "unchecked");
    assert_eq!(unchecked[0]["code"], "path-dependency");
}

#[test]
fn each_version_of_npms_and_buns_lockfiles_gives_the_package() {
    let archive = "https://example.com/lib/-/lib-1.0.0.tgz";
    let npm_1 = json!({"lockfileVersion": 1, "dependencies": {"lib": {"version": archive}}});
    let npm_4 =
        json!({"lockfileVersion": 4, "packages": {"node_modules/lib": {"version": "1.0.0"}}});
    let bun_3 = json!({
        "lockfileVersion": 3,
        "workspaces": {"": {}},
        "packages": {"lib": ["lib@1.0.0", "", {}, ""]},
    });

    for (name, lockfile) in [
        ("package-lock.json", npm_1),
        ("package-lock.json", npm_4),
        ("bun.lock", bun_3),
    ] {
        let home = Home::new();
        home.write(name, lockfile.to_string());

        let listed = of_each_input(&packages(&home, name).exits(0), "packages");
        assert_eq!(listed[0]["purl"], LIB, "{lockfile}");
    }
}
