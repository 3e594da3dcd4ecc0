//! Go's `go.mod`. It records no edges between modules, so all of them hang from the main one.

mod directives;

use crate::collections::Set;
use crate::error::Result;
use crate::input::file::{InputFile, Syntax};
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, ROOT, Role, Scheme, UncheckedCode};
use directives::{Directives, Module};

pub(crate) struct GoMod;

impl Reader for GoMod {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Text]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["go.mod"]
    }

    fn resembles(&self, file: &InputFile) -> bool {
        file.text.lines().any(directives::is_typical_line)
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let directives = Directives::parse(file.text)?;

        let mut inventory = Inventory::new(InputFormat::GoMod);
        if let Some(main_module) = directives.module {
            *inventory.root_mut() = Component {
                role: Role::Container,
                ..to_component(main_module)
            };
        }
        add_required_modules(&mut inventory, &directives);
        if let Some(stdlib) = standard_library(&directives) {
            inventory.add_under(ROOT, stdlib);
        }

        if omits_indirect_modules(&directives) {
            let warning = "before `go 1.17` a go.mod leaves out most indirect modules; \
                           `go mod tidy -go=1.17` adds them";
            inventory.left_out = Some(warning.to_owned());
        }
        Ok(inventory)
    }
}

fn to_component(module: Module) -> Component {
    Component {
        line: Some(module.line),
        ..Component::package("golang", module.path, module.version)
    }
}

fn add_required_modules(inventory: &mut Inventory, directives: &Directives) {
    // Several modules may be replaced by the same one.
    let mut seen = Set::default();
    for &required in &directives.required {
        let mut component = match directives.replacement_of(required) {
            None => to_component(required),
            Some(replacement) if replacement.version.is_some() => to_component(replacement),
            Some(folder) => replaced_by_folder(required, folder),
        };
        component.is_indirect = directives.indirect_lines.contains(&required.line);

        if seen.insert(component.reference.clone()) {
            inventory.add_under(ROOT, component);
        }
    }
}

fn replaced_by_folder(required: Module, folder: Module) -> Component {
    let component = to_component(Module {
        line: folder.line,
        ..required
    });
    let reason = format!("it is replaced by the folder {}", folder.path);
    component.unmatchable(UncheckedCode::PathDependency, reason)
}

/// The standard library is known only from a `toolchain` line. The `go` line is just the lowest
/// version allowed, so it counts only where it rules that toolchain out.
fn standard_library(directives: &Directives) -> Option<Component> {
    let toolchain = directives.toolchain?;
    let go = match directives.go {
        Some(lowest) if Scheme::Go.parse(lowest.version) > Scheme::Go.parse(toolchain.version) => {
            lowest
        }
        _ => toolchain,
    };

    Some(to_component(Module {
        path: "stdlib",
        version: Some(&format!("v{}", go.version)),
        line: go.line,
    }))
}

/// Go takes a file with no `go` line for one of Go 1.16.
fn omits_indirect_modules(directives: &Directives) -> bool {
    let stated = directives.go.map_or("1.16", |go| go.version);
    let go = Scheme::Go.parse(stated);
    go.is_some() && go < Scheme::Go.parse("1.17") && !directives.required.is_empty()
}
