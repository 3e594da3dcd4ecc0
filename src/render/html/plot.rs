//! Lays out the HTML report's plot of severity against EPSS.
//!
//! Positions are percentages, so the plot fills any width while its text keeps its size.

use crate::collections::Set;
use crate::model::Severity;
use crate::model::report::Finding;
use crate::render::wording;

/// Most scores are below 1%, so the axis is logarithmic. It starts at this power of ten.
const LOWEST_POWER: f64 = -4.0;
const TICK_LABELS: [&str; 5] = ["0.01%", "0.1%", "1%", "10%", "100%"];

const BAND_HEIGHT: f64 = 100.0 / Severity::WORST_FIRST.len() as f64;
/// The dots of a band are spread over so many lanes, so that fewer hide each other.
const LANES: u32 = 7;

pub(super) struct Plot {
    pub bands: Vec<Band>,
    pub ticks: Vec<Tick>,
    /// The most urgent last, so that they are drawn on top.
    pub dots: Vec<Dot>,
    /// How many vulnerabilities have a score, and how many have none.
    pub scored: usize,
    pub unscored: usize,
}

pub(super) struct Band {
    pub severity: Severity,
    pub top: f64,
    pub middle: f64,
}

pub(super) struct Tick {
    pub label: &'static str,
    pub x: usize,
}

pub(super) struct Dot {
    pub x: u32,
    pub y: u32,
    pub severity: Severity,
    pub is_exploited: bool,
    pub title: String,
}

impl Plot {
    /// `findings` has the most urgent first. Each vulnerability is drawn once.
    pub fn of(findings: &[&Finding]) -> Self {
        let mut plot = Self::empty();
        let mut seen = Set::default();
        let mut taken_places = Set::default();

        for finding in findings.iter().filter(|finding| seen.insert(&finding.id)) {
            let Some(dot) = Dot::of(finding) else {
                plot.unscored += 1;
                continue;
            };

            // A dot beneath a more urgent one cannot be seen, and would only slow the page.
            plot.scored += 1;
            if taken_places.insert([dot.x, dot.y]) {
                plot.dots.push(dot);
            }
        }

        plot.dots.reverse();
        plot
    }

    fn empty() -> Self {
        let bands = Severity::WORST_FIRST.map(|severity| Band {
            severity,
            top: band_top(severity),
            middle: band_top(severity) + BAND_HEIGHT / 2.0,
        });
        let ticks = (0..).zip(TICK_LABELS).map(|(index, label)| Tick {
            label,
            x: 100 * index / (TICK_LABELS.len() - 1),
        });

        Self {
            bands: bands.into(),
            ticks: ticks.collect(),
            dots: Vec::new(),
            scored: 0,
            unscored: 0,
        }
    }
}

fn band_top(severity: Severity) -> f64 {
    let worse = Severity::WORST_FIRST.iter().filter(|&&it| it > severity);
    worse.count() as f64 * BAND_HEIGHT
}

impl Dot {
    fn of(finding: &Finding) -> Option<Self> {
        let score = finding.epss?.score;
        let along = 1.0 - score.log10().clamp(LOWEST_POWER, 0.0) / LOWEST_POWER;

        // The lane comes from the id, so a dot keeps its place from one report to the next.
        let lane = crc32fast::hash(finding.id.as_bytes()) % LANES;
        let within_band = f64::from(lane + 2) / f64::from(LANES + 3);

        let package = wording::package_name(finding);
        Some(Self {
            x: (100.0 * along).round() as u32,
            y: (band_top(finding.severity) + BAND_HEIGHT * within_band).round() as u32,
            severity: finding.severity,
            is_exploited: finding.exploited.is_some(),
            title: format!(
                "{} in {package}: EPSS {}",
                finding.id,
                wording::percent(score)
            ),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_axis_is_logarithmic_and_holds_every_score() {
        let mut finding = Finding::example("CVE-2099-1", "pkg:npm/lib@1.0.0", Severity::High);
        for (score, x) in [(0.0, 0), (0.0001, 0), (0.01, 50), (1.0, 100)] {
            finding.set_epss(score);
            let dot = Dot::of(&finding).unwrap();
            assert_eq!(dot.x, x);
            assert!((20..40).contains(&dot.y));
        }
    }
}
