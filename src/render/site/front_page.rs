//! The front page: how to use the repository, two charts, and the latest advisories.

use std::collections::BTreeMap;
use std::ops::Range;

use askama::Template;
use jiff::Timestamp;
use jiff::tz::Offset;

use super::catalogue::{Catalogue, Row};
use super::facts::SiteFacts;
use super::frame::Frame;
use crate::model::{Advisory, Dataset};
use crate::parse::text::count;
use crate::render::html::{Bar, chart, severity_bars};

const LATEST_ADVISORIES: usize = 10;
/// The most bars that the chart over time has.
const MOST_PERIODS: usize = 8;
/// A part of an advisory's id that is a number in this range is taken for its year.
const PLAUSIBLE_YEARS: Range<i16> = 1990..2200;

#[derive(Template)]
#[template(path = "site/front.html")]
pub(super) struct FrontPage<'a> {
    frame: Frame<'a>,
    facts: &'a SiteFacts<'a>,
    /// The name that the example commands give the source.
    source_name: String,
    totals: String,
    by_severity: Vec<Bar>,
    by_period: Vec<Bar>,
    latest: Vec<Row>,
}

impl<'a> FrontPage<'a> {
    pub fn new(facts: &'a SiteFacts, catalogue: &Catalogue, newest_first: &[Row]) -> Self {
        let data = facts.data;
        let totals = format!(
            "{} and {} for {}",
            count(active_advisories(data).count(), "advisory"),
            count(data.statements.len(), "statement"),
            count(catalogue.packages.len(), "package")
        );
        let advisory_rows = newest_first.iter().filter(|row| row.is_advisory());

        Self {
            frame: Frame::at_root(facts.name),
            facts,
            source_name: source_name(facts.name),
            totals,
            by_severity: severity_bars(active_advisories(data).map(|advisory| advisory.severity)),
            by_period: period_bars(&dates(data)),
            latest: advisory_rows.take(LATEST_ADVISORIES).cloned().collect(),
        }
    }
}

fn active_advisories(data: &Dataset) -> impl Iterator<Item = &Advisory> + Clone {
    data.advisories
        .iter()
        .filter(|advisory| !advisory.withdrawn)
}

/// The first four words of the repository's name, in a form that needs no quotes in a shell.
fn source_name(repository_name: &str) -> String {
    let words: Vec<&str> = repository_name
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .take(4)
        .collect();

    if words.is_empty() {
        return "vendor".to_owned();
    }
    words.join("-").to_ascii_lowercase()
}

/// When a record was written, as nearly as the chart needs it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Date {
    year: i16,
    month: Option<i8>,
}

impl Date {
    fn of_time(time: Timestamp) -> Self {
        let time = Offset::UTC.to_datetime(time);
        Self {
            year: time.year(),
            month: Some(time.month()),
        }
    }

    fn of_advisory(advisory: &Advisory) -> Option<Self> {
        if let Some(time) = advisory.published.or(advisory.modified) {
            return Some(Self::of_time(time));
        }

        // An advisory with no date usually has the year in its id.
        let mut numbers = advisory.id.split('-').filter_map(|part| part.parse().ok());
        let year = numbers.find(|number| PLAUSIBLE_YEARS.contains(number))?;
        Some(Self { year, month: None })
    }
}

/// The dates of the advisories or, in a repository that has none, of the statements.
fn dates(data: &Dataset) -> Vec<Date> {
    if data.advisories.is_empty() {
        let statements = data.statements.iter();
        let times = statements.filter_map(|statement| statement.timestamp);
        return times.map(Date::of_time).collect();
    }
    active_advisories(data)
        .filter_map(Date::of_advisory)
        .collect()
}

fn period_bars(dates: &[Date]) -> Vec<Bar> {
    let counts = count_by_period(dates).into_iter();
    let bars = counts.map(|(label, count)| Bar::new(label, "period", count));
    chart(bars.collect())
}

/// Counts dates by month if that makes few enough bars, or else by year. The newest period comes
/// first, and those that do not fit are summed up as "earlier".
fn count_by_period(dates: &[Date]) -> Vec<(String, usize)> {
    let mut by_date: BTreeMap<Date, usize> = BTreeMap::new();
    for &date in dates {
        *by_date.entry(date).or_default() += 1;
    }
    let is_monthly =
        by_date.len() <= MOST_PERIODS && by_date.keys().all(|date| date.month.is_some());

    let mut by_label: BTreeMap<String, usize> = BTreeMap::new();
    for (Date { year, month }, count) in by_date {
        let label = match month {
            Some(month) if is_monthly => format!("{year}-{month:02}"),
            _ => year.to_string(),
        };
        *by_label.entry(label).or_default() += count;
    }

    let mut counts: Vec<(String, usize)> = by_label.into_iter().rev().collect();
    if counts.len() > MOST_PERIODS {
        let oldest = counts.split_off(MOST_PERIODS - 1);
        let earlier = oldest.iter().map(|(_, count)| count).sum();
        counts.push(("earlier".to_owned(), earlier));
    }
    counts
}

#[cfg(test)]
mod tests {
    use super::*;

    fn march(year: i16) -> Date {
        let month = Some(3);
        Date { year, month }
    }

    fn chart(dates: &[Date]) -> Vec<String> {
        let counts = count_by_period(dates).into_iter();
        counts
            .map(|(label, count)| format!("{label}: {count}"))
            .collect()
    }

    #[test]
    fn a_few_months_are_charted_by_month() {
        let dates = [march(2025), march(2026), march(2026)];
        assert_eq!(chart(&dates), ["2026-03: 2", "2025-03: 1"]);
    }

    #[test]
    fn one_unknown_month_makes_the_chart_yearly() {
        let undated = Date {
            year: 2026,
            month: None,
        };
        assert_eq!(chart(&[march(2026), undated]), ["2026: 2"]);
    }

    #[test]
    fn the_oldest_years_share_one_bar() {
        let dates: Vec<Date> = (2017..=2026).map(march).collect();
        assert_eq!(chart(&dates)[6..], ["2020: 1", "earlier: 3"]);
    }

    #[test]
    fn a_source_name_is_safe_in_a_shell() {
        assert_eq!(source_name("Acme's $(VEX) hub, v2"), "acme-s-vex-hub");
        assert_eq!(source_name("…"), "vendor");
    }
}
