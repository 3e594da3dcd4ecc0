//! A link in an archive. None is ever followed, so what matters is whether it could stand for
//! something that would have been read.

use std::path::Path;

use crate::error::{Error, error};

/// How the names of a project's usual files start, in lower case. They often have no extension.
const USUAL_FILES: [&str; 9] = [
    "readme",
    "license",
    "licence",
    "copying",
    "notice",
    "changelog",
    "authors",
    "makefile",
    "dockerfile",
];

pub(crate) struct Link<'a> {
    pub path: &'a str,
    /// What a symbolic link holds. A hard link has nothing here, and is never a folder.
    pub(super) target: Option<&'a str>,
}

impl Link<'_> {
    /// The error for reading it as a file.
    pub(super) fn refusal(&self) -> Error {
        error!(
            "the archive is refused: its entry `{}` is a link",
            self.path
        )
        .hint("links are never followed; pack the file itself, as `tar -h` does")
    }

    /// An archive does not tell what a link leads to, so its name has to.
    pub(super) fn may_be_folder(&self) -> bool {
        let name = self
            .path
            .rsplit('/')
            .next()
            .unwrap_or_default()
            .to_ascii_lowercase();
        let is_usual_file = USUAL_FILES.iter().any(|start| name.starts_with(start));

        // The `2` of `v1.2` is no extension.
        let extension = Path::new(&name).extension().unwrap_or_default();
        let has_extension = extension
            .as_encoded_bytes()
            .iter()
            .any(u8::is_ascii_alphabetic);

        self.target.is_some() && !has_extension && !is_usual_file
    }

    /// The path that it leads to, unless that is outside the archive.
    pub fn destination(&self) -> Option<String> {
        let target = self.target.filter(|target| !target.starts_with('/'))?;
        let mut parts: Vec<&str> = self.path.split('/').collect();
        parts.pop();

        for part in target.split('/') {
            match part {
                "" | "." => {}
                ".." => {
                    parts.pop()?;
                }
                _ => parts.push(part),
            }
        }
        Some(parts.join("/"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn link<'a>(path: &'a str, target: &'a str) -> Link<'a> {
        let target = Some(target);
        Link { path, target }
    }

    #[test]
    fn a_target_is_relative_to_the_links_folder() {
        assert_eq!(link("a/b/c", "./../d").destination().unwrap(), "a/d");
        assert_eq!(link("a/b", "../../d").destination(), None);
        assert_eq!(link("a/b", "/d").destination(), None);
    }

    #[test]
    fn a_name_with_no_extension_may_be_a_folder() {
        assert!(link("a/2026", "b").may_be_folder());
        assert!(link("v1.2", "b").may_be_folder());
        assert!(!link("a/LICENSE", "b").may_be_folder());
        assert!(!link("logo.png", "b").may_be_folder());
    }
}
