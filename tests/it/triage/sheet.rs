//! `--from`: the CSV report, filled in.

use super::*;

/// The report as rows of cells, with a `note` column.
struct Sheet(Vec<Vec<String>>);

impl Sheet {
    fn of(home: &Home, arguments: &str) -> Self {
        let report = run(home, &format!("audit -f csv {arguments}")).stdout;
        let mut reader = csv::ReaderBuilder::new();
        let mut reader = reader.has_headers(false).from_reader(report.as_bytes());
        let mut rows: Vec<Vec<String>> = reader.deserialize().map(Result::unwrap).collect();

        if !rows[0].iter().any(|name| name == "note") {
            for row in &mut rows {
                row.push(String::new());
            }
            *rows[0].last_mut().unwrap() = "note".to_owned();
        }
        Self(rows)
    }

    /// Rows are numbered as a spreadsheet does, so the first finding is in row 2.
    fn fill(&mut self, row: usize, cells: [&str; 3]) {
        for (name, text) in ["status", "justification", "note"].into_iter().zip(cells) {
            let column = self.0[0].iter().position(|own| own == name).unwrap();
            self.0[row - 1][column] = text.to_owned();
        }
    }

    fn text(&self, separator: u8) -> String {
        let mut writer = csv::WriterBuilder::new()
            .delimiter(separator)
            .terminator(csv::Terminator::CRLF)
            .from_writer(Vec::new());
        for row in &self.0 {
            writer.write_record(row).unwrap();
        }
        String::from_utf8(writer.into_inner().unwrap()).unwrap()
    }

    fn send(&self, home: &Home, arguments: &str) -> Run {
        home.write("sheet.csv", self.text(b','));
        triage(home, &format!("--from sheet.csv {arguments}"))
    }
}

#[test]
fn a_sheet_is_read_with_any_separator_and_encoding() {
    const NOTE: &str = "Geprüft; \"nie\" benutzt,\nwirklich";

    let home = home();
    let mut sheet = Sheet::of(&home, "v1.json");
    sheet.fill(2, ["Not affected ", "The vulnerable code never runs", NOTE]);
    sheet.fill(4, ["AFFECTED", "", "'-> upgrade"]);
    for row in &mut sheet.0 {
        row.reverse();
    }

    let utf_16 = format!("\u{feff}{}", sheet.text(b'\t'));
    let legacy = format!("Q3 review;;\r\n\r\n{};;\r\n", sheet.text(b';'));
    for bytes in [
        format!("\u{feff}{}", sheet.text(b',')).into_bytes(),
        format!("sep=;\r\n{}", sheet.text(b';')).into_bytes(),
        utf_16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        legacy.chars().map(|c| c as u8).collect(),
    ] {
        home.write("vex.json", "");
        home.write("sheet.csv", bytes);
        triage(&home, "v1.json --from sheet.csv").exits(0);

        assert_eq!(
            statuses(&home, "v1.json"),
            "not_affected untriaged affected untriaged"
        );
        assert_eq!(statements(&home)[0]["impact_statement"], NOTE);
        assert_eq!(statements(&home)[1]["action_statement"], "-> upgrade");
        triage(&home, "v1.json --from sheet.csv").says("Nothing to write");
    }
}

#[test]
fn each_bad_row_is_named_and_nothing_is_written() {
    let home = home();
    let mut sheet = Sheet::of(&home, "v1.json");
    sheet.fill(2, ["fixed", "", ""]);
    sheet.fill(3, ["not_affected", "", ""]);
    sheet.fill(4, ["wontfix", "", ""]);
    sheet.fill(5, ["untriaged", "component_not_present", ""]);

    sheet
        .send(&home, "v1.json")
        .exits(2)
        .says("sheet.csv:3:1: row 3: not_affected needs a reason")
        .says("row 4: unknown status `wontfix`")
        .says("row 5: CVE-2099-0004 has a justification or a note, but no status")
        .says("3 bad rows");
    assert!(!home.path("vex.json").exists());
}

