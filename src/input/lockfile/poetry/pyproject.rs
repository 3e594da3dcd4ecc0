//! The direct dependencies in a `pyproject.toml`, in the standard tables and in Poetry's own.

use toml::Value;

/// Where PEP 621 and PEP 735 list requirements, as strings such as `lib[extra]>=1`.
const REQUIREMENT_LISTS: [&str; 3] = [
    "project.dependencies",
    "project.optional-dependencies",
    "dependency-groups",
];

/// Where Poetry lists dependencies outside its groups, as tables whose keys are the names.
const POETRY_TABLES: [&str; 2] = ["tool.poetry.dependencies", "tool.poetry.dev-dependencies"];

pub(super) fn dependency_names(pyproject: &Value) -> Vec<&str> {
    let mut names = Vec::new();

    for path in REQUIREMENT_LISTS {
        if let Some(requirements) = value_at(pyproject, path) {
            add_required_names(requirements, &mut names);
        }
    }
    for path in POETRY_TABLES {
        add_keys(value_at(pyproject, path), &mut names);
    }
    if let Some(Value::Table(groups)) = value_at(pyproject, "tool.poetry.group") {
        for group in groups.values() {
            add_keys(group.get("dependencies"), &mut names);
        }
    }
    names
}

fn value_at<'a>(root: &'a Value, dotted_path: &str) -> Option<&'a Value> {
    let mut keys = dotted_path.split('.');
    keys.try_fold(root, |table, key| table.get(key))
}

/// Adds the name of a requirement, or of each one in a list or in a table of lists.
fn add_required_names<'a>(value: &'a Value, names: &mut Vec<&'a str>) {
    match value {
        Value::String(requirement) => names.extend(requirement.trim().split(ends_name).next()),
        Value::Array(requirements) => {
            for requirement in requirements {
                add_required_names(requirement, names);
            }
        }
        Value::Table(groups) => {
            for group in groups.values() {
                add_required_names(group, names);
            }
        }
        _ => {}
    }
}

fn ends_name(character: char) -> bool {
    !character.is_alphanumeric() && !"._-".contains(character)
}

fn add_keys<'a>(value: Option<&'a Value>, names: &mut Vec<&'a str>) {
    if let Some(Value::Table(table)) = value {
        names.extend(table.keys().map(String::as_str));
    }
}
