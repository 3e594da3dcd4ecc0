//! Shows what `vexary check` found: as text for people, as JSON for programs, or as annotations for
//! GitHub Actions.

use annotate_snippets::{AnnotationKind, Group, Origin, Renderer, Snippet};
use serde_json::json;

use crate::collections::Map;
use crate::error::Result;
use crate::model::problem::{Checked, Code, Level, Problem};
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

/// A large VEX repository may earn one warning a thousand times, which would bury its errors.
const MAX_WARNINGS_PER_CODE: usize = 10;

pub(crate) fn render(checked: &Checked, format: Format) -> Result<String> {
    match format {
        Format::Text => Ok(as_text(checked)),
        Format::Json => as_json(checked),
        Format::Github => Ok(as_annotations(checked)),
    }
}

/// Warnings come first, so that the errors are what is left on the screen.
fn as_text(checked: &Checked) -> String {
    let mut out = String::new();

    let mut times_seen: Map<Code, usize> = Map::default();
    let mut hidden = 0;
    for warning in checked.at_level(Level::Warning) {
        let times = times_seen.entry(warning.code).or_default();
        *times += 1;
        if *times <= MAX_WARNINGS_PER_CODE {
            out += &with_excerpt(warning);
        } else {
            hidden += 1;
        }
    }
    if hidden > 0 {
        let more = count(hidden, "more warning");
        out += &format!("… and {more} of those kinds; --format json lists them all\n\n");
    }

    for error in checked.at_level(Level::Error) {
        out += &with_excerpt(error);
    }

    out + &summary(checked)
}

/// One problem, laid out as a compiler would.
fn with_excerpt(problem: &Problem) -> String {
    let level = match problem.level {
        Level::Error => annotate_snippets::Level::ERROR,
        Level::Warning => annotate_snippets::Level::WARNING,
    };
    let title = level
        .primary_title(escape_controls(&problem.message))
        .id(problem.code.as_str());

    // The excerpt may start in the middle of its line, so the column cannot be derived from it.
    let place = Origin::path(escape_controls(&problem.file))
        .line(problem.line)
        .char_column(problem.column);
    let excerpt = Snippet::source(&problem.excerpt)
        .line_start(problem.line)
        .annotation(AnnotationKind::Primary.span(problem.underlined.clone()));
    let help = annotate_snippets::Level::HELP.message(escape_controls(&problem.help));

    let group = Group::with_title(title)
        .element(place)
        .element(excerpt)
        .element(help);
    without_empty_origin(&Renderer::styled().render(&[group])) + "\n\n"
}

/// The renderer heads an excerpt that has no path of its own with a bare `:::`.
fn without_empty_origin(text: &str) -> String {
    let mut lines: Vec<&str> = text.lines().collect();
    lines.retain(|line| anstream::adapter::strip_str(line).to_string().trim() != ":::");
    lines.join("\n")
}

fn as_json(checked: &Checked) -> Result<String> {
    super::json(&json!({
        "schema_version": 1,
        "files": checked.files,
        "errors": checked.count(Level::Error),
        "warnings": checked.count(Level::Warning),
        "problems": checked.problems,
    }))
}

fn as_annotations(checked: &Checked) -> String {
    let annotations: String = checked.problems.iter().map(annotation).collect();
    annotations + &summary(checked)
}

/// One problem as a GitHub Actions workflow command, in which `%0A` is a line break.
fn annotation(problem: &Problem) -> String {
    format!(
        "::{level} file={file},line={line},col={column},title={code}::{message}%0A{help}\n",
        level = problem.level,
        file = escape_property(&problem.file),
        line = problem.line,
        column = problem.column,
        code = problem.code,
        message = escape_message(&problem.message),
        help = escape_message(&problem.help),
    )
}

fn escape_message(text: &str) -> String {
    escape_controls(text).replace('%', "%25")
}

/// A workflow command's properties end at a comma or a colon.
fn escape_property(text: &str) -> String {
    escape_message(text).replace(':', "%3A").replace(',', "%2C")
}

fn summary(checked: &Checked) -> String {
    format!(
        "{} checked: {}, {}\n",
        count(checked.files, "file"),
        count(checked.count(Level::Error), "error"),
        count(checked.count(Level::Warning), "warning")
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn problem(level: Level, message: &str) -> Problem {
        Problem {
            file: "a,b:c.json".to_owned(),
            line: 2,
            column: 3,
            level,
            code: Code::InvalidValue,
            message: message.to_owned(),
            help: "mend it".to_owned(),
            excerpt: "some text".to_owned(),
            underlined: 0..4,
        }
    }

    #[test]
    fn an_annotation_escapes_what_github_would_read_as_syntax() {
        assert_eq!(
            annotation(&problem(Level::Error, "100% wrong")),
            "::error file=a%2Cb%3Ac.json,line=2,col=3,title=invalid-value::\
             100%25 wrong%0Amend it\n"
        );
    }

    #[test]
    fn text_shows_ten_warnings_of_a_code_and_then_every_error() {
        let mut problems = vec![problem(Level::Error, "grave"); 11];
        problems.extend(vec![problem(Level::Warning, "slight"); 12]);

        let text = as_text(&Checked { files: 1, problems });

        let (warnings, errors) = text.split_once("… and 2 more warnings").unwrap();
        assert_eq!(warnings.matches("slight").count(), 10);
        assert_eq!(errors.matches("grave").count(), 11);
        assert!(errors.ends_with("1 file checked: 11 errors, 12 warnings\n"));
    }
}
