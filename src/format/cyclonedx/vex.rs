//! Turns the analyses in a CycloneDX document into statements.
//!
//! A vulnerability with an analysis gives one statement for each target that it affects, or one for
//! each of the target's versions and ranges where it lists them.

use std::sync::Arc;

use jiff::Timestamp;

use super::bom::{Analysis, Bom, State, Target, VersionEntry, Vulnerability};
use super::components::{BomRefIndex, non_blank, read_components};
use crate::collections::Map;
use crate::error::Result;
use crate::model::{
    BomId, Claim, Component, Document, Identity, Inventory, Justification, PackageKey, Purl, ROOT,
    Scheme, Selector, Statement, Status, VexDocument,
};
use crate::parse::time;

pub(in crate::format) fn read_vex(bom: &Bom, document: Document) -> Result<VexDocument> {
    bom.check_spec_version()?;
    let issued = issued_at(bom)?;
    let document = Arc::new(Document {
        author: author(bom),
        ..document
    });

    let inventory = read_components(bom, |_, _, _| {});
    let mut reader = StatementReader::new(bom, &inventory, document);
    for (position, vulnerability) in bom.vulnerabilities.iter().enumerate() {
        let Some(assessment) = Assessment::of(vulnerability, position, issued) else {
            continue;
        };
        for target in vulnerability.affects.iter() {
            reader.read_target(target, &assessment);
        }
    }
    Ok(reader.vex)
}

fn issued_at(bom: &Bom) -> Result<Option<Timestamp>> {
    let metadata = bom.metadata.as_ref();
    match metadata.and_then(|metadata| metadata.timestamp.as_deref()) {
        None | Some("") => Ok(None),
        Some(timestamp) => time::parse(timestamp).map(Some),
    }
}

fn author(bom: &Bom) -> Option<String> {
    let metadata = bom.metadata.as_ref()?;
    let organisations = metadata.manufacturer.iter().chain(&metadata.supplier);
    organisations
        .chain(metadata.authors.iter())
        .find_map(|party| party.name.clone())
}

/// What all statements from one entry of `vulnerabilities` share.
struct Assessment {
    ids: Arc<[String]>,
    claim: Arc<Claim>,
    timestamp: Option<Timestamp>,
    position: u32,
}

impl Assessment {
    /// A vulnerability with no analysis state is only a finding, and gives `None`.
    fn of(entry: &Vulnerability, position: usize, issued: Option<Timestamp>) -> Option<Self> {
        let analysis = entry.analysis.as_ref()?;
        let justification = analysis.justification.as_deref();
        let claim = Claim {
            review_by: None,
            status: status(analysis.state?),
            justification: justification.and_then(|word| Justification::from_word(word).ok()),
            impact: analysis.detail.clone(),
            action: entry.recommendation.clone().or_else(|| responses(analysis)),
        };

        let analysed = analysis.last_updated.0.or(analysis.first_issued.0);
        Some(Self {
            ids: entry.ids().into(),
            claim: Arc::new(claim),
            timestamp: analysed.or(issued),
            position: position as u32,
        })
    }
}

fn status(state: State) -> Status {
    match state {
        State::Resolved => Status::Fixed,
        State::Exploitable => Status::Affected,
        State::InTriage => Status::UnderInvestigation,
        State::NotAffected => Status::NotAffected,
    }
}

fn responses(analysis: &Analysis) -> Option<String> {
    (!analysis.response.is_empty()).then(|| analysis.response.join(", "))
}

/// The product that a BOM describes. Its statements say what is true within that product, and not
/// wherever its components are used.
enum Product<'a> {
    Named(Arc<Selector>),
    /// The root has this purl, which cannot be parsed.
    Unreadable(&'a str),
    Unnamed,
}

impl<'a> Product<'a> {
    fn of(bom: &'a Bom, root: &Component) -> Self {
        let Some(purl) = &root.purl else {
            let written = bom.root().and_then(|raw| non_blank(&raw.purl));
            return written.map_or(Self::Unnamed, Self::Unreadable);
        };

        let versioned = match purl.version() {
            Some(_) => purl.clone(),
            None => purl.with_version(root.version.as_deref()),
        };
        Self::Named(Arc::new(versioned.into()))
    }
}

struct StatementReader<'a> {
    inventory: &'a Inventory,
    bom_refs: BomRefIndex,
    /// How many components are each version of each package.
    copies: Map<(&'a PackageKey, Option<&'a str>), usize>,
    product: Product<'a>,
    document: Arc<Document>,
    vex: VexDocument,
}

