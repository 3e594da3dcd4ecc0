//! The dependencies that a `mix.exs` declares, such as `{:lib, "~> 1.0", only: :test}`.
//!
//! The file is Elixir, and is not run. Each tuple that starts with an atom is taken for one.

use crate::input::common::edges::Scope;

/// Signs of dependencies that are declared in other files.
const OTHER_PROJECTS: [&str; 3] = ["apps_path:", "in_umbrella:", "Code.eval_file"];

pub(super) struct Project {
    pub declarations: Vec<Declaration>,
    /// Whether a part of the project, with dependencies of its own, is in another folder.
    pub has_other_parts: bool,
}

pub(super) struct Declaration {
    pub name: String,
    pub scope: Scope,
}

impl Project {
    pub fn parse(text: &str) -> Self {
        let lines = text.lines().map(without_comment);
        let code = lines.collect::<Vec<_>>().join(" ");

        let mut project = Self {
            declarations: Vec::new(),
            has_other_parts: OTHER_PROJECTS.iter().any(|sign| code.contains(sign)),
        };
        for tuple in code.split("{:").skip(1) {
            let inside = tuple.split('}').next().unwrap_or(tuple);
            let Some((name, options)) = inside.split_once(',') else {
                continue;
            };
            project.has_other_parts |= options.contains(" path:");
            project.declarations.push(Declaration {
                name: name.trim_matches([' ', '"']).to_owned(),
                scope: scope_of(options),
            });
        }
        project
    }
}

fn without_comment(line: &str) -> &str {
    let mut is_in_string = false;
    for (at, character) in line.char_indices() {
        match character {
            '"' => is_in_string = !is_in_string,
            '#' if !is_in_string => return &line[..at],
            _ => {}
        }
    }
    line
}

/// A dependency is for development if `only:` names no environment but `dev`, `test` and `docs`.
fn scope_of(options: &str) -> Scope {
    let Some((_, value)) = options.split_once("only:") else {
        return Scope::Runtime;
    };
    let environments = match value.trim_start().strip_prefix('[') {
        Some(list) => list.split(']').next(),
        None => value.split(',').next(),
    };

    let mut environments = environments.unwrap_or_default().split(',');
    if environments.all(|one| matches!(one.trim(), ":dev" | ":test" | ":docs")) {
        Scope::Development
    } else {
        Scope::Runtime
    }
}
