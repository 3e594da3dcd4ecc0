//! The phrases on exploitation, fixes, dependencies and sources that several formats share.

use std::collections::BTreeSet;

use crate::model::exploitation::{Epss, Exploited};
use crate::model::report::{Finding, OWN_SOURCE, Route, SourceReport};
use crate::model::{Purl, id};

/// How many names a list shows before it says "and N more".
const MAX_NAMES: usize = 5;

/// What vendors write as the action of a flaw that they do not mean to fix soon, as Red Hat does.
const REFUSALS: [&str; 3] = ["will not fix", "fix deferred", "out of support scope"];

/// The databases whose records osv.dev has. Any other id may be a private one.
const DATABASES_ON_OSV: [&str; 22] = [
    "ALBA", "ALEA", "ALPINE", "ALSA", "BIT", "CGA", "DEBIAN", "DLA", "DRUPAL", "DSA", "GO", "HSEC",
    "MAL", "OPENSUSE", "OSV", "PYSEC", "RHSA", "RLSA", "RUSTSEC", "SUSE", "UBUNTU", "USN",
];

/// Lists the first few names and counts the rest. A single further name is listed, not counted.
pub(super) fn short_list(names: &[String]) -> String {
    let more = names.len().saturating_sub(MAX_NAMES);
    if more < 2 {
        return names.join(", ");
    }
    format!("{}, and {more} more", names[..MAX_NAMES].join(", "))
}

pub(super) fn package_name(finding: &Finding) -> String {
    format!("{} {}", finding.purl.label(), finding.version)
}

/// As in `via express, body-parser`. `None` if no direct dependency brings the packages in.
pub(super) fn via<'a>(findings: impl IntoIterator<Item = &'a Finding>) -> Option<String> {
    let mut names = BTreeSet::new();
    let mut is_direct = false;
    let mut is_cut = false;
    for route in findings.into_iter().map(|finding| &finding.route) {
        names.extend(route.via.iter().map(Purl::label));
        is_direct |= route.is_direct;
        is_cut |= route.via.len() + 1 >= Route::MAX_VIA;
    }

    let names: Vec<String> = names.into_iter().collect();
    let list = match names.as_slice() {
        [] => return None,
        [first, second, ..] if is_cut => format!("{first}, {second} and many more"),
        _ => short_list(&names),
    };
    let lead = if is_direct { "direct, and via" } else { "via" };
    Some(format!("{lead} {list}"))
}

/// As in `CVE-2025-1234 is known exploited since 2025-08-25, by ransomware too (kev)`. The CVE is
/// named only where the finding has another id.
pub(crate) fn exploitation(finding: &Finding) -> Option<String> {
    let entry = kev_entry(finding.exploited.as_ref()?);
    Some(match &finding.exploited_cve {
        Some(cve) => format!("{cve} is {entry}"),
        None => entry,
    })
}

pub(super) fn kev_entry(entry: &Exploited) -> String {
    let ransomware = if entry.ransomware {
        ", by ransomware too"
    } else {
        ""
    };
    format!(
        "known exploited since {}{ransomware} ({})",
        entry.since, entry.source
    )
}

/// As in `94% likely to be exploited in the next 30 days, as of 2026-12-01`.
pub(crate) fn likelihood(epss: &Epss) -> String {
    let chance = percent(epss.score);
    let mut text = format!("{chance} likely to be exploited in the next 30 days");
    if let Some(date) = epss.date {
        text += &format!(", as of {date}");
    }
    text
}

/// A probability as `94%` or `0.4%`. It is never rounded to a certainty either way.
pub(super) fn percent(probability: f64) -> String {
    match probability * 100.0 {
        99.5.. => ">99%".to_owned(),
        percent @ 9.95.. => format!("{percent:.0}%"),
        percent @ 0.1.. => format!("{percent:.1}%"),
        _ => "<0.1%".to_owned(),
    }
}

/// The nearest fixed version or, with none, what the vendor says of a fix.
pub(super) fn nearest_fix(finding: &Finding) -> &str {
    match finding.fixed_in.first() {
        Some(version) => version,
        None => refusal_to_fix(finding).unwrap_or("no fix"),
    }
}

/// As in `will not fix`, if a statement's action says so.
pub(super) fn refusal_to_fix(finding: &Finding) -> Option<&'static str> {
    let statements = finding.statements.iter().filter(|it| it.ignored.is_none());
    let mut actions = statements.filter_map(|statement| statement.action.as_deref());

    actions.find_map(|action| {
        let action = action.trim_start().to_lowercase();
        REFUSALS.into_iter().find(|words| action.starts_with(words))
    })
}

/// The public page of a vulnerability, if its database is known to have one.
pub(super) fn advisory_url(name: &str) -> Option<String> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_:.".contains(c);
    if !name.chars().all(is_plain) {
        return None;
    }

    match id::database(name).to_ascii_uppercase().as_str() {
        "CVE" => Some(format!("https://www.cve.org/CVERecord?id={name}")),
        "GHSA" => Some(format!("https://github.com/advisories/{name}")),
        database if DATABASES_ON_OSV.contains(&database) => {
            Some(format!("https://osv.dev/vulnerability/{name}"))
        }
        _ => None,
    }
}

/// A source, and how far it can be believed.
pub(super) fn describe_source(source: &SourceReport) -> String {
    if source.name == OWN_SOURCE {
        return source.location.clone();
    }

    let state = match (source.verified, source.stale) {
        (true, true) => "verified, stale",
        (true, false) => "verified",
        (false, true) => "stale",
        (false, false) => "unverified",
    };
    match &source.signed_by {
        Some(signer) => format!("{} ({state}, signed by {signer})", source.name),
        None => format!("{} ({state})", source.name),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_list_counts_the_names_that_it_leaves_out() {
        let names = ["a", "b", "c", "d", "e", "f", "g"].map(str::to_owned);
        assert_eq!(short_list(&names[..6]), "a, b, c, d, e, f");
        assert_eq!(short_list(&names), "a, b, c, d, e, and 2 more");
    }

    #[test]
    fn a_probability_is_never_shown_as_a_certainty() {
        let shown = [0.99999, 0.94, 0.0996, 0.004, 5e-05].map(percent);
        assert_eq!(shown, [">99%", "94%", "10%", "0.4%", "<0.1%"]);
    }

    #[test]
    fn only_a_plain_id_of_a_public_database_is_linked() {
        assert!(advisory_url("ALSA-2025:0925").is_some());
        assert_eq!(advisory_url("ACME-2025-1"), None);
        assert_eq!(advisory_url("CVE-1\u{1b}\\"), None);
    }
}
