//! osv-scanner's JSON report. It lists packages under the file that they were found in, with whole
//! OSV records as their findings, and records no edges between them.

use serde::Deserialize;
use serde_json::Value;

use crate::ecosystem::Ecosystem;
use crate::error::Result;
use crate::format::JsonKind;
use crate::format::osv::Record;
use crate::input::cleared::{Cleared, group_by, items, remove_at, remove_cleared, require_objects};
use crate::input::common::image::{image_names, name_image};
use crate::input::file::{InputFile, Syntax};
use crate::input::reader::Reader;
use crate::model::PlaceInReport;
use crate::model::{
    Component, Coverage, InputFormat, Inventory, NodeId, Purl, ROOT, ReportedFinding, SourcePackage,
};
use crate::parse::List;

pub(crate) struct OsvScanner;

impl Reader for OsvScanner {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Json]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        file.is(JsonKind::OsvScanner)
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let report: Report = file.json()?.parse()?;
        let mut inventory = Inventory::new(InputFormat::OsvScanner);

        for (result_index, result) in report.results.0.into_iter().enumerate() {
            let source = inventory.add_under(ROOT, result.source.to_component());

            for (package_index, entry) in result.packages.0.into_iter().enumerate() {
                let node = inventory.add_under(source, entry.to_component());

                for (record_index, record) in entry.vulnerabilities.0.into_iter().enumerate() {
                    let place = PlaceInReport {
                        section: result_index,
                        list: package_index,
                        entry: record_index,
                    };
                    add_finding(&mut inventory, node, record, place)?;
                }
            }
        }
        Ok(inventory)
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["json"]
    }

    fn lists_findings(&self, _report: &Value) -> bool {
        true
    }

    /// The format has no list of ignored findings, so cleared records are dropped.
    fn remove_findings(&self, report: &mut Value, cleared: &[Cleared]) -> Result<()> {
        require_objects(&report["results"])?;
        for result in items(&report["results"]) {
            require_objects(&result["packages"])?;
        }

        for (index, of_result) in group_by(cleared, |place| place.section) {
            remove_from_packages(&mut report["results"][index]["packages"], of_result);
        }
        Ok(())
    }
}

/// A record may be about many packages. Its severity and fixes are taken from this one's entries.
fn add_finding(
    inventory: &mut Inventory,
    node: NodeId,
    record: Record,
    place: PlaceInReport,
) -> Result<()> {
    let mut advisory = record.into_advisory(&mut Coverage::default())?;
    let purl = inventory.components[node].purl.as_ref();
    let mut affected = std::mem::take(&mut advisory.affected);
    affected.retain(|entry| Some(entry.package.key()) == purl.map(Purl::key));

    // A distribution's record has an entry for each release, and each has a fix of its own.
    let distro = purl.and_then(|purl| purl.qualifier("distro"));
    let release =
        distro.and_then(|distro| distro.strip_prefix(purl?.namespace()?)?.strip_prefix('-'));
    if affected
        .iter()
        .any(|entry| entry.release.as_deref() == release)
    {
        affected.retain(|entry| entry.release.as_deref() == release);
    }

    if let Some(severity) = affected.iter().filter_map(|entry| entry.severity).max() {
        advisory.severity = severity;
    }
    inventory.reported.push(ReportedFinding {
        component: node,
        advisory,
        notice: affected.iter().any(|entry| entry.notice),
        fixed_in: affected
            .into_iter()
            .flat_map(|entry| entry.fixed_in)
            .collect(),
        place,
    });
    Ok(())
}

/// Removes cleared records, and each package that is left with nothing to report.
fn remove_from_packages(packages: &mut Value, cleared: &[Cleared]) {
    let mut emptied = Vec::new();
    for (index, of_package) in group_by(cleared, |place| place.list) {
        let entry = &mut packages[index];
        let removed = remove_cleared(&mut entry["vulnerabilities"], of_package);
        remove_from_groups(entry, &removed);

        if items(&entry["vulnerabilities"]).is_empty()
            && items(&entry["license_violations"]).is_empty()
        {
            emptied.push(index);
        }
    }
    remove_at(packages, emptied);
}

/// A group lists the ids of records that are aliases of each other. It goes with the last of them.
fn remove_from_groups(entry: &mut Value, removed: &[Value]) {
    let Some(Value::Array(groups)) = entry.get_mut("groups") else {
        return;
    };

    groups.retain_mut(|group| {
        let Some(Value::Array(ids)) = group.get_mut("ids") else {
            return true;
        };
        ids.retain(|id| !removed.iter().any(|record| record["id"] == *id));
        !ids.is_empty()
    });
}

#[derive(Deserialize)]
struct Report {
    results: List<ScanResult>,
}

#[derive(Deserialize)]
struct ScanResult {
    source: Source,
    packages: List<PackageEntry>,
}

#[derive(Deserialize)]
struct Source {
    #[serde(default)]
    path: String,
    #[serde(default, rename = "type")]
    kind: String,
}

impl Source {
    /// Only version 1 names an image, as the path of a `docker` source. Where the path goes on to a
    /// file within the image, it does so after `:/`.
    fn to_component(&self) -> Component {
        let mut component = Component::container(&self.path);
        if self.kind == "docker" {
            name_image(&mut component, image_names(self.path.split(":/").next()));
        }
        component
    }
}

#[derive(Deserialize)]
struct PackageEntry {
    package: Package,
    dependency_groups: List<String>,
    vulnerabilities: List<Record>,
}

impl PackageEntry {
    fn to_component(&self) -> Component {
        // Each ecosystem has its own word for the group.
        const DEV_GROUPS: [&str; 3] = ["dev", "test", "development"];

        let groups = &self.dependency_groups;
        let is_dev = groups
            .iter()
            .all(|group| DEV_GROUPS.contains(&group.as_str()));
        Component {
            is_dev: is_dev && !groups.is_empty(),
            ..self.package.to_component()
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Package {
    name: String,
    version: Option<String>,
    /// A git submodule has this, and perhaps nothing else.
    commit: Option<String>,
    ecosystem: String,
    /// The binary package. Where there is one, `name` is that of its source package.
    os_package_name: Option<String>,
}

impl Package {
    /// A package of an ecosystem that has no purl type here gets a generic purl.
    fn to_component(&self) -> Component {
        let name = if self.name.is_empty() {
            "unnamed"
        } else {
            &self.name
        };

        let mut component = Component::package("generic", name, self.version());
        if let Some(purl) = self.purl() {
            component.purl = Some(purl);
        }
        if self.os_package_name.is_some() && component.is_os_package() {
            component.source_package = Some(SourcePackage {
                name: name.to_owned(),
                version: None,
            });
        }
        component
    }

    fn version(&self) -> Option<&str> {
        let version = self
            .version
            .as_deref()
            .filter(|version| !version.is_empty());
        version.or(self.commit.as_deref())
    }

    fn purl(&self) -> Option<Purl> {
        let (ecosystem, distro_release) = Ecosystem::from_osv(&self.ecosystem)?;
        let unversioned = ecosystem.purl(&self.name).ok()?;

        let purl = match self.version() {
            // OSV writes Go's versions without the `v` that purls have.
            Some(version) if ecosystem.package_type == "golang" && !version.starts_with('v') => {
                unversioned.with_version(Some(&format!("v{version}")))
            }
            version => unversioned.with_version(version),
        };

        let Some(release) = distro_release else {
            return Some(purl);
        };
        let distro = format!("{}-{release}", purl.namespace().unwrap_or_default());
        Some(purl.with_qualifier("distro", &distro))
    }
}
