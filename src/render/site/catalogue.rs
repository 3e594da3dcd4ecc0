//! A publication's content, arranged by page.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

use super::{advisory_page, package_page};
use crate::collections::Map;
use crate::model::Dataset;
use crate::model::{
    Advisory, Claim, PackageKey, Purl, Scheme, Severity, Statement, Status, ZoiPackage,
};
use crate::parse::text::count;

/// A line of a list, which links to a page.
#[derive(Clone)]
pub(super) struct Row {
    pub title: String,
    pub note: String,
    pub page: String,
    pub severity: Option<Severity>,
    pub time: Option<Timestamp>,
}

/// An advisory, or a vulnerability that only statements speak of.
#[derive(Default)]
pub(super) struct Vulnerability<'a> {
    pub records: Vec<&'a Advisory>,
    pub aliases: BTreeSet<&'a str>,
    pub products: BTreeMap<&'a PackageKey, (&'a Purl, BTreeSet<Status>)>,
    newest_statement: Option<Timestamp>,
}

pub(super) struct Package<'a> {
    pub purl: &'a Purl,
    pub details: Option<&'a ZoiPackage>,
    pub advisories: BTreeSet<&'a str>,
    statements: Vec<&'a Statement>,
}

#[derive(Default)]
pub(super) struct Catalogue<'a> {
    pub vulnerabilities: BTreeMap<&'a str, Vulnerability<'a>>,
    pub packages: BTreeMap<&'a PackageKey, Package<'a>>,
    /// From each id or alias to the advisories that have it.
    advisories_by_id: Map<&'a str, Vec<&'a str>>,
}

/// A package's statements on one vulnerability.
pub(super) struct Topic<'a> {
    pub id: &'a str,
    pub page: String,
    pub statuses: BTreeSet<Status>,
    pub said: Vec<Said<'a>>,
}

/// Statements that differ only in their versions.
pub(super) struct Said<'a> {
    pub claim: &'a Claim,
    pub by: String,
    pub versions: Vec<String>,
    pub components: BTreeSet<String>,
}

impl<'a> Catalogue<'a> {
    pub fn new(data: &'a Dataset) -> Self {
        let mut all = Self::default();
        data.packages
            .iter()
            .for_each(|package| all.package(&package.purl).details = Some(package));
        for advisory in &data.advisories {
            let entry = all.vulnerabilities.entry(&advisory.id).or_default();
            entry.records.push(advisory);
            entry.aliases.extend(
                advisory
                    .aliases
                    .iter()
                    .chain(&advisory.upstream)
                    .map(String::as_str),
            );
            advisory.ids().for_each(|id| {
                all.advisories_by_id
                    .entry(id)
                    .or_default()
                    .push(&advisory.id)
            });
            advisory.affected.iter().for_each(|affected| {
                all.package(&affected.package)
                    .advisories
                    .extend([advisory.id.as_str()])
            });
        }
        for (statement, product) in data
            .statements
            .iter()
            .filter_map(|statement| Some((statement, statement.product.purl()?)))
        {
            all.package(product).statements.push(statement);
            for id in all.pages_of(statement) {
                let entry = all.vulnerabilities.entry(id).or_default();
                entry.aliases.extend(
                    statement
                        .vulnerability
                        .iter()
                        .map(String::as_str)
                        .filter(|alias| *alias != id && entry.records.is_empty()),
                );
                entry
                    .products
                    .entry(product.key())
                    .or_insert_with(|| (product, BTreeSet::new()))
                    .1
                    .insert(statement.status());
                entry.newest_statement = entry.newest_statement.max(statement.timestamp);
            }
        }
        all
    }

