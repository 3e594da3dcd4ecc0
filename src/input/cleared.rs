//! Cleared findings, and the edits of JSON with which each format takes them out of its report.

use serde_json::Value;

use crate::collections::Set;
use crate::error::{Result, fail};
use crate::model::PlaceInReport;
use crate::model::Status;

/// A reported finding that a statement has cleared. Lists of these are sorted by place.
pub(crate) struct Cleared {
    pub place: PlaceInReport,
    pub status: Status,
    pub reason: String,
    /// Who made the statement.
    pub source: String,
}

/// Groups findings by one index of their place, and gives that index with each group.
pub(super) fn group_by(
    cleared: &[Cleared],
    index_of: fn(PlaceInReport) -> usize,
) -> impl Iterator<Item = (usize, &[Cleared])> {
    cleared
        .chunk_by(move |left, right| index_of(left.place) == index_of(right.place))
        .map(move |group| (index_of(group[0].place), group))
}

/// Takes findings out of the list that holds them, and gives them back in order.
pub(super) fn remove_cleared(list: &mut Value, cleared: &[Cleared]) -> Vec<Value> {
    remove_at(list, cleared.iter().map(|finding| finding.place.entry))
}

/// Takes items out of a list, and gives them back in order.
pub(super) fn remove_at(list: &mut Value, indices: impl IntoIterator<Item = usize>) -> Vec<Value> {
    let Some(items) = list.as_array_mut() else {
        return Vec::new();
    };
    let indices: Set<usize> = indices.into_iter().collect();

    let mut removed = Vec::new();
    for (index, item) in std::mem::take(items).into_iter().enumerate() {
        if indices.contains(&index) {
            removed.push(item);
        } else {
            items.push(item);
        }
    }
    removed
}

/// Adds items to the list under `key`, which may be absent or null.
pub(super) fn append(object: &mut Value, key: &str, new_items: Vec<Value>) {
    let Some(fields) = object.as_object_mut() else {
        return;
    };
    match fields.get_mut(key) {
        Some(Value::Array(items)) => items.extend(new_items),
        _ => {
            fields.insert(key.to_owned(), Value::Array(new_items));
        }
    }
}

/// The items of a list, of which an absent or null one has none.
pub(super) fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// serde reads a list as a struct's fields in order, so a report may have been read although it has
/// a list where an object belongs. Such an entry cannot be edited by key.
pub(super) fn require_objects(list: &Value) -> Result<()> {
    if !items(list).iter().all(Value::is_object) {
        fail!("one of the report's entries is not an object");
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn removed_items_come_back_in_the_order_of_the_list() {
        let mut list = json!(["a", "b", "c"]);

        assert_eq!(remove_at(&mut list, [2, 0]), ["a", "c"]);
        assert_eq!(list, json!(["b"]));
    }

    #[test]
    fn appending_starts_a_list_that_is_absent_or_null() {
        let mut object = json!({"null": null, "list": [1]});
        for key in ["null", "list", "absent"] {
            append(&mut object, key, vec![json!(2)]);
        }

        assert_eq!(object, json!({"null": [2], "list": [1, 2], "absent": [2]}));
    }
}