impl<'a> StatementReader<'a> {
    fn new(bom: &'a Bom, inventory: &'a Inventory, document: Arc<Document>) -> Self {
        let mut copies = Map::default();
        for component in &inventory.components {
            if let Some(purl) = &component.purl {
                *copies.entry((purl.key(), purl.version())).or_default() += 1;
            }
        }

        Self {
            inventory,
            bom_refs: BomRefIndex::new(inventory),
            copies,
            product: Product::of(bom, &inventory.components[ROOT]),
            document,
            vex: VexDocument::default(),
        }
    }

    fn read_target(&mut self, target: &Target, assessment: &Assessment) {
        let node = self.bom_refs.get(&target.reference);
        let component = node.map(|node| &self.inventory.components[node]);
        let selectors = self.selectors(target, component, assessment);

        // A BOM-Link names the BOM that it speaks for, so this document's product does not apply.
        let is_link = BomId::from_link(&target.reference).is_some();
        let product = match &self.product {
            Product::Unreadable(purl) if !is_link => {
                // Without its product, the statement would hold everywhere.
                self.vex.unmatchable.push((*purl).to_owned());
                return;
            }
            Product::Named(product) if !is_link && node != Some(ROOT) => Some(product),
            _ => None,
        };

        for selector in selectors.into_iter().map(Arc::new) {
            self.vex.statements.push(Statement {
                vulnerability: assessment.ids.clone(),
                product: product.unwrap_or(&selector).clone(),
                subcomponent: product.is_some().then_some(selector),
                claim: assessment.claim.clone(),
                timestamp: assessment.timestamp,
                document: self.document.clone(),
                position: assessment.position,
            });
        }
    }

    /// What the assessment says its status of. A target that cannot be read in full is noted as
    /// unmatchable.
    fn selectors(
        &mut self,
        target: &Target,
        component: Option<&Component>,
        assessment: &Assessment,
    ) -> Vec<Selector> {
        if assessment.ids.is_empty() {
            self.vex.unmatchable.push(target.reference.clone());
            return Vec::new();
        }

        let status = assessment.claim.status;
        let identities = self.identify(target, component);
        let mut narrowed = Narrowed::default();
        for selector in &identities {
            narrowed.add(
                selector,
                &Versions::new(target, selector, component),
                status,
            );
        }
        if !identities.is_empty() && !narrowed.has_unreadable_range {
            return narrowed.selectors;
        }

        self.vex.unmatchable.push(target.reference.clone());
        if status.is_cleared() {
            return narrowed.selectors;
        }

        // Dropping a statement that keeps a finding open could let an older one clear it, so the
        // statement is widened to every version instead.
        let widest = identities.into_iter().next();
        Vec::from_iter(widest.or_else(|| Selector::at_any_version(&target.reference)))
    }

    /// The ways to recognise a target: by its purl, or failing that by its bom-ref and its hashes.
    fn identify(&self, target: &Target, component: Option<&Component>) -> Vec<Selector> {
        let Some(component) = component else {
            return Vec::from_iter(Selector::from_id(&target.reference));
        };

        if let Some(purl) = &component.purl {
            // Where the BOM has several copies of the package, the bom-ref says which is meant.
            let by_purl = Selector {
                copy_ref: component
                    .reference
                    .clone()
                    .filter(|_| self.has_copies(purl)),
                ..purl.clone().into()
            };
            return Vec::from_iter(at_component_version(by_purl, component, target));
        }

        let by_bom_ref = Selector::from(Identity::Reference {
            id: target.reference.clone(),
            bom: None,
        });
        let mut selectors = Vec::from_iter(at_component_version(by_bom_ref, component, target));
        for digest in &component.hashes {
            selectors.extend(Selector::from_hash(digest));
        }
        // Syft guesses further CPEs, of which only the first is the component's own.
        if let Some(by_cpe) = component
            .cpes
            .first()
            .and_then(|cpe| Selector::from_cpe(cpe))
        {
            selectors.extend(at_component_version(by_cpe, component, target));
        }
        selectors
    }

    fn has_copies(&self, purl: &Purl) -> bool {
        let count = self.copies.get(&(purl.key(), purl.version()));
        count.is_some_and(|&count| count > 1)
    }
}

/// A target that lists no versions means the version that its component has.
fn at_component_version(
    selector: Selector,
    component: &Component,
    target: &Target,
) -> Option<Selector> {
    let lacks_version = selector.is_versionless() || selector.purl().is_none();
    match &component.version {
        Some(version) if lacks_version && target.versions.is_empty() => {
            selector.at_version(version)
        }
        _ => Some(selector),
    }
}

/// Selectors that are each narrowed to one of a target's versions or ranges.
#[derive(Default)]
struct Narrowed {
    selectors: Vec<Selector>,
    has_unreadable_range: bool,
}

