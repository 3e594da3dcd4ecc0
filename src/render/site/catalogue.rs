//! A publication's data, arranged by page: one for each vulnerability and one for each package.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

use super::paths::{advisory_page, package_page};
use crate::collections::Map;
use crate::model::exploitation::Exploited;
use crate::model::{Advisory, Dataset, PackageKey, Purl, Severity, Statement, Status, ZoiPackage};
use crate::parse::text::count;
use crate::render::wording::kev_entry;

/// A line of a list, which links to a page.
#[derive(Clone)]
pub(super) struct Row {
    pub title: String,
    pub note: String,
    /// The page's path from the site's root.
    pub page: String,
    /// Only an advisory has a severity.
    pub severity: Option<Severity>,
    pub time: Option<Timestamp>,
}

impl Row {
    pub fn is_advisory(&self) -> bool {
        self.severity.is_some()
    }
}

#[derive(Default)]
pub(super) struct Catalogue<'a> {
    pub vulnerabilities: BTreeMap<&'a str, Vulnerability<'a>>,
    pub packages: BTreeMap<&'a PackageKey, Package<'a>>,
    statements: &'a [Statement],
    /// From each id or alias to the ids of the advisories that have it.
    advisories_by_alias: Map<&'a str, Vec<&'a str>>,
    /// The KEV entries, by CVE. EPSS is left out, since it would rewrite every page each day.
    exploited: Map<&'a str, &'a Exploited>,
}

impl<'a> Catalogue<'a> {
    pub fn new(data: &'a Dataset) -> Self {
        let mut catalogue = Self {
            statements: &data.statements,
            ..Self::default()
        };

        for details in &data.packages {
            catalogue.package(&details.purl).details = Some(details);
        }
        // Advisories come first, because they decide on which pages a statement is shown.
        for advisory in &data.advisories {
            catalogue.add_advisory(advisory);
        }
        for run in data.statements.chunk_by(have_one_package) {
            // A product that is named by a hash or a bom-ref has no page.
            if let Some(product) = run[0].product.purl() {
                catalogue.package(product).runs.push(run);
            }
        }
        for (index, statement) in (0..).zip(&data.statements) {
            catalogue.add_to_vulnerabilities(index, statement);
        }
        for record in &data.exploitation {
            if let Some(entry) = &record.known.exploited {
                catalogue.exploited.insert(&record.cve, entry);
            }
        }

        catalogue
    }

    /// A sentence for each CVE of a page that is known to be exploited.
    pub fn exploitation(&self, id: &str, advisories: &[&Advisory]) -> BTreeSet<String> {
        let mut cves = vec![id];
        for advisory in advisories {
            cves.extend(advisory.cves());
            cves.extend(advisory.related_cves.iter().map(String::as_str));
        }

        let sentence = |cve| Some(format!("{cve} is {}.", kev_entry(self.exploited.get(cve)?)));
        cves.into_iter().filter_map(sentence).collect()
    }

    fn add_advisory(&mut self, advisory: &'a Advisory) {
        let id = advisory.id.as_str();
        self.vulnerabilities
            .entry(id)
            .or_default()
            .add_advisory(advisory);

        for alias in advisory.ids() {
            self.advisories_by_alias.entry(alias).or_default().push(id);
        }
        for affected in &advisory.affected {
            self.package(&affected.package).advisories.insert(id);
        }
    }

    fn add_to_vulnerabilities(&mut self, index: u32, statement: &'a Statement) {
        if statement.product.purl().is_none() {
            return;
        }

        for id in self.page_ids(statement.name()) {
            let vulnerability = self.vulnerabilities.entry(id).or_default();
            vulnerability.add_statement(id, index, statement);
        }
    }

