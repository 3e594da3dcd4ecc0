//! The habits of the vendors that publish OpenVEX. Each file has those of one.

mod docker;
mod ubuntu;

use crate::model::Statement;

/// `statements` are those that were made from one written statement, in its order.
pub(super) fn apply_habits(statements: &mut [Statement]) {
    if statements.len() > 1 {
        docker::mark_repeated_subcomponents(statements);
        ubuntu::give_binaries_their_release(statements);
    }
}
