//! Which gems a `Gemfile` puts in the groups for development.
//!
//! A Gemfile is Ruby, and is not run. Only its usual forms are understood, and a gem in any other
//! form counts as needed at run time.

use crate::collections::Map;
use crate::input::common::edges::Scope;

const DEVELOPMENT_GROUPS: [&str; 2] = ["development", "test"];

/// A `group … do` that has not ended yet.
struct Block {
    indent: usize,
    scope: Scope,
}

pub(super) fn scopes(gemfile: &str) -> Map<String, Scope> {
    let mut scopes = Map::default();
    let mut blocks: Vec<Block> = Vec::new();

    for line in gemfile.lines() {
        let code = line.split('#').next().unwrap_or(line).trim_end();
        let statement = code.trim_start();
        if statement.is_empty() {
            continue;
        }

        // Indentation tells where a block ends more surely than counting each kind of `end` would.
        let indent = code.len() - statement.len();
        blocks.truncate(blocks.partition_point(|block| block.indent < indent));
        let outer = blocks.last().map(|block| block.scope);

        match statement.split_once([' ', '(']) {
            Some(("group", arguments)) if statement.ends_with(" do") => {
                let scope = combine(outer, Some(scope_of_groups(arguments)));
                blocks.push(Block { indent, scope });
            }
            Some(("gem", arguments)) => {
                let name = arguments.split(['"', '\'']).nth(1).unwrap_or_default();
                let scope = combine(outer, own_scope(arguments));
                let known = scopes.entry(name.to_owned()).or_insert(scope);
                *known = combine(Some(*known), Some(scope));
            }
            _ => {}
        }
    }
    scopes
}

/// A gem is in all of its groups, and in the default one if it has none.
fn combine(first: Option<Scope>, second: Option<Scope>) -> Scope {
    match (first, second) {
        (None, None) | (Some(Scope::Runtime), _) | (_, Some(Scope::Runtime)) => Scope::Runtime,
        _ => Scope::Development,
    }
}

/// The scope that a `group:` or `groups:` option gives.
fn own_scope(arguments: &str) -> Option<Scope> {
    let mut options = ["group:", "groups:", ":group =>", ":groups =>"].into_iter();
    let (_, value) = options.find_map(|option| arguments.split_once(option))?;

    let list = match value.split_once(']') {
        Some((list, _)) if value.trim_start().starts_with(['[', '%']) => list,
        _ if value.trim_start().starts_with('[') => return Some(Scope::Runtime),
        _ => value.split(',').next()?,
    };
    Some(scope_of_groups(list))
}

/// The scope of a list such as `:development, "test", optional: true do` or `%i[development test`.
fn scope_of_groups(list: &str) -> Scope {
    let list = list.split("optional").next().unwrap_or(list);
    let words = list.split(|character: char| !character.is_alphanumeric() && character != '_');
    let mut groups = words
        .filter(|word| !matches!(*word, "" | "do" | "i" | "w"))
        .peekable();

    if groups.peek().is_some() && groups.all(|group| DEVELOPMENT_GROUPS.contains(&group)) {
        Scope::Development
    } else {
        Scope::Runtime
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gem_is_for_development_only_if_all_of_its_groups_are() {
        for (gemfile, expected) in [
            (
                "group :development, :test do\n  gem 'lib'\nend",
                Scope::Development,
            ),
            (
                "gem \"lib\", group: :test, require: false",
                Scope::Development,
            ),
            (
                "gem 'lib', groups: %i[development test]",
                Scope::Development,
            ),
            ("group :test do\nend\ngem 'lib'", Scope::Runtime),
            (
                "group :test, :production do\n  gem 'lib'\nend",
                Scope::Runtime,
            ),
            (
                "group :test do\n  gem 'lib', group: :staging\nend",
                Scope::Runtime,
            ),
            ("gem 'lib'\ngem 'lib', group: :test", Scope::Runtime),
            ("gem 'lib', groups: [:test,\n  :production]", Scope::Runtime),
            ("gem 'lib' # group: :test", Scope::Runtime),
        ] {
            assert_eq!(scopes(gemfile)["lib"], expected, "{gemfile}");
        }
    }
}
