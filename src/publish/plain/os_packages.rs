//! Withholds from plain clients the clearances of OS packages that a higher source leaves open.
//!
//! Two statements can name one OS package in ways that only an input ties together: by its source
//! or its binary, and by any spelling of its release. So here they count as rivals whenever they are
//! about the same vulnerability in the same distribution.

use crate::collections::Map;
use crate::ecosystem::Ecosystem;
use crate::model::Statement;

#[derive(PartialEq, Eq, Hash)]
struct Topic<'a> {
    distribution: &'a str,
    vulnerability: String,
}

/// `all` includes the statements that plain clients do not get.
pub(super) fn remove_contradicted(statements: &mut Vec<&Statement>, all: &[Statement]) {
    let lowest_tier = all.iter().map(|statement| statement.document.tier).max();

    let mut highest_open: Map<Topic, u16> = Map::default();
    for statement in all {
        let tier = statement.document.tier;
        if Some(tier) == lowest_tier || statement.status().is_cleared() {
            continue;
        }
        for topic in topics(statement) {
            let highest = highest_open.entry(topic).or_insert(tier);
            *highest = tier.min(*highest);
        }
    }
    if highest_open.is_empty() {
        return;
    }

    statements.retain(|statement| {
        let topics = topics(statement);
        let mut open_tiers = topics.iter().filter_map(|topic| highest_open.get(topic));
        !statement.status().is_cleared() || open_tiers.all(|&tier| tier >= statement.document.tier)
    });
}

fn topics(statement: &Statement) -> Vec<Topic<'_>> {
    let Some(distribution) = distribution_of(statement) else {
        return Vec::new();
    };

    let ids = statement.vulnerability.iter();
    ids.map(|id| Topic {
        distribution,
        vulnerability: id.to_ascii_uppercase(),
    })
    .collect()
}

/// The distribution of the component that has the vulnerability, if that is an OS package.
fn distribution_of(statement: &Statement) -> Option<&str> {
    let component = statement.component();
    if let Some(package) = component.distro_package() {
        return Some(&package.distribution);
    }

    let ecosystem = Ecosystem::of(component.purl()?, None)?;
    ecosystem.is_distribution().then_some(ecosystem.osv_name)
}
