//! The server's log: one JSON object to a line, on standard error.

use std::io::Write;

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::render::escape_json_controls;

/// Logs an event. `fields` is a JSON object, whose members join the line.
pub(super) fn info(event: &str, fields: Value) {
    write("info", event, fields);
}

pub(super) fn warn(event: &str, fields: Value) {
    write("warn", event, fields);
}

fn write(level: &str, event: &str, fields: Value) {
    let mut entry = json!({ "time": Timestamp::now(), "level": level, "event": event });
    if let Value::Object(members) = &mut entry
        && let Value::Object(fields) = fields
    {
        members.extend(fields);
    }

    // A log that cannot be written is no reason to stop serving.
    let line = escape_json_controls(format!("{entry}\n"));
    let _ = std::io::stderr().write_all(line.as_bytes());
}
