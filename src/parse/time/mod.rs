//! Instants and durations as documents write them.

mod period;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;
use serde::{Deserialize, Deserializer, de};

pub(crate) use period::Period;

use super::values::Str;
use crate::error::{Result, error};

/// Reads RFC 3339. A time with no zone, or a date alone, is taken as UTC.
pub(crate) fn parse(text: &str) -> Result<Timestamp> {
    let text = text.trim();

    text.parse()
        .ok()
        .or_else(|| parse_with_long_fraction(text))
        .or_else(|| parse_without_zone(text))
        .ok_or_else(|| error!("`{text}` is not a time such as 2026-03-01T00:00:00Z"))
}

/// RFC 3339 allows any number of digits after the second, and jiff takes only nine.
fn parse_with_long_fraction(text: &str) -> Option<Timestamp> {
    let (whole_seconds, rest) = text.split_once('.')?;
    let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
    let (fraction, zone) = rest.split_at(digits);

    let nanoseconds = fraction.get(..9)?;
    format!("{whole_seconds}.{nanoseconds}{zone}").parse().ok()
}

fn parse_without_zone(text: &str) -> Option<Timestamp> {
    // Ubuntu ends some times so.
    let civil: DateTime = text.trim_end_matches(" UTC").parse().ok()?;
    Offset::UTC.to_timestamp(civil).ok()
}

/// The clock, in whole seconds.
pub(crate) fn now() -> Timestamp {
    let now = Timestamp::now();
    Timestamp::from_second(now.as_second()).unwrap_or(now)
}

/// A document's time field, which may be absent, `null` or an empty string.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Time(pub Option<Timestamp>);

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let text = Option::<Str>::deserialize(from)?.unwrap_or_default();
        if text.is_empty() {
            return Ok(Self(None));
        }

        let timestamp = parse(&text).map_err(de::Error::custom)?;
        Ok(Self(Some(timestamp)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_compare_by_instant() {
        let with_zone = parse("2026-03-01T02:00:00+02:00").unwrap();

        assert_eq!(with_zone, parse("2026-03-01").unwrap());
        assert_eq!(with_zone, parse("2026-03-01 00:00:00 UTC").unwrap());
        assert!(parse("yesterday").is_err());
    }

    #[test]
    fn digits_beyond_the_nanosecond_are_dropped() {
        let time = parse("2026-03-01T01:00:00.123456789999+01:00").unwrap();
        assert_eq!(time.to_string(), "2026-03-01T00:00:00.123456789Z");
    }
}
