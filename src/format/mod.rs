//! Outside formats. Each file turns one of them into the model, or back; this one tells them apart by content.

mod attestation;
pub(crate) mod csaf;
mod cyclonedx;
mod lockfile;
pub(crate) mod openvex;
pub(crate) mod osv;
mod scanner;
mod spdx;
pub(crate) mod vex_repository;
pub(crate) mod zoi;

pub(crate) use lockfile::{
    installed_zoi_packages, link_direct_dependencies, requirements_includes,
};

use serde_json::Value;

use crate::error::{Error, ErrorKind, Result, error, fail};
use crate::model::{Document, InputFormat, Inventory, VexDocument};
use crate::parse::json::Json;
use crate::parse::text;

/// What a JSON document is, by its top-level keys.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum JsonKind {
    OpenVex,
    Csaf,
    CycloneDx,
    Spdx,
    Attestation,
    Osv,
    Trivy,
    Grype,
    OsvScanner,
    PackageLock,
    ZoiLock,
    Manifest,
    Descriptor,
    Index,
    ZoiPackages,
    ZoiAdvisories,
    ZoiRegistries,
    Unknown,
}

impl JsonKind {
    pub fn of(json: &Json) -> Self {
        let has = |key| json.has(key);
        match () {
            () if has("bomFormat")
                || (has("specVersion") && (has("components") || has("vulnerabilities"))) =>
            {
                Self::CycloneDx
            }
            () if has("spdxVersion") => Self::Spdx,
            () if has("statements") || (has("@context") && has("author")) => Self::OpenVex,
            () if has("document") && (has("product_tree") || has("vulnerabilities")) => Self::Csaf,
            () if has("payloadType") || has("predicate") || has("dsseEnvelope") => {
                Self::Attestation
            }
            () if has("id") && (has("affected") || has("modified")) => Self::Osv,
            () if has("SchemaVersion") => Self::Trivy,
            () if has("matches") => Self::Grype,
            () if has("results") => Self::OsvScanner,
            () if has("lockfileVersion") => Self::PackageLock,
            () if has("installed_packages") => Self::ZoiLock,
            () if has("key_sets") => Self::Descriptor,
            () if has("versions") && (has("name") || has("description")) => Self::Manifest,
            () if has("advisories") || has("last_id") => Self::ZoiAdvisories,
            () if has("packages") => zoi::kind_of_packages(json),
            () if has("document") => Self::Csaf,
            () if zoi::is_registries(json) => Self::ZoiRegistries,
            () => Self::Unknown,
        }
    }
}

fn unrecognised(json: &Json, error: Error) -> Error {
    json.check_syntax()
        .err()
        .unwrap_or(error.of_kind(ErrorKind::Unrecognised))
}

/// Reads OpenVEX, CSAF or CycloneDX, bare or in an attestation.
pub(crate) fn read_vex(bytes: &[u8], document: Document) -> Result<VexDocument> {
    text::parse_with(bytes, |text| read_vex_text(text, document))
}

fn read_vex_text(text: &str, document: Document) -> Result<VexDocument> {
    if let Some(payloads) = attestation::open_lines(text)? {
        return read_enveloped_vex(&payloads, &document);
    }
    if text.trim_start().starts_with('<') && text::detect_placeholder(text.as_bytes()).is_none() {
        return cyclonedx::xml::read(text)?.into_vex(document);
    }
    read_vex_json(&Json::new(text)?, document)
}

pub(crate) fn read_vex_json(json: &Json, document: Document) -> Result<VexDocument> {
    match JsonKind::of(json) {
        JsonKind::OpenVex => openvex::read(json, document),
        JsonKind::Csaf => csaf::read(json, document),
        JsonKind::CycloneDx => json.parse::<cyclonedx::Bom>()?.into_vex(document),
        JsonKind::Attestation => read_enveloped_vex(&[attestation::open(json)?], &document),
        _ => Err(unrecognised(
            json,
            error!("not a VEX document").hint("expected OpenVEX, CSAF or CycloneDX"),
        )),
    }
}

fn read_enveloped_vex(payloads: &[String], document: &Document) -> Result<VexDocument> {
    let mut all = VexDocument {
        enveloped: true,
        ..VexDocument::default()
    };
    for (index, payload) in payloads.iter().enumerate() {
        let name = if index == 0 {
            document.name.clone()
        } else {
            format!("{} (line {})", document.name, index + 1)
        };
        let one = in_payload(Json::new(payload).and_then(|json| {
            read_vex_json(
                &json,
                Document {
                    name,
                    ..document.clone()
                },
            )
        }))?;
        all.statements.extend(one.statements);
        all.unmatchable.extend(one.unmatchable);
    }
    Ok(all)
}

fn in_payload<T>(result: Result<T>) -> Result<T> {
    result.map_err(|error| error.during("in the attestation's payload"))
}

/// Reads anything that can be audited. The file's name only settles what its content leaves open.
pub(crate) fn read_input(file_name: &str, bytes: &[u8]) -> Result<Inventory> {
    text::parse_with(bytes, |text| read_input_text(file_name, text))
}

