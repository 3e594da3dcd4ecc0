//! osv-scanner's JSON report. It records no edges.

use serde::Deserialize;
use serde_json::Value;

use super::{Cleared, remove_at};
use crate::ecosystem::Ecosystem;
use crate::error::Result;
use crate::format::osv::Record;
use crate::model::{Component, Coverage, InputFormat, Inventory, ROOT, ReportedFinding};
use crate::parse::List;
use crate::parse::json::Json;

#[derive(Deserialize)]
struct Report {
    results: List<Scanned>,
}

#[derive(Deserialize)]
struct Scanned {
    source: Source,
    packages: List<Entry>,
}

#[derive(Deserialize)]
struct Source {
    #[serde(default)]
    path: String,
}

#[derive(Deserialize)]
struct Entry {
    package: Package,
    vulnerabilities: List<Record>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Package {
    name: String,
    version: Option<String>,
    commit: Option<String>,
    ecosystem: String,
}

impl Package {
    fn to_component(&self) -> Component {
        let version = self
            .version
            .as_deref()
            .filter(|version| !version.is_empty())
            .or(self.commit.as_deref());
        let mut component = Component::package(
            "generic",
            if self.name.is_empty() {
                "unnamed"
            } else {
                &self.name
            },
            version,
        );
        if let Some((ecosystem, release)) = Ecosystem::from_osv(&self.ecosystem)
            && let Ok(purl) = ecosystem.purl(&self.name)
        {
            let prefix = if ecosystem.package_type == "golang"
                && version.is_some_and(|version| !version.starts_with('v'))
            {
                "v"
            } else {
                ""
            };
            let purl = purl.with_version(
                version
                    .map(|version| format!("{prefix}{version}"))
                    .as_deref(),
            );
            let distro = release
                .map(|release| format!("{}-{release}", purl.namespace().unwrap_or_default()));
            component.purl = Some(distro.map_or(purl.clone(), |distro| {
                purl.with_qualifier("distro", &distro)
            }));
        }
        component
    }
}

pub(in crate::format) fn read(json: &Json) -> Result<Inventory> {
    let report: Report = json.parse()?;
    let mut inventory = Inventory::new(InputFormat::OsvScanner);
    for (file, scanned) in report.results.0.into_iter().enumerate() {
        let group = inventory.add_under(ROOT, Component::container(scanned.source.path));
        for (index, entry) in scanned.packages.0.into_iter().enumerate() {
            let component = inventory.add_under(group, entry.package.to_component());
            let key = inventory.components[component]
                .purl
                .as_ref()
                .map(|purl| purl.key().clone());
            for (position, record) in entry.vulnerabilities.0.into_iter().enumerate() {
                let mut advisory = record.into_advisory(&mut Coverage::default())?;
                let mut affected = std::mem::take(&mut advisory.affected);
                affected.retain(|affected| Some(affected.package.key()) == key.as_ref());
                advisory.severity = affected
                    .iter()
                    .filter_map(|affected| affected.severity)
                    .max()
                    .unwrap_or(advisory.severity);
                let notice = affected.iter().any(|affected| affected.notice);
                let fixed_in = affected
                    .into_iter()
                    .flat_map(|affected| affected.fixed_in)
                    .collect();
                inventory.reported.push(ReportedFinding {
                    component,
                    advisory,
                    fixed_in,
                    notice,
                    place: [file, index, position],
                });
            }
        }
    }
    Ok(inventory)
}

/// The format has no list of ignored findings, so cleared records are dropped, with the groups and packages they empty.
pub(in crate::format) fn remove(report: &mut Value, cleared: &[Cleared]) {
    for of_file in cleared.chunk_by(|left, right| left.place[0] == right.place[0]) {
        let packages = &mut report["results"][of_file[0].place[0]]["packages"];
        let mut emptied = Vec::new();
        for of_package in of_file.chunk_by(|left, right| left.place[1] == right.place[1]) {
            let entry = &mut packages[of_package[0].place[1]];
            let removed = remove_at(
                &mut entry["vulnerabilities"],
                of_package.iter().map(|cleared| cleared.place[2]),
            );
            if let Some(groups) = entry.get_mut("groups").and_then(Value::as_array_mut) {
                let ids = groups
                    .iter_mut()
                    .filter_map(|group| group.get_mut("ids")?.as_array_mut());
                ids.for_each(|ids| {
                    ids.retain(|id| !removed.iter().any(|record| record["id"] == *id))
                });
                groups.retain(|group| !group["ids"].as_array().is_some_and(Vec::is_empty));
            }
            let is_empty = |key: &str| {
                entry
                    .get(key)
                    .and_then(Value::as_array)
                    .is_none_or(Vec::is_empty)
            };
            emptied.extend(
                (is_empty("vulnerabilities") && is_empty("license_violations"))
                    .then_some(of_package[0].place[1]),
            );
        }
        remove_at(packages, emptied);
    }
}
