//! Entry points for the targets in `fuzz/`. Each feeds bytes to parsers of ours and asserts what
//! must always hold.

use crate::engine::{self, AuditContext, ConsultedSource, Gate, Policy, SourceTrust};
use crate::format::{self, osv, zoi};
use crate::model::{
    Coverage, Dataset, Document, Purl, PurlPattern, Scheme, Vers, parse_requirement,
};
use crate::parse::json::{self, Json};
use crate::parse::tree::Node;
use crate::parse::{Limits, text, time, yaml};
use crate::render::{self, Format, View};
use crate::store::Builder;
use crate::trust::Descriptor;

/// Text decoding, JSON, YAML, times and durations.
pub fn wire(bytes: &[u8]) {
    let Ok(text) = text::decode(bytes) else {
        return;
    };
    if let Ok(json) = Json::new(&text).and_then(|json| json.check_syntax().map(|()| json)) {
        assert!(
            Node::from_json(&json).is_ok(),
            "the scan passed what the tree cannot hold"
        );
    }
    let _ = (
        yaml::parse::<serde_json::Value>(&text),
        time::parse(&text),
        time::Period::parse(&text),
    );
    assert!(!text::escape_controls(&text).contains(text::is_active));
}

/// Package URLs, versions and ranges. The input's lines are the operands.
pub fn versions(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let mut lines = text.lines();
    let (first, second) = (
        lines.next().unwrap_or_default(),
        lines.next().unwrap_or_default(),
    );
    if let Ok(purl) = first.parse::<Purl>() {
        assert_eq!(
            purl.canonical()
                .parse::<Purl>()
                .map(|again| again.canonical())
                .ok(),
            Some(purl.canonical())
        );
        let _ = (
            PurlPattern::parse(second).map(|pattern| pattern.matches(&purl)),
            format::vex_repository::index_id(&purl),
        );
    }
    for scheme in Scheme::WORDS
        .iter()
        .filter_map(|word| Scheme::from_word(word).ok())
    {
        assert_eq!(
            scheme.parse(first).cmp(&scheme.parse(second)),
            scheme.parse(second).cmp(&scheme.parse(first)).reverse()
        );
        let _ = (
            Vers::parse(first, scheme).map(|range| range.contains(second)),
            parse_requirement(first, scheme).map(|set| set.contains(scheme, second)),
        );
    }
    let _ = (
        crate::model::Cvss::parse(first),
        format::vex_repository::split_subdirectory(first),
    );
}

/// Every kind of input, VEX and advisory, through the store, the engine and each report. A NUL byte
/// parts the documents.
pub fn audit(bytes: &[u8]) {
    let mut parts = bytes
        .split(|&byte| byte == 0)
        .filter(|part| !part.is_empty());
    let (input, builder) = (parts.next().unwrap_or_default(), Builder::in_memory());
    for part in parts.chain([input]).take(4) {
        let mut shard = Dataset {
            statements: format::read_vex(part, Document::default())
                .map(|vex| vex.statements)
                .unwrap_or_default(),
            ..Dataset::default()
        };
        let mut coverage = Coverage::default();
        shard.advisories.extend(
            json::read::<osv::Record>(part)
                .and_then(|record| record.into_advisory(&mut coverage))
                .ok(),
        );
        shard.coverage = coverage;
        let read_back = crate::schema::shard_v1::read(
            &crate::schema::shard_v1::write(shard).expect("a shard is written"),
        )
        .expect("a shard reads back");
        builder.add_dataset(read_back).expect("a shard is stored");
    }
    let index = builder.into_index().expect("an index is built");
    let Ok(inventory) = crate::input::read_input("input", input) else {
        return;
    };
    let source = ConsultedSource {
        name: "source",
        lookup: &index,
        scope: &[],
        trust: SourceTrust::Own,
        is_stale: false,
    };
    let context = AuditContext {
        sources: vec![source],
        policy: &Policy::default(),
        now: jiff::Timestamp::UNIX_EPOCH,
    };
    let audited = engine::audit("input", &inventory, &context).expect("a sound index answers");
    for finding in audited.report.findings.iter().take(1) {
        render::explain::render(
            &engine::explain("input", &inventory, &context, &finding.id)
                .expect("a sound index answers"),
            true,
        );
    }
    let report = engine::Report {
        sources: Vec::new(),
        inputs: vec![audited.report],
        warnings: Vec::new(),
    };
    let view = View {
        report: &report,
        gate: &Gate::default(),
        show_cleared: true,
        nothing_checked: false,
        now: context.now,
    };
    for format in [
        Format::Table,
        Format::Sarif,
        Format::OpenVex,
        Format::CycloneDx,
        Format::Markdown,
        Format::Html,
        Format::Csv,
    ] {
        render::report(&view, format).expect("a report is rendered");
    }
}

/// The files of registries and repositories, and their lints. The first byte chooses the file's
/// name.
pub fn registry(bytes: &[u8]) {
    let Some((choice, bytes)) = bytes.split_first() else {
        return;
    };
    let names = [
        "a.sec.yaml",
        "repo.yaml",
        "advisories.json",
        "packages.json",
        "registries.json",
        "index.json",
        "vex-repository.json",
        "vex.json",
    ];
    let checked = crate::authoring::check::document(
        names[usize::from(*choice) % names.len()],
        Ok(bytes.to_vec()),
    );
    render::problems::render(&checked, render::problems::Format::Text)
        .expect("problems are rendered");
    let package: Purl = "pkg:zoi/a/main/b".parse().expect("a purl");
    let _ =
        yaml::read::<zoi::SecurityFile>(bytes).and_then(|file| file.to_advisory("A-1", &[package]));
    let (descriptor, envelope) =
        bytes.split_at(bytes.iter().position(|&byte| byte == 0).unwrap_or(0));
    let _ = (
        Descriptor::open(
            descriptor,
            envelope.get(1..).unwrap_or_default(),
            jiff::Timestamp::UNIX_EPOCH,
        )
        .is_ok(),
        crate::schema::shard_v1::read(bytes).is_ok(),
    );
}

/// Archives, as a source reads them.
pub fn archive(bytes: &[u8]) {
    let file = tempfile::NamedTempFile::new().expect("a temporary file");
    std::fs::write(file.path(), bytes).expect("a temporary file");
    let limits: Limits =
        crate::parse::toml("archive = 4000000\ndocument = 1000000").expect("limits");
    let _ =
        crate::source::Container::new(file.path(), "archive", limits).each(|name, _, content| {
            assert!(crate::fs::stays_inside(name));
            content().map(|_| std::ops::ControlFlow::Continue(()))
        });
}
