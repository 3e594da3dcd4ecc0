//! Reads SPDX's tag-value form into the same types as its JSON form.
//!
//! Each line is `Tag: value`. A tag belongs to the package, file or snippet that was last opened.

use super::sbom::{Annotation, Checksum, ExternalRef, Package, Relationship, Sbom};
use crate::error::{Error, Position, Result, error};

const VERSION_TAG: &str = "SPDXVersion:";

/// How far down the version tag is looked for, past any comments.
const HEADER_LINES: usize = 200;

pub(super) fn has_version_tag(text: &str) -> bool {
    text.lines().take(HEADER_LINES).any(|line| {
        let start = line.trim_start().get(..VERSION_TAG.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(VERSION_TAG))
    })
}

pub(super) fn parse(text: &str) -> Result<Sbom> {
    let mut parser = Parser::default();
    let mut lines = (1..).zip(text.lines().map(str::trim));

    while let Some((number, line)) = lines.next() {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let Some((tag, value)) = line.split_once(':') else {
            return Err(expected("`Tag: value`", number));
        };

        // Free text may span lines, and what looks like a tag within it is none.
        let value = value.trim();
        let is_unfinished = value.starts_with("<text>") && !value.contains("</text>");
        if is_unfinished && !lines.any(|(_, line)| line.contains("</text>")) {
            return Err(expected("</text> to close this text", number));
        }

        let value = value
            .trim_start_matches("<text>")
            .trim_end_matches("</text>");
        parser.read_tag(&tag.trim().to_ascii_lowercase(), value, number)?;
    }

    parser.sbom.annotate(parser.annotations);
    Ok(parser.sbom)
}

#[derive(Default)]
struct Parser {
    sbom: Sbom,
    section: Section,
    annotations: Vec<Annotation>,
}

#[derive(Default, PartialEq)]
enum Section {
    #[default]
    Document,
    Package,
    /// A file, a snippet or a licence.
    Other,
}

impl Parser {
    fn read_tag(&mut self, tag: &str, value: &str, line: usize) -> Result<()> {
        match tag {
            // The YAML form has `spdxVersion:` too, and would pass for a document with no packages.
            "packages" | "relationships" | "creationinfo" => {
                return Err(error!("SPDX in YAML is not read").hint("convert it to JSON"));
            }
            "spdxversion" => self.sbom.spdx_version = value.to_owned(),
            "spdxid" if self.section == Section::Document => self.sbom.id = Some(value.to_owned()),
            "packagename" => self.open_package(value, line),
            "filename" | "snippetspdxid" | "licenseid" => self.section = Section::Other,
            "externalref" => self.add_external_ref(value, line)?,
            "relationship" => self.add_relationship(value, line)?,
            "annotator" => self.annotations.push(Annotation::default()),
            "spdxref" | "annotationcomment" => self.read_annotation_tag(tag, value),
            _ if self.section == Section::Package => self.read_package_tag(tag, value),
            _ => {}
        }
        Ok(())
    }

    fn open_package(&mut self, name: &str, line: usize) {
        self.section = Section::Package;
        self.sbom.packages.push(Package {
            name: name.to_owned(),
            line: Some(line),
            ..Package::default()
        });
    }

    fn read_annotation_tag(&mut self, tag: &str, value: &str) {
        let Some(annotation) = self.annotations.last_mut() else {
            return;
        };

        if tag == "spdxref" {
            annotation.subject = Some(value.to_owned());
        } else {
            annotation.comment = Some(value.to_owned());
        }
    }

    fn read_package_tag(&mut self, tag: &str, value: &str) {
        let Some(package) = self.sbom.packages.last_mut() else {
            return;
        };

        match tag {
            "spdxid" => package.id = Some(value.to_owned()),
            "packageversion" => package.version_info = Some(value.to_owned()),
            "primarypackagepurpose" => package.primary_package_purpose = Some(value.to_owned()),
            "packagesourceinfo" => package.source_info = Some(value.to_owned()),
            "packageattributiontext" => package.attribution_texts.push(value.to_owned()),
            "packagechecksum" => {
                if let Some((_algorithm, digest)) = value.split_once(':') {
                    let checksum_value = digest.to_owned();
                    package.checksums.push(Checksum { checksum_value });
                }
            }
            _ => {}
        }
    }

    /// Only packages have this tag, so it goes to the last one even if a file has come between.
    fn add_external_ref(&mut self, value: &str, line: usize) -> Result<()> {
        let words: Vec<&str> = value.split_whitespace().take(3).collect();
        let package = self.sbom.packages.last_mut();
        let (&[_category, kind, locator], Some(package)) = (&words[..], package) else {
            let form = "`ExternalRef: CATEGORY TYPE LOCATOR` after a PackageName";
            return Err(expected(form, line));
        };

        package.external_refs.push(ExternalRef::new(kind, locator));
        Ok(())
    }

    fn add_relationship(&mut self, value: &str, line: usize) -> Result<()> {
        let words: Vec<&str> = value.split_whitespace().take(4).collect();
        let [element, kind, related] = words[..] else {
            return Err(expected("`Relationship: ID TYPE ID`", line));
        };

        self.sbom
            .relationships
            .push(Relationship::new(element, kind, related));
        Ok(())
    }
}

fn expected(form: &str, line: usize) -> Error {
    error!("expected {form}").at(Position::line(line))
}
