//! Which folders below a workspace are not its members, so that its lockfile does not cover them.

use std::path::Path;

use globset::GlobBuilder;
use serde_json::Value;

use super::common::npm::workspace_patterns;
use crate::error::Result;
use crate::parse::{self, json, yaml};

/// Whether the workspace that a file declares is known to leave out `folder`, which is relative to
/// that file.
pub(super) fn leaves_out(file_name: &str, text: &str, folder: &Path) -> bool {
    matches!(Members::read(file_name, text), Ok(Some(members)) if !members.include(folder))
}

/// Patterns of folders.
struct Members {
    included: Vec<String>,
    excluded: Vec<String>,
}

impl Members {
    /// Gives `None` for a kind of workspace whose members are not read.
    fn read(file_name: &str, text: &str) -> Result<Option<Self>> {
        Ok(match file_name {
            "package.json" => {
                let workspaces = &json::Json::new(text)?.parse::<Value>()?["workspaces"];
                Some(Self::of_npm(workspaces))
            }
            "pnpm-workspace.yaml" => Some(Self::of_npm(&yaml::parse::<Value>(text)?["packages"])),
            "Cargo.toml" => Some(Self::of_cargo(&parse::toml::<Value>(text)?["workspace"])),
            "pyproject.toml" => {
                let workspace = &parse::toml::<Value>(text)?["tool"]["uv"]["workspace"];
                Some(Self {
                    included: strings(&workspace["members"]),
                    excluded: strings(&workspace["exclude"]),
                })
            }
            _ => None,
        })
    }

    /// A pattern that starts with `!` excludes.
    fn of_npm(workspaces: &Value) -> Self {
        let mut members = Self {
            included: Vec::new(),
            excluded: Vec::new(),
        };
        for pattern in workspace_patterns(workspaces) {
            match pattern.strip_prefix('!') {
                Some(excluded) => members.excluded.push(excluded.to_owned()),
                None => members.included.push(pattern.to_owned()),
            }
        }
        members
    }

    /// A member's path dependency is a member too, so only `exclude` tells. It takes whole trees.
    fn of_cargo(workspace: &Value) -> Self {
        let mut excluded = strings(&workspace["exclude"]);
        for folder in strings(&workspace["exclude"]) {
            excluded.push(format!("{}/**", folder.trim_end_matches('/')));
        }

        Self {
            included: vec!["**".to_owned()],
            excluded,
        }
    }

    fn include(&self, folder: &Path) -> bool {
        let fits = |pattern: &String| fits(pattern, folder);
        self.included.iter().any(fits) && !self.excluded.iter().any(fits)
    }
}

fn fits(pattern: &str, folder: &Path) -> bool {
    let pattern = pattern.trim_start_matches("./").trim_end_matches('/');
    let glob = GlobBuilder::new(pattern).literal_separator(true).build();
    glob.is_ok_and(|glob| glob.compile_matcher().is_match(folder))
}

fn strings(list: &Value) -> Vec<String> {
    let items = list.as_array().into_iter().flatten();
    items.filter_map(Value::as_str).map(str::to_owned).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_tool_leaves_out_what_its_patterns_say() {
        for (file, text) in [
            ("package.json", r#"{"workspaces": ["./libs/*"]}"#),
            (
                "package.json",
                r#"{"workspaces": {"packages": ["libs/a/"]}}"#,
            ),
            ("pnpm-workspace.yaml", "packages: ['**', '!docs/**']"),
            ("Cargo.toml", "[workspace]\nexclude = ['docs']"),
            (
                "pyproject.toml",
                "[tool.uv.workspace]\nmembers = ['libs/*']",
            ),
        ] {
            assert!(!leaves_out(file, text, Path::new("libs/a")), "{text}");
            assert!(leaves_out(file, text, Path::new("docs/site")), "{text}");
        }
    }
}
