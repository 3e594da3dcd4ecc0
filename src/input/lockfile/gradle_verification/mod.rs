//! Gradle's `verification-metadata.xml`, which lists all that a build downloads, with no edges.

use roxmltree::Node;

use crate::error::{Position, Result, error, fail};
use crate::input::common::distinct::Distinct;
use crate::input::common::lines::LineIndex;
use crate::input::file::{InputFile, Syntax};
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, ROOT};

pub(crate) struct GradleVerification;

impl Reader for GradleVerification {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Xml]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["verification-metadata.xml"]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        file.has_root("verification-metadata")
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        if !self.has_signature(file) {
            fail!("its root element is not <verification-metadata>");
        }
        let lines = LineIndex::new(file.text);
        let mut inventory = Inventory::new(InputFormat::GradleVerification);
        inventory.incomplete.push(ROOT);
        let mut distinct = Distinct::default();

        let elements = file.xml()?.descendants();
        for element in elements.filter(|node| node.tag_name().name() == "component") {
            let line = lines.line_at(element.range().start);
            let Some(mut component) = to_component(element) else {
                let error = error!("this <component> lacks a `group` or a `name`");
                return Err(error.at(Position::line(line)));
            };
            component.line = Some(line);
            distinct.add(&mut inventory, component);
        }
        Ok(inventory)
    }
}

fn to_component(element: Node) -> Option<Component> {
    let group = element.attribute("group")?;
    let artifact = element.attribute("name")?;
    let version = element.attribute("version");

    Some(Component {
        name: format!("{group}:{artifact}"),
        ..Component::package("maven", &format!("{group}/{artifact}"), version)
    })
}
