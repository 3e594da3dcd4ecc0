//! What `vexary check` found: for people, for programs, and for GitHub.

use annotate_snippets::{AnnotationKind, Group, Renderer, Snippet};
use serde_json::json;

use crate::authoring::check::{Checked, Level, Problem};
use crate::collections::Map;
use crate::error::Result;
use crate::parse::keyword;
use crate::parse::text::{count, escape_controls};

keyword! {
    #[derive(Default)]
    pub(crate) enum Format as "format" {
        #[default]
        Text = "text" | "table" | "human",
        Json = "json",
        Github = "github",
    }
}

/// Warnings shown for each code. A large hub may have one a thousand times, which would bury its errors.
const FEW: usize = 10;

fn with_excerpt(problem: &Problem) -> String {
    let level = if problem.level == Level::Error {
        annotate_snippets::Level::ERROR
    } else {
        annotate_snippets::Level::WARNING
    };
    let (file, help) = (
        escape_controls(&problem.file),
        escape_controls(&problem.help),
    );
    // The excerpt may start within its line, so the place is given apart from it.
    let place = annotate_snippets::Origin::path(file)
        .line(problem.line)
        .char_column(problem.column);
    let excerpt = Snippet::source(&problem.excerpt)
        .line_start(problem.line)
        .annotation(AnnotationKind::Primary.span(problem.marked.clone()));
    let title = level
        .primary_title(escape_controls(&problem.message))
        .id(problem.code.as_str());
    let group = Group::with_title(title)
        .element(place)
        .element(excerpt)
        .element(annotate_snippets::Level::HELP.message(help));
    Renderer::styled().render(&[group]) + "\n\n"
}

fn annotation(problem: &Problem) -> String {
    let data = |text: &str| escape_controls(text).replace('%', "%25");
    let property = |text: &str| data(text).replace(':', "%3A").replace(',', "%2C");
    let Problem {
        level,
        line,
        column,
        code,
        ..
    } = problem;
    format!(
        "::{level} file={},line={line},col={column},title={code}::{}%0A{}\n",
        property(&problem.file),
        data(&problem.message),
        data(&problem.help)
    )
}

pub(crate) fn render(checked: &Checked, format: Format) -> Result<String> {
    let (errors, warnings) = (checked.count(Level::Error), checked.count(Level::Warning));
    let summary = format!(
        "{} checked: {}, {}\n",
        count(checked.files, "file"),
        count(errors, "error"),
        count(warnings, "warning")
    );
    match format {
        Format::Json => super::json(
            &json!({ "schema_version": 1, "files": checked.files, "errors": errors, "warnings": warnings, "problems": checked.problems }),
        ),
        Format::Github => Ok(checked
            .problems
            .iter()
            .map(annotation)
            .chain([summary])
            .collect()),
        Format::Text => {
            let mut seen: Map<_, usize> = Map::default();
            let of_level = |level| {
                checked
                    .problems
                    .iter()
                    .filter(move |problem| problem.level == level)
            };
            let shown: Vec<&Problem> = of_level(Level::Warning)
                .filter(|problem| {
                    *seen
                        .entry(problem.code)
                        .and_modify(|times| *times += 1)
                        .or_insert(1)
                        <= FEW
                })
                .collect();
            let hidden = (warnings > shown.len()).then(|| {
                format!(
                    "… and {} of those kinds; --format json lists them all\n\n",
                    count(warnings - shown.len(), "more warning")
                )
            });
            Ok(shown
                .into_iter()
                .map(with_excerpt)
                .chain(hidden)
                .chain(of_level(Level::Error).map(with_excerpt))
                .chain([summary])
                .collect())
        }
    }
}
