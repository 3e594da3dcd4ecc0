//! The checks that every format's rules are built from: which fields an object has, of what type,
//! and with what values.

use super::lint::Lint;
use crate::error::Result;
use crate::model::problem::{Code, Level};
use crate::parse::same_keyword;
use crate::parse::tree::{Node, Value};

/// A name this long is no misspelling, and is not worth comparing with the known ones.
const MAX_NAME_BYTES: usize = 64;

/// A field that an object may have.
#[derive(Clone, Copy)]
pub(super) struct Field {
    name: &'static str,
    expected: Type,
    is_required: bool,
}

pub(super) const fn required(name: &'static str, expected: Type) -> Field {
    optional(name, expected).required_if(true)
}

pub(super) const fn optional(name: &'static str, expected: Type) -> Field {
    Field {
        name,
        expected,
        is_required: false,
    }
}

impl Field {
    pub const fn required_if(mut self, condition: bool) -> Self {
        self.is_required = condition;
        self
    }
}

#[derive(Clone, Copy)]
pub(super) enum Type {
    Text,
    Integer,
    Boolean,
    Object,
    List,
    TextList,
    /// Any list passes here. The rules that go on to its items find those that are not objects.
    ObjectList,
    Any,
}

impl Type {
    fn admits(self, node: &Node) -> bool {
        match (self, &node.value) {
            (Self::Any, _)
            | (Self::Text, Value::Text(_) | Value::Plain(_))
            | (Self::Object, Value::Map(_))
            | (Self::List | Self::ObjectList, Value::List(_)) => true,
            (Self::TextList, Value::List(items)) => {
                items.iter().all(|item| item.as_str().is_some())
            }
            (Self::Integer, Value::Literal(number)) => number.parse::<u64>().is_ok(),
            (Self::Boolean, Value::Literal(word)) => matches!(*word, "true" | "false"),
            (Self::Boolean, Value::Plain(word)) => is_yaml_boolean(word),
            _ => false,
        }
    }

    fn description(self) -> &'static str {
        match self {
            Self::Text => "a string",
            Self::Integer => "an unsigned 64-bit integer with no exponent",
            Self::Boolean => "true or false",
            Self::Object => "an object",
            Self::List => "a list",
            Self::TextList => "a list of strings",
            Self::ObjectList => "a list of objects",
            Self::Any => "a value",
        }
    }
}

fn is_yaml_boolean(word: &str) -> bool {
    ["true", "false", "yes", "no", "on", "off"]
        .iter()
        .any(|known| word.eq_ignore_ascii_case(known))
}

