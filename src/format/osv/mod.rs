//! OSV records.

mod write;

use serde::Deserialize;
use serde_json::Value;

pub(crate) use write::write;

use crate::ecosystem::Ecosystem;
use crate::error::{Result, fail};
use crate::model::{
    Advisory, Affected, Bound, Coverage, Cvss, Interval, Purl, Scheme, Severity, VersionSet, id,
};
use crate::parse::{List, keyword, text, time};

#[derive(Deserialize)]
pub(crate) struct Record {
    id: String,
    published: Option<String>,
    modified: Option<String>,
    withdrawn: Option<String>,
    aliases: List<String>,
    upstream: List<String>,
    summary: Option<String>,
    details: Option<String>,
    severity: List<Score>,
    affected: List<RawAffected>,
    references: List<Reference>,
    database_specific: Option<Specific>,
}

#[derive(Deserialize)]
struct Score {
    score: String,
}

#[derive(Deserialize)]
struct Reference {
    url: Option<String>,
}

/// The few fields of a database's own that we use. Their types differ from one database to the next.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Specific {
    severity: Value,
    urgency: Value,
    informational: Value,
    vexary: Option<Own>,
}

/// What our own export cannot say in OSV's fields.
#[derive(Deserialize)]
struct Own {
    id: Option<String>,
    purl: Option<Purl>,
}

#[derive(Deserialize)]
struct RawAffected {
    package: Option<Package>,
    severity: List<Score>,
    ranges: List<Range>,
    versions: List<String>,
    database_specific: Option<Specific>,
    ecosystem_specific: Option<Specific>,
}

#[derive(Deserialize)]
struct Package {
    #[serde(default)]
    ecosystem: String,
    #[serde(default)]
    name: String,
    purl: Option<String>,
}

keyword! {
    enum RangeType as "range type" {
        Semver = "SEMVER",
        Ecosystem = "ECOSYSTEM",
        Git = "GIT",
    }
}

#[derive(Deserialize)]
struct Range {
    #[serde(rename = "type")]
    kind: RangeType,
    events: List<Event>,
}

#[derive(Deserialize)]
struct Event {
    introduced: Option<String>,
    fixed: Option<String>,
    last_affected: Option<String>,
    limit: Option<String>,
}

/// Listed in the order that they take effect at one version: a fix ends a range before the next begins there.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Edge {
    Fixed,
    Introduced,
    LastAffected,
}

impl Range {
    fn intervals(&self, scheme: Scheme) -> Vec<Interval> {
        let mut edges: Vec<(Edge, &str)> = Vec::new();
        for event in self.events.iter() {
            let sides = [
                (Edge::Introduced, &event.introduced),
                (Edge::Fixed, &event.fixed),
                (Edge::LastAffected, &event.last_affected),
            ];
            edges.extend(sides.into_iter().filter_map(|(edge, version)| {
                Some((edge, version.as_deref().filter(|text| !text.is_empty())?))
            }));
        }
        let last_written = edges.last().copied();
        let is_start =
            |(edge, version): &(Edge, &str)| *edge == Edge::Introduced && *version == "0";
        // Events may come in any order. If one cannot be ordered, the written order is all there is to go by.
        if edges
            .iter()
            .all(|edge| is_start(edge) || scheme.parse(edge.1).is_some())
        {
            edges.sort_by_cached_key(|edge| {
                (scheme.parse(edge.1).filter(|_| !is_start(edge)), edge.0)
            });
        }
        let mut intervals: Vec<Interval> = Vec::new();
        let mut joined = None;
        let has_start = edges.iter().any(|(edge, _)| *edge == Edge::Introduced);
        for (index, &(edge, version)) in edges.iter().enumerate() {
            let end = Bound::new(version, edge == Edge::LastAffected);
            let is_first = intervals.is_empty();
            match (edge, intervals.last_mut().filter(|last| last.to.is_none())) {
                (Edge::Introduced, None) => {
                    // "Introduced and fixed in one version", with nothing open before it, affects nothing.
                    let was_open = intervals
                        .last()
                        .and_then(|last| last.to.as_ref())
                        .is_some_and(|to| to.version == version);
                    let is_void = index > 0
                        && edges[index - 1] == (Edge::Fixed, version)
                        && !was_open
                        && edges[index + 1..]
                            .iter()
                            .all(|later| later.0 == Edge::Introduced);
                    let from = Bound::new(version, true).filter(|_| version != "0");
                    intervals.extend((!is_void).then_some(Interval {
                        scheme,
                        from,
                        to: None,
                    }));
                }
                // One range's last version is the next one's first, so the two are one.
                (Edge::Introduced, Some(_)) => {
                    let is_closed_later = edges
                        .get(index + 2)
                        .is_some_and(|later| later.0 != Edge::Introduced);
                    joined = Some(version)
                        .filter(|_| is_closed_later || last_written == Some((edge, version)));
                }
                (Edge::LastAffected, Some(_)) if joined.take() == Some(version) => {}
                (_, Some(open)) => open.to = end,
                (_, None) if !has_start && is_first => intervals.push(Interval {
                    scheme,
                    from: None,
                    to: end,
                }),
                (_, None) => {}
            }
        }
        let limits: Vec<&str> = self
            .events
            .iter()
            .filter_map(|event| event.limit.as_deref())
            .collect();
        let orderable = limits
            .iter()
            .all(|limit| !limit.contains('*') && scheme.parse(limit).is_some());
        match limits
            .iter()
            .max_by_key(|limit| scheme.parse(limit))
            .filter(|_| orderable)
        {
            Some(&limit) => {
                let below = Interval {
                    scheme,
                    from: None,
                    to: Bound::new(limit, false),
                };
                intervals
                    .iter()
                    .map(|interval| interval.intersect(&below))
                    .collect()
            }
            None => intervals,
        }
    }
}

