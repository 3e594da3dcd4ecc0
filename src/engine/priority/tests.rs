//! What an audit adds to its findings, from a source that is made up in memory.

use std::sync::Arc;

use jiff::civil::date;

use super::{exploitation, most_urgent_first};
use crate::engine::{
    AuditContext, ConsultedSource, Entry, Lookup, Policy, SourceTrust, Wanted, audit,
};
use crate::error::Result;
use crate::model::exploitation::{Epss, Exploitation, Exploited};
use crate::model::report::{Finding, Route};
use crate::model::{
    Advisory, Component, Coverage, InputFormat, Inventory, NodeId, PackageKey, Purl, ROOT,
    ReportedFinding, Role, Severity, Skipped, Statement, id,
};

/// It lists CVE-2099-1 and, as ransomware, CVE-2099-2. CVE-2099-N scores N tenths.
#[derive(Default)]
struct FakeSource {
    coverage: Coverage,
    advisories: Vec<Advisory>,
}

impl Lookup for FakeSource {
    fn coverage(&self) -> &Coverage {
        &self.coverage
    }

    fn skipped_anywhere(&self) -> &[Skipped] {
        &[]
    }

    fn has_epss(&self) -> bool {
        false
    }

    fn has_csaf_for(&self, _release: &str) -> bool {
        false
    }

    fn distro_statements(&self, _key: &str) -> Result<Arc<[Statement]>> {
        Ok(Arc::default())
    }

    fn source_packages_of(
        &self,
        _binary: &PackageKey,
        _is_wanted: &dyn Fn(&str) -> bool,
    ) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    fn has_non_purl_products(&self) -> bool {
        false
    }

    fn entry(&self, _key: &str) -> Result<Option<Arc<Entry>>> {
        Ok(None)
    }

    fn statements(&self, _entry: &Entry, _wanted: &Wanted) -> Result<Vec<Arc<[Statement]>>> {
        Ok(Vec::new())
    }

    fn advisories_named(&self, name: &str) -> Result<Vec<Advisory>> {
        let mut named = self.advisories.clone();
        named.retain(|advisory| advisory.ids_with_upstream().any(|own| id::same(own, name)));
        Ok(named)
    }

    fn exploitation(&self, cve: &str) -> Result<Exploitation> {
        let number: i8 = cve.trim_start_matches("CVE-2099-").parse().unwrap();
        let exploited = Exploited {
            since: date(2025, 1, number),
            ransomware: number == 2,
            source: String::new(),
        };
        let epss = Epss {
            score: f64::from(number) / 10.0,
            percentile: 0.5,
            date: None,
        };
        Ok(Exploitation {
            exploited: (number <= 2).then_some(exploited),
            epss: Some(epss),
        })
    }

    fn has_ratings(&self) -> bool {
        true
    }

    fn has_kev(&self) -> bool {
        true
    }

    fn statements_on(&self, _id: &str) -> Result<Vec<Statement>> {
        Ok(Vec::new())
    }
}

fn with_context<T>(advisories: Vec<Advisory>, work: impl FnOnce(&AuditContext) -> T) -> T {
    let source = FakeSource {
        advisories,
        ..FakeSource::default()
    };
    work(&AuditContext {
        sources: vec![ConsultedSource {
            name: "fake",
            lookup: &source,
            scope: &[],
            trust: SourceTrust::Unverified,
            is_stale: false,
        }],
        policy: &Policy::default(),
        now: jiff::Timestamp::UNIX_EPOCH,
    })
}

/// `ids` is the record's id and its aliases, with spaces between.
fn record(ids: &str, severity: Severity) -> Advisory {
    let mut aliases: Vec<String> = ids.split(' ').map(str::to_owned).collect();
    let advisory = Advisory::new(aliases.remove(0));
    Advisory {
        aliases,
        severity,
        ..advisory
    }
}

fn add_package(inventory: &mut Inventory, parent: NodeId, name: &str) -> NodeId {
    inventory.add_under(parent, Component::package("npm", name, Some("1.0.0")))
}

/// Audits an inventory in which a scanner has reported `own` for one node.
fn finding_in(
    mut inventory: Inventory,
    node: NodeId,
    own: Advisory,
    others: Vec<Advisory>,
) -> Finding {
    inventory.reported.push(ReportedFinding {
        component: node,
        advisory: own,
        fixed_in: Vec::new(),
        notice: false,
        place: Default::default(),
    });
    let audited = with_context(others, |context| audit("input", &inventory, context));
    audited.unwrap().report.findings.remove(0)
}

fn finding_of(own: Advisory, others: Vec<Advisory>) -> Finding {
    let mut inventory = Inventory::new(InputFormat::Purls);
    let node = add_package(&mut inventory, ROOT, "lib");
    finding_in(inventory, node, own, others)
}

fn route_in(inventory: Inventory, node: NodeId) -> Arc<Route> {
    finding_in(inventory, node, record("GO-1", Severity::Low), Vec::new()).route
}

