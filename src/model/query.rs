//! What the sources know of a vulnerability or a package, for `show`, `search` and the server.
