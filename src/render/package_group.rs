//! Findings grouped by what one would upgrade, the most urgent group first.
//!
//! A distribution builds several binary packages from one source package and fixes them together,
//! so those are one group, in which each vulnerability has one row.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::findings::group_by;
use super::{upgrade, wording};
use crate::ecosystem;
use crate::engine::priority::{Urgency, most_urgent_first};
use crate::model::report::{Finding, Omitted};
use crate::model::{Severity, Status};

pub(super) struct PackageGroup<'a> {
    pub name: String,
    /// Where the binary packages differ in version, that of the main one.
    pub version: &'a str,
    /// The most urgent first. There is at least one.
    pub rows: Vec<Row<'a>>,
}

/// One vulnerability with one verdict.
pub(super) struct Row<'a> {
    /// The copy that is shown.
    pub finding: &'a Finding,
    /// One for each binary package, or for each place where the input has the package.
    pub copies: Vec<&'a Finding>,
}

#[derive(PartialEq, Eq, Hash)]
enum GroupKey<'a> {
    Source {
        package_type: &'a str,
        name: &'a str,
    },
    Package {
        purl: &'a str,
        version: &'a str,
    },
}

impl<'a> GroupKey<'a> {
    fn of(finding: &'a Finding) -> Self {
        match source_name(finding) {
            Some(name) => Self::Source {
                package_type: finding.purl.package_type(),
                name,
            },
            None => Self::Package {
                purl: finding.purl.as_str(),
                version: &finding.version,
            },
        }
    }
}

/// An OS package whose source the input does not tell is taken for its own source.
fn source_name(finding: &Finding) -> Option<&str> {
    let name = finding.source_package.as_deref();
    ecosystem::is_os_type(finding.purl.package_type()).then(|| name.unwrap_or(finding.purl.name()))
}

/// Puts together the findings that are one flaw in the binaries of one source package. Any other
/// finding stays alone, and the order is kept.
pub(super) fn merge_binaries<'a>(
    findings: impl IntoIterator<Item = &'a Finding>,
) -> Vec<Vec<&'a Finding>> {
    group_by(findings, MergeKey::of)
}

/// What the findings of one row have in common.
#[derive(PartialEq, Eq, Hash)]
enum MergeKey<'a> {
    /// It is in no OS package. Its address is a key that no other finding has.
    Alone(*const Finding),
    Binaries {
        id: &'a str,
        source: &'a str,
        version: &'a str,
        status: Status,
        omitted: Option<Omitted>,
        in_baseline: bool,
        severity: Severity,
    },
}

impl<'a> MergeKey<'a> {
    fn of(finding: &'a Finding) -> Self {
        let Some(source) = source_name(finding) else {
            return Self::Alone(finding);
        };
        Self::Binaries {
            id: &finding.id,
            source,
            version: &finding.version,
            status: finding.status,
            omitted: finding.omitted,
            in_baseline: finding.in_baseline,
            severity: finding.severity,
        }
    }
}

/// Names the packages that share the row of the first, as in `also in openssl-libs`.
pub(super) fn other_binaries(merged: &[&Finding]) -> Option<String> {
    let (first, others) = merged.split_first()?;
    let mut names: BTreeSet<String> = others.iter().map(|it| it.purl.label()).collect();
    names.remove(&first.purl.label());

    let names = Vec::from_iter(names);
    (!names.is_empty()).then(|| format!("also in {}", wording::short_list(&names)))
}

impl<'a> PackageGroup<'a> {
    /// Groups findings of one input.
    pub fn all_of(findings: impl IntoIterator<Item = &'a Finding>) -> Vec<Self> {
        let mut findings: Vec<&Finding> = findings.into_iter().collect();
        findings.sort_by(|left, right| most_urgent_first(left, right));

        let groups = group_by(findings, GroupKey::of).into_iter();
        let mut groups: Vec<Self> = groups.map(Self::new).collect();
        Self::sort(&mut groups);
        groups
    }

    /// Of groups whose worst findings are alike, the one with more of that severity comes first.
    pub fn sort(groups: &mut [Self]) {
        groups.sort_by_cached_key(|group| {
            let worst = group.worst();
            let as_severe = group.open().filter(|it| it.severity == worst.severity);
            Reverse((Urgency::of(worst), as_severe.count(), group.rows.len()))
        });
    }

