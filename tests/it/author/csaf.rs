//! CSAF and CycloneDX out: `audit --format csaf`, and `vex merge --format`. What is written must
//! give the verdicts that its statements gave, and never clear more.

use super::*;
use crate::support::{assert_passes_schema, corpus, project};

const FORMATS: [&str; 2] = ["csaf", "cyclonedx"];
const SHOP: &str = "pkg:golang/example.com/shop@v1.0.0";
const ROUTER: &str = "pkg:golang/example.com/router@v0.9.1";
const AUDIT: &str = "audit sbom.json --source ./registry";

/// The example SBOM and registry. The router has CVE-2099-1002, of which no statement speaks.
pub(super) fn shop() -> Home {
    let home = Home::new();
    home.copy(project("examples/registry"), "registry");
    let sbom = std::fs::read(project("examples/sbom.cdx.json")).unwrap();
    home.write("sbom.json", sbom);
    home
}

/// The status that a VEX file gives the router's finding.
#[track_caller]
pub(super) fn router_status(home: &Home, file: &str) -> String {
    let findings = run(home, &format!("{AUDIT} --vex {file} -f json")).findings();
    let finding = findings.iter().find(|line| line.starts_with(ROUTER));
    finding.unwrap().rsplit(' ').next().unwrap().to_owned()
}

/// A statement on the router's vulnerability, made on a day of March 2024.
fn on_day(day: u8, product: &str, status: &str) -> Value {
    let mut statement = statement(product, status);
    statement["vulnerability"]["name"] = json!("CVE-2099-1002");
    statement["timestamp"] = json!(format!("2024-03-{day:02}T00:00:00Z"));
    statement
}

fn within(subcomponent: &str, mut statement: Value) -> Value {
    statement["products"][0]["subcomponents"] = json!([{ "@id": subcomponent }]);
    statement
}

fn reviewed_by(date: &str, statement: Value) -> Value {
    with(
        statement,
        "/status_notes",
        json!(format!("Review by {date}.")),
    )
}

/// Merges the statements from `in.json` into `out.json`.
fn convert(home: &Home, format: &str, statements: Value) -> Run {
    home.write("in.json", openvex(statements).to_string());
    run(
        home,
        &format!("vex merge in.json --format {format} -o out.json"),
    )
}

#[track_caller]
fn assert_verdict_survives(statements: Value, expected: &str) {
    for format in FORMATS {
        let home = shop();
        convert(&home, format, statements.clone()).exits(0);

        assert_eq!(router_status(&home, "in.json"), expected);
        assert_eq!(router_status(&home, "out.json"), expected, "{format}");
        let problems = problems(&home, "out.json");
        assert!(
            !problems.iter().any(|one| one.starts_with("error")),
            "{problems:?}"
        );
    }
}

#[test]
fn an_audit_as_csaf_gives_the_same_verdicts_without_the_vendors_statements() {
    let home = shop();
    let before = run(&home, &format!("{AUDIT} -f json")).findings();
    run(&home, &format!("{AUDIT} -f csaf -o out.json")).exits(1);
    assert_eq!(home.json("out.json")["document"]["category"], "csaf_vex");
    assert_eq!(problems(&home, "out.json"), [""; 0]);

    std::fs::remove_dir_all(home.path("registry/vex")).unwrap();
    let after = run(&home, &format!("{AUDIT} --vex out.json -f json")).findings();
    let restated = |line: &String| line.replace("untriaged", "under_investigation");
    assert!(before.iter().any(|line| line.ends_with("not_affected")));
    assert_eq!(after, before.iter().map(restated).collect::<Vec<_>>());
}

#[test]
fn a_clean_audit_is_a_valid_document_with_no_statement() {
    let home = shop();
    let clean = "audit pkg:golang/example.com/router@v9.0.0 --source ./registry";
    run(&home, &format!("{clean} -f csaf -o out.json")).exits(0);

    assert_eq!(home.json("out.json")["document"]["category"], "csaf_base");
    assert_eq!(problems(&home, "out.json"), [""; 0]);
    assert_eq!(router_status(&home, "out.json"), "untriaged");
}

#[test]
fn copies_with_different_verdicts_stay_apart() {
    let home = shop();
    let mut sbom = home.json("sbom.json");
    let copy = with(
        sbom["components"][2].clone(),
        "/bom-ref",
        json!("router copy"),
    );
    sbom["components"].as_array_mut().unwrap().push(copy);
    home.write("sbom.json", sbom.to_string());
    let statement = within("router copy", on_day(1, SHOP, "not_affected"));
    home.write("in.json", openvex(json!([statement])).to_string());

    run(&home, &format!("{AUDIT} --vex in.json -f csaf -o out.json")).exits(1);
    let findings = run(&home, &format!("{AUDIT} --vex out.json -f json")).findings();
    for status in ["not_affected", "under_investigation"] {
        assert!(
            findings.contains(&format!("{ROUTER} CVE-2099-1002 {status}")),
            "{findings:?}"
        );
    }
}

