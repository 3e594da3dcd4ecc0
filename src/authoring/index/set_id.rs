//! Writes an id into a draft's YAML. The text is edited in place, so that the author's comments,
//! quotes and line endings stay.

use std::ops::Range;

use crate::error::{Result, fail};
use crate::parse::tree::{Node, Value};

/// The replacement of some bytes of a text. An empty span makes it an insertion.
struct Edit {
    span: Range<usize>,
    replacement: String,
}

/// Sets the top-level `id`, and changes nothing else.
pub(super) fn set_id(text: &str, id: &str) -> Result<String> {
    let root = Node::from_yaml(text)?;
    let Some((first_key, _)) = root.entries().first() else {
        fail!("an advisory must be a mapping")
    };

    let id_field = root
        .entries()
        .iter()
        .find(|(key, _)| key.as_str() == Some("id"));
    let edit = match id_field {
        Some((key, value)) if is_blank(value) => fill_blank_value(text, key, id),
        Some((_, value)) => replace_value(text, value, id),
        None => insert_field(text, &root, first_key, id),
    };
    let mut edited = text.to_owned();
    edited.replace_range(edit.span, &edit.replacement);

    // YAML has more ways to write a value than the edits know, so the result is read back.
    if !Node::from_yaml(&edited).is_ok_and(|root| root.text_of("id") == Some(id)) {
        fail!("its `id` cannot be set without changing its layout; write it as a plain `id:` line");
    }
    Ok(edited)
}

/// Whether nothing at all follows the key, as opposed to a written `null`.
fn is_blank(value: &Node) -> bool {
    matches!(value.value, Value::Null) && value.span.is_empty()
}

fn fill_blank_value(text: &str, key: &Node, id: &str) -> Edit {
    let through_colon = text[key.span.end..].find(':').map_or(0, |colon| colon + 1);
    let position = key.span.end + through_colon;
    Edit {
        span: position..position,
        replacement: format!(" {id}"),
    }
}

/// The parser's span may run on past the value, so the value's end is found here.
fn replace_value(text: &str, value: &Node, id: &str) -> Edit {
    let old = &text[value.span.clone()];
    let mut length = old.trim_end().len();
    let mut replacement = id.to_owned();

    if let Some(quote @ ('"' | '\'')) = old.chars().next() {
        replacement = format!("{quote}{id}{quote}");
        if let Some(inner_length) = old[1..].find(quote) {
            length = inner_length + 2;
        }
    }

    Edit {
        span: value.span.start..value.span.start + length,
        replacement,
    }
}

/// Makes `id` the first field.
fn insert_field(text: &str, root: &Node, first_key: &Node, id: &str) -> Edit {
    let position = first_key.span.start;

    let is_flow_mapping = text[root.span.start..].starts_with('{');
    let replacement = if is_flow_mapping {
        format!("\"id\": \"{id}\", ")
    } else {
        let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
        let indent = text[..position].rsplit('\n').next().unwrap_or_default();
        format!("id: {id}{newline}{indent}")
    };

    Edit {
        span: position..position,
        replacement,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_becomes(before: &str, after: &str) {
        assert_eq!(set_id(before, "X-1").unwrap(), after);
    }

    #[test]
    fn comments_quotes_and_line_endings_stay() {
        assert_becomes(
            "# é\nid: X-TEMP # why\na: 1\n",
            "# é\nid: X-1 # why\na: 1\n",
        );
        assert_becomes(
            "a: 1\r\nid: 'X-TEMP'  # why\r\n",
            "a: 1\r\nid: 'X-1'  # why\r\n",
        );
    }

    #[test]
    fn a_blank_id_is_filled_in() {
        assert_becomes("id:\na: 1\n", "id: X-1\na: 1\n");
    }

    #[test]
    fn a_missing_id_becomes_the_first_field() {
        assert_becomes(
            "---\n# c\na: |\n  id: no\n",
            "---\n# c\nid: X-1\na: |\n  id: no\n",
        );
        assert_becomes("{a: 1}", "{\"id\": \"X-1\", a: 1}");
    }
}