    fn new(findings: Vec<&'a Finding>) -> Self {
        let first = findings[0];
        let version = main_version(&findings);

        let same_verdict = group_by(findings, |it| {
            (&it.id, it.status, it.omitted, it.in_baseline)
        });
        let rows = same_verdict
            .into_iter()
            .map(|copies| Row::new(copies, version));

        Self {
            name: source_name(first).map_or_else(|| first.purl.label(), str::to_owned),
            version,
            rows: rows.collect(),
        }
    }

    pub fn worst(&self) -> &'a Finding {
        self.rows[0].finding
    }

    pub fn title(&self) -> String {
        format!("{} {}", self.name, self.version)
    }

    pub fn is_os_package(&self) -> bool {
        source_name(self.worst()).is_some()
    }

    /// One finding for each open row.
    pub fn open(&self) -> impl Iterator<Item = &'a Finding> {
        let shown = self.rows.iter().map(|row| row.finding);
        shown.filter(|finding| !finding.status.is_cleared())
    }

    fn copies(&self) -> impl Iterator<Item = &'a Finding> {
        self.rows.iter().flat_map(|row| row.copies.iter().copied())
    }

    /// The version to upgrade to.
    pub fn target(&self) -> Option<&'a str> {
        upgrade::target(&self.open_in_main_version())
    }

    /// As in `upgrade to 1.2.3`. It is empty if nothing is open.
    pub fn advice(&self) -> String {
        upgrade::advice(&self.open_in_main_version())
    }

    /// A fixed version means nothing for a binary package that is numbered differently.
    fn open_in_main_version(&self) -> Vec<&'a Finding> {
        let open = self.open();
        open.filter(|it| it.version == self.version).collect()
    }

    /// Where the findings are, as in `via express; dev only` or `in openssl, openssl-libs`.
    pub fn whereabouts(&self) -> Option<String> {
        let mut parts = Vec::new();
        parts.extend(self.binary_packages());
        parts.extend(wording::via(self.copies()));
        if self.copies().all(|finding| finding.is_dev) {
            parts.push("dev only".to_owned());
        }
        (!parts.is_empty()).then(|| parts.join("; "))
    }

    /// `None` unless the group has other packages than the one of its own name.
    fn binary_packages(&self) -> Option<String> {
        if !self.is_os_package() {
            return None;
        }

        let target = self.target();
        let mut names = BTreeSet::new();
        for findings in group_by(self.copies(), |it| (it.purl.name(), &it.version)) {
            let name = findings[0].purl.name();

            // A binary package that is numbered differently has a target of its own.
            let is_like_the_rest = findings[0].version == self.version;
            names.insert(match upgrade::target(&findings) {
                Some(own) if !is_like_the_rest && Some(own) != target => {
                    format!("{name} (to {own})")
                }
                _ => name.to_owned(),
            });
        }

        let names: Vec<String> = names.into_iter().collect();
        (names != [self.name.as_str()]).then(|| format!("in {}", wording::short_list(&names)))
    }
}

impl<'a> Row<'a> {
    /// `copies` has the most urgent first.
    fn new(copies: Vec<&'a Finding>, main_version: &str) -> Self {
        let most_urgent = Urgency::of(copies[0]);
        let mut alike = copies.iter().filter(|it| Urgency::of(it) == most_urgent);

        Self {
            finding: alike
                .find(|it| it.version == main_version)
                .unwrap_or(&copies[0]),
            copies,
        }
    }
}

/// Of the versions that have the most urgent vulnerability, that of the binary package that has its
/// source's name, or else the one with the most vulnerabilities.
fn main_version<'a>(findings: &[&'a Finding]) -> &'a str {
    let worst = findings[0];
    let versions = group_by(findings.iter().copied(), |finding| &finding.version);

    let main = versions.iter().min_by_key(|findings| {
        let ids: BTreeSet<&String> = findings.iter().map(|finding| &finding.id).collect();
        let is_namesake = findings
            .iter()
            .any(|it| source_name(it) == Some(it.purl.name()));
        Reverse((Urgency::of(findings[0]), is_namesake, ids.len()))
    });
    &main.map_or(worst, |findings| findings[0]).version
}
