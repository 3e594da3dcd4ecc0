//! Makes an advisory from an OSV record, and notes which ecosystems and packages the record covers.

use jiff::Timestamp;

use super::record::{Package, Range, RangeType, RawAffected, Record, Specific, VexaryExtension};
use super::severity::Rating;
use super::{distro, events};
use crate::ecosystem::{self, Ecosystem};
use crate::error::{Result, fail};
use crate::model::{
    Advisory, Affected, Coverage, DistroDetails, Purl, Scheme, Severity, VersionSet, id,
};
use crate::parse::{text, time};

impl Record {
    /// Adds what the record covers to `coverage`, even if the record is withdrawn.
    pub fn into_advisory(self, coverage: &mut Coverage) -> Result<Advisory> {
        let id = self.advisory_id()?;
        let rating = Rating::of(&self);
        let affected = self.affected_packages(&rating, coverage)?;

        let related_cves = self.related_cves(&affected);
        let aliases = self.aliases.iter().map(String::as_str);
        let references = self.references.0.into_iter();
        let details = self.details.unwrap_or_default();
        let summary = match self.summary {
            Some(summary) if !summary.trim().is_empty() => summary,
            _ => text::first_sentence(&details),
        };

        Ok(Advisory {
            aliases: id::distinct(aliases.filter(|alias| !id::same(alias, &id))),
            id,
            upstream: id::distinct(self.upstream.iter().map(String::as_str)),
            related_cves,
            summary,
            details,
            severity: own_rating(&affected).unwrap_or(rating.severity),
            cvss: rating.cvss,
            references: references.filter_map(|reference| reference.url).collect(),
            published: known_time(self.published.as_deref()),
            modified: known_time(self.modified.as_deref()),
            withdrawn: self.withdrawn.is_some_and(|time| !time.is_empty()),
            affected,
            origin: None,
        })
    }

    /// A distribution's erratum may list the CVEs that it fixes only under `related`. Anywhere else,
    /// those are other vulnerabilities.
    fn related_cves(&self, affected: &[Affected]) -> Vec<String> {
        let mut own_ids = [&self.id]
            .into_iter()
            .chain(self.aliases.iter())
            .chain(self.upstream.iter());
        let is_erratum = affected
            .iter()
            .any(|entry| ecosystem::is_os_type(entry.package.package_type()));
        if !is_erratum || own_ids.any(|name| id::is_cve(name)) {
            return Vec::new();
        }

        let related = self.related.iter().map(String::as_str);
        id::distinct(related.filter(|name| id::is_cve(name)))
    }

    fn advisory_id(&self) -> Result<String> {
        let extension = vexary_extension(self.database_specific.as_deref());
        let original_id = extension.and_then(|extension| extension.id.as_deref());

        let id = id::tidy(original_id.unwrap_or(&self.id));
        if id.is_empty() {
            fail!("the record has no id");
        }
        Ok(id)
    }

    fn affected_packages(&self, rating: &Rating, coverage: &mut Coverage) -> Result<Vec<Affected>> {
        let mut affected = Vec::with_capacity(self.affected.len());

        for raw in self.affected.iter() {
            if let Some(package) = identify(raw, coverage)? {
                let distro =
                    Ecosystem::of(&package.purl, None).and_then(|known| known.distro.as_ref());
                let mut entry = to_affected(raw, package, rating);
                if let Some(distro) = distro {
                    distro::add_details(&mut entry, raw, self, distro);
                }
                affected.push(entry);
            }
        }

        Ok(affected)
    }
}

/// The worst of the distributions' own ratings, if every package of the record has one.
fn own_rating(affected: &[Affected]) -> Option<Severity> {
    if !affected.iter().all(|entry| entry.distro.is_own_rating) {
        return None;
    }
    affected.iter().filter_map(|entry| entry.severity).max()
}

fn vexary_extension(specific: Option<&Specific>) -> Option<&VexaryExtension> {
    specific?.vexary.as_ref()
}

fn known_time(text: Option<&str>) -> Option<Timestamp> {
    let time = time::parse(text?).ok()?;
    // The Go database writes the year 1 for "unknown".
    (time.as_second() > 0).then_some(time)
}

/// A package as the model names it.
struct IdentifiedPackage {
    purl: Purl,
    distro_release: Option<String>,
}

/// Names the package of an `affected` item, and adds it to `coverage`. Gives `None` for an
/// ecosystem whose versions Vexary cannot order.
fn identify(raw: &RawAffected, coverage: &mut Coverage) -> Result<Option<IdentifiedPackage>> {
    if let Some(extension) = vexary_extension(raw.database_specific.as_deref())
        && let Some(purl) = &extension.purl
    {
        coverage.packages.insert(purl.key().clone());
        return Ok(Some(IdentifiedPackage {
            purl: purl.clone(),
            distro_release: None,
        }));
    }

    let Some(package) = &raw.package else {
        return Ok(None);
    };

    if let Some((ecosystem, distro_release)) = Ecosystem::from_osv(&package.ecosystem) {
        identify_in(ecosystem, distro_release, &package.name, coverage).map(Some)
    } else if let Some(purl) = purl_in_place_of_ecosystem(package)
        && let Some(ecosystem) = Ecosystem::of(&purl, None)
    {
        identify_in(ecosystem, None, &purl.label(), coverage).map(Some)
    } else {
        Ok(None)
    }
}

fn purl_in_place_of_ecosystem(package: &Package) -> Option<Purl> {
    if !package.ecosystem.is_empty() {
        return None;
    }
    package.purl.as_deref()?.parse().ok()
}

fn identify_in(
    ecosystem: &Ecosystem,
    distro_release: Option<String>,
    name: &str,
    coverage: &mut Coverage,
) -> Result<IdentifiedPackage> {
    if name.trim().is_empty() {
        fail!("an affected {} package has no name", ecosystem.osv_name);
    }

    let covered = ecosystem.coverage_name(distro_release.as_deref());
    coverage.ecosystems.insert(covered);

    Ok(IdentifiedPackage {
        purl: ecosystem.purl(name)?,
        distro_release,
    })
}

fn to_affected(raw: &RawAffected, package: IdentifiedPackage, rating: &Rating) -> Affected {
    let package_scheme = Scheme::of(package.purl.package_type());
    let intervals = raw
        .version_ranges()
        .flat_map(|range| events::to_intervals(&range.events, scheme_of(range, package_scheme)));

    let has_events = raw.version_ranges().any(|range| !range.events.is_empty());
    let fixes = raw
        .version_ranges()
        .flat_map(|range| range.events.iter())
        .filter_map(|event| event.fixed.clone());

    Affected {
        distro: DistroDetails::default(),
        package: package.purl,
        release: package.distro_release,
        versions: VersionSet {
            intervals: intervals.collect(),
            listed: raw.versions.to_vec(),
        },
        commits_only: !has_events && raw.versions.is_empty(),
        fixed_in: fixes.collect(),
        severity: rating.of_package(raw),
        notice: raw
            .specifics()
            .any(|fields| fields.informational.is_string()),
    }
}

fn scheme_of(range: &Range, package_scheme: Scheme) -> Scheme {
    // Go's and pub's versions are SemVer already, in spellings that plain SemVer would not take.
    if range.kind == RangeType::Semver && !package_scheme.is_semver() {
        Scheme::Semver
    } else {
        package_scheme
    }
}
