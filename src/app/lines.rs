//! Finds the line of the input that each finding belongs to, which SARIF needs.
//!
//! Lockfile readers record lines as they go. For other inputs the text is searched afterwards, so
//! that only an audit that needs the lines pays for them.

use super::Inputs;
use crate::collections::Map;
use crate::error::Result;
use crate::model::report::{Finding, Report};
use crate::parse::{Limits, text};

/// Gives each finding that has no line the first one that names its component.
pub(crate) fn add_line_numbers(
    inputs: &Inputs,
    report: &mut Report,
    limits: &Limits,
) -> Result<()> {
    for (input, input_report) in inputs.list.iter().zip(&mut report.inputs) {
        let findings = &mut input_report.findings;
        if findings.iter().all(|finding| finding.line.is_some()) {
            continue;
        }

        let bytes = input.bytes(limits)?.unwrap_or_default();
        let text = text::decode(&bytes)?;
        let index = LineIndex::new(&text);
        for finding in findings {
            finding.line = finding.line.or_else(|| index.line_of_component(finding));
        }
    }
    Ok(())
}

/// The first line, from 1, on which each JSON string or XML value of a document appears.
struct LineIndex<'a>(Map<&'a str, usize>);

impl<'a> LineIndex<'a> {
    fn new(text: &'a str) -> Self {
        let mut first_lines = Map::default();
        for (number, line) in (1..).zip(text.lines()) {
            for value in line.split(['"', '<', '>']) {
                first_lines.entry(value).or_insert(number);
            }
        }
        Self(first_lines)
    }

    fn line_of(&self, value: &str) -> Option<usize> {
        self.0.get(value).copied()
    }

    fn line_of_component(&self, finding: &Finding) -> Option<usize> {
        self.line_of(finding.purl.as_str())
            .or_else(|| self.line_of(&finding.reference))
            .or_else(|| self.line_of(&finding.purl.label()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_value_is_found_on_its_first_line() {
        let index = LineIndex::new("\"name\": \"library\"\n\"name\": \"lib\"\n<a>lib</a><a>b</a>");

        assert_eq!(index.line_of("lib"), Some(2));
        assert_eq!(index.line_of("b"), Some(3));
        assert_eq!(index.line_of("li"), None);
    }
}