#[test]
fn every_vex_report_keeps_a_review_date() {
    let home = shop();
    let statement = reviewed_by("2999-01-01", on_day(1, SHOP, "not_affected"));
    home.write("in.json", openvex(json!([statement])).to_string());

    for format in ["openvex", "cyclonedx", "csaf"] {
        let report = run(&home, &format!("{AUDIT} --vex in.json -f {format}")).stdout;
        home.write("out.json", &report);
        assert_eq!(router_status(&home, "out.json"), "not_affected", "{format}");

        home.write("out.json", report.replace("2999-01-01", "2020-01-01"));
        assert_eq!(router_status(&home, "out.json"), "untriaged", "{format}");
    }
}

#[test]
fn each_status_survives() {
    for status in ["not_affected", "fixed", "affected", "under_investigation"] {
        assert_verdict_survives(json!([within(ROUTER, on_day(1, SHOP, status))]), status);
        assert_verdict_survives(json!([on_day(1, ROUTER, status)]), status);
    }
}

#[test]
fn the_later_of_two_overlapping_statements_still_decides() {
    let narrow = |day, status| within(ROUTER, on_day(day, SHOP, status));
    let wide = |day, status| on_day(day, SHOP, status);

    assert_verdict_survives(json!([narrow(2, "fixed"), narrow(1, "affected")]), "fixed");
    assert_verdict_survives(
        json!([wide(1, "under_investigation"), narrow(2, "fixed")]),
        "fixed",
    );
    assert_verdict_survives(json!([wide(1, "fixed"), narrow(2, "affected")]), "affected");
    assert_verdict_survives(json!([narrow(1, "fixed"), wide(2, "affected")]), "affected");
}

#[test]
fn a_subcomponent_a_range_and_a_version_all_still_limit_a_clearance() {
    let archive = "pkg:golang/example.com/archive@v1.4.0";
    let from = |version| format!("pkg:golang/example.com/router?vers=vers:golang/%3E%3D{version}");

    assert_verdict_survives(
        json!([within(archive, on_day(1, SHOP, "fixed"))]),
        "untriaged",
    );
    assert_verdict_survives(json!([on_day(1, &from("v1.0.0"), "fixed")]), "untriaged");
    assert_verdict_survives(json!([on_day(1, &from("v0.9.0"), "fixed")]), "fixed");
    let other_version = on_day(1, &SHOP.replace("v1.0.0", "v2"), "fixed");
    assert_verdict_survives(json!([within(ROUTER, other_version)]), "untriaged");
}

#[test]
fn a_converted_clearance_keeps_its_age() {
    for format in FORMATS {
        let home = shop();
        convert(&home, format, json!([on_day(1, ROUTER, "fixed")])).exits(0);
        home.write(
            "later.json",
            openvex(json!([on_day(2, ROUTER, "affected")])).to_string(),
        );

        assert_eq!(
            router_status(&home, "out.json --vex later.json"),
            "affected"
        );
    }
}

#[test]
fn an_expired_clearance_is_left_out_with_the_one_that_it_replaced() {
    let statements = json!([
        on_day(1, "pkg:golang/example.com/router", "fixed"),
        reviewed_by("2024-04-01", on_day(2, ROUTER, "not_affected")),
        statement("pkg:npm/app@1.0.0", "fixed"),
    ]);

    for format in FORMATS {
        let home = shop();
        let merged = convert(&home, format, statements.clone()).exits(0);
        merged
            .says("past its review date")
            .says("a statement that limits it");
        assert!(!home.read("out.json").contains("router"));
    }
}

#[test]
fn a_review_date_that_is_kept_in_words_is_warned_of() {
    for format in FORMATS {
        let home = shop();
        let statement = reviewed_by("2999-01-01", on_day(1, ROUTER, "fixed"));
        convert(&home, format, json!([statement]))
            .exits(0)
            .says("only in words");
        assert!(home.read("out.json").contains("Review by 2999-01-01."));
    }
}

#[test]
fn cyclonedx_speaks_of_one_product_and_says_so() {
    let home = shop();
    let next_version = SHOP.replace("v1.0.0", "v1.1.0");
    let statements = json!([
        within(ROUTER, on_day(1, SHOP, "affected")),
        within(ROUTER, on_day(2, &next_version, "fixed")),
    ]);

    let merged = convert(&home, "cyclonedx", statements.clone()).exits(0);
    merged.says("not carried over").says("--product");
    assert_eq!(router_status(&home, "out.json"), "untriaged");

    convert(&home, &format!("cyclonedx --product {SHOP}"), statements).exits(0);
    assert_eq!(router_status(&home, "out.json"), "affected");
}