impl Narrowed {
    fn add(&mut self, selector: &Selector, versions: &Versions, status: Status) {
        if versions.entries.is_empty() {
            self.selectors.push(selector.clone());
            return;
        }

        for entry in versions.entries {
            if !versions.status_applies_to(entry, status) {
                continue;
            }
            if let Some(version) = &entry.version {
                self.selectors.extend(selector.at_version(version));
                continue;
            }
            match entry
                .range
                .as_deref()
                .and_then(|range| selector.within(range))
            {
                Some(in_range) => self.selectors.push(in_range),
                None => self.has_unreadable_range = true,
            }
        }
    }
}

/// The versions that a target lists, beside the one that is installed.
struct Versions<'a> {
    entries: &'a [VersionEntry],
    any_unaffected: bool,
    installed: Option<&'a str>,
    scheme: Scheme,
}

impl<'a> Versions<'a> {
    fn new(target: &'a Target, selector: &'a Selector, component: Option<&'a Component>) -> Self {
        let purl = selector.purl();
        let component_version = component.and_then(|component| component.version.as_deref());
        Self {
            entries: &target.versions,
            any_unaffected: target.versions.iter().any(VersionEntry::is_unaffected),
            installed: purl.and_then(Purl::version).or(component_version),
            scheme: Scheme::of(purl.map_or("", Purl::package_type)),
        }
    }

    /// Whether the analysis, which has one status for the whole target, is meant for this entry.
    fn status_applies_to(&self, entry: &VersionEntry, status: Status) -> bool {
        if !status.is_cleared() {
            return !entry.is_unaffected();
        }
        if entry.is_affected() && entry.range.is_some() {
            return false;
        }

        // "Resolved", with some versions marked unaffected, says that the fix is in those.
        if status == Status::Fixed && self.any_unaffected {
            return entry.is_unaffected();
        }

        // Scanners mark the installed version affected before anyone analyses it, so that mark
        // does not undo a clearance.
        if entry.is_affected() && self.installed.is_some() {
            return self.is_installed(entry);
        }
        if entry.is_unknown() {
            return false;
        }

        // Where some versions are marked unaffected, a clearance is meant for those.
        !self.any_unaffected || entry.is_unaffected() || self.is_installed(entry)
    }

    fn is_installed(&self, entry: &VersionEntry) -> bool {
        match (&entry.version, self.installed) {
            (Some(listed), Some(installed)) => self.scheme.names_same_version(listed, installed),
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::parse::json::Json;

    /// Reads one analysis of `pkg:npm/lib`, in a BOM that describes `root`.
    fn read(root: &str, state: &str, versions: Value) -> VexDocument {
        let text = json!({
            "metadata": {"component": {"purl": root}},
            "vulnerabilities": [{
                "id": "CVE-2099-0001",
                "analysis": {"state": state},
                "affects": [{"ref": "pkg:npm/lib", "versions": versions}],
            }],
        })
        .to_string();
        let bom = Json::new(&text).unwrap().parse().unwrap();
        read_vex(&bom, Document::default()).unwrap()
    }

    fn products(vex: &VexDocument) -> Vec<&str> {
        let statements = vex.statements.iter();
        statements
            .map(|statement| statement.product.purl().unwrap().as_str())
            .collect()
    }

    #[test]
    fn a_resolved_vulnerability_is_fixed_only_in_the_unaffected_versions() {
        let versions = json!([
            {"version": "1.0.0", "status": "affected"},
            {"version": "2.0.0", "status": "unaffected"},
        ]);

        assert_eq!(
            products(&read("", "resolved", versions)),
            ["pkg:npm/lib@2.0.0"]
        );
    }

    #[test]
    fn an_unreadable_range_clears_nothing_and_keeps_everything_open() {
        let versions = json!([{"range": "vers:npm/<"}]);

        let clearing = read("", "not_affected", versions.clone());
        assert!(clearing.statements.is_empty());
        assert_eq!(clearing.unmatchable, ["pkg:npm/lib"]);
        assert_eq!(
            products(&read("", "exploitable", versions)),
            ["pkg:npm/lib"]
        );
    }

    #[test]
    fn statements_hold_only_within_the_product_of_their_bom() {
        let named = read("pkg:npm/app@1.0.0", "not_affected", json!([]));
        assert_eq!(products(&named), ["pkg:npm/app@1.0.0"]);

        let unreadable = read("npm/app", "not_affected", json!([]));
        assert!(unreadable.statements.is_empty());
        assert_eq!(unreadable.unmatchable, ["npm/app"]);
    }
}
