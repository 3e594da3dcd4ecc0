//! Turns the events of an OSV range into intervals of affected versions.
//!
//! As in the schema's "Evaluation" section, the events are sorted by version and then walked:
//! `introduced` opens an interval, and `fixed` or `last_affected` closes it. The rest of this file
//! is for several events at one version, which the schema leaves open and real records have.

use super::record::Event;
use crate::model::{Bound, Interval, Scheme, Version};

pub(super) fn to_intervals(events: &[Event], scheme: Scheme) -> Vec<Interval> {
    let intervals = Timeline::new(events, scheme).intervals();

    let Some(limit) = highest_limit(events, scheme) else {
        return intervals;
    };
    let below_limit = Interval::all(scheme).ending_at(Bound::exclusive(limit));
    intervals
        .iter()
        .map(|interval| interval.intersect(&below_limit))
        .collect()
}

/// A version is affected only if it is below some `limit`, so the highest decides. `*` is no limit
/// at all, and one that cannot be ordered is taken the same way.
fn highest_limit(events: &[Event], scheme: Scheme) -> Option<&str> {
    let limits = events.iter().filter_map(|event| event.limit.as_deref());

    for limit in limits.clone() {
        if limit.contains('*') || scheme.parse(limit).is_none() {
            return None;
        }
    }

    limits.max_by_key(|limit| scheme.parse(limit))
}

/// A version at which a package starts or stops being affected.
#[derive(Clone, Copy, PartialEq)]
struct Change<'a> {
    kind: Kind,
    version: &'a str,
}

/// The kinds are listed in the order in which they take effect at one version: a fix ends an
/// interval before the next begins there.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Fixed,
    Introduced,
    LastAffected,
}

impl Change<'_> {
    fn is_start(&self) -> bool {
        self.kind == Kind::Introduced
    }

    /// `introduced: "0"` stands for "before every version".
    fn is_before_all(&self) -> bool {
        self.is_start() && self.version == "0"
    }

    fn can_be_ordered(&self, scheme: Scheme) -> bool {
        self.is_before_all() || scheme.parse(self.version).is_some()
    }

    fn sort_key(&self, scheme: Scheme) -> (Option<Version>, Kind) {
        if self.is_before_all() {
            return (None, self.kind);
        }
        (scheme.parse(self.version), self.kind)
    }

    fn bound(&self) -> Option<Bound> {
        match self.kind {
            Kind::Introduced if self.is_before_all() => None,
            Kind::Introduced | Kind::LastAffected => Some(Bound::inclusive(self.version)),
            Kind::Fixed => Some(Bound::exclusive(self.version)),
        }
    }
}

/// The changes of one range, in the order in which they take effect.
struct Timeline<'a> {
    scheme: Scheme,
    changes: Vec<Change<'a>>,
    /// The change that the record lists last.
    last_written: Option<Change<'a>>,
}

impl<'a> Timeline<'a> {
    fn new(events: &'a [Event], scheme: Scheme) -> Self {
        let mut changes = changes_as_written(events);
        let last_written = changes.last().copied();

        // Events may come in any order. If one cannot be ordered, the written order is all that
        // there is to go by.
        if changes.iter().all(|change| change.can_be_ordered(scheme)) {
            changes.sort_by_cached_key(|change| change.sort_key(scheme));
        }

        Self {
            scheme,
            changes,
            last_written,
        }
    }

    fn intervals(&self) -> Vec<Interval> {
        let mut intervals: Vec<Interval> = Vec::new();
        // The version at which the open interval runs on into another.
        let mut joined_at = None;

        // A range with no `introduced` at all is taken to start before every version.
        if !self.changes.is_empty() && !self.changes.iter().any(Change::is_start) {
            intervals.push(Interval::all(self.scheme));
        }

        for (index, change) in self.changes.iter().enumerate() {
            let open = intervals.last_mut().filter(|last| last.to.is_none());

            match (change.kind, open) {
                (Kind::Introduced, None) => {
                    if !self.is_fixed_at_once(index, intervals.last()) {
                        intervals.push(self.interval_from(change));
                    }
                }
                (Kind::Introduced, Some(_)) => {
                    joined_at = self
                        .starts_further_interval(index)
                        .then_some(change.version);
                }
                (Kind::LastAffected, Some(open)) => {
                    if joined_at.take() != Some(change.version) {
                        open.to = change.bound();
                    }
                }
                (Kind::Fixed, Some(open)) => open.to = change.bound(),
                (Kind::Fixed | Kind::LastAffected, None) => {}
            }
        }

        intervals
    }

