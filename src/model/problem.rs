//! What `vexary check` finds wrong with a file.
//!
//! `authoring::check` collects these, and `render::problems` shows them.

use std::ops::Range;

use serde::Serialize;

use crate::parse::keyword;

keyword! {
    /// An error always fails the check. A warning does so only with `--strict`.
    pub(crate) enum Level as "level" {
        Warning = "warning",
        Error = "error",
    }
}

keyword! {
    /// The kind of a problem. `docs/codes.md` explains each, and promises that none will change.
    pub(crate) enum Code as "code" {
        Unreadable = "unreadable",
        MissingField = "missing-field",
        WrongType = "wrong-type",
        InvalidValue = "invalid-value",
        MisspeltField = "misspelt-field",
        DuplicateId = "duplicate-id",
        IdFileName = "id-file-name",
        IdPrefix = "id-prefix",
        FixedInRange = "fixed-in-range",
        EmptyRange = "empty-range",
        SeverityCvss = "severity-cvss",
        UnknownPackage = "unknown-package",
        UnknownSubPackage = "unknown-sub-package",
        BrokenDefinition = "broken-definition",
        NoReason = "no-reason",
        NoAction = "no-action",
        Contradiction = "contradiction",
        VersionlessProduct = "versionless-product",
        UnmatchableProduct = "unmatchable-product",
        UnknownProduct = "unknown-product",
        ForeignProduct = "foreign-product",
        MissingTarget = "missing-target",
        IndexId = "index-id",
        UnsortedVersions = "unsorted-versions",
        ReviewDue = "review-due",
    }
}

/// One thing that is wrong at one place. `check --format json` prints these fields as they are.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Problem {
    pub file: String,
    /// Counted from 1.
    pub line: usize,
    /// Counted from 1.
    pub column: usize,
    pub level: Level,
    pub code: Code,
    pub message: String,
    /// How to mend it.
    pub help: String,
    /// The line, cut to a readable length.
    pub excerpt: String,
    /// The bytes of the excerpt to underline.
    #[serde(skip)]
    pub underlined: Range<usize>,
}

/// The result of a check.
#[derive(Default)]
pub(crate) struct Checked {
    /// How many files were checked.
    pub files: usize,
    pub problems: Vec<Problem>,
}

impl Checked {
    pub fn at_level(&self, level: Level) -> impl Iterator<Item = &Problem> {
        self.problems
            .iter()
            .filter(move |problem| problem.level == level)
    }

    pub fn count(&self, level: Level) -> usize {
        self.at_level(level).count()
    }
}
