//! What checking has found so far. Files are checked one by one, and each leaves here whatever must
//! later be compared with the others.

use super::rules::vex_repository::IndexEntry;
use crate::collections::Map;
use crate::model::Statement;
use crate::model::problem::{Checked, Problem};

#[derive(Default)]
pub(super) struct Results {
    /// How many files were checked.
    pub files: usize,
    pub problems: Vec<Problem>,
    pub advisory_ids: Vec<AdvisoryId>,
    /// The statements of a registry's documents, which may conflict with each other.
    pub statements: Vec<Statement>,
    /// The entries of a VEX repository's index, whose documents are yet to be found.
    pub index_entries: Vec<IndexEntry>,
}

/// The id that an advisory states.
pub(super) struct AdvisoryId {
    pub id: String,
    /// The problem to report, but for its message, if an earlier file has the same id. It is made
    /// ahead of time because the file's text is gone by then.
    pub if_duplicate: Problem,
}

impl Results {
    pub fn merge(&mut self, other: Self) {
        self.files += other.files;
        self.problems.extend(other.problems);
        self.advisory_ids.extend(other.advisory_ids);
        self.statements.extend(other.statements);
        self.index_entries.extend(other.index_entries);
    }

    /// Adds the duplicate ids, and puts the problems in the order of their places.
    pub fn finish(self) -> Checked {
        let mut problems = self.problems;
        problems.extend(duplicate_ids(self.advisory_ids));

        problems.sort_by(|a, b| place_of(a).cmp(&place_of(b)).then(a.code.cmp(&b.code)));
        problems.dedup_by(|a, b| place_of(a) == place_of(b) && a.message == b.message);

        Checked {
            files: self.files,
            problems,
        }
    }
}

impl From<Checked> for Results {
    fn from(checked: Checked) -> Self {
        Self {
            files: checked.files,
            problems: checked.problems,
            ..Self::default()
        }
    }
}

fn place_of(problem: &Problem) -> (&str, usize, usize) {
    (&problem.file, problem.line, problem.column)
}

fn duplicate_ids(ids: Vec<AdvisoryId>) -> Vec<Problem> {
    let mut first_file_by_id: Map<String, String> = Map::default();
    let mut problems = Vec::new();

    for AdvisoryId { id, if_duplicate } in ids {
        let first_file = first_file_by_id
            .entry(id.to_ascii_uppercase())
            .or_insert_with(|| if_duplicate.file.clone());
        if *first_file != if_duplicate.file {
            problems.push(Problem {
                message: format!("the id {id} is also that of {first_file}"),
                ..if_duplicate
            });
        }
    }
    problems
}