    fn interval_from(&self, start: &Change) -> Interval {
        Interval {
            scheme: self.scheme,
            from: start.bound(),
            to: None,
        }
    }

    /// Whether the start at `index` is "introduced and fixed in one version", which affects
    /// nothing. Sorting has put that fix just before it.
    fn is_fixed_at_once(&self, index: usize, previous: Option<&Interval>) -> bool {
        let version = self.changes[index].version;
        let fix = Change {
            kind: Kind::Fixed,
            version,
        };
        if self.changes[..index].last() != Some(&fix) {
            return false;
        }

        // The fix is not this start's own if it closed an interval, or if another end follows.
        let previous_end = previous.and_then(|interval| interval.to.as_ref());
        let fix_closed_previous = previous_end.is_some_and(|end| end.version == version);
        !fix_closed_previous && self.changes[index + 1..].iter().all(Change::is_start)
    }

    /// Whether the start at `index`, which lies in an open interval, goes on past a `last_affected`
    /// at its own version. One interval's last version is then the next one's first, and the two
    /// are one.
    fn starts_further_interval(&self, index: usize) -> bool {
        // That `last_affected` would be the next change, so this start's own end comes after it.
        let own_end = self.changes.get(index + 2);
        let is_closed_later = own_end.is_some_and(|change| !change.is_start());
        let is_left_open = self.last_written == Some(self.changes[index]);

        is_closed_later || is_left_open
    }
}

fn changes_as_written(events: &[Event]) -> Vec<Change<'_>> {
    let mut changes = Vec::new();

    for event in events {
        for (kind, version) in [
            (Kind::Introduced, &event.introduced),
            (Kind::Fixed, &event.fixed),
            (Kind::LastAffected, &event.last_affected),
        ] {
            if let Some(version) = version
                && !version.is_empty()
            {
                changes.push(Change { kind, version });
            }
        }
    }

    changes
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// The intervals of events that are written as `introduced:1 fixed:2`.
    fn intervals(events: &str) -> Vec<String> {
        let events: Vec<Event> = events.split(' ').map(parse_event).collect();
        let intervals = to_intervals(&events, Scheme::Semver);
        intervals.iter().map(Interval::to_string).collect()
    }

    fn parse_event(text: &str) -> Event {
        let (kind, version) = text.split_once(':').unwrap();
        serde_json::from_value(json!({ kind: version })).unwrap()
    }

    #[test]
    fn events_are_sorted_by_version() {
        let events = "last_affected:4 fixed:2 introduced:3 introduced:0";
        assert_eq!(intervals(events), ["<2", ">=3, <=4"]);
    }

    #[test]
    fn events_that_cannot_be_ordered_keep_their_written_order() {
        let events = "introduced:3 fixed:next introduced:1";
        assert_eq!(intervals(events), [">=3, <next", ">=1"]);
    }

    #[test]
    fn a_range_with_no_start_runs_until_its_first_end() {
        assert_eq!(intervals("fixed:2 fixed:3"), ["<2"]);
    }

    #[test]
    fn introduced_and_fixed_in_one_version_affects_nothing() {
        assert!(intervals("introduced:2 fixed:2").is_empty());
    }

    #[test]
    fn an_interval_may_start_where_another_was_fixed() {
        let events = "introduced:1 fixed:2 introduced:2";
        assert_eq!(intervals(events), [">=1, <2", ">=2"]);
    }

    #[test]
    fn intervals_that_share_a_version_are_one() {
        let events = "introduced:1 last_affected:2 introduced:2";

        assert_eq!(intervals(events), [">=1"]);
        assert_eq!(intervals(&format!("{events} fixed:3")), [">=1, <3"]);
    }

    #[test]
    fn the_highest_limit_cuts_the_intervals() {
        assert_eq!(intervals("introduced:1 limit:3 limit:2"), [">=1, <3"]);
        assert_eq!(intervals("introduced:1 limit:3 limit:*"), [">=1"]);
    }
}
