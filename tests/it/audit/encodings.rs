//! Files as other editors and systems save them.

use super::*;

fn saved_as(text: &str) -> [(&'static str, Vec<u8>); 5] {
    let marked = format!("\u{feff}{text}");
    [
        ("a byte-order mark", marked.clone().into()),
        (
            "UTF-16LE",
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ),
        (
            "UTF-16BE",
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ),
        ("CRLF", text.replace('\n', "\r\n").into()),
        (
            "Windows-1252",
            encoding_rs::WINDOWS_1252.encode(text).0.into(),
        ),
    ]
}

#[track_caller]
fn assert_same_however_saved(home: &Home, file: &str, text: &str, arguments: &str) {
    let result = |bytes: &[u8]| {
        home.write(file, bytes);
        let run = audit(home, arguments);
        assert!(!run.findings().is_empty(), "{text}");
        (run.status, run.json()["inputs"].clone())
    };
    let clean = result(text.as_bytes());
    for (form, bytes) in saved_as(text) {
        assert_eq!(result(&bytes), clean, "{form}: {text}");
    }
}

#[test]
fn inputs_give_one_result() {
    let home = project();
    let mut documents = vec![
        sbom(&[(APP, LIB)]),
        inputs::spdx(),
        lockfiles::package_lock(),
    ];
    documents.extend(inputs::reports().map(|(report, _)| report));

    // Each text gets a letter that the encodings write differently.
    let mut texts = vec![
        format!("{}# Café\n", lockfiles::CARGO),
        format!("{}# Café\n", lockfiles::UV),
        format!("{}# Café\n", lockfiles::POETRY),
        format!("{}// Café\n", lockfiles::GO_MOD),
        format!("{}# Café\n", inputs::TAG_VALUE),
        format!("{}<!-- Café -->", inputs::XML),
        "lib==1.0\n# Café\n".to_owned(),
    ];
    for document in documents {
        texts.push(format!("{:#}", with(document, json!({"/note": "Café"}))));
    }

    for text in texts {
        assert_same_however_saved(&home, "input", &text, "input");
    }
}

#[test]
fn registry_files_and_the_config_give_one_result() {
    let home = lockfiles::zoi_home();
    let purl = "pkg:zoi/example/main/lib@1.9.0";

    assert_same_however_saved(&home, "osv/repo.yaml", lockfiles::REPO_YAML, purl);
    assert_same_however_saved(
        &home,
        "osv/main/lib/EX-2026-C0001.sec.yaml",
        lockfiles::SEC_YAML,
        purl,
    );
    assert_same_however_saved(
        &home,
        ".home/config.toml",
        "# Café\n[policy]\nfail_on = \"Critical\"\n",
        purl,
    );
    audit(&home, purl).exits(0);
}

#[test]
fn keywords_may_be_in_any_letter_case() {
    let home = project();
    home.write(
        "sbom.json",
        inputs::spdx()
            .to_string()
            .replace("DEPENDS_ON", "depends_on")
            .replace("purl", "PURL"),
    );
    let statement = with(
        says("PKG:NPM/mid@1.0.0", "Not_Affected"),
        json!({"/vulnerability/name": "cve-2099-0001"}),
    );
    assert_eq!(verdict(&home, openvex(&[statement])), "not_affected");
}

// In Shift-JIS, the second byte of 表 is a backslash.
#[test]
fn a_double_byte_code_page_hides_no_requirement() {
    let home = project();
    home.write(
        "requirements.txt",
        encoding_rs::SHIFT_JIS.encode("other==1 # 表\nlib==1.0\n").0,
    );
    assert_eq!(status(&audit(&home, "requirements.txt")), "untriaged");
}

#[test]
fn a_double_byte_code_page_that_breaks_the_syntax_is_named_as_the_cause() {
    let home = project();
    home.write(
        "sbom.json",
        encoding_rs::SHIFT_JIS
            .encode(&home.read("sbom.json").replace("part", "表示"))
            .0,
    );
    audit(&home, "sbom.json")
        .exits(2)
        .says("the file is not UTF-8");
}
