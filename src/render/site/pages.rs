//! Writes the site's files.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use askama::Template;
use jiff::Timestamp;
use rayon::prelude::*;

use super::catalogue::{Catalogue, Row, Topic};
use super::{advisory_page, package_page};
use crate::error::Result;
use crate::model::{Advisory, Status, ZoiPackage};
use crate::parse::json;
use crate::parse::text::count;
use crate::publish::{Sink, SiteFacts};
use crate::render::html::{Bar, STYLE, bars, finish, severity_bars};

const ROWS_PER_PAGE: usize = 1000;
const FEED_ENTRIES: usize = 50;
const PERIODS: usize = 8;

#[derive(Clone, Copy)]
struct Frame<'a> {
    name: &'a str,
    /// From the page to the site's root.
    root: &'static str,
}

#[derive(Template)]
#[template(path = "site/front.html")]
struct FrontPage<'a> {
    frame: Frame<'a>,
    facts: &'a SiteFacts<'a>,
    source_name: String,
    totals: String,
    by_severity: Vec<Bar>,
    by_period: Vec<Bar>,
    latest: Vec<Row>,
}

#[derive(Template)]
#[template(path = "site/list.html")]
struct ListPage<'a> {
    frame: Frame<'a>,
    title: &'a str,
    items: &'a [Row],
    pages: &'a [String],
    current: usize,
}

#[derive(Template)]
#[template(path = "site/advisory.html")]
struct AdvisoryPage<'a> {
    frame: Frame<'a>,
    id: &'a str,
    records: &'a [&'a Advisory],
    aliases: &'a BTreeSet<&'a str>,
    products: Vec<Row>,
}

#[derive(Template)]
#[template(path = "site/package.html")]
struct PackagePage<'a> {
    frame: Frame<'a>,
    title: String,
    purl: String,
    details: Option<&'a ZoiPackage>,
    advisories: Vec<Row>,
    topics: Vec<Topic<'a>>,
}

#[derive(Template)]
#[template(path = "site/feed.xml")]
struct Feed<'a> {
    facts: &'a SiteFacts<'a>,
    entries: &'a [Row],
}

/// By month if that makes few bars, or else by year, with the oldest years in one.
fn period_bars(periods: impl Iterator<Item = (i16, Option<i8>)>) -> Vec<Bar> {
    let mut by_month: BTreeMap<(i16, Option<i8>), usize> = BTreeMap::new();
    periods.for_each(|period| *by_month.entry(period).or_default() += 1);
    let is_monthly = by_month.len() <= PERIODS && by_month.keys().all(|(_, month)| month.is_some());
    let mut counts: BTreeMap<String, usize> = BTreeMap::new();
    for ((year, month), number) in by_month {
        *counts
            .entry(
                month
                    .filter(|_| is_monthly)
                    .map_or(year.to_string(), |month| format!("{year}-{month:02}")),
            )
            .or_default() += number;
    }
    let mut counts: Vec<_> = counts
        .into_iter()
        .rev()
        .map(|(label, number)| (label, "period", number))
        .collect();
    if counts.len() > PERIODS {
        let earlier = counts.drain(PERIODS - 1..).map(|(.., number)| number).sum();
        counts.push(("earlier".to_owned(), "period", earlier));
    }
    bars(counts)
}

fn month_of(time: Timestamp) -> (i16, Option<i8>) {
    let day = jiff::tz::Offset::UTC.to_datetime(time);
    (day.year(), Some(day.month()))
}

fn front_page<'a>(
    facts: &'a SiteFacts,
    catalogue: &Catalogue,
    newest_first: &[Row],
) -> FrontPage<'a> {
    let data = &facts.content.data;
    let current = data
        .advisories
        .iter()
        .filter(|advisory| !advisory.withdrawn);
    // An advisory with no date usually has the year in its id.
    let period = |advisory: &Advisory| {
        advisory
            .published
            .or(advisory.modified)
            .map(month_of)
            .or_else(|| {
                advisory
                    .id
                    .split('-')
                    .find_map(|part| part.parse().ok().filter(|year| (1990..2200).contains(year)))
                    .map(|year| (year, None))
            })
    };
    let words = facts
        .content
        .name
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    FrontPage {
        frame: Frame {
            name: &facts.content.name,
            root: "",
        },
        facts,
        source_name: Some(
            words
                .take(4)
                .collect::<Vec<_>>()
                .join("-")
                .to_ascii_lowercase(),
        )
        .filter(|name| !name.is_empty())
        .unwrap_or_else(|| "vendor".to_owned()),
        totals: format!(
            "{} and {} for {}",
            count(current.clone().count(), "advisory"),
            count(data.statements.len(), "statement"),
            count(catalogue.packages.len(), "package")
        ),
        by_severity: severity_bars(current.clone().map(|advisory| advisory.severity)),
        by_period: if data.advisories.is_empty() {
            period_bars(
                data.statements
                    .iter()
                    .filter_map(|statement| statement.timestamp)
                    .map(month_of),
            )
        } else {
            period_bars(current.filter_map(period))
        },
        latest: newest_first
            .iter()
            .filter(|row| row.severity.is_some())
            .take(10)
            .cloned()
            .collect(),
    }
}