    fn package(&mut self, purl: &'a Purl) -> &mut Package<'a> {
        self.packages.entry(purl.key()).or_insert_with(|| Package {
            purl,
            details: None,
            advisories: BTreeSet::new(),
            runs: Vec::new(),
        })
    }

    /// The ids of the pages on which a vulnerability is shown: those of the advisories that have
    /// this name, or else the name itself. There is always at least one.
    pub fn page_ids(&self, name: &'a str) -> Vec<&'a str> {
        match self.advisories_by_alias.get(name) {
            Some(ids) => ids.clone(),
            None => vec![name],
        }
    }

    /// The advisories, then the other vulnerabilities, each newest first.
    pub fn vulnerability_rows(&self) -> Vec<Row> {
        let mut rows: Vec<Row> = self
            .vulnerabilities
            .iter()
            .rev()
            .map(|(id, vulnerability)| vulnerability.row(id, self.statements))
            .collect();
        rows.sort_by_key(|row| (!row.is_advisory(), Reverse(row.time)));
        rows
    }

    pub fn package_rows(&self) -> Vec<Row> {
        self.packages.values().map(Package::row).collect()
    }

    /// The advisories that affect a package, highest id first.
    pub fn advisory_rows_of(&self, package: &Package) -> Vec<Row> {
        let ids = package.advisories.iter().rev();
        ids.map(|id| self.vulnerabilities[*id].row(id, self.statements))
            .collect()
    }

    /// The products that have statements on a vulnerability, each with their statuses.
    pub fn product_rows_of(&self, vulnerability: &Vulnerability) -> Vec<Row> {
        let mut rows = Vec::new();
        for (product, statuses) in vulnerability.statuses_by_product(self.statements) {
            let statuses: Vec<&str> = statuses.iter().map(|status| status.as_str()).collect();
            rows.push(Row {
                note: statuses.join(", "),
                ..self.packages[product].row()
            });
        }
        rows
    }
}

fn have_one_package(left: &Statement, right: &Statement) -> bool {
    left.product.purl().map(Purl::key) == right.product.purl().map(Purl::key)
}

/// An advisory, or a vulnerability that only statements speak of.
#[derive(Default)]
pub(super) struct Vulnerability<'a> {
    /// In a mirror, several sources may each have an advisory with this id.
    pub advisories: Vec<&'a Advisory>,
    pub aliases: BTreeSet<&'a str>,
    /// Indexes into all statements, which take half the memory of references.
    statements: Vec<u32>,
    newest_statement: Option<Timestamp>,
}

impl<'a> Vulnerability<'a> {
    fn add_advisory(&mut self, advisory: &'a Advisory) {
        self.advisories.push(advisory);

        let aliases = advisory.aliases.iter().chain(&advisory.upstream);
        self.aliases.extend(aliases.map(String::as_str));
    }

    fn add_statement(&mut self, own_id: &str, index: u32, statement: &'a Statement) {
        // Where there is an advisory, it alone says what the aliases are.
        if self.advisories.is_empty() {
            let ids = statement.vulnerability.iter().map(String::as_str);
            self.aliases.extend(ids.filter(|id| *id != own_id));
        }

        self.statements.push(index);
        self.newest_statement = self.newest_statement.max(statement.timestamp);
    }

    /// This is made anew for each use, since to keep it for every page would take too much memory.
    fn statuses_by_product(
        &self,
        all: &'a [Statement],
    ) -> BTreeMap<&'a PackageKey, BTreeSet<Status>> {
        let mut by_product: BTreeMap<_, BTreeSet<Status>> = BTreeMap::new();
        for &index in &self.statements {
            let statement = &all[index as usize];
            if let Some(product) = statement.product.purl() {
                let statuses = by_product.entry(product.key()).or_default();
                statuses.insert(statement.status());
            }
        }
        by_product
    }

    fn row(&self, id: &str, all: &'a [Statement]) -> Row {
        let advisory = self.advisories.first();
        let time = match advisory {
            Some(advisory) => advisory.published.or(advisory.modified),
            None => self.newest_statement,
        };

        Row {
            title: id.to_owned(),
            note: self.note(all),
            page: advisory_page(id),
            severity: advisory.map(|advisory| advisory.severity),
            time,
        }
    }

    fn note(&self, all: &'a [Statement]) -> String {
        match self.advisories.first() {
            Some(advisory) if advisory.withdrawn => format!("(withdrawn) {}", advisory.summary),
            Some(advisory) => advisory.summary.clone(),
            None => {
                let products = self.statuses_by_product(all).len();
                format!("statements for {}", count(products, "product"))
            }
        }
    }
}

/// A package that a Zoi registry defines, an advisory affects or a statement has as its product.
pub(super) struct Package<'a> {
    /// The first purl that named it, which may have a version.
    pub purl: &'a Purl,
    pub details: Option<&'a ZoiPackage>,
    /// Its statements, in runs, which take less memory than a reference to each.
    runs: Vec<&'a [Statement]>,
    /// The ids of the advisories that affect it.
    advisories: BTreeSet<&'a str>,
}

impl<'a> Package<'a> {
    pub fn statements(&self) -> impl Iterator<Item = &'a Statement> {
        self.runs.iter().copied().flatten()
    }

    pub fn title(&self) -> String {
        match self.purl.package_type() {
            "zoi" => self.purl.path().to_owned(),
            _ => self.purl.label(),
        }
    }

    /// The purl with no version, qualifiers or subpath.
    pub fn bare_purl(&self) -> String {
        let package_type = self.purl.package_type();
        let path = match package_type {
            // A Go purl's subpath is part of the module's path, and the label has both.
            "golang" => self.purl.label(),
            _ => self.purl.path().to_owned(),
        };

        Purl::build(package_type, &path, None)
            .map(|purl| purl.to_string())
            .unwrap_or_default()
    }

    pub fn row(&self) -> Row {
        let mut notes = vec![self.purl.package_type().to_owned()];
        if !self.advisories.is_empty() {
            notes.push(count(self.advisories.len(), "advisory"));
        }
        if !self.runs.is_empty() {
            notes.push(count(self.statements().count(), "statement"));
        }

        Row {
            title: self.title(),
            note: notes.join(", "),
            page: package_page(self.purl),
            severity: None,
            time: None,
        }
    }
}