#[test]
fn a_package_within_a_release_is_named_as_lost_in_every_format() {
    let home = Home::new();
    let mut document = csaf();
    let products = &mut document["product_tree"]["full_product_names"];
    products[0]["product_identification_helper"] =
        json!({ "cpe": "cpe:/o:redhat:enterprise_linux:9" });
    products[1]["product_identification_helper"] = json!({ "purl": "pkg:rpm/redhat/expat" });
    home.write("vendor.json", document.to_string());
    home.write(
        "own.json",
        openvex(json!([on_day(1, ROUTER, "fixed")])).to_string(),
    );

    for format in ["openvex", "csaf", "cyclonedx"] {
        let merged = run(
            &home,
            &format!("vex merge vendor.json own.json -f {format}"),
        )
        .exits(0);
        assert!(!merged.stdout.contains("expat"), "{format}");
        merged.says("expat on RHEL 9: not carried over");
    }
}

#[test]
fn a_cpe_is_carried_over_or_named_as_lost() {
    let cpe = "cpe:2.3:a:example:router:0.9.1:*:*:*:*:*:*:*";
    let statements = json!([on_day(1, cpe, "fixed"), statement(SHOP, "fixed")]);
    let home = Home::new();

    convert(&home, "csaf", statements.clone()).exits(0);
    assert!(home.read("out.json").contains(cpe));

    for format in ["openvex", "cyclonedx"] {
        let merged = convert(&home, format, statements.clone()).exits(0);
        merged.says(&format!("{cpe}: not carried over"));
    }
}

#[test]
fn the_publisher_is_the_author_and_the_namespace() {
    let home = Home::new();
    let statements = json!([on_day(1, ROUTER, "fixed")]);
    convert(&home, "csaf", statements.clone())
        .exits(0)
        .says("--namespace");

    convert(
        &home,
        "csaf --namespace https://example.com",
        statements.clone(),
    )
    .exits(0);
    assert_eq!(
        home.json("out.json")["document"]["publisher"],
        json!({ "category": "vendor", "name": "Acme", "namespace": "https://example.com" })
    );

    convert(&home, "csaf --namespace example", statements.clone()).exits(2);
    convert(&home, "openvex --namespace https://example.com", statements).exits(2);
}

#[test]
fn check_warns_of_review_dates_that_are_near_or_past() {
    let home = Home::new();
    let add = format!("vex add doc.json --product {SHOP} --vuln CVE-2099-1002 --status fixed");

    run(&home, &format!("{add} --review-by 2020-01-01")).exits(0);
    assert_eq!(problems(&home, "doc.json"), ["warning review-due"]);
    run(&home, "check doc.json").says("no longer counts");

    run(&home, &format!("{add} --review-by 3d")).exits(0);
    assert_eq!(problems(&home, "doc.json"), ["warning review-due"]);
    run(&home, "check doc.json").says("will not count");

    run(&home, &format!("{add} --review-by 90d")).exits(0);
    assert_eq!(problems(&home, "doc.json"), [""; 0]);
}

#[test]
fn check_gives_cyclonedx_in_xml_the_rules_of_its_json_form() {
    let home = Home::new();
    let write = |analysis: &str| {
        let document = format!(
            "<?xml version=\"1.0\"?>\n<bom xmlns=\"http://cyclonedx.org/schema/bom/1.6\">\n\
             <vulnerabilities><vulnerability><id>CVE-2099-1002</id>\n\
             <analysis>{analysis}</analysis>\n\
             <affects><target><ref>{ROUTER}</ref></target></affects>\n\
             </vulnerability></vulnerabilities></bom>"
        );
        home.write("folder/shop.xml", document);
    };
    home.write("folder/pom.xml", "<project/>");

    write("<state>not_affected</state><justification>code_not_reachable</justification>");
    assert_eq!(problems(&home, "folder/shop.xml"), [""; 0]);

    write("<state>not_affected</state>");
    assert_eq!(problems(&home, "folder"), ["error no-reason"]);
    run(&home, "check folder/shop.xml").says("shop.xml:4:");

    write("<state>harmless</state>");
    assert_eq!(problems(&home, "folder/shop.xml"), ["error invalid-value"]);
    write("<state>");
    assert_eq!(problems(&home, "folder/shop.xml"), ["error unreadable"]);
    assert_eq!(problems(&home, "folder/pom.xml"), ["error unreadable"]);
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_merged_cyclonedx_passes_its_schema() {
    let home = Home::new();
    let files = ["csaf-2.0", "cyclonedx", "openvex"]
        .into_iter()
        .flat_map(|folder| std::fs::read_dir(corpus(&format!("vex/{folder}"))).unwrap())
        .map(|entry| entry.unwrap().path());

    let mut converted = 0;
    for file in files.filter(|file| file.is_file()) {
        let merged = home.run(&["vex", "merge", file.to_str().unwrap(), "-f", "cyclonedx"]);
        if merged.status == 0 {
            assert_passes_schema("bom-1.6.schema.json", &merged.json());
            converted += 1;
        }
    }
    assert!(converted > 2, "{converted}");
}
