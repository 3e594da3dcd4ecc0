//! The manual's Markdown pages, and the code in them.

use std::path::{Path, PathBuf};

use crate::release::layers::files_below;
use crate::support::project;

const OUTSIDE_DOCS: [&str; 4] = [
    "README.md",
    "CONTRIBUTING.md",
    "SECURITY.md",
    "examples/README.md",
];

pub struct Page {
    pub path: PathBuf,
    pub text: String,
}

/// A fenced block of code.
pub struct Block<'a> {
    /// What follows the opening fence, such as `sh`.
    pub info: &'a str,
    pub code: &'a str,
}

impl Page {
    pub fn all() -> Vec<Self> {
        let mut paths = files_below(Path::new(&project("docs")));
        paths.retain(|path| path.extension().is_some_and(|ending| ending == "md"));
        paths.extend(OUTSIDE_DOCS.map(|name| project(name).into()));
        paths.into_iter().map(Self::at).collect()
    }

    pub fn named(name: &str) -> Self {
        Self::at(project(name).into())
    }

    pub fn at(path: PathBuf) -> Self {
        let text = std::fs::read_to_string(&path).unwrap();
        let text = text.replace("\r\n", "\n");
        Self { path, text }
    }

    pub fn blocks(&self) -> impl Iterator<Item = Block<'_>> {
        self.text.split("```").skip(1).step_by(2).map(|fenced| {
            let (info, code) = fenced.split_once('\n').unwrap();
            Block { info, code }
        })
    }

    /// The text between the blocks.
    pub fn prose(&self) -> impl Iterator<Item = &str> {
        self.text.split("```").step_by(2)
    }

    /// What the prose has between backticks.
    pub fn inline_code(&self) -> impl Iterator<Item = &str> {
        self.prose()
            .flat_map(|prose| prose.split('`').skip(1).step_by(2))
    }

    /// Checks that the page reads as `expected`. Under `INSTA_UPDATE=always`, it is rewritten.
    pub fn assert_is(&self, expected: &str) {
        if self.text == expected {
            return;
        }
        if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
            std::fs::write(&self.path, expected).unwrap();
            return;
        }

        let pairs = self.text.lines().zip(expected.lines());
        let same = pairs.take_while(|(has, wanted)| has == wanted).count();
        let wanted: Vec<&str> = expected.lines().skip(same).take(10).collect();
        panic!(
            "{}:{} is out of date, and INSTA_UPDATE=always rewrites it. It should go on:\n{}",
            self.path.display(),
            same + 1,
            wanted.join("\n")
        );
    }
}