/// The newest CVSS version that can be scored, or else a label such as Ubuntu's.
fn rate(scores: &[Score]) -> (Option<Cvss>, Severity) {
    let vectors = scores
        .iter()
        .filter_map(|score| Cvss::parse(&score.score).ok());
    let cvss = vectors.max_by_key(|cvss| (cvss.major_version, cvss.severity()));
    let label = || {
        scores
            .iter()
            .map(|score| Severity::from_label(&score.score))
            .max()
            .unwrap_or(Severity::Unknown)
    };
    let severity = cvss.as_ref().map_or_else(label, Cvss::severity);
    (cvss, severity)
}

fn label_in<'a>(places: impl IntoIterator<Item = &'a Specific>) -> Severity {
    let words = places
        .into_iter()
        .flat_map(|place| [&place.severity, &place.urgency])
        .filter_map(Value::as_str);
    words
        .map(Severity::from_label)
        .max()
        .unwrap_or(Severity::Unknown)
}

impl RawAffected {
    /// `None` for an ecosystem whose versions we cannot order.
    fn package(&self, coverage: &mut Coverage) -> Result<Option<(Purl, Option<String>)>> {
        if let Some(purl) = self
            .database_specific
            .as_ref()
            .and_then(|specific| specific.vexary.as_ref()?.purl.clone())
        {
            coverage.packages.insert(purl.key().clone());
            return Ok(Some((purl, None)));
        }
        let Some(package) = &self.package else {
            return Ok(None);
        };
        let by_purl = || {
            let purl = package
                .purl
                .as_deref()?
                .parse::<Purl>()
                .ok()
                .filter(|_| package.ecosystem.is_empty())?;
            Some((Ecosystem::of(&purl, None)?, None, purl.label()))
        };
        let named = Ecosystem::from_osv(&package.ecosystem)
            .map(|(ecosystem, release)| (ecosystem, release, package.name.clone()));
        let Some((ecosystem, release, name)) = named.or_else(by_purl) else {
            return Ok(None);
        };
        if name.trim().is_empty() {
            fail!("an affected {} package has no name", ecosystem.osv_name);
        }
        coverage
            .ecosystems
            .insert(ecosystem.coverage_name(release.as_deref()));
        Ok(Some((ecosystem.purl(&name)?, release)))
    }

    fn to_affected(
        &self,
        package: Purl,
        release: Option<String>,
        record_is_scored: bool,
    ) -> Affected {
        let own_scheme = Scheme::of(package.package_type());
        let ranges = || {
            self.ranges
                .iter()
                .filter(|range| range.kind != RangeType::Git)
        };
        let intervals_of = |range: &Range| {
            // Go and pub versions are SemVer already, in spellings that plain SemVer would not take.
            range.intervals(
                if range.kind == RangeType::Semver && !own_scheme.is_semver() {
                    Scheme::Semver
                } else {
                    own_scheme
                },
            )
        };
        let versions = VersionSet {
            intervals: ranges().flat_map(intervals_of).collect(),
            listed: self.versions.0.clone(),
        };
        let specifics = || {
            self.database_specific
                .iter()
                .chain(&self.ecosystem_specific)
        };
        let own_severity = match rate(&self.severity).1 {
            Severity::Unknown if !record_is_scored => label_in(specifics()),
            rated => rated,
        };
        Affected {
            commits_only: ranges().all(|range| range.events.is_empty())
                && versions.listed.is_empty(),
            fixed_in: ranges()
                .flat_map(|range| range.events.iter())
                .filter_map(|event| event.fixed.clone())
                .collect(),
            severity: Some(own_severity).filter(|severity| *severity != Severity::Unknown),
            notice: specifics().any(|specific| specific.informational.is_string()),
            package,
            release,
            versions,
        }
    }
}

impl Record {
    /// Adds what the record covers to `coverage`, also if it is withdrawn.
    pub fn into_advisory(self, coverage: &mut Coverage) -> Result<Advisory> {
        let own_id = self
            .database_specific
            .as_ref()
            .and_then(|specific| specific.vexary.as_ref()?.id.as_deref());
        let id = id::tidy(own_id.unwrap_or(&self.id));
        if id.is_empty() {
            fail!("the record has no id");
        }
        let (cvss, rated) = rate(&self.severity);
        let mut affected = Vec::with_capacity(self.affected.len());
        for raw in self.affected.iter() {
            affected.extend(
                raw.package(coverage)?
                    .map(|(package, release)| raw.to_affected(package, release, cvss.is_some())),
            );
        }
        let time = |text: &Option<String>| time::parse(text.as_deref()?).ok();
        let details = self.details.unwrap_or_default();
        Ok(Advisory {
            aliases: id::distinct(
                self.aliases
                    .iter()
                    .map(String::as_str)
                    .filter(|alias| !id::same(alias, &id)),
            ),
            upstream: id::distinct(self.upstream.iter().map(String::as_str)),
            summary: self
                .summary
                .filter(|summary| !summary.trim().is_empty())
                .unwrap_or_else(|| text::first_sentence(&details)),
            severity: if rated == Severity::Unknown {
                label_in(&self.database_specific)
            } else {
                rated
            },
            references: self
                .references
                .0
                .into_iter()
                .filter_map(|reference| reference.url)
                .collect(),
            // The Go database writes year 1 for "unknown".
            published: time(&self.published).filter(|time| time.as_second() > 0),
            modified: time(&self.modified).filter(|time| time.as_second() > 0),
            withdrawn: self.withdrawn.is_some_and(|time| !time.is_empty()),
            origin: None,
            id,
            details,
            cvss,
            affected,
        })
    }
}
