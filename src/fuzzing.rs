//! Entry points for the targets in `fuzz/`. Each feeds bytes to parsers of ours, and asserts what
//! must always hold. A result that is dropped is there only to show that nothing panics.

use std::ops::ControlFlow;

use jiff::Timestamp;

use crate::engine::{self, AuditContext, ConsultedSource, Gate, Policy, SourceTrust};
use crate::format::exploitation::{epss, kev};
use crate::format::{self, osv, vex_repository, zoi};
use crate::model::report::{Feeds, Report};
use crate::model::{
    Coverage, Cpe, Cvss, Dataset, Document, Inventory, Purl, PurlPattern, Scheme, Vers,
    parse_requirement,
};
use crate::parse::json::{self, Json};
use crate::parse::tree::Node;
use crate::parse::{self, Limits, text, time, yaml};
use crate::render::{self, Format, View, problems};
use crate::schema::shard_v2;
use crate::source::Container;
use crate::store::{Builder, Index};
use crate::trust::Descriptor;
use crate::{authoring, fs, input};

/// The inputs that are told by their name, and have a parser of our own.
const LOCKFILE_NAMES: [&str; 10] = [
    "yarn.lock",
    "pnpm-lock.yaml",
    "pubspec.lock",
    "bun.lock",
    "Gemfile.lock",
    "gradle.lockfile",
    "mix.lock",
    "pylock.toml",
    "requirements.txt",
    "go.mod",
];

const REGISTRY_NAMES: [&str; 8] = [
    "a.sec.yaml",
    "repo.yaml",
    "advisories.json",
    "packages.json",
    "registries.json",
    "index.json",
    "vex-repository.json",
    "vex.json",
];

const FORMATS: [Format; 8] = [
    Format::Table,
    Format::Json,
    Format::Sarif,
    Format::OpenVex,
    Format::CycloneDx,
    Format::Markdown,
    Format::Html,
    Format::Csv,
];

/// Text decoding, JSON, YAML, times and durations.
pub fn parsing(bytes: &[u8]) {
    let Ok(text) = text::decode(bytes) else {
        return;
    };

    if let Ok(json) = Json::new(&text)
        && json.check_syntax().is_ok()
    {
        assert!(
            Node::from_json(&json).is_ok(),
            "the scan passed what the tree cannot hold"
        );
        drop(kev::read(&json));
    }
    drop(epss::read(&text));
    drop(yaml::parse::<serde_json::Value>(&text));
    drop(time::parse(&text));
    drop(time::Period::parse(&text));

    assert!(!text::escape_controls(&text).contains(text::is_active));
}

/// Package URLs, CPEs, versions and ranges. The input's first two lines are the operands.
pub fn versions(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let mut lines = text.lines();
    let first = lines.next().unwrap_or_default();
    let second = lines.next().unwrap_or_default();

    if let Ok(purl) = first.parse::<Purl>() {
        let again: Purl = purl.canonical().parse().expect("a canonical purl is read");
        assert_eq!(again.canonical(), purl.canonical());

        drop(PurlPattern::parse(second).map(|pattern| pattern.matches(&purl)));
        drop(vex_repository::index_id(&purl));
    }

    for scheme in Scheme::WORDS
        .iter()
        .flat_map(|word| Scheme::from_word(word))
    {
        let (left, right) = (scheme.parse(first), scheme.parse(second));
        assert_eq!(left.cmp(&right), right.cmp(&left).reverse());

        drop(Vers::parse(first, scheme).map(|range| range.contains(second)));
        drop(parse_requirement(first, scheme).map(|set| set.contains(scheme, second)));
    }

    drop(Cpe::parse(first));
    drop(Cvss::parse(first));
    drop(vex_repository::split_subdirectory(first));
}

/// Lockfiles. The first byte chooses the file's name.
pub fn lockfile(bytes: &[u8]) {
    if let Some((name, content)) = choose_name(bytes, &LOCKFILE_NAMES) {
        drop(input::read_input(name, content));
    }
}

/// Every kind of input, VEX and advisory, through a shard, the store, the engine and each report.
/// A NUL byte parts the documents, and the first is the input.
pub fn audit(bytes: &[u8]) {
    let documents: Vec<&[u8]> = bytes.split(|&byte| byte == 0).take(4).collect();
    let index = index_of(&documents);

    if let Ok(inventory) = input::read_input("input", documents[0]) {
        audit_and_render(&inventory, &index);
    }
}