#[test]
fn a_file_that_is_no_sheet_of_these_findings_is_refused() {
    let home = home();
    let row = "CVE-2099-0004,pkg:npm/zip@1.0.0,fixed";

    for (text, message) in [
        ("PK\u{3}\u{4}".to_owned(), "a workbook"),
        (
            "id,status\nCVE-2099-0004,fixed".to_owned(),
            "no row names the columns",
        ),
        (
            format!("id,purl,status,status\n{row},affected"),
            "two columns",
        ),
        (format!("id,purl,status,note\n{row},one, two"), "more cells"),
        (
            format!("id,purl,status,note\n{row},\"one\n{row},two"),
            "not closed",
        ),
        (
            format!("id,purl,status,note\n{row},one\n{row},two"),
            "row 2 decides",
        ),
        (
            format!("id,purl,status,review_by\n{row},03/04/99"),
            "not a review date",
        ),
        (
            format!("input,id,purl,status\nv0.json,{row}"),
            "v0.json, which is not an input",
        ),
        (
            format!("id,purl,status\n{}", row.replace("1.0.0", "0.9.0")),
            "is not a finding",
        ),
    ] {
        home.write("sheet.csv", text);
        triage(&home, "v1.json --from sheet.csv")
            .exits(2)
            .says(message);
    }
}

#[test]
fn the_clearance_of_another_does_not_become_the_users_own() {
    let home = home();
    write_vex(&home, "osv/vendor.json", "fixed", "2026-01-01T00:00:00Z");
    let sheet = Sheet::of(&home, "v1.json");

    sheet
        .send(&home, "v1.json")
        .exits(0)
        .says("Nothing to write");

    std::fs::remove_file(home.path("osv/vendor.json")).unwrap();
    sheet
        .send(&home, "v1.json")
        .exits(2)
        .says("is no longer fixed");
}

#[test]
fn an_old_sheet_does_not_bring_back_an_overruled_clearance() {
    let home = home();
    triage(&home, &format!("v1.json {CLEAR} --vuln TEST-1")).exits(0);
    let sheet = Sheet::of(&home, "v1.json --vex vex.json");
    triage(&home, "v1.json --set affected --vuln TEST-1").exits(0);

    sheet
        .send(&home, "v1.json")
        .exits(2)
        .says("is no longer not_affected");
}

#[test]
fn the_copies_of_a_package_are_cleared_only_together() {
    let home = home();
    write_sbom(
        &home,
        "v1.json",
        "shop@1.0.0",
        "root>zip@1.0.0~1 root>zip@1.0.0~2",
    );
    let mut sheet = Sheet::of(&home, "v1.json");

    sheet.fill(2, ["fixed", "", ""]);
    sheet.send(&home, "v1.json").exits(2).says("all 2 rows");

    sheet.fill(3, ["fixed", "", ""]);
    sheet.send(&home, "v1.json").exits(0);
    assert_eq!(statements(&home).len(), 1);
    assert_eq!(statuses(&home, "v1.json"), "fixed fixed");
}

#[test]
fn a_copy_that_is_cleared_already_needs_no_decision() {
    let home = home();
    let edges = "root>web@2.0.0 web@2.0.0>parser@1.0.0~1 root>parser@1.0.0~2";
    write_sbom(&home, "v1.json", "shop@1.0.0", edges);
    write_vex(&home, "osv/web.json", "fixed", "2026-01-01T00:00:00Z");
    home.write(
        "osv/web.json",
        home.read("osv/web.json").replace("shop", "web"),
    );
    let mut sheet = Sheet::of(&home, "v1.json");

    sheet
        .send(&home, "v1.json")
        .exits(0)
        .says("Nothing to write");

    sheet.fill(2, ["not_affected", "", "Unused"]);
    sheet.send(&home, "v1.json").exits(0);
    assert_eq!(
        statuses(&home, "v1.json"),
        "not_affected not_affected untriaged untriaged"
    );
}

#[test]
fn an_old_sheet_does_not_clear_what_has_been_confirmed_since() {
    let home = home();
    let mut sheet = Sheet::of(&home, "v1.json");
    sheet.fill(2, ["not_affected", "", "Unused"]);
    triage(&home, "v1.json --set affected --vuln TEST-1").exits(0);

    let run = sheet.send(&home, "v1.json").exits(2);
    run.says("set to affected since this report was written");
    assert!(statuses(&home, "v1.json").starts_with("affected"));
}

#[test]
fn a_note_does_not_lift_a_review_date() {
    let home = home();
    triage(&home, &format!("v1.json {CLEAR} --review-by 2999-01-31")).exits(0);
    let mut sheet = Sheet::of(&home, "v1.json --vex vex.json");
    sheet.fill(
        2,
        ["not_affected", "vulnerable_code_not_present", "Checked"],
    );

    sheet.send(&home, "v1.json").exits(0);

    let last = statements(&home).pop().unwrap();
    assert_eq!(last["impact_statement"], "Checked");
    assert_eq!(last["status_notes"], "Review by 2999-01-31.");
}