    fn package(&mut self, purl: &'a Purl) -> &mut Package<'a> {
        self.packages.entry(purl.key()).or_insert_with(|| Package {
            purl,
            details: None,
            advisories: BTreeSet::new(),
            statements: Vec::new(),
        })
    }

    fn pages_of(&self, statement: &'a Statement) -> Vec<&'a str> {
        self.advisories_by_id
            .get(statement.name())
            .cloned()
            .unwrap_or_else(|| vec![statement.name()])
    }

    pub fn vulnerability_row(&self, id: &str) -> Option<Row> {
        let entry = self.vulnerabilities.get(id)?;
        let first = entry.records.first();
        let note = first.map_or_else(
            || format!("statements for {}", count(entry.products.len(), "product")),
            |advisory| {
                format!(
                    "{}{}",
                    if advisory.withdrawn {
                        "(withdrawn) "
                    } else {
                        ""
                    },
                    advisory.summary
                )
            },
        );
        let time = first.map_or(entry.newest_statement, |advisory| {
            advisory.published.or(advisory.modified)
        });
        Some(Row {
            title: id.to_owned(),
            note,
            page: advisory_page(id),
            severity: first.map(|advisory| advisory.severity),
            time,
        })
    }

    pub fn topics(&self, package: &Package<'a>) -> Vec<Topic<'a>> {
        let mut by_id: BTreeMap<&str, Vec<&Statement>> = BTreeMap::new();
        package
            .statements
            .iter()
            .for_each(|statement| by_id.entry(statement.name()).or_default().push(statement));
        let scheme = Scheme::of(package.purl.package_type());
        let topic = |(id, mut statements): (&'a str, Vec<&'a Statement>)| {
            // In the order that they decide: the highest tier, then the newest.
            statements.sort_by_key(|statement| {
                (
                    statement.document.tier,
                    std::cmp::Reverse(statement.timestamp),
                )
            });
            let (mut said, mut places) = (Vec::<Said>::new(), Map::default());
            for statement in &statements {
                let day = statement
                    .timestamp
                    .map(|time| time.strftime(", %F").to_string())
                    .unwrap_or_default();
                let by = format!(
                    "{}{day}",
                    statement
                        .document
                        .author
                        .as_ref()
                        .or(statement.document.origin.as_ref())
                        .map_or("an unnamed author", String::as_str)
                );
                let place = *places
                    .entry((&*statement.claim, by.clone(), &statement.subcomponent))
                    .or_insert(said.len());
                said.extend((place == said.len()).then(|| {
                    Said {
                        claim: &statement.claim,
                        by,
                        versions: Vec::new(),
                        components: statement
                            .subcomponent
                            .iter()
                            .map(ToString::to_string)
                            .collect(),
                    }
                }));
                said[place].versions.push(versions_of(statement));
            }
            for one in &mut said {
                one.versions
                    .sort_by_cached_key(|version| (scheme.parse(version), version.clone()));
                one.versions.dedup();
            }
            Topic {
                id,
                page: advisory_page(self.pages_of(statements[0])[0]),
                statuses: statements
                    .iter()
                    .map(|statement| statement.status())
                    .collect(),
                said,
            }
        };
        by_id.into_iter().rev().map(topic).collect()
    }
}

/// The product's version or range, with whatever else narrows it.
fn versions_of(statement: &Statement) -> String {
    let Some(purl) = statement.product.purl() else {
        return String::new();
    };
    let version = purl
        .version()
        .or(statement.product.versions.as_deref())
        .or(purl.qualifier("vers"))
        .unwrap_or("all versions");
    let narrowing: Vec<String> = purl
        .qualifiers()
        .filter(|(key, _)| *key != "vers")
        .map(|(key, value)| format!("{key}={value}"))
        .chain(purl.subpath().map(str::to_owned))
        .collect();
    if narrowing.is_empty() {
        version.to_owned()
    } else {
        format!("{version} ({})", narrowing.join(" "))
    }
}

impl Package<'_> {
    pub fn bare_purl(&self) -> String {
        let path = if self.purl.package_type() == "golang" {
            self.purl.label()
        } else {
            self.purl.path().to_owned()
        };
        Purl::build(self.purl.package_type(), &path, None)
            .map(|purl| purl.to_string())
            .unwrap_or_default()
    }

    pub fn row(&self) -> Row {
        let counts = [
            (self.advisories.len(), "advisory"),
            (self.statements.len(), "statement"),
        ]
        .into_iter()
        .filter(|(number, _)| *number > 0);
        let note = [self.purl.package_type().to_owned()]
            .into_iter()
            .chain(counts.map(|(number, noun)| count(number, noun)))
            .collect::<Vec<_>>()
            .join(", ");
        let title = if self.purl.package_type() == "zoi" {
            self.purl.path().to_owned()
        } else {
            self.purl.label()
        };
        Row {
            title,
            note,
            page: package_page(self.purl),
            severity: None,
            time: None,
        }
    }
}
