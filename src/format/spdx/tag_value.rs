//! SPDX's tag-value form, read into the same shapes as its JSON.

use super::{Checksum, ExternalRef, Package, Relationship, Sbom};
use crate::error::{Position, Result, error};

pub(in crate::format) fn is_tag_value(text: &str) -> bool {
    text.lines().take(200).any(|line| {
        line.trim_start()
            .get(..12)
            .is_some_and(|tag| tag.eq_ignore_ascii_case("SPDXVersion:"))
    })
}

#[derive(PartialEq)]
enum Section {
    Document,
    Package,
    Other,
}

pub(in crate::format) fn read(text: &str) -> Result<Sbom> {
    let mut sbom = Sbom::default();
    let mut section = Section::Document;
    let mut lines = (1..).zip(text.lines().map(str::trim));
    while let Some((number, line)) = lines.next() {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let invalid = |expected: &str| error!("expected {expected}").at(Position::line(number));
        let (tag, value) = line
            .split_once(':')
            .ok_or_else(|| invalid("`Tag: value`"))?;
        if value.trim_start().starts_with("<text>") && !value.contains("</text>") {
            lines
                .find(|(_, line)| line.contains("</text>"))
                .ok_or_else(|| invalid("</text> to close this text"))?;
        }
        let value = value
            .trim()
            .trim_start_matches("<text>")
            .trim_end_matches("</text>");
        let words: Vec<&str> = value.split_whitespace().take(4).collect();
        let package = sbom
            .packages
            .last_mut()
            .filter(|_| section == Section::Package);
        match (tag.trim().to_ascii_lowercase().as_str(), package) {
            ("packages" | "relationships" | "creationinfo", _) => {
                return Err(error!("SPDX in YAML is not read").hint("convert it to JSON"));
            }
            ("spdxversion", _) => sbom.spdx_version = value.to_owned(),
            ("packagename", _) => {
                section = Section::Package;
                sbom.packages.push(Package {
                    name: value.to_owned(),
                    line: Some(number),
                    ..Package::default()
                });
            }
            ("filename" | "snippetspdxid" | "licenseid", _) => section = Section::Other,
            ("spdxid", Some(package)) => package.id = Some(value.to_owned()),
            ("spdxid", None) if section == Section::Document => sbom.id = Some(value.to_owned()),
            ("packageversion", Some(package)) => package.version_info = Some(value.to_owned()),
            ("primarypackagepurpose", Some(package)) => {
                package.primary_package_purpose = Some(value.to_owned())
            }
            ("packagesourceinfo", Some(package)) => package.source_info = Some(value.to_owned()),
            ("packagechecksum", Some(package)) => {
                package
                    .checksums
                    .extend(value.split_once(':').map(|(_, digest)| Checksum {
                        checksum_value: digest.to_owned(),
                    }));
            }
            ("externalref", _) => {
                let ([_, kind, locator, ..], Some(package)) =
                    (&words[..], sbom.packages.last_mut())
                else {
                    return Err(invalid(
                        "`ExternalRef: CATEGORY TYPE LOCATOR` after a PackageName",
                    ));
                };
                package.external_refs.push(ExternalRef {
                    reference_type: (*kind).to_owned(),
                    reference_locator: (*locator).to_owned(),
                });
            }
            ("relationship", _) => {
                let [subject, kind, object] = words[..] else {
                    return Err(invalid("`Relationship: ID TYPE ID`"));
                };
                let [spdx_element_id, relationship_type, related_spdx_element] =
                    [subject, kind, object].map(str::to_owned);
                sbom.relationships.push(Relationship {
                    spdx_element_id,
                    relationship_type,
                    related_spdx_element,
                });
            }
            _ => {}
        }
    }
    Ok(sbom)
}