fn read_input_text(file_name: &str, text: &str) -> Result<Inventory> {
    let start = text.trim_start();
    if start.is_empty() && lockfile::is_requirements_name(file_name) {
        return Ok(Inventory::new(InputFormat::Requirements));
    }
    if let Some(error) = text::detect_placeholder(text.as_bytes()) {
        return Err(error);
    }
    match attestation::open_lines(text)? {
        Some(payloads) => read_enveloped_input(&payloads),
        None if start.starts_with('{') => read_input_json(&Json::new(text)?, file_name),
        None if start.starts_with('<') => cyclonedx::xml::read(text)?.into_inventory(),
        None if spdx::tag_value::is_tag_value(text) => {
            spdx::tag_value::read(text)?.into_inventory()
        }
        None => lockfile::read_text(file_name, text)?.ok_or_else(unknown_input),
    }
}

fn unknown_input() -> Error {
    error!("not an SBOM, a lockfile or a scanner report that Vexary reads")
        .hint("give CycloneDX, SPDX, a lockfile, or the JSON of Trivy, Grype or osv-scanner")
        .of_kind(ErrorKind::Unrecognised)
}

fn read_input_json(json: &Json, file_name: &str) -> Result<Inventory> {
    match JsonKind::of(json) {
        JsonKind::CycloneDx => json.parse::<cyclonedx::Bom>()?.into_inventory(),
        JsonKind::Spdx => json.parse::<spdx::Sbom>()?.into_inventory(),
        JsonKind::Trivy => scanner::trivy::read(json),
        JsonKind::Grype => scanner::grype::read(json),
        JsonKind::OsvScanner => scanner::osv_scanner::read(json),
        JsonKind::PackageLock => lockfile::npm::read(json),
        JsonKind::ZoiLock => lockfile::zoi::read(json),
        JsonKind::Attestation => read_enveloped_input(&[attestation::open(json)?]),
        JsonKind::OpenVex | JsonKind::Csaf => {
            Err(error!("this is a VEX document, not something to audit")
                .hint("pass it with --vex")
                .of_kind(ErrorKind::Unrecognised))
        }
        _ if json.has("@graph") => {
            Err(error!("SPDX 3 is not read yet").hint("convert it to SPDX 2.3 or CycloneDX"))
        }
        _ if file_name.ends_with("zoi.lock") => lockfile::zoi::read(json),
        _ if file_name.ends_with("package-lock.json") => lockfile::npm::read(json),
        _ => Err(unrecognised(json, unknown_input())),
    }
}

fn read_enveloped_input(payloads: &[String]) -> Result<Inventory> {
    let mut inventories = Vec::new();
    for payload in payloads {
        match Json::new(payload).and_then(|json| read_input_json(&json, "")) {
            // Provenance and the like are often attested in the same file.
            Err(error) if error.is(ErrorKind::Unrecognised) && payloads.len() > 1 => {}
            read => inventories.push(in_payload(read)?),
        }
    }
    match <[Inventory; 1]>::try_from(inventories) {
        Ok([inventory]) => Ok(Inventory {
            enveloped: true,
            ..inventory
        }),
        Err(all) => Err(error!("it attests {} SBOMs", all.len())
            .hint("give each line with an SBOM a file of its own")),
    }
}

/// Writes a scanner's report back without the findings at these places, each with the reason that cleared it.
pub(crate) fn without_findings(
    bytes: &[u8],
    format: InputFormat,
    cleared: &[scanner::Cleared],
) -> Result<String> {
    let text = text::decode(bytes)?;
    let is_plain_json = |json: &Json| JsonKind::of(json) != JsonKind::Attestation;
    let json = Json::new(&text)
        .ok()
        .filter(|json| text.trim_start().starts_with('{') && is_plain_json(json));
    let Some(json) = json else {
        fail!("--format original needs a report in plain JSON")
    };
    let mut report: Value = json.parse()?;
    // serde reads a list as an object's fields in order, but such a report cannot be edited by name.
    let lists = ["Results", "vulnerabilities", "results"]
        .into_iter()
        .filter_map(|key| report.get(key)?.as_array())
        .flatten();
    let with_packages = |entry: &Value| {
        entry["packages"]
            .as_array()
            .into_iter()
            .flatten()
            .chain([entry])
            .all(Value::is_object)
    };
    if !lists.into_iter().all(with_packages) {
        fail!("one of the report's entries is not an object");
    }
    match format {
        InputFormat::Trivy => scanner::trivy::remove(&mut report, cleared),
        InputFormat::Grype => scanner::grype::remove(&mut report, cleared),
        InputFormat::OsvScanner => scanner::osv_scanner::remove(&mut report, cleared),
        InputFormat::CycloneDx if json.has("vulnerabilities") => {
            cyclonedx::remove(&mut report, cleared)
        }
        _ => fail!(
            "--format original needs a scanner's report, and this {format} file lists no findings"
        ),
    }
    crate::parse::json::pretty(&report)
}

pub(crate) use scanner::Cleared;
