//! What `vexary check` finds wrong with a file.
