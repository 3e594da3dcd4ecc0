//! Review dates, as a user types them. Days are those of UTC.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;

use crate::error::{Result, error, fail};
use crate::parse::time::{self, Period};

/// Reads `2027-03-31`, or a period from today such as `90d`. Other spellings of a date are
/// refused, since `03/04/2027` is not the same day everywhere.
pub(crate) fn parse_review_date(text: &str) -> Result<Date> {
    let text = text.trim();

    if let Ok(date) = text.parse::<Date>()
        && date.year() > 0
    {
        return Ok(date);
    }
    match Period::parse(text) {
        Ok(period) if period.0 >= Period::days(1).0 => Ok(day_of(period.after(time::now()))),
        _ => Err(error!("`{text}` is not a review date").hint("write it as 2027-03-31 or 90d")),
    }
}

/// Fails for a day after which a statement would not count even now.
pub(crate) fn check_not_past(date: Date) -> Result<()> {
    if date < day_of(time::now()) {
        fail!("the review date {date} has passed, so the statement does not count");
    }
    Ok(())
}

fn day_of(instant: Timestamp) -> Date {
    Offset::UTC.to_datetime(instant).date()
}
