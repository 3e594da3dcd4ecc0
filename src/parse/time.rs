//! Instants and durations as documents write them.

use std::fmt;
use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::Offset;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Str;
use crate::error::{Result, error};

/// Reads RFC 3339. A time with no zone, or a date alone, is taken as UTC.
pub(crate) fn parse(text: &str) -> Result<Timestamp> {
    let text = text.trim();
    // RFC 3339 allows any number of digits after the second, and jiff takes nine.
    let shortened = || {
        let (whole, rest) = text.split_once('.')?;
        let (fraction, zone) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        format!("{whole}.{}{zone}", fraction.get(..9)?).parse().ok()
    };
    text.parse()
        .or_else(|fault| shortened().ok_or(fault))
        .or_else(|_| {
            text.parse::<jiff::civil::DateTime>()
                .and_then(|civil| Offset::UTC.to_timestamp(civil))
        })
        .map_err(|_| error!("`{text}` is not a time such as 2026-03-01T00:00:00Z"))
}

/// The clock, in whole seconds.
pub(crate) fn now() -> Timestamp {
    let now = Timestamp::now();
    Timestamp::from_second(now.as_second()).unwrap_or(now)
}

/// A time field. An empty string is no time.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Time(pub Option<Timestamp>);

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let text = Option::<Str>::deserialize(from)?.filter(|text| !text.is_empty());
        text.map(|text| parse(&text))
            .transpose()
            .map(Time)
            .map_err(serde::de::Error::custom)
    }
}

/// A length of time in Go's syntax (`1h30m`, `1.5h`, `90s`), with `d` for days added.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Period(pub Duration);

impl Period {
    pub const fn minutes(minutes: u64) -> Self {
        Self(Duration::from_secs(minutes * 60))
    }

    pub const fn hours(hours: u64) -> Self {
        Self::minutes(hours * 60)
    }

    pub const fn days(days: u64) -> Self {
        Self::hours(days * 24)
    }

    pub fn parse(text: &str) -> Result<Self> {
        let invalid = || error!("`{text}` is not a duration such as 30m, 1h30m or 24h");
        let trimmed = text.trim().to_lowercase();
        let mut rest = trimmed.strip_prefix(['+', '-']).unwrap_or(&trimmed);
        let mut seconds = 0.0;
        if rest.is_empty() {
            return Err(invalid());
        }
        while !rest.is_empty() && &trimmed[trimmed.starts_with(['+', '-']).into()..] != "0" {
            let is_numeric = |c: char| c.is_ascii_digit() || c == '.';
            let (number, tail) = rest.split_at(rest.find(|c| !is_numeric(c)).ok_or_else(invalid)?);
            let (unit, tail) = tail.split_at(tail.find(is_numeric).unwrap_or(tail.len()));
            let scale = match unit {
                "ns" => 1e-9,
                "us" | "µs" | "μs" => 1e-6,
                "ms" => 1e-3,
                "s" => 1.0,
                "m" => 60.0,
                "h" => 3600.0,
                "d" => 86400.0,
                _ => return Err(invalid()),
            };
            seconds += number.parse::<f64>().map_err(|_| invalid())? * scale;
            rest = tail;
        }
        // Go's own limit, about 292 years; it also keeps every deadline that is computed from a period in range.
        if seconds > i64::MAX as f64 / 1e9 {
            return Err(invalid());
        }
        Ok(Self(Duration::from_secs_f64(if trimmed.starts_with('-') {
            0.0
        } else {
            seconds
        })))
    }

    /// Zero if `later` is in fact earlier.
    pub fn between(earlier: Timestamp, later: Timestamp) -> Self {
        Self(later.duration_since(earlier).try_into().unwrap_or_default())
    }

    pub fn after(self, start: Timestamp) -> Timestamp {
        start.checked_add(self.0).unwrap_or(Timestamp::MAX)
    }

    /// `3 days`, `5 hours`: the largest unit alone.
    pub fn roughly(self) -> String {
        let seconds = self.0.as_secs();
        let units = [(86400, "day"), (3600, "hour"), (60, "minute")];
        let (size, unit) = units
            .into_iter()
            .find(|(size, _)| seconds >= *size)
            .unwrap_or((1, "second"));
        super::text::count((seconds / size) as usize, unit)
    }
}

/// Whole hours or minutes where that is exact, as the manifest's schema wants.
impl fmt::Display for Period {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.as_millis() {
            millis if millis % 3_600_000 == 0 => write!(out, "{}h", millis / 3_600_000),
            millis if millis % 60_000 == 0 => write!(out, "{}m", millis / 60_000),
            _ => write!(out, "{}s", self.0.as_secs_f64()),
        }
    }
}

impl Serialize for Period {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Period {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Self::parse(&Str::deserialize(from)?).map_err(serde::de::Error::custom)
    }
}

impl schemars::JsonSchema for Period {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Period".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({ "type": "string", "description": "A duration such as 90s, 1h30m or 30d." })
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
            ("-1h", 0),
            ("2d", 172_800_000),
        ] {
            assert_eq!(Period::parse(text).unwrap().0.as_millis(), millis, "{text}");
        }
        for text in ["", "1", "h", "1x", "1h0", "1..2h", "-", "99999999999h"] {
            assert!(Period::parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn times_compare_by_instant() {
        assert_eq!(
            parse("2026-03-01T02:00:00+02:00").unwrap(),
            parse("2026-03-01").unwrap()
        );
        assert!(parse("yesterday").is_err());
    }
}