impl Lint<'_> {
    /// Reports an object's fields that are missing, of the wrong type, or misspelt. Fields that are
    /// like none of `fields` are allowed.
    pub fn fields(&mut self, object: &Node, fields: &[Field]) {
        if !matches!(object.value, Value::Map(_)) {
            self.error(
                Code::WrongType,
                object.span.clone(),
                "this must be an object",
                "write it as keys and values",
            );
            return;
        }

        for field in fields {
            match object.get(field.name) {
                Some(value) => self.check_present_field(field, value),
                None if field.is_required => self.report_missing_field(field, object),
                None => {}
            }
        }
        for (key, _) in object.entries() {
            self.check_spelling(key, object, fields);
        }
    }

    fn check_present_field(&mut self, field: &Field, value: &Node) {
        let name = field.name;
        let span = value.span.clone();

        if !field.expected.admits(value) {
            let expected = field.expected.description();
            let message = format!("`{name}` must be {expected}");
            self.error(
                Code::WrongType,
                span,
                message,
                format!("write it as {expected}"),
            );
        } else if field.is_required && value.as_str().is_some_and(|text| text.trim().is_empty()) {
            self.error(
                Code::MissingField,
                span,
                format!("`{name}` is empty"),
                "fill it in",
            );
        }
    }

    fn report_missing_field(&mut self, field: &Field, object: &Node) {
        self.error(
            Code::MissingField,
            object.span.start..object.span.start + 1,
            format!("`{}` is missing", field.name),
            format!("add `{}`, as {}", field.name, field.expected.description()),
        );
    }

    fn check_spelling(&mut self, key: &Node, object: &Node, fields: &[Field]) {
        let Some(name) = key.as_str() else {
            return;
        };
        let Some(intended) = misspelt_field(name, fields) else {
            return;
        };

        // Beside the real field, it is more likely to be someone's extension.
        let level = if object.get(intended).is_some() {
            Level::Warning
        } else {
            Level::Error
        };
        self.report(
            level,
            Code::MisspeltField,
            key.span.clone(),
            format!("`{name}` is not a known field, so it is ignored"),
            format!("did you mean `{intended}`?"),
        );
    }

    /// Reports a list field that is present but has no items.
    pub fn non_empty_list(&mut self, object: &Node, key: &str) {
        if let Some(list) = object.get(key)
            && matches!(&list.value, Value::List(items) if items.is_empty())
        {
            let message = format!("`{key}` is empty");
            self.error(
                Code::MissingField,
                list.span.clone(),
                message,
                "add at least one",
            );
        }
    }

    /// Parses a text field, and reports it if that fails. `None` if it is absent or was reported.
    pub fn parse<T>(
        &mut self,
        object: &Node,
        key: &str,
        parser: impl FnOnce(&str) -> Result<T>,
    ) -> Option<T> {
        match parser(object.text_of(key)?) {
            Ok(value) => Some(value),
            Err(error) => {
                let fallback = format!("correct `{key}`");
                let help = error.hint_text().unwrap_or(&fallback);
                self.error(
                    Code::InvalidValue,
                    object.span_of(key),
                    error.cause_text(),
                    help,
                );
                None
            }
        }
    }

    /// Checks that a text field holds one of `words`, and returns that word. Another letter case is
    /// only a warning: Vexary reads it, but not every tool does.
    pub fn keyword(
        &mut self,
        object: &Node,
        key: &str,
        words: &[&'static str],
    ) -> Option<&'static str> {
        let written = object.text_of(key)?;

        let Some(word) = words
            .iter()
            .copied()
            .find(|word| same_keyword(written, word))
        else {
            self.error(
                Code::InvalidValue,
                object.span_of(key),
                format!("`{written}` is not a known {key}"),
                format!("use one of: {}", words.join(", ")),
            );
            return None;
        };

        if word != written {
            self.warn(
                Code::InvalidValue,
                object.span_of(key),
                format!("other tools will not read `{written}`"),
                format!("write it as `{word}`"),
            );
        }
        Some(word)
    }
}

/// The field that `name` seems to be a misspelling of.
fn misspelt_field(name: &str, fields: &[Field]) -> Option<&'static str> {
    let is_known = fields.iter().any(|field| field.name == name);
    let is_extension = name.starts_with("x_") || name.starts_with("x-");
    if is_known || is_extension || name.len() >= MAX_NAME_BYTES {
        return None;
    }

    let (edits, nearest) = fields
        .iter()
        .map(|field| (edits_between(name, field.name), field.name))
        .min()?;

    // Two edits would turn a short name into too many unrelated words.
    let allowed_edits = if nearest.len() > 6 { 2 } else { 1 };
    (edits <= allowed_edits).then_some(nearest)
}

/// Letter case, and a hyphen in place of an underscore, count as no edit.
fn edits_between(written: &str, known: &str) -> usize {
    let written = written.to_ascii_lowercase().replace('-', "_");
    strsim::damerau_levenshtein(&written, &known.to_ascii_lowercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIELDS: &[Field] = &[
        required("name", Type::Text),
        optional("fixed_in", Type::Text),
    ];

    #[test]
    fn a_long_name_may_be_two_edits_off_and_a_short_one_only_one() {
        assert_eq!(misspelt_field("fixd_on", FIELDS), Some("fixed_in"));
        assert_eq!(misspelt_field("Fixed-In", FIELDS), Some("fixed_in"));
        assert_eq!(misspelt_field("nmae", FIELDS), Some("name"));
        assert_eq!(misspelt_field("note", FIELDS), None);
    }

    #[test]
    fn known_fields_and_extensions_are_no_misspellings() {
        assert_eq!(misspelt_field("name", FIELDS), None);
        assert_eq!(misspelt_field("x_fixed_in", FIELDS), None);
    }
}
