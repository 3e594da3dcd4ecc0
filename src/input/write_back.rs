//! Writes a scanner's report back without its cleared findings, for `--format original`.

use serde_json::Value;

use super::cleared::Cleared;
use super::file::{InputFile, Syntax};
use super::reader_of;
use crate::error::{Result, fail};
use crate::format::JsonKind;
use crate::model::InputFormat;
use crate::parse::{json, text};

/// The report in `bytes`, which was read as `format`, without the findings in `cleared`.
pub(crate) fn without_findings(
    bytes: &[u8],
    format: InputFormat,
    cleared: &[Cleared],
) -> Result<String> {
    let text = text::decode(bytes)?;
    let mut report = parse_plain_json(&text)?;

    let Some(reader) = reader_of(format).filter(|reader| reader.lists_findings(&report)) else {
        fail!(
            "--format original needs a scanner's report, and this {format} file lists no findings"
        );
    };
    reader.remove_findings(&mut report, cleared)?;

    json::pretty(&report)
}

fn parse_plain_json(text: &str) -> Result<Value> {
    match InputFile::new("", text) {
        Ok(file) if file.syntax() == Syntax::Json && !file.is(JsonKind::Attestation) => {
            file.json()?.parse()
        }
        _ => fail!("--format original needs a report in plain JSON"),
    }
}