fn write_list(frame: Frame, folder: &str, title: &str, rows: &[Row], sink: Sink) -> Result<()> {
    let pages: Vec<String> = (1..=rows.len().div_ceil(ROWS_PER_PAGE).max(1))
        .map(|number| {
            if number == 1 {
                "index.html".to_owned()
            } else {
                format!("index-{number}.html")
            }
        })
        .collect();
    pages.iter().enumerate().try_for_each(|(current, name)| {
        let items = rows.chunks(ROWS_PER_PAGE).nth(current).unwrap_or_default();
        sink(
            format!("{folder}/{name}"),
            finish(&ListPage {
                frame,
                title,
                items,
                pages: &pages,
                current,
            })?
            .into(),
        )
    })
}

fn search_index(
    catalogue: &Catalogue,
    vulnerabilities: &[Row],
    packages: &[Row],
) -> Result<Vec<u8>> {
    let words_of = |row: &Row| {
        let entry = &catalogue.vulnerabilities[row.title.as_str()];
        let affected = entry
            .records
            .iter()
            .flat_map(|advisory| &advisory.affected)
            .map(|affected| affected.package.label());
        entry
            .aliases
            .iter()
            .map(|alias| (*alias).to_owned())
            .chain(affected.collect::<BTreeSet<_>>())
            .collect::<Vec<_>>()
            .join(" ")
    };
    let rows = packages
        .iter()
        .zip(catalogue.packages.values())
        .map(|(row, package)| (row, package.bare_purl()))
        .chain(vulnerabilities.iter().map(|row| (row, words_of(row))));
    let entries: Vec<_> = rows
        .map(|(row, words)| {
            (
                crate::parse::text::escape_controls(&row.title),
                crate::parse::text::escape_controls(&row.note),
                &row.page,
                words,
            )
        })
        .collect();
    let entries = String::from_utf8_lossy(&json::compact(&entries)?).replace('<', "\\u003c");
    Ok(format!("window.searchIndex = {entries};\n").into())
}

pub(crate) fn write(facts: &SiteFacts, sink: Sink) -> Result<()> {
    let catalogue = Catalogue::new(&facts.content.data);
    let frame = Frame {
        name: &facts.content.name,
        root: "../",
    };
    catalogue
        .vulnerabilities
        .par_iter()
        .try_for_each(|(id, entry)| {
            let product = |(key, (_, statuses)): (_, &(_, BTreeSet<Status>))| Row {
                note: statuses
                    .iter()
                    .map(|status| status.as_str())
                    .collect::<Vec<_>>()
                    .join(", "),
                ..catalogue.packages[key].row()
            };
            let page = AdvisoryPage {
                frame,
                id,
                records: &entry.records,
                aliases: &entry.aliases,
                products: entry.products.iter().map(product).collect(),
            };
            sink(advisory_page(id), finish(&page)?.into())
        })?;
    catalogue.packages.par_iter().try_for_each(|(_, package)| {
        let advisories = package
            .advisories
            .iter()
            .rev()
            .filter_map(|id| catalogue.vulnerability_row(id))
            .collect();
        let page = PackagePage {
            frame,
            title: package.row().title,
            purl: package.bare_purl(),
            details: package.details,
            advisories,
            topics: catalogue.topics(package),
        };
        sink(package_page(package.purl), finish(&page)?.into())
    })?;
    let mut vulnerabilities: Vec<Row> = catalogue
        .vulnerabilities
        .keys()
        .rev()
        .filter_map(|id| catalogue.vulnerability_row(id))
        .collect();
    vulnerabilities.sort_by_key(|row| (row.severity.is_none(), Reverse(row.time)));
    let packages: Vec<Row> = catalogue
        .packages
        .values()
        .map(|package| package.row())
        .collect();
    write_list(
        frame,
        "advisories",
        "Advisories and vulnerabilities",
        &vulnerabilities,
        sink,
    )?;
    write_list(frame, "packages", "Packages", &packages, sink)?;
    sink("assets/style.css".to_owned(), STYLE.into())?;
    sink(
        "assets/search.js".to_owned(),
        include_str!("../../../templates/site/search.js").into(),
    )?;
    sink(
        "assets/search-index.js".to_owned(),
        search_index(&catalogue, &vulnerabilities, &packages)?,
    )?;
    // XML cannot hold these two even as references.
    let feed = finish(&Feed {
        facts,
        entries: &vulnerabilities[..vulnerabilities.len().min(FEED_ENTRIES)],
    })?
    .replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    sink("feed.atom".to_owned(), feed.into())?;
    sink(
        "index.html".to_owned(),
        finish(&front_page(facts, &catalogue, &vulnerabilities))?.into(),
    )
}
