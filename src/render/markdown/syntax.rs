//! GitHub's Markdown: tables, folds, escaping, and the size that a comment may have.

use crate::render::terminal::truncate;

/// GitHub refuses a comment of over 65,536 characters, and a step summary of over 1 MiB. This fits
/// both, and leaves room for a few lines of the sender's own.
const MAX_BYTES: usize = 64_000;
/// No row is shorter, so no more rows than this many bytes each need be tried.
const LEAST_ROW_BYTES: usize = 8;
/// Longer text is cut, so that one cell cannot take the room of many findings.
const MAX_TEXT_WIDTH: usize = 400;

/// Gives the document with the most rows that fits. `write` makes one with the first so many rows.
pub(in crate::render) fn most_that_fits(rows: usize, write: impl Fn(usize) -> String) -> String {
    let counts: Vec<usize> = (1..=rows.min(MAX_BYTES / LEAST_ROW_BYTES)).collect();

    let whole = write(counts.len());
    if whole.len() <= MAX_BYTES {
        return whole;
    }
    write(counts.partition_point(|&kept| write(kept).len() <= MAX_BYTES))
}

/// Says what [`most_that_fits`] had no room for.
pub(in crate::render) fn cut_notice(left_out: &str) -> String {
    format!(
        "> **Left out, to fit GitHub's limit on a comment:** {left_out}. The most urgent are \
         kept, and `--format json` lists all.\n\n"
    )
}

/// A table whose cells are escaped as they go in.
pub(in crate::render) struct Table(String);

impl Table {
    pub fn new(columns: &[&str]) -> Self {
        let mut table = Self(String::new());
        table.add_row(columns);
        table.add_row(&vec!["---"; columns.len()]);
        table
    }

    pub fn add_row(&mut self, cells: &[impl AsRef<str>]) {
        let cells: Vec<String> = cells.iter().map(|cell| escape(cell.as_ref())).collect();
        self.0 += &format!("| {} |\n", cells.join(" | "));
    }

    pub fn finish(self) -> String {
        self.0 + "\n"
    }
}

/// How a `<details>` block is first shown.
pub(super) enum Fold {
    Open,
    Closed,
}

pub(super) fn details(fold: Fold, title: &str, body: &str) -> String {
    let tag = match fold {
        Fold::Open => "<details open>",
        Fold::Closed => "<details>",
    };
    format!("{tag}\n<summary>{title}</summary>\n\n{body}</details>\n\n")
}

/// Escapes whatever could start markup, a link or a mention, or end a table's cell.
pub(super) fn escape(text: &str) -> String {
    let mut out = String::new();
    for c in truncate(text, MAX_TEXT_WIDTH).chars() {
        match c {
            '<' => out += "&lt;",
            '>' => out += "&gt;",
            '&' => out += "&amp;",
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '#' | '!' | '$' => {
                out.push('\\');
                out.push(c);
            }
            _ => out.push(c),
        }
    }

    // GitHub links bare addresses and mentions. A word joiner breaks them and cannot be seen.
    out.replace("://", ":&#8288;//")
        .replace("www.", "www&#8288;.")
        .replace('@', "@&#8288;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_is_escaped() {
        assert_eq!(escape("<b> & [a|b]"), r"&lt;b&gt; &amp; \[a\|b\]");
    }

    #[test]
    fn addresses_and_mentions_do_not_become_links() {
        assert_eq!(
            escape("https://www.example.com @team"),
            "https:&#8288;//www&#8288;.example.com @&#8288;team"
        );
    }
}
