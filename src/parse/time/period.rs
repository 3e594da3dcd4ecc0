//! Lengths of time, as the config and a repository's `update_interval` write them.

use std::borrow::Cow;
use std::fmt;
use std::time::Duration;

use jiff::Timestamp;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::error::{Result, error, fail};
use crate::parse::text::count;
use crate::parse::values::Str;

// Each of these is in seconds.
const MINUTE: u64 = 60;
const HOUR: u64 = 60 * MINUTE;
const DAY: u64 = 24 * HOUR;

/// Go's own limit, about 292 years. It also keeps every deadline that is computed from a period in
/// range.
const MAX_SECONDS: f64 = i64::MAX as f64 / 1e9;

/// A length of time in Go's syntax (`1h30m`, `1.5h`, `90s`), with `d` for days added.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Period(pub Duration);

impl Period {
    pub const fn minutes(minutes: u64) -> Self {
        Self(Duration::from_secs(minutes * MINUTE))
    }

    pub const fn hours(hours: u64) -> Self {
        Self(Duration::from_secs(hours * HOUR))
    }

    pub const fn days(days: u64) -> Self {
        Self(Duration::from_secs(days * DAY))
    }

    /// Go allows a negative period, but nothing here could mean one, so it is refused.
    pub fn parse(text: &str) -> Result<Self> {
        let signed = text.trim().to_lowercase();
        let unsigned = signed.strip_prefix(['+', '-']).unwrap_or(&signed);
        let seconds = parse_seconds(unsigned)
            .ok_or_else(|| error!("`{text}` is not a duration such as 30m, 1h30m or 24h"))?;

        if signed.starts_with('-') {
            fail!("`{text}` is negative, which a duration cannot be");
        }
        Ok(Self(Duration::from_secs_f64(seconds)))
    }

    /// The time from one instant to another, or zero if `later` is in fact earlier.
    pub fn between(earlier: Timestamp, later: Timestamp) -> Self {
        Self(later.duration_since(earlier).try_into().unwrap_or_default())
    }

    /// The instant at which this period ends if it begins at `start`.
    pub fn after(self, start: Timestamp) -> Timestamp {
        start.checked_add(self.0).unwrap_or(Timestamp::MAX)
    }

    /// The period in its largest unit alone: `3 days`, `5 hours`.
    pub fn roughly(self) -> String {
        let seconds = self.0.as_secs();
        let (number, unit) = match seconds {
            DAY.. => (seconds / DAY, "day"),
            HOUR.. => (seconds / HOUR, "hour"),
            MINUTE.. => (seconds / MINUTE, "minute"),
            _ => (seconds, "second"),
        };

        count(number as usize, unit)
    }
}

/// Adds up the terms of `1h30m`, each of which is a number and a unit.
fn parse_seconds(text: &str) -> Option<f64> {
    match text {
        "" => return None,
        // Go lets zero alone go without a unit.
        "0" => return Some(0.0),
        _ => {}
    }

    let mut seconds = 0.0;
    let mut rest = text;
    while !rest.is_empty() {
        let (number, after_number) = rest.split_at(rest.find(|c| !is_part_of_number(c))?);
        let unit_length = after_number.find(is_part_of_number);
        let (unit, after_unit) = after_number.split_at(unit_length.unwrap_or(after_number.len()));

        seconds += number.parse::<f64>().ok()? * seconds_in(unit)?;
        rest = after_unit;
    }

    (seconds <= MAX_SECONDS).then_some(seconds)
}

fn is_part_of_number(c: char) -> bool {
    c.is_ascii_digit() || c == '.'
}

fn seconds_in(unit: &str) -> Option<f64> {
    match unit {
        "ns" => Some(1e-9),
        // Go takes both the micro sign and the Greek letter mu.
        "us" | "\u{b5}s" | "\u{3bc}s" => Some(1e-6),
        "ms" => Some(1e-3),
        "s" => Some(1.0),
        "m" => Some(MINUTE as f64),
        "h" => Some(HOUR as f64),
        "d" => Some(DAY as f64),
        _ => None,
    }
}

/// Writes whole hours or minutes where that is exact, as the manifest's schema wants.
impl fmt::Display for Period {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let millis = self.0.as_millis();

        for (unit_seconds, unit) in [(HOUR, "h"), (MINUTE, "m")] {
            let unit_millis = u128::from(unit_seconds) * 1000;
            if millis.is_multiple_of(unit_millis) {
                return write!(out, "{}{unit}", millis / unit_millis);
            }
        }

        write!(out, "{}s", self.0.as_secs_f64())
    }
}

impl Serialize for Period {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Period {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Self::parse(&Str::deserialize(from)?).map_err(de::Error::custom)
    }
}

impl JsonSchema for Period {
    fn schema_name() -> Cow<'static, str> {
        "Period".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "description": "A duration such as 90s, 1h30m or 30d." })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn go_durations_are_read() {
        for (text, millis) in [
            ("1h30m", 5_400_000),
            ("1.5h", 5_400_000),
            ("0", 0),
            ("+300ms", 300),
            ("2d", 172_800_000),
        ] {
            assert_eq!(Period::parse(text).unwrap().0.as_millis(), millis, "{text}");
        }

        for text in [
            "",
            "1",
            "h",
            "1x",
            "1h0",
            "1..2h",
            "-",
            "-1h",
            "99999999999h",
        ] {
            assert!(Period::parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_period_is_written_exactly_or_roughly() {
        for (text, exactly, roughly) in [
            ("2d", "48h", "2 days"),
            ("1.5h", "90m", "1 hour"),
            ("1500ms", "1.5s", "1 second"),
        ] {
            let period = Period::parse(text).unwrap();
            assert_eq!(period.to_string(), exactly);
            assert_eq!(period.roughly(), roughly);
        }
    }
}
