//! XML, for CycloneDX.

use roxmltree::{Document, Node};

use super::depth::MAX_DEPTH;
use super::memory;
use crate::error::{Error, Position, Result, error};

/// Reads an XML document. DTDs are refused, so no entity can expand or name a file.
pub(crate) fn xml(text: &str) -> Result<Document<'_>> {
    memory::check_room_for(memory::need_of_tree(text, b"<="), "document")?;
    let document = Document::parse(text).map_err(syntax_error)?;

    if let Some(element) = document.descendants().find(is_too_deep) {
        let position = Position::of(text, element.range().start);
        return Err(error!("nested deeper than {MAX_DEPTH} levels").at(position));
    }

    Ok(document)
}

fn syntax_error(cause: roxmltree::Error) -> Error {
    error!("not valid XML: {cause}").at(Position {
        line: cause.pos().row as usize,
        column: cause.pos().col as usize,
    })
}

fn is_too_deep(node: &Node) -> bool {
    // `ancestors` starts with the node itself and ends with the document, which is not a level.
    node.is_element() && node.ancestors().nth(MAX_DEPTH + 1).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn nested(depth: usize) -> String {
        "<a>".repeat(depth) + &"</a>".repeat(depth)
    }

    #[test]
    fn depth_is_capped_at_64() {
        assert!(xml(&nested(64)).is_ok());

        let error = xml(&nested(65)).unwrap_err();
        assert_eq!(error.cause_text(), "nested deeper than 64 levels");
    }
}
