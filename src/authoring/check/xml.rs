//! A CycloneDX document in XML as the tree that its JSON form would have, so that both forms meet
//! the same rules. Only the parts that the rules look at are in it.

use roxmltree::{Document, Node as Element};

use crate::parse::tree::{Node, Value};

/// The elements that wrap a list, and the list's name in JSON.
const LISTS: [(&str, &str); 5] = [
    ("vulnerabilities", "vulnerabilities"),
    ("references", "references"),
    ("affects", "affects"),
    ("versions", "versions"),
    ("responses", "response"),
];

/// The elements that have fields, even when they are empty.
const OBJECTS: [&str; 4] = ["vulnerability", "reference", "analysis", "target"];

pub(super) fn to_tree(document: &Document) -> Node<'static> {
    let bom = document.root_element();
    let namespace = bom.tag_name().namespace();

    let mut fields = vec![(text(bom, "bomFormat"), text(bom, "CycloneDX"))];
    if let Some(version) = namespace.and_then(|namespace| namespace.rsplit('/').next()) {
        fields.push((text(bom, "specVersion"), text(bom, version)));
    }
    for section in children(bom).filter(|child| child.has_tag_name("vulnerabilities")) {
        fields.push(field(section));
    }
    node(bom, Value::Map(fields))
}

/// The elements of an extension, in another namespace, are left out.
fn children<'a, 'input>(parent: Element<'a, 'input>) -> impl Iterator<Item = Element<'a, 'input>> {
    let namespace = parent.tag_name().namespace();
    let elements = parent.children().filter(Element::is_element);
    elements.filter(move |child| child.tag_name().namespace() == namespace)
}

/// An element as a key and its value.
fn field(element: Element) -> (Node<'static>, Node<'static>) {
    let name = element.tag_name().name();

    match LISTS.iter().find(|(in_xml, _)| *in_xml == name) {
        Some((_, in_json)) => {
            let items = children(element).map(value).collect();
            (text(element, in_json), node(element, Value::List(items)))
        }
        None => (text(element, name), value(element)),
    }
}

fn value(element: Element) -> Node<'static> {
    let fields: Vec<_> = children(element).map(field).collect();
    if !fields.is_empty() || OBJECTS.contains(&element.tag_name().name()) {
        return node(element, Value::Map(fields));
    }

    let parts = element.children().filter(Element::is_text);
    let content: String = parts.filter_map(|part| part.text()).collect();
    match content.trim() {
        "" => node(element, Value::Null),
        content => text(element, content),
    }
}

fn text(element: Element, text: &str) -> Node<'static> {
    node(element, Value::Text(text.to_owned().into()))
}

fn node(element: Element, value: Value<'static>) -> Node<'static> {
    Node {
        span: element.range(),
        value,
    }
}
