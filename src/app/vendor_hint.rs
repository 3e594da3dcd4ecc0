//! Tells of a vendor's feed that might settle an audit's open findings, and is not a source yet.

use super::Sources;
use crate::collections::Set;
use crate::config::Config;
use crate::ecosystem::Ecosystem;
use crate::engine::Lookup;
use crate::error::Result;
use crate::model::report::{Finding, InputReport, Warning, WarningCode};
use crate::model::{Component, DistroPackage, OsPackage, Purl};
use crate::source::known_feeds::{KNOWN_FEEDS, KnownFeed};

/// One warning for each such feed.
pub(super) fn missing_feeds(
    config: &Config,
    sources: &Sources,
    inputs: &[InputReport],
) -> Result<Vec<Warning>> {
    let mut warnings = Vec::new();
    for feed in KNOWN_FEEDS {
        if is_configured(config, feed) {
            continue;
        }

        let products = products_with_open_findings(feed, inputs)?;
        if !products.is_empty() && !is_any_spoken_of(&products, sources)? {
            warnings.push(warning(feed));
        }
    }
    Ok(warnings)
}

/// A source that is disabled, or left out of this run, is one that the user knows of.
fn is_configured(config: &Config, feed: &KnownFeed) -> bool {
    let mut sources = config.settings.sources.iter();
    sources.any(|source| source.is_named(feed.name) || feed.is_at(&source.location))
}

/// The vendor's packages or images that have findings, or none unless one of those is open.
fn products_with_open_findings(feed: &KnownFeed, inputs: &[InputReport]) -> Result<Vec<Purl>> {
    let mut products = Vec::new();
    let mut has_open_finding = false;

    for input in inputs.iter().filter(|input| !input.findings.is_empty()) {
        if let Some(image) = vendors_image(feed, input)? {
            has_open_finding |= input.findings.iter().any(is_open);
            products.push(image);
        }

        let mut seen = Set::default();
        for finding in input
            .findings
            .iter()
            .filter(|it| is_vendors(feed, &it.purl))
        {
            has_open_finding |= is_open(finding);
            if seen.insert(finding.purl.as_str()) {
                products.push(finding.purl.clone());
            }
        }
    }

    Ok(if has_open_finding {
        products
    } else {
        Vec::new()
    })
}

fn is_open(finding: &Finding) -> bool {
    !finding.status.is_cleared()
}

fn is_vendors(feed: &KnownFeed, package: &Purl) -> bool {
    Ecosystem::of(package, None).is_some_and(|it| feed.ecosystems.contains(&it.osv_name))
}

fn vendors_image(feed: &KnownFeed, input: &InputReport) -> Result<Option<Purl>> {
    let root = input.product.as_ref().and_then(|it| it.parse().ok());
    let Some(root) = root.filter(|_| feed.ecosystems.is_empty()) else {
        return Ok(None);
    };

    let is_in_scope = feed.scope()?.iter().any(|pattern| pattern.matches(&root));
    Ok(is_in_scope.then_some(root))
}

/// A mirror or a copy of the feed may have any name and location, so it is told by its statements.
fn is_any_spoken_of(products: &[Purl], sources: &Sources) -> Result<bool> {
    for product in products {
        let component = Component::from_purl(product.clone());
        for synced in &sources.opened {
            if has_statements_on(&*synced.index, &component)? {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

fn has_statements_on(source: &dyn Lookup, component: &Component) -> Result<bool> {
    for purl in component.purl.iter().chain(&component.other_spellings()) {
        let entry = source.entry(purl.key().as_str())?;
        if entry.is_some_and(|entry| entry.has_statements()) {
            return Ok(true);
        }
    }

    for key in OsPackage::of(component)
        .iter()
        .flat_map(DistroPackage::keys_of)
    {
        if !source.distro_statements(&key)?.is_empty() {
            return Ok(true);
        }
    }
    Ok(false)
}

fn warning(feed: &KnownFeed) -> Warning {
    let message = format!(
        "{}'s own VEX may settle open findings: run `vexary source add {}` (about {} MB)",
        feed.vendor, feed.name, feed.megabytes
    );
    Warning::new(WarningCode::VendorFeedMissing, message)
}
