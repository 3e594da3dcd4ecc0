//! The formats on a made-up report that has KEV and EPSS data, or more findings than GitHub takes.

use serde_json::{Value, json};

use super::terminal::Screen;
use super::{Format, View};
use crate::engine::Gate;
use crate::model::report::{Feeds, Finding, InputReport, Report, StatementReport};
use crate::model::{InputFormat, Severity, Status};

fn fixable(id: &str, purl: &str, severity: Severity, fix: &str) -> Finding {
    Finding {
        fixed_in: vec![fix.to_owned()],
        summary: "A flaw".to_owned(),
        ..Finding::example(id, purl, severity)
    }
}

fn in_openssl(binary: &str) -> Finding {
    let purl = format!("pkg:rpm/almalinux/{binary}@3.0.7-1.el9");
    let mut finding =
        fixable("ALSA-2099:1", &purl, Severity::Medium, "3.0.7-2.el9").now_exploited();
    finding.source_package = Some("openssl".to_owned());
    finding.exploited_cve = Some("CVE-2099-1".to_owned());
    finding.set_epss(0.94);
    finding
}

fn never_to_be_fixed() -> Finding {
    let statement = StatementReport {
        source: "vendor".to_owned(),
        origin: None,
        document: "cve.json".to_owned(),
        author: None,
        product: "pkg:rpm/almalinux/tar".to_owned(),
        status: Status::Affected,
        justification: None,
        impact: None,
        action: Some("Will not fix".to_owned()),
        timestamp: None,
        selector: None,
        review_by: None,
        decisive: true,
        release: None,
        ignored: None,
    };
    Finding {
        status: Status::Affected,
        statements: vec![statement],
        ..Finding::example(
            "CVE-2099-3",
            "pkg:rpm/almalinux/tar@1.34-6.el9",
            Severity::Low,
        )
    }
}

fn image() -> Vec<Finding> {
    vec![
        fixable(
            "CVE-2099-2",
            "pkg:npm/lib@1.0.0",
            Severity::Critical,
            "2.0.0",
        ),
        in_openssl("openssl"),
        in_openssl("openssl-libs"),
        never_to_be_fixed(),
    ]
}

fn render(findings: Vec<Finding>, write: impl Fn(&View) -> String) -> String {
    let input = InputReport {
        path: "image.json".to_owned(),
        format: InputFormat::Purls,
        product: None,
        versioned_product: None,
        components: findings.len(),
        checked: findings.len(),
        findings,
        unchecked: Vec::new(),
    };
    let report = Report {
        sources: Vec::new(),
        inputs: vec![input],
        warnings: Vec::new(),
        feeds: Feeds {
            has_kev: true,
            has_epss: true,
        },
    };

    write(&View {
        report: &report,
        gate: &Gate::default(),
        show_cleared: false,
        is_incomplete: false,
        now: jiff::Timestamp::UNIX_EPOCH,
    })
}

fn in_format(findings: Vec<Finding>, format: Format) -> String {
    render(findings, |view| super::report(view, format).unwrap())
}

fn as_json(findings: Vec<Finding>, format: Format) -> Value {
    serde_json::from_str(&in_format(findings, format)).unwrap()
}

/// Very many low findings, and last of all one that is exploited.
fn crowd(size: usize) -> Vec<Finding> {
    let low = |n| {
        fixable(
            &format!("TEST-{n}"),
            "pkg:npm/lib@1.0.0",
            Severity::Low,
            "2.0.0",
        )
    };
    (1..size).map(low).chain([in_openssl("openssl")]).collect()
}