fn index_of(documents: &[&[u8]]) -> Index {
    let builder = Builder::in_memory();
    for document in documents {
        let shard = shard_v2::write(dataset_of(document)).expect("a shard is written");
        let dataset = shard_v2::read(&shard).expect("a shard reads back");
        builder.add_dataset(dataset).expect("a shard is stored");
    }
    builder.into_index().expect("an index is built")
}

fn dataset_of(document: &[u8]) -> Dataset {
    let vex = format::read_vex(document, Document::default()).unwrap_or_default();

    let mut coverage = Coverage::default();
    let advisory =
        json::read::<osv::Record>(document).and_then(|record| record.into_advisory(&mut coverage));

    Dataset {
        advisories: Vec::from_iter(advisory),
        statements: vex.statements,
        coverage,
        ..Dataset::default()
    }
}

fn audit_and_render(inventory: &Inventory, index: &Index) {
    let source = ConsultedSource {
        name: "source",
        lookup: index,
        scope: &[],
        trust: SourceTrust::Unverified,
        is_stale: false,
    };
    let context = AuditContext {
        sources: vec![source],
        policy: &Policy::default(),
        now: Timestamp::UNIX_EPOCH,
    };

    let audited = engine::audit("input", inventory, &context).expect("a sound index answers");
    if let Some(finding) = audited.report.findings.first() {
        engine::explain("input", inventory, &context, &finding.id).expect("a sound index answers");
    }

    let report = Report {
        inputs: vec![audited.report],
        sources: Vec::new(),
        warnings: Vec::new(),
        feeds: Feeds::of(&context),
    };
    let view = View {
        report: &report,
        gate: &Gate::default(),
        show_cleared: true,
        is_incomplete: false,
        now: context.now,
    };
    for format in FORMATS {
        render::report(&view, format).expect("a report is rendered");
    }
}

/// The files of registries and repositories, and their lints. The first byte chooses the file's
/// name.
pub fn registry(bytes: &[u8]) {
    let Some((name, content)) = choose_name(bytes, &REGISTRY_NAMES) else {
        return;
    };

    let checked = authoring::check::document(name, Ok(content.to_vec()));
    problems::render(&checked, problems::Format::Text).expect("problems are rendered");

    let package: Purl = "pkg:zoi/a/main/b".parse().expect("a purl");
    drop(
        yaml::read::<zoi::SecurityFile>(content)
            .and_then(|file| file.to_advisory("A-1", &[package])),
    );
    drop(shard_v2::read(content));

    let mut parts = content.splitn(2, |&byte| byte == 0);
    if let (Some(descriptor), Some(envelope)) = (parts.next(), parts.next()) {
        drop(Descriptor::open(
            descriptor,
            envelope,
            Timestamp::UNIX_EPOCH,
        ));
    }
}

/// Archives, as a source reads them.
pub fn archive(bytes: &[u8]) {
    let file = tempfile::NamedTempFile::new().expect("a temporary file");
    std::fs::write(file.path(), bytes).expect("a temporary file");
    let limits: Limits = parse::toml("archive = 4000000\ndocument = 1000000").expect("limits");

    let container = Container::new(file.path(), "archive", limits);
    drop(container.each(|name, _size, content| {
        assert!(fs::stays_inside(name));
        content().map(|_| ControlFlow::Continue(()))
    }));
}

/// The name that the first byte chooses, and the bytes after it.
fn choose_name<'a>(bytes: &'a [u8], names: &[&'static str]) -> Option<(&'static str, &'a [u8])> {
    let (&choice, content) = bytes.split_first()?;
    Some((names[usize::from(choice) % names.len()], content))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// This also keeps the entry points compiling between runs of the fuzzer.
    #[test]
    fn what_must_always_hold_holds_for_a_sample() {
        let parts: [&[u8]; 2] = [
            include_bytes!("../tests/cases/vendor-redhat-module-stream/sbom.json"),
            include_bytes!("../tests/cases/vendor-redhat-module-stream/vex.json"),
        ];

        for target in [parsing, versions, lockfile, audit, registry, archive] {
            target(&parts.join(&0));
        }
    }
}