#[test]
fn a_finding_gets_kev_and_epss_through_its_cve() {
    let finding = finding_of(record("GO-1 CVE-2099-1", Severity::Low), Vec::new());
    assert_eq!(finding.exploited.unwrap().source, "fake");
    assert_eq!(finding.exploited_cve, None);
    assert_eq!(finding.epss.unwrap().score, 0.1);

    let finding = finding_of(record("GO-1", Severity::Low), Vec::new());
    assert_eq!((finding.exploited, finding.epss), (None, None));
}

#[test]
fn several_cves_give_the_earliest_entry_any_ransomware_and_the_highest_score() {
    let cves = ["CVE-2099-2", "CVE-2099-7", "CVE-2099-1"];
    let worst = with_context(Vec::new(), |it| exploitation::worst_of(cves, it)).unwrap();

    let entry = worst.exploited.unwrap();
    assert_eq!(entry.since, date(2025, 1, 1));
    assert!(entry.ransomware);
    assert_eq!(worst.exploited_cve.unwrap(), "CVE-2099-1");
    assert_eq!(worst.epss.unwrap().score, 0.7);
}

#[test]
fn the_worst_rating_is_borrowed_but_only_where_there_is_none() {
    let others = vec![
        record("GHSA-a CVE-2099-3", Severity::Medium),
        record("GHSA-b CVE-2099-3", Severity::High),
    ];

    let finding = finding_of(record("GO-1 CVE-2099-3", Severity::Unknown), others.clone());
    assert_eq!(finding.severity, Severity::High);
    assert_eq!(finding.severity_source.unwrap(), "GHSA-b (fake)");

    let finding = finding_of(record("GO-1 CVE-2099-3", Severity::Low), others);
    assert_eq!(
        (finding.severity, finding.severity_source),
        (Severity::Low, None)
    );
}

#[test]
fn no_rating_is_borrowed_from_another_vulnerability_or_a_withdrawn_record() {
    let withdrawn = Advisory {
        withdrawn: true,
        ..record("GHSA-a CVE-2099-3", Severity::Low)
    };
    for (own, other) in [
        ("GO-1 CVE-2099-3", withdrawn),
        (
            "GO-1 CVE-2099-3 GHSA-a",
            record("GHSA-a CVE-2099-4", Severity::Low),
        ),
        (
            "RUSTSEC-1 GHSA-a",
            record("RUSTSEC-2 GHSA-a", Severity::Low),
        ),
    ] {
        let finding = finding_of(record(own, Severity::Unknown), vec![other]);
        assert_eq!(finding.severity, Severity::Unknown, "{own}");
    }
}

#[test]
fn via_names_the_direct_dependencies_past_members_and_through_cycles() {
    let mut inventory = Inventory::new(InputFormat::Purls);
    let member = add_package(&mut inventory, ROOT, "member");
    inventory.components[member].role = Role::Member;
    let express = add_package(&mut inventory, member, "express");
    let parser = add_package(&mut inventory, member, "body-parser");
    add_package(&mut inventory, member, "unrelated");
    let inner = add_package(&mut inventory, parser, "inner");
    let qs = add_package(&mut inventory, inner, "qs");
    inventory.edges.extend([(express, parser), (qs, inner)]);

    let route = route_in(inventory, qs);

    let via: Vec<String> = route.via.iter().map(Purl::label).collect();
    assert_eq!(via, ["body-parser", "express"]);
    assert!(!route.is_direct);
    assert_eq!(
        route.path,
        [
            "member 1.0.0",
            "body-parser 1.0.0",
            "inner 1.0.0",
            "qs 1.0.0"
        ]
    );
}

#[test]
fn a_route_stays_short_in_a_wide_and_deep_graph() {
    let mut inventory = Inventory::new(InputFormat::Purls);
    let top = add_package(&mut inventory, ROOT, "top");
    for number in 0..2000 {
        let direct = add_package(&mut inventory, ROOT, &format!("direct-{number}"));
        inventory.edges.push((direct, top));
    }
    let bottom = (0..2000).fold(top, |parent, _| add_package(&mut inventory, parent, "link"));

    let route = route_in(inventory, bottom);

    assert_eq!(route.via.len(), Route::MAX_VIA);
    assert_eq!(route.path[0], "…");
}

#[test]
fn a_finding_in_a_development_dependency_says_so() {
    let mut inventory = Inventory::new(InputFormat::Purls);
    let node = add_package(&mut inventory, ROOT, "linter");
    inventory.mark_dev(&[(ROOT, node)]);

    assert!(finding_in(inventory, node, record("GO-1", Severity::Low), Vec::new()).is_dev);
}

#[test]
fn exploited_comes_before_severity_and_severity_before_epss() {
    let finding = |id, severity, score| {
        let mut finding = Finding::example(id, "pkg:npm/lib@1.0.0", severity);
        finding.set_epss(score);
        finding
    };
    let mut findings = [
        finding("A", Severity::Medium, 0.9),
        finding("B", Severity::High, 0.01),
        finding("C", Severity::High, 0.02),
        finding("D", Severity::Low, 0.01).now_exploited(),
    ];

    findings.sort_by(most_urgent_first);

    assert_eq!(findings.map(|finding| finding.id), ["D", "C", "B", "A"]);
}
