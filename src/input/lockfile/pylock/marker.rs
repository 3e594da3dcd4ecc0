//! Whether a package's marker lets it be installed only with a group for development.
//!
//! PEP 751 writes that as `"test" in dependency_groups`, among other conditions.

use crate::input::common::python::is_shipped_group;

/// Real markers nest two or three levels. Anything deeper counts as needed at run time.
const MOST_LEVELS: usize = 8;

pub(super) fn needs_dev_group(marker: &str, default_groups: &[String]) -> bool {
    expression_needs_one(marker, default_groups, MOST_LEVELS)
}

/// Each alternative must have a condition that asks for such a group.
fn expression_needs_one(expression: &str, default_groups: &[String], levels: usize) -> bool {
    let mut alternatives = split_outside_parentheses(expression, " or ").into_iter();

    alternatives.all(|alternative| {
        let mut conditions = split_outside_parentheses(alternative, " and ").into_iter();
        conditions.any(|condition| condition_needs_one(condition.trim(), default_groups, levels))
    })
}

fn condition_needs_one(condition: &str, default_groups: &[String], levels: usize) -> bool {
    if let Some(inside) = condition
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'))
    {
        return levels > 0 && expression_needs_one(inside, default_groups, levels - 1);
    }

    let Some(quoted) = condition.strip_suffix(" in dependency_groups") else {
        return false;
    };
    let group = quoted.trim_matches(['"', '\'']);
    let is_default = group == "default" || default_groups.iter().any(|default| default == group);
    !is_default && !is_shipped_group(group) && !quoted.ends_with(" not")
}

fn split_outside_parentheses<'a>(text: &'a str, separator: &str) -> Vec<&'a str> {
    let mut pieces = Vec::new();
    let mut start = 0;
    let mut depth = 0_usize;

    for (at, character) in text.char_indices() {
        match character {
            '(' => depth += 1,
            ')' => depth = depth.saturating_sub(1),
            _ if depth == 0 && at >= start && text[at..].starts_with(separator) => {
                pieces.push(&text[start..at]);
                start = at + separator.len();
            }
            _ => {}
        }
    }
    pieces.push(&text[start..]);
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_to_satisfy_the_marker_must_need_such_a_group() {
        for (marker, expected) in [
            ("'test' in dependency_groups", true),
            (
                "os_name == 'nt' and ('a' in dependency_groups or 'b' in dependency_groups)",
                true,
            ),
            ("'test' in dependency_groups or 'cli' in extras", false),
            (
                "os_name == 'nt' and ('test' in dependency_groups or os_name == 'nt')",
                false,
            ),
            ("'test' not in dependency_groups", false),
            ("'server' in dependency_groups", false),
            ("", false),
        ] {
            let default_groups = ["server".to_owned()];
            assert_eq!(
                needs_dev_group(marker, &default_groups),
                expected,
                "{marker}"
            );
        }
    }
}
