//! The audit report as an OpenVEX document: one statement for each finding.

use super::statements::{AUTHOR, statements};
use super::view::View;
use crate::error::Result;
use crate::format::openvex::{self, Header, StatementOut};

pub(super) fn render(view: &View) -> Result<String> {
    let statements = statements(view);
    let header = Header {
        author: AUTHOR,
        timestamp: view.now,
    };

    let written: Vec<_> = statements
        .iter()
        .filter_map(|statement| StatementOut::new(statement, AUTHOR))
        .collect();
    openvex::write(&header, &written)
}