#[test]
fn the_table_leads_with_what_is_exploited_and_has_one_row_for_a_source_package() {
    let table = anstream::adapter::strip_str(&in_format(image(), Format::Table)).to_string();

    assert_eq!(
        table,
        "\
FAIL  4 open findings: 2 known exploited, 1 critical or high, 3 with a fix

Upgrade first  to           because of
  openssl      3.0.7-2.el9  exploited CVE-2099-1, 1 medium, EPSS 94%
  lib          2.0.0        1 critical

image.json                                                   purls, 4 components

openssl 3.0.7-1.el9                                       upgrade to 3.0.7-2.el9
  in openssl, openssl-libs
  medium    ALSA-2099:1  EPSS 94%    A flaw
            CVE-2099-1 is known exploited since 2025-08-25, by ransomware too
            (kev)

lib 1.0.0                                                       upgrade to 2.0.0
  critical  CVE-2099-2  A flaw

tar 1.34-6.el9                                                      will not fix
  low       CVE-2099-3
            affected, says vendor: Will not fix

FAIL  4 open (1 critical, 2 medium, 1 low), 2 exploited, 0 cleared
"
    );
}

#[test]
fn the_table_fits_any_screen_and_links_take_no_room() {
    for columns in [1, 40, 61, 200] {
        let screen = Screen {
            has_links: true,
            ..Screen::of_width(columns)
        };
        let table = render(image(), |view| super::table(view, screen));
        assert!(table.contains("\x1b]8;;https://www.cve.org/CVERecord?id=CVE-2099-2\x1b\\"));

        let plain = anstream::adapter::strip_str(&table).to_string();
        let widest = plain.lines().map(|line| line.chars().count()).max();
        assert_eq!(widest, Some(screen.width));
    }
}

#[test]
fn every_format_carries_exploitation() {
    let finding = &as_json(image(), Format::Json)["inputs"][0]["findings"][1];
    let entry = json!({"since": "2025-08-25", "ransomware": true, "source": "kev"});
    assert_eq!(finding["exploited"], entry);
    assert_eq!(
        finding["epss"],
        json!({"score": 0.94, "percentile": 0.99, "date": "2026-12-01"})
    );

    let result = &as_json(image(), Format::Sarif)["runs"][0]["results"][1];
    assert_eq!(result["properties"]["exploited"], entry);
    assert_eq!(result["level"], "error");

    for (format, expected) in [
        (Format::Csv, "2025-08-25,true,0.94,0.99,,openssl,,,,\n"),
        (Format::CycloneDx, "vexary:epss:score"),
        (Format::Markdown, "by ransomware too (kev); EPSS 94%"),
        (Format::Html, "<circle class=\"medium ringed\" cx=\"99%\""),
    ] {
        let text = in_format(image(), format);
        assert!(text.contains(expected), "{text}");
    }
}

#[test]
fn sarif_keeps_the_most_urgent_results_that_github_takes() {
    let sarif = as_json(crowd(25_010), Format::Sarif);
    let run = &sarif["runs"][0];

    assert_eq!(run["results"].as_array().unwrap().len(), 25_000);
    assert_eq!(
        run["tool"]["driver"]["rules"].as_array().unwrap().len(),
        25_000
    );
    assert_eq!(run["results"][0]["ruleId"], "ALSA-2099:1");

    let notice = &run["invocations"][0]["toolExecutionNotifications"][0]["message"]["text"];
    assert!(notice.as_str().unwrap().contains("the 10 least urgent"));
}

#[test]
fn markdown_keeps_the_most_urgent_rows_that_fit_in_a_comment() {
    let markdown = in_format(crowd(20_000), Format::Markdown);
    let kept = markdown.matches("| untriaged |").count();

    assert!((60_000..65_536).contains(&markdown.len()));
    assert!(markdown.contains("ALSA-2099:1"));
    assert!(markdown.contains(&format!("{} open findings. ", 20_000 - kept)));
}

#[test]
fn markdown_has_one_row_for_a_source_package() {
    let markdown = in_format(image(), Format::Markdown);

    assert_eq!(markdown.matches("ALSA").count(), 1, "{markdown}");
    assert!(markdown.contains("also in openssl"), "{markdown}");
}

#[test]
fn an_upgrade_does_not_seem_to_fix_an_exploited_finding_that_has_no_fix() {
    let mut findings = image();
    findings
        .push(Finding::example("CVE-2099-4", "pkg:npm/lib@1.0.0", Severity::Low).now_exploited());

    let table = in_format(findings, Format::Table);
    assert!(table.contains("exploited CVE-2099-4 (no fix)"), "{table}");
}
