//! Looking through the sources: `search`, `show`, and the server's look-ups.

use std::collections::BTreeMap;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;

use super::Sources;
use crate::ecosystem::Ecosystem;
use crate::engine::{Lookup, affected_by};
use crate::error::Result;
use crate::model::{
    Advisory, Justification, Purl, Selector, Severity, Statement, Status, ZoiPackage, id,
};

/// Something, and the source that has it.
#[derive(Debug, Serialize, JsonSchema)]
#[schemars(rename = "Sourced{T}")]
pub(crate) struct Sourced<T> {
    pub source: String,
    #[serde(flatten)]
    pub item: T,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct AdvisoryInfo {
    pub id: String,
    pub aliases: Vec<String>,
    pub summary: String,
    pub details: String,
    pub severity: Severity,
    pub cvss: Option<String>,
    pub withdrawn: bool,
    pub references: Vec<String>,
    pub affected: Vec<AffectedInfo>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct AffectedInfo {
    pub purl: String,
    pub release: Option<String>,
    pub range: String,
    pub fixed_in: Vec<String>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct StatementInfo {
    pub vulnerability: String,
    pub product: String,
    pub subcomponent: Option<String>,
    pub status: Status,
    pub justification: Option<Justification>,
    pub impact: Option<String>,
    pub author: Option<String>,
    #[schemars(with = "Option<String>")]
    pub timestamp: Option<Timestamp>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct ZoiInfo {
    pub purl: String,
    pub version: Option<String>,
    pub description: String,
    pub sub_packages: Vec<String>,
    pub dependencies: Vec<String>,
    pub pkg: Vec<String>,
    pub db: Option<String>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct VulnerabilityInfo {
    pub id: String,
    pub advisories: Vec<Sourced<AdvisoryInfo>>,
    pub statements: Vec<Sourced<StatementInfo>>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct PackageInfo {
    pub purl: String,
    pub registries: Vec<Sourced<ZoiInfo>>,
    /// With a version in the purl, only those that affect it.
    pub advisories: Vec<Sourced<AdvisoryInfo>>,
    pub statements: Vec<Sourced<StatementInfo>>,
}

#[derive(Debug, Serialize)]
pub(crate) struct SearchHit {
    pub source: String,
    /// An id or a purl, as `show` takes it.
    pub id: String,
    /// `None` for a package.
    pub severity: Option<Severity>,
    pub summary: String,
}

impl From<&Advisory> for AdvisoryInfo {
    fn from(advisory: &Advisory) -> Self {
        let affected = advisory.affected.iter().map(|affected| AffectedInfo {
            purl: affected.package.to_string(),
            release: affected.release.clone(),
            range: affected.versions.to_string(),
            fixed_in: affected.fixed_in.clone(),
        });
        Self {
            id: advisory.id.clone(),
            aliases: advisory
                .aliases
                .iter()
                .chain(&advisory.upstream)
                .cloned()
                .collect(),
            summary: advisory.summary.clone(),
            details: advisory.details.clone(),
            severity: advisory.severity,
            cvss: advisory.cvss.as_ref().map(|cvss| cvss.vector.clone()),
            withdrawn: advisory.withdrawn,
            references: advisory.references.clone(),
            affected: affected.collect(),
        }
    }
}

impl From<&Statement> for StatementInfo {
    fn from(statement: &Statement) -> Self {
        Self {
            vulnerability: statement.name().to_owned(),
            product: statement.product.to_string(),
            subcomponent: statement.subcomponent.as_ref().map(ToString::to_string),
            status: statement.status(),
            justification: statement.claim.justification,
            impact: statement.claim.impact.clone(),
            author: statement.document.author.clone(),
            timestamp: statement.timestamp,
        }
    }
}

impl From<&ZoiPackage> for ZoiInfo {
    fn from(package: &ZoiPackage) -> Self {
        let ZoiPackage {
            purl,
            version,
            description,
            sub_packages,
            dependencies,
            links,
        } = package.clone();
        Self {
            purl: purl.to_string(),
            version,
            description,
            sub_packages,
            dependencies,
            pkg: links.pkg,
            db: links.db,
        }
    }
}

fn sourced<'a, T: 'a, I: From<&'a T>>(
    source: &str,
    items: impl IntoIterator<Item = &'a T>,
) -> impl Iterator<Item = Sourced<I>> {
    items.into_iter().map(move |item| Sourced {
        source: source.to_owned(),
        item: item.into(),
    })
}

impl Sources {
    /// `None` if no source knows the id.
    pub fn vulnerability(&self, id: &str) -> Result<Option<VulnerabilityInfo>> {
        let mut info = VulnerabilityInfo {
            id: id.to_owned(),
            advisories: Vec::new(),
            statements: Vec::new(),
        };
        for opened in &self.opened {
            info.advisories.extend(sourced(
                &opened.source.name,
                &opened.index.advisories_named(id)?,
            ));
        }
        // Statements may know it by another name. A record with several CVEs does not make them one.
        let is_one_flaw = |record: &&AdvisoryInfo| {
            !id::is_cve(id)
                || [&record.id]
                    .into_iter()
                    .chain(&record.aliases)
                    .filter(|name| id::is_cve(name))
                    .count()
                    == 1
        };
        let records = info
            .advisories
            .iter()
            .map(|found| &found.item)
            .filter(is_one_flaw);
        let names = id::distinct(
            [id].into_iter().chain(
                records
                    .flat_map(|record| [&record.id].into_iter().chain(&record.aliases))
                    .map(String::as_str),
            ),
        );
        for opened in &self.opened {
            for (index, name) in names.iter().enumerate() {
                let is_new = |statement: &&Statement| {
                    !statement
                        .vulnerability
                        .iter()
                        .any(|own| names[..index].iter().any(|earlier| id::same(own, earlier)))
                };
                info.statements.extend(sourced(
                    &opened.source.name,
                    opened.index.statements_on(name)?.iter().filter(is_new),
                ));
            }
        }
        Ok(Some(info).filter(|info| !info.advisories.is_empty() || !info.statements.is_empty()))
    }

    /// `None` if no source knows the package.
    pub fn package(&self, purl: &Purl) -> Result<Option<PackageInfo>> {
        let mut info = PackageInfo {
            purl: purl.to_string(),
            registries: Vec::new(),
            advisories: Vec::new(),
            statements: Vec::new(),
        };
        let distribution =
            Ecosystem::of(purl, None).filter(|ecosystem| ecosystem.is_distribution());
        let filed_under = distribution.map_or_else(
            || purl.key().clone(),
            |ecosystem| ecosystem.key(purl.name()),
        );
        let (asked, mut is_known) = (Selector::from(purl.clone()), false);
        for opened in &self.opened {
            let (name, entry) = (
                &opened.source.name,
                opened.index.entry(filed_under.as_str())?,
            );
            let mut advisories: Vec<_> = entry
                .iter()
                .flat_map(|entry| &entry.advisories)
                .filter(|advisory| !advisory.withdrawn && affected_by(advisory, purl))
                .collect();
            advisories.sort_by_key(|advisory| (std::cmp::Reverse(advisory.severity), &advisory.id));
            let mut statements = opened.index.statements_of(purl.key())?;
            is_known |= entry.is_some() || !statements.is_empty();
            statements.retain(|statement| statement.product.overlaps(&asked));
            statements.sort_by(|left, right| {
                (left.name(), &left.document, left.position).cmp(&(
                    right.name(),
                    &right.document,
                    right.position,
                ))
            });
            info.advisories.extend(sourced(name, advisories));
            info.statements.extend(sourced(name, &statements));
            info.registries
                .extend(sourced(name, &opened.index.zoi_package(purl.key())?));
        }
        Ok(is_known.then_some(info))
    }

    /// Advisories and packages that have every word of `text`; packages first, then worst first.
    pub fn search(&self, text: &str) -> Result<Vec<SearchHit>> {
        let words: Vec<String> = text.split_whitespace().map(str::to_lowercase).collect();
        let has_all = |fields: &mut dyn Iterator<Item = &str>| {
            let haystack = fields.collect::<Vec<_>>().join(" ").to_lowercase();
            words.iter().all(|word| haystack.contains(word))
        };
        let mut hits = Vec::new();
        for opened in &self.opened {
            let hit = |id: &str, severity, summary: String| SearchHit {
                source: opened.source.name.clone(),
                id: id.to_owned(),
                severity,
                summary,
            };
            for advisory in opened.index.all_advisories()? {
                let advisory = advisory?;
                let names: Vec<String> = advisory
                    .affected
                    .iter()
                    .flat_map(|affected| [affected.package.to_string(), affected.package.label()])
                    .collect();
                if has_all(
                    &mut advisory.ids().chain(
                        advisory
                            .upstream
                            .iter()
                            .chain(&names)
                            .chain([&advisory.summary])
                            .map(String::as_str),
                    ),
                ) {
                    hits.push(hit(
                        &advisory.id,
                        Some(advisory.severity),
                        format!(
                            "{}{}",
                            if advisory.withdrawn {
                                "(withdrawn) "
                            } else {
                                ""
                            },
                            advisory.summary
                        ),
                    ));
                }
            }
            let catalogue = opened.index.catalogue()?;
            let listed = catalogue
                .listings
                .iter()
                .map(|listing| (listing.package.as_str(), "has VEX statements"));
            let packages: BTreeMap<&str, &str> = listed
                .chain(
                    catalogue
                        .packages
                        .iter()
                        .map(|package| (package.purl.as_str(), package.description.as_str())),
                )
                .collect();
            let matching = packages.into_iter().filter(|(purl, description)| {
                has_all(
                    &mut [*purl, description.trim_start_matches("has VEX statements")].into_iter(),
                )
            });
            hits.extend(
                matching.map(|(purl, description)| hit(purl, None, description.to_owned())),
            );
            if let statements @ [first, ..] = &opened.index.statements_on(text.trim())?[..] {
                hits.push(hit(
                    first.name(),
                    Some(Severity::Unknown),
                    crate::parse::text::count(statements.len(), "VEX statement"),
                ));
            }
        }
        hits.sort_by(|left, right| {
            (left.severity.map(std::cmp::Reverse), &left.id)
                .cmp(&(right.severity.map(std::cmp::Reverse), &right.id))
        });
        Ok(hits)
    }
}
