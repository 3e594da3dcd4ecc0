//! Writes an advisory as an OSV record, for a repository's OSV export.
//!
//! What OSV has no field for goes under `database_specific`, from where `read` takes it back.

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::ecosystem::Ecosystem;
use crate::model::{Advisory, Affected, Interval, Scheme, Severity, id};

const SCHEMA_VERSION: &str = "1.7.0";

/// The prefixes of ids that OSV's schema knows. Any other id must start with `x_`.
const DATABASES: &str = "\
    ASB PUB ALPINE ALSA ALBA ALEA AZL BELL BIT CGA CLEANSTART CLSA CURL CVE DEBIAN DHI DRUPAL DSA \
    DLA ELA DTSA ECHO EEF FreeBSD GHSA GO GSD HSEC JLSEC KUBE LBSEC LSN MAL MINI MGASA OESA OSEC \
    OSV openSUSE PHSA PSF PYSEC RHBA RHEA RHSA RLSA RXSA RSEC ROOT RUSTSEC SUSE UBUNTU USN V8";

/// OSV requires a `modified` time, and an advisory with no time of its own gets `fallback_time`.
pub(crate) fn write(advisory: &Advisory, fallback_time: Timestamp) -> Value {
    let own_time = advisory.modified.or(advisory.published);
    let modified = own_time.unwrap_or(fallback_time);
    let mut record = common_fields(advisory, modified);

    if advisory.severity != Severity::Unknown {
        record["database_specific"]["severity"] = json!(advisory.severity.as_str().to_uppercase());
    }
    if let Some(cvss) = &advisory.cvss {
        let kind = format!("CVSS_V{}", cvss.major_version);
        record["severity"] = json!([{ "type": kind, "score": cvss.vector }]);
    }

    if let Some(published) = advisory.published {
        record["published"] = json!(published);
    }
    if advisory.withdrawn {
        record["withdrawn"] = json!(modified);
    }
    record
}

/// The fields that every record has.
fn common_fields(advisory: &Advisory, modified: Timestamp) -> Value {
    let mut id = advisory.id.clone();
    let mut aliases: Vec<&String> = advisory.aliases.iter().collect();
    if !is_valid_id(&id) {
        id.insert_str(0, "x_");
        aliases.insert(0, &advisory.id);
    }

    let affected: Vec<Value> = advisory.affected.iter().map(affected_item).collect();
    let references: Vec<Value> = advisory
        .references
        .iter()
        .map(|url| json!({ "type": "WEB", "url": url }))
        .collect();

    json!({
        "schema_version": SCHEMA_VERSION,
        "id": id,
        "modified": modified,
        "aliases": aliases,
        "upstream": advisory.upstream,
        "summary": advisory.summary,
        "details": advisory.details,
        "affected": affected,
        "references": references,
        "database_specific": { "vexary": { "id": advisory.id } },
    })
}

fn is_valid_id(advisory_id: &str) -> bool {
    let database = id::database(advisory_id);
    advisory_id.starts_with("x_") || DATABASES.split_whitespace().any(|known| known == database)
}

fn affected_item(affected: &Affected) -> Value {
    let purl = &affected.package;
    let ranges: Vec<Value> = affected.versions.intervals.iter().map(range).collect();

    let mut item = json!({
        "ranges": ranges,
        "versions": affected.versions.listed,
        "database_specific": {},
    });

    if let Some(ecosystem) = Ecosystem::of(purl, None) {
        let ecosystem = ecosystem_name(ecosystem, affected.release.as_deref());
        item["package"] = json!({ "ecosystem": ecosystem, "name": purl.label(), "purl": purl });
    } else {
        // OSV has no ecosystem for Zoi, and `package` may not be written without one.
        item["database_specific"]["vexary"] = json!({ "purl": purl });
    }

    if affected.notice {
        item["database_specific"]["informational"] = json!("notice");
    }
    if let Some(severity) = affected.severity {
        item["database_specific"]["severity"] = json!(severity);
    }
    item
}

/// `npm`, `Debian:12` or `Alpine:v3.18`.
fn ecosystem_name(ecosystem: &Ecosystem, distro_release: Option<&str>) -> String {
    match distro_release {
        Some(release) if ecosystem.osv_name == "Alpine" => {
            ecosystem.coverage_name(Some(&format!("v{release}")))
        }
        _ => ecosystem.coverage_name(distro_release),
    }
}

fn range(interval: &Interval) -> Value {
    if matches!(interval.scheme, Scheme::Semver | Scheme::Go) {
        json!({ "type": "SEMVER", "events": events(interval, strict_semver) })
    } else {
        json!({ "type": "ECOSYSTEM", "events": events(interval, str::to_owned) })
    }
}

/// The events of an interval, with each version as `spell` writes it.
fn events(interval: &Interval, spell: fn(&str) -> String) -> Vec<Value> {
    // OSV has no exclusive lower bound, so `>1.0.0` takes in 1.0.0 as well. Too much is the safe
    // way to be wrong.
    let introduced = match &interval.from {
        Some(from) => spell(&from.version),
        None => "0".to_owned(),
    };
    let mut events = vec![json!({ "introduced": introduced })];

    if let Some(to) = &interval.to {
        let kind = if to.inclusive {
            "last_affected"
        } else {
            "fixed"
        };
        events.push(json!({ kind: spell(&to.version) }));
    }
    events
}

/// A `SEMVER` range wants no leading `v` and all three numbers, so `v1.2` becomes `1.2.0`.
fn strict_semver(version: &str) -> String {
    let mut version = version.trim_start_matches(['v', 'V']).to_owned();

    let is_only_numbers = version.chars().all(|c| c.is_ascii_digit() || c == '.');
    while is_only_numbers && version.matches('.').count() < 2 {
        version.push_str(".0");
    }
    version
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Bound;

    #[test]
    fn an_id_that_osv_does_not_know_is_prefixed_and_kept_as_an_alias() {
        let record = write(&Advisory::new("ACME-1".to_owned()), Timestamp::UNIX_EPOCH);

        assert_eq!(record["id"], "x_ACME-1");
        assert_eq!(record["aliases"], json!(["ACME-1"]));
    }

    #[test]
    fn only_semver_ranges_are_respelled() {
        for (scheme, kind, introduced) in [
            (Scheme::Go, "SEMVER", "1.2.0"),
            (Scheme::Pypi, "ECOSYSTEM", "v1.2"),
        ] {
            let interval = Interval::all(scheme).starting_at(Bound::inclusive("v1.2"));
            assert_eq!(
                range(&interval),
                json!({ "type": kind, "events": [{ "introduced": introduced }] })
            );
        }
    }
}
