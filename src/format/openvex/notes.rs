//! The sentences that Vexary writes into a statement's `status_notes`.
//!
//! OpenVEX has no field for a review date, or for the version that a decision was first made for,
//! and its schema forbids new ones. So both are said in words, after the author's own.

use jiff::civil::Date;

use crate::model::Purl;

const REVIEW_BY: &str = "Review by ";
const CARRIED_FROM: &str = "Carried forward from ";

/// The parts of `status_notes`, in the order in which they are written.
#[derive(Default)]
pub(super) struct Notes<'a> {
    pub text: Option<&'a str>,
    pub carried_from: Option<&'a Purl>,
    pub review_by: Option<Date>,
}

impl Notes<'_> {
    pub fn write(&self) -> Option<String> {
        let mut notes = self.text.unwrap_or_default().to_owned();

        if let Some(product) = self.carried_from {
            add_sentence(&mut notes, &format!("{CARRIED_FROM}{product}."));
        }
        if let Some(date) = self.review_by {
            // A text that was read from notes may have an earlier date in it.
            notes = without_review_date(&notes);
            add_sentence(&mut notes, &format!("{REVIEW_BY}{date}."));
        }
        (!notes.is_empty()).then_some(notes)
    }
}

fn add_sentence(notes: &mut String, sentence: &str) {
    if notes.ends_with(['.', '!', '?']) {
        notes.push(' ');
    } else if !notes.is_empty() {
        notes.push_str(". ");
    }
    notes.push_str(sentence);
}

fn without_review_date(text: &str) -> String {
    let mut parts = text.split(REVIEW_BY);
    let mut kept = parts.next().unwrap_or_default().to_owned();

    for part in parts {
        match part.split_once('.') {
            Some((date, rest)) if date.parse::<Date>().is_ok() => kept.push_str(rest.trim_start()),
            _ => kept.extend([REVIEW_BY, part]),
        }
    }
    kept.trim().to_owned()
}

/// A claim's text without the sentences that Vexary added to it. `None` if there is no more.
pub(crate) fn authors_words(text: &str) -> Option<String> {
    let text = without_review_date(text);
    let words = match text.rsplit_once(CARRIED_FROM) {
        Some((before, product)) if Purl::has_scheme(product) && !product.contains(' ') => before,
        _ => &text,
    };

    let words = words.trim();
    (!words.is_empty()).then(|| words.to_owned())
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn the_authors_words_can_be_taken_out_again() {
        let product = "pkg:npm/app@1.0.0".parse().unwrap();
        let notes = Notes {
            text: Some("Review by Ops is pending"),
            carried_from: Some(&product),
            review_by: Some(date(2099, 3, 1)),
        };

        let written = notes.write().unwrap();

        assert_eq!(
            written,
            "Review by Ops is pending. Carried forward from pkg:npm/app@1.0.0. \
             Review by 2099-03-01."
        );
        assert_eq!(
            authors_words(&written).unwrap(),
            "Review by Ops is pending."
        );
        assert_eq!(authors_words("Review by 2099-03-01."), None);
    }

    #[test]
    fn a_review_date_is_written_once() {
        let notes = Notes {
            text: Some("Review by 2098-01-01. Not shipped."),
            review_by: Some(date(2099, 3, 1)),
            ..Notes::default()
        };
        assert_eq!(notes.write().unwrap(), "Not shipped. Review by 2099-03-01.");
    }
}
