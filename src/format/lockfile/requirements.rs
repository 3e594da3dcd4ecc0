//! pip's `requirements.txt`.

use crate::error::{Position, Result, error};
use crate::model::{Component, InputFormat, Inventory, Role, UncheckedCode};

/// Lines with their continuations joined and their comments cut, each with the number of its first line.
fn logical_lines(text: &str) -> impl Iterator<Item = (usize, String)> {
    let mut lines = (1..).zip(text.lines());
    let joined = std::iter::from_fn(move || {
        let (number, first) = lines.next()?;
        let mut line = first.trim().to_owned();
        while line.ends_with('\\')
            && !line.starts_with('#')
            && !line.contains(" #")
            && !line.contains("\t#")
        {
            line.pop();
            line.push_str(lines.next().map_or("", |(_, next)| next.trim_end()));
        }
        let comment = line
            .match_indices('#')
            .map(|(at, _)| at)
            .find(|&at| at == 0 || line[..at].ends_with(char::is_whitespace));
        Some((
            number,
            line[..comment.unwrap_or(line.len())].trim().to_owned(),
        ))
    });
    joined.filter(|(_, line)| !line.is_empty())
}

/// The name, and the version specifiers with extras, markers, options and spaces removed.
fn split_requirement(line: &str) -> Option<(&str, String)> {
    let (name, rest) = line.split_at(
        line.find(|c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c))
            .unwrap_or(line.len()),
    );
    let rest = match rest.trim_start().strip_prefix('[') {
        Some(extras) => extras.split_once(']')?.1,
        None => rest,
    };
    let specifiers = rest
        .split(';')
        .next()?
        .split(" --")
        .next()?
        .trim()
        .trim_matches(['(', ')']);
    let is_valid = name.starts_with(|c: char| c.is_ascii_alphanumeric())
        && (specifiers.is_empty() || specifiers.starts_with(['=', '<', '>', '~', '!', '@']));
    is_valid.then(|| (name, specifiers.to_owned()))
}

pub(super) fn is_requirements(text: &str) -> bool {
    let is_valid = |line: &str| {
        line.starts_with(['-', '.', '/'])
            || line.contains("://")
            || split_requirement(line).is_some()
    };
    let has_version = |line: &str| {
        split_requirement(line).is_some_and(|(_, versions)| {
            ["==", ">=", "<=", "~="]
                .iter()
                .any(|sign| versions.starts_with(sign))
        })
    };
    logical_lines(text).all(|(_, line)| is_valid(&line))
        && logical_lines(text).any(|(_, line)| has_version(&line))
}

fn option_value<'a>(line: &'a str, short: &str, long: &str) -> Option<&'a str> {
    let value = line
        .strip_prefix(long)
        .filter(|rest| rest.starts_with([' ', '=', '\t']))
        .or_else(|| line.strip_prefix(short))?;
    Some(value.trim_start_matches([' ', '=', '\t']))
}

/// The files that an inventory's `-r` lines name, each with the node that stands for it until it is read.
pub(crate) fn includes(inventory: &Inventory) -> Vec<(usize, String)> {
    let is_include = |component: &Component| {
        matches!(
            component.role,
            Role::Unmatchable(UncheckedCode::NotFollowed, _)
        )
    };
    let components = inventory.components.iter().enumerate();
    components
        .filter(|(_, component)| is_include(component))
        .map(|(node, component)| (node, component.name.clone()))
        .collect()
}

pub(super) fn read(text: &str) -> Result<Inventory> {
    let mut inventory = Inventory::new(InputFormat::Requirements);
    for (number, line) in logical_lines(text) {
        let named = |name: &str| Component {
            name: name.to_owned(),
            ..Component::default()
        };
        let by_address = |component: Component, address: &str| {
            let is_checkout = ["git+", "hg+", "svn+", "bzr+", "git:", "git@"]
                .iter()
                .any(|scheme| address.starts_with(scheme));
            component.unmatchable(
                if is_checkout {
                    UncheckedCode::GitDependency
                } else {
                    UncheckedCode::PathDependency
                },
                format!("it comes from {address}"),
            )
        };
        // On a line of options, pip takes them in any order.
        let mut options = line
            .match_indices(" -")
            .map(|(at, _)| &line[at + 1..])
            .filter(|_| line.starts_with('-'))
            .chain([line.as_str()]);
        let component = if let Some(file) =
            options.find_map(|option| option_value(option, "-r", "--requirement"))
        {
            named(file).unmatchable(
                UncheckedCode::NotFollowed,
                "this included file was not read",
            )
        } else if let Some(address) = option_value(&line, "-e", "--editable") {
            // `-e .` is the project itself.
            if address == "." || address.starts_with(".[") {
                Component::container(address)
            } else {
                by_address(named(address), address)
            }
        } else if line.starts_with('-') {
            continue;
        } else {
            match split_requirement(&line)
                .filter(|(name, _)| !name.ends_with(".whl") && !name.ends_with(".tar.gz"))
            {
                Some((name, specifiers)) => match specifiers.strip_prefix('@') {
                    Some(address) => {
                        by_address(Component::package("pypi", name, None), address.trim())
                    }
                    None => pinned(name, &specifiers),
                },
                None if line.contains(['/', '\\'])
                    || line.starts_with('.')
                    || line.contains(".whl")
                    || line.contains(".tar.gz") =>
                {
                    by_address(named(&line), &line)
                }
                None => {
                    return Err(error!("`{line}` is not a requirement")
                        .at(Position::line(number))
                        .hint("write it as name==version"));
                }
            }
        };
        inventory.add(Component {
            line: Some(number),
            ..component
        });
    }
    Ok(inventory)
}

fn pinned(name: &str, specifiers: &str) -> Component {
    let pins = specifiers.split(',').filter_map(|specifier| {
        specifier
            .trim()
            .strip_prefix("==")?
            .trim_start_matches('=')
            .split_whitespace()
            .next()
    });
    match pins.into_iter().find(|version| !version.contains('*')) {
        Some(version) => Component::package("pypi", name, Some(version)),
        None => Component::package("pypi", name, None).unmatchable(
            UncheckedCode::NoVersion,
            format!("`{name}{specifiers}` is not pinned to one version"),
        ),
    }
}
