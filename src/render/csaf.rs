//! The audit as a CSAF VEX document.

use super::view::View;
use crate::error::{Result, fail};

pub(super) fn render(_view: &View) -> Result<String> {
    fail!("SCAFFOLD")
}
