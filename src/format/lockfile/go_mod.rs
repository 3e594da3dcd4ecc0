//! `go.mod`. It records no edges between modules, so all hang from the main one.

use crate::collections::{Map, Set};
use crate::error::{Position, Result, error};
use crate::model::{Component, InputFormat, Inventory, ROOT, Role, UncheckedCode};

pub(super) fn is_go_mod(text: &str) -> bool {
    text.lines().any(|line| match words(line)[..] {
        ["require" | "replace" | "module", "("] => true,
        ["module", path] => !path.contains(['=', '<', '>']),
        ["require", _, version] => version.starts_with('v'),
        _ => false,
    })
}

fn words(line: &str) -> Vec<&str> {
    let code = line.split("//").next().unwrap_or_default().trim();
    let (code, bracket) = code
        .strip_suffix('(')
        .map_or((code, None), |before| (before, Some("(")));
    code.split_whitespace()
        .map(|word| word.trim_matches(['"', '`']))
        .chain(bracket)
        .collect()
}

#[derive(Clone, Copy)]
struct Module<'a> {
    path: &'a str,
    version: Option<&'a str>,
    line: usize,
}

pub(super) fn read(text: &str) -> Result<Inventory> {
    let mut inventory = Inventory::new(InputFormat::GoMod);
    let mut required = Vec::new();
    let mut replacements: Map<(&str, Option<&str>), Module> = Map::default();
    let (mut language, mut toolchain, mut block) = (None, None, None);
    for (line, written) in (1..).zip(text.lines()) {
        let words = words(written);
        let (verb, arguments) = match (block, &words[..]) {
            (_, []) | (None, [_, "()"]) => continue,
            (Some(_), [")"]) => {
                block = None;
                continue;
            }
            (None, [verb, "("]) => {
                block = Some((*verb, line));
                continue;
            }
            (Some((verb, _)), arguments) => (verb, arguments),
            (None, [verb, arguments @ ..]) => (*verb, arguments),
        };
        let invalid =
            |expected: &str| Err(error!("expected `{expected}`").at(Position::line(line)));
        match (verb, arguments) {
            ("module", [path]) => {
                *inventory.root_mut() = Component {
                    role: Role::Container,
                    line: Some(line),
                    ..Component::package("golang", path, None)
                }
            }
            ("go", [version]) => language = Some((*version, line)),
            ("toolchain", [name]) => {
                toolchain = name
                    .strip_prefix("go")
                    .and_then(|name| name.split('-').next())
                    .map(|version| (version, line))
            }
            ("require", &[path, version]) => required.push(Module {
                path,
                version: Some(version),
                line,
            }),
            ("use", _) => {
                return Err(
                    error!("go.work is not read").hint("audit its folder, which finds each go.mod")
                );
            }
            ("require", _) => return invalid("require MODULE VERSION"),
            ("replace", _) => {
                let mut sides = arguments.split(|word| *word == "=>");
                let (Some([old, old_version @ ..]), Some([path, version @ ..])) =
                    (sides.next(), sides.next())
                else {
                    return invalid("replace MODULE [VERSION] => REPLACEMENT [VERSION]");
                };
                replacements.insert(
                    (old, old_version.first().copied()),
                    Module {
                        path,
                        version: version.first().copied(),
                        line,
                    },
                );
            }
            ("exclude" | "retract" | "godebug" | "tool" | "ignore", _) => {}
            _ if verb.bytes().all(|byte| byte.is_ascii_lowercase())
                && !["module", "go", "toolchain"].contains(&verb) => {}
            _ => return invalid("module, go, toolchain, require or replace, with its arguments"),
        }
    }
    if let Some((verb, line)) = block {
        return Err(error!("this `{verb} (` is never closed").at(Position::line(line)));
    }
    let order = |version: &str| crate::model::Scheme::Go.parse(version);
    let is_old = language
        .is_some_and(|(version, _)| order(version).is_some_and(|own| Some(own) < order("1.17")));
    inventory.left_out = (is_old && !required.is_empty()).then(|| {
        "before `go 1.17` a go.mod leaves out most indirect modules; `go mod tidy -go=1.17` adds them".to_owned()
    });
    let mut seen = Set::default();
    for module in required {
        let replacement = replacements
            .get(&(module.path, module.version))
            .or(replacements.get(&(module.path, None)));
        let component = match replacement.copied().unwrap_or(module) {
            Module {
                version: None,
                path,
                line,
            } => Component {
                line: Some(line),
                ..Component::package("golang", module.path, module.version)
            }
            .unmatchable(
                UncheckedCode::PathDependency,
                format!("it is replaced by the folder {path}"),
            ),
            Module {
                path,
                version,
                line,
            } => Component {
                line: Some(line),
                ..Component::package("golang", path, version)
            },
        };
        if seen.insert(component.reference.clone()) {
            inventory.add_under(ROOT, component);
        }
    }
    // The `go` line is only the lowest version allowed, and says nothing of what the module is built with.
    if let Some((version, line)) = toolchain {
        let (version, line) = language
            .filter(|(lowest, _)| order(lowest) > order(version))
            .unwrap_or((version, line));
        inventory.add_under(
            ROOT,
            Component {
                line: Some(line),
                ..Component::package("golang", "stdlib", Some(&format!("v{version}")))
            },
        );
    }
    Ok(inventory)
}
