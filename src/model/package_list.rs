//! What `vexary packages` lists.
