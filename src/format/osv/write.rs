//! Writes an advisory as an OSV record.

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::ecosystem::Ecosystem;
use crate::model::{Advisory, Affected, Interval, Scheme, Severity, id};

/// The databases that OSV's schema knows. Any other id must start with `x_`.
const DATABASES: &str = "ASB PUB ALPINE ALSA ALBA ALEA AZL BELL BIT CGA CLEANSTART CLSA CURL CVE DEBIAN DHI DRUPAL DSA DLA ELA DTSA \
    ECHO EEF FreeBSD GHSA GO GSD HSEC JLSEC KUBE LBSEC LSN MAL MINI MGASA OESA OSEC OSV openSUSE PHSA PSF PYSEC RHBA RHEA RHSA RLSA \
    RXSA RSEC ROOT RUSTSEC SUSE UBUNTU USN V8";

/// `fallback_time` stands in for a record with no time of its own.
pub(crate) fn write(advisory: &Advisory, fallback_time: Timestamp) -> Value {
    let is_known = advisory.id.starts_with("x_")
        || DATABASES
            .split_whitespace()
            .any(|known| known == id::database(&advisory.id));
    let modified = advisory
        .modified
        .or(advisory.published)
        .unwrap_or(fallback_time);
    let mut record = json!({
        "schema_version": "1.7.0",
        "id": if is_known { advisory.id.clone() } else { format!("x_{}", advisory.id) },
        "modified": modified,
        "aliases": (!is_known).then_some(&advisory.id).into_iter().chain(&advisory.aliases).collect::<Vec<_>>(),
        "upstream": advisory.upstream,
        "summary": advisory.summary,
        "details": advisory.details,
        "affected": advisory.affected.iter().map(affected).collect::<Vec<_>>(),
        "references": advisory.references.iter().map(|url| json!({ "type": "WEB", "url": url })).collect::<Vec<_>>(),
        "database_specific": { "vexary": { "id": advisory.id } },
    });
    if advisory.severity != Severity::Unknown {
        record["database_specific"]["severity"] = json!(advisory.severity.as_str().to_uppercase());
    }
    if let Some(cvss) = &advisory.cvss {
        record["severity"] =
            json!([{ "type": format!("CVSS_V{}", cvss.major_version), "score": cvss.vector }]);
    }
    for (key, time) in [
        ("published", advisory.published),
        ("withdrawn", advisory.withdrawn.then_some(modified)),
    ] {
        if let Some(time) = time {
            record[key] = json!(time);
        }
    }
    record
}

fn affected(affected: &Affected) -> Value {
    let purl = &affected.package;
    let own_scheme = Scheme::of(purl.package_type());
    let ranges: Vec<Value> = affected
        .versions
        .intervals
        .iter()
        .map(|interval| range(interval, own_scheme))
        .collect();
    let mut entry =
        json!({ "ranges": ranges, "versions": affected.versions.listed, "database_specific": {} });
    match Ecosystem::of(purl, None) {
        Some(ecosystem) => {
            let prefix = if ecosystem.osv_name == "Alpine" {
                "v"
            } else {
                ""
            };
            let name = ecosystem.coverage_name(
                affected
                    .release
                    .as_ref()
                    .map(|release| format!("{prefix}{release}"))
                    .as_deref(),
            );
            entry["package"] = json!({ "ecosystem": name, "name": purl.label(), "purl": purl });
        }
        // OSV has no ecosystem for Zoi, and `package` may not be written without one.
        None => entry["database_specific"]["vexary"] = json!({ "purl": purl }),
    }
    if affected.notice {
        entry["database_specific"]["informational"] = json!("notice");
    }
    if let Some(severity) = affected.severity {
        entry["database_specific"]["severity"] = json!(severity);
    }
    entry
}

/// OSV has no exclusive lower bound, so `>1.0.0` takes in 1.0.0 as well: too much is the safe way to be wrong.
fn range(interval: &Interval, own_scheme: Scheme) -> Value {
    let is_semver = matches!(interval.scheme, Scheme::Semver | Scheme::Go)
        && (own_scheme.is_semver() || interval.scheme != own_scheme);
    let spelled = |version: &str| {
        let version = if is_semver {
            version.trim_start_matches(['v', 'V'])
        } else {
            version
        };
        let is_short = is_semver
            && version
                .bytes()
                .all(|byte| byte.is_ascii_digit() || byte == b'.');
        format!(
            "{version}{}",
            ".0".repeat(if is_short {
                2usize.saturating_sub(version.matches('.').count())
            } else {
                0
            })
        )
    };
    let mut events = vec![
        json!({ "introduced": interval.from.as_ref().map_or("0".to_owned(), |from| spelled(&from.version)) }),
    ];
    events.extend(interval.to.iter().map(
        |to| json!({ if to.inclusive { "last_affected" } else { "fixed" }: spelled(&to.version) }),
    ));
    json!({ "type": if is_semver { "SEMVER" } else { "ECOSYSTEM" }, "events": events })
}
