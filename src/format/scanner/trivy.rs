//! Trivy's JSON report.

use serde::Deserialize;
use serde_json::{Value, json};

use super::{Cleared, image_purl, push_all, remove_at};
use crate::collections::Map;
use crate::error::{Result, error};
use crate::model::{
    Advisory, Component, InputFormat, Inventory, NodeId, ROOT, ReportedFinding, Role, Severity,
    SourcePackage, id,
};
use crate::parse::json::Json;
use crate::parse::{Integer, List, text};

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Report {
    schema_version: Integer,
    #[serde(default)]
    artifact_name: String,
    metadata: Option<Metadata>,
    results: List<Target>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Metadata {
    repo_digests: List<String>,
    repo_tags: List<String>,
    image_config: Option<ImageConfig>,
}

#[derive(Deserialize)]
struct ImageConfig {
    architecture: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Target {
    #[serde(default)]
    target: String,
    packages: List<Package>,
    vulnerabilities: List<Vulnerability>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
struct Package {
    #[serde(rename = "ID")]
    id: Option<String>,
    name: String,
    version: Option<String>,
    identifier: Identifier,
    relationship: String,
    /// What older reports have in place of the relationship.
    indirect: bool,
    depends_on: List<String>,
    src_name: Option<String>,
    src_version: Option<String>,
    src_release: Option<String>,
    src_epoch: Option<Integer>,
}

#[derive(Clone, Default, Deserialize, PartialEq, Eq, Hash)]
struct Identifier {
    #[serde(rename = "PURL")]
    purl: Option<String>,
    #[serde(rename = "UID")]
    uid: Option<String>,
    #[serde(rename = "BOMRef")]
    bom_ref: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Vulnerability {
    #[serde(rename = "VulnerabilityID")]
    id: String,
    #[serde(rename = "PkgID")]
    package_id: Option<String>,
    #[serde(default)]
    pkg_name: String,
    #[serde(default)]
    pkg_identifier: Identifier,
    installed_version: Option<String>,
    fixed_version: Option<String>,
    title: Option<String>,
    description: Option<String>,
    severity: Option<String>,
}

impl Package {
    fn to_component(&self) -> Component {
        let mut component = Component::package("generic", &self.name, self.version.as_deref());
        if let Some(purl) = self
            .identifier
            .purl
            .as_deref()
            .and_then(|purl| purl.parse().ok())
        {
            (component.purl, component.role) = (Some(purl), Role::Package);
        }
        component.reference = self
            .identifier
            .bom_ref
            .clone()
            .or(self.id.clone())
            .or(component.reference);
        component.source_package = SourcePackage::from_trivy(|name| match name {
            "SrcName" => self.src_name.clone(),
            "SrcVersion" => self.src_version.clone(),
            "SrcRelease" => self.src_release.clone(),
            _ => self.src_epoch.map(|epoch| epoch.0.to_string()),
        });
        component
    }

    fn identity(&self) -> (Identifier, String, Option<String>) {
        match self.identifier.purl {
            Some(_) => (self.identifier.clone(), String::new(), None),
            None => (
                self.identifier.clone(),
                self.name.clone(),
                self.version.clone(),
            ),
        }
    }
}

pub(in crate::format) fn read(json: &Json) -> Result<Inventory> {
    let report: Report = json.parse()?;
    if report.schema_version.0 != 2 || json.has("Resources") || json.has("Findings") {
        return Err(error!("this kind of Trivy report is not read")
            .hint("use the JSON of one image, folder or SBOM (schema version 2)"));
    }
    let mut inventory = Inventory::new(InputFormat::Trivy);
    let image = report.metadata.as_ref().and_then(|all| {
        let architecture = all
            .image_config
            .as_ref()
            .and_then(|config| config.architecture.as_deref());
        image_purl(
            all.repo_digests.first()?,
            all.repo_tags.first().map(String::as_str),
            architecture,
        )
    });
    *inventory.root_mut() = Component {
        purl: image,
        ..Component::container(&report.artifact_name)
    };
    for (index, target) in report.results.iter().enumerate() {
        add_target(&mut inventory, index, target);
    }
    Ok(inventory)
}

fn add_target(inventory: &mut Inventory, index: usize, target: &Target) {
    let group = inventory.add_under(ROOT, Component::container(&target.target));
    let nodes: Vec<NodeId> = target
        .packages
        .iter()
        .map(|package| inventory.add(package.to_component()))
        .collect();
    let packages = || target.packages.iter().zip(nodes.iter().copied());
    let mut by_id: Map<&str, Vec<NodeId>> = Map::default();
    packages().for_each(|(package, node)| {
        by_id
            .entry(package.id.as_deref().unwrap_or_default())
            .or_default()
            .push(node)
    });
    let first_edge = inventory.edges.len();
    for (package, from) in packages() {
        inventory.edges.extend(
            package
                .depends_on
                .iter()
                .filter_map(|id| by_id.get(id.as_str()))
                .flatten()
                .map(|&to| (from, to)),
        );
    }
    // As in Trivy's own graph, the project's module stands between the file and what nothing else depends on.
    let mut projects = packages()
        .filter(|(package, _)| package.relationship == "root")
        .map(|(_, node)| node);
    let owner = projects
        .next()
        .filter(|_| projects.next().is_none())
        .unwrap_or(group);
    let has_parent: crate::collections::Set<NodeId> = inventory.edges[first_edge..]
        .iter()
        .map(|&(_, to)| to)
        .collect();
    let marks_indirect = packages().any(|(package, _)| package.indirect);
    let is_direct = |package: &Package| match package.relationship.as_str() {
        "" => marks_indirect && !package.indirect,
        relationship => relationship == "direct",
    };
    for (package, node) in packages() {
        if node == owner {
            inventory.edges.push((group, node));
        } else if is_direct(package) || !has_parent.contains(&node) {
            inventory.edges.push((owner, node));
        }
    }
    let mut by_identity: Map<_, NodeId> = packages()
        .map(|(package, node)| (package.identity(), node))
        .collect();
    for (position, found) in target.vulnerabilities.iter().enumerate() {
        let package = Package {
            id: found.package_id.clone(),
            name: found.pkg_name.clone(),
            version: found.installed_version.clone(),
            identifier: found.pkg_identifier.clone(),
            ..Package::default()
        };
        let component = *by_identity
            .entry(package.identity())
            .or_insert_with(|| inventory.add_under(owner, package.to_component()));
        let advisory = Advisory {
            summary: found.title.clone().unwrap_or_else(|| {
                text::first_sentence(found.description.as_deref().unwrap_or_default())
            }),
            severity: Severity::from_label(found.severity.as_deref().unwrap_or_default()),
            ..Advisory::new(id::tidy(&found.id))
        };
        let fixed_in = found
            .fixed_version
            .iter()
            .flat_map(|list| list.split(','))
            .map(str::trim)
            .filter(|version| !version.is_empty());
        inventory.reported.push(ReportedFinding {
            component,
            advisory,
            fixed_in: fixed_in.map(str::to_owned).collect(),
            notice: false,
            place: [index, position, 0],
        });
    }
}

/// Moves cleared findings to where `trivy --show-suppressed` puts its own.
pub(in crate::format) fn remove(report: &mut Value, cleared: &[Cleared]) {
    for group in cleared.chunk_by(|left, right| left.place[0] == right.place[0]) {
        let target = &mut report["Results"][group[0].place[0]];
        let removed = remove_at(
            &mut target["Vulnerabilities"],
            group.iter().map(|cleared| cleared.place[1]),
        );
        let modified = removed.into_iter().zip(group).map(|(finding, why)| {
            json!({ "Type": "vulnerability", "Status": why.status, "Statement": why.reason, "Source": why.source, "Finding": finding })
        });
        push_all(target, "ExperimentalModifiedFindings", modified);
    }
}
