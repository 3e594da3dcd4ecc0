//! NuGet's `packages.config`, a flat list of direct and indirect dependencies.

use roxmltree::Node;

use crate::error::{Position, Result, error, fail};
use crate::input::common::distinct::Distinct;
use crate::input::common::lines::LineIndex;
use crate::input::file::{InputFile, Syntax};
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, ROOT};

pub(crate) struct PackagesConfig;

impl Reader for PackagesConfig {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Xml]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["packages.config"]
    }

    /// Other files have `<packages>` too, but neither a target framework nor this ending.
    fn has_signature(&self, file: &InputFile) -> bool {
        file.has_root("packages")
            && (file.text.contains("targetFramework=") || file.name.ends_with(".config"))
    }

    /// Projects that share a folder each have a `packages.NAME.config`.
    fn is_likely_name(&self, name: &str) -> bool {
        name.starts_with("packages.") && name.ends_with(".config")
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        if !file.has_root("packages") {
            fail!("its root element is not <packages>");
        }
        let lines = LineIndex::new(file.text);
        let mut inventory = Inventory::new(InputFormat::PackagesConfig);
        inventory.incomplete.push(ROOT);
        let mut distinct = Distinct::default();

        let elements = file.xml()?.descendants();
        for element in elements.filter(|node| node.tag_name().name() == "package") {
            let line = lines.line_at(element.range().start);
            let Some(mut component) = to_component(element) else {
                return Err(error!("this <package> has no `id`").at(Position::line(line)));
            };
            component.line = Some(line);
            distinct.add(&mut inventory, component);
        }
        Ok(inventory)
    }
}

fn to_component(element: Node) -> Option<Component> {
    let for_development = element.attribute("developmentDependency");

    Some(Component {
        is_dev: for_development.is_some_and(|value| value.eq_ignore_ascii_case("true")),
        ..Component::package(
            "nuget",
            element.attribute("id")?,
            element.attribute("version"),
        )
    })
}
