//! The syntax of a requirements file: continued lines, comments, options and PEP 508 requirements.

/// A line with its continuations joined and its comment cut.
pub(super) struct LogicalLine {
    /// The number of its first line in the file.
    pub number: usize,
    pub text: String,
}

/// The logical lines that are not blank.
pub(super) fn logical_lines(text: &str) -> impl Iterator<Item = LogicalLine> {
    let mut lines = (1..).zip(text.lines());
    std::iter::from_fn(move || next_logical_line(&mut lines)).filter(|line| !line.text.is_empty())
}

fn next_logical_line<'a>(
    lines: &mut impl Iterator<Item = (usize, &'a str)>,
) -> Option<LogicalLine> {
    let (number, first) = lines.next()?;

    let mut joined = first.trim().to_owned();
    while is_continued(&joined) {
        joined.pop();
        if let Some((_, next)) = lines.next() {
            joined.push_str(next.trim_end());
        }
    }

    let text = without_comment(&joined).trim().to_owned();
    Some(LogicalLine { number, text })
}

/// A backslash that ends a comment continues nothing. In Shift-JIS it may be half of a character.
fn is_continued(line: &str) -> bool {
    line.ends_with('\\') && !line.starts_with('#') && !line.contains(" #") && !line.contains("\t#")
}

/// A comment starts a line or follows white space. Any other `#` is part of a URL.
fn without_comment(line: &str) -> &str {
    for (offset, _) in line.match_indices('#') {
        let before = &line[..offset];
        if before.is_empty() || before.ends_with(char::is_whitespace) {
            return before;
        }
    }
    line
}

/// The file that a line of options includes. pip takes the options on a line in any order.
pub(super) fn included_file(line: &str) -> Option<&str> {
    let later_options = line
        .match_indices(" -")
        .map(|(space, _)| &line[space + 1..]);
    later_options
        .chain([line])
        .find_map(|option| option_value(option, "-r", "--requirement"))
}

/// What follows the option that `text` starts with, as in `-r x`, `-rx` or `--requirement=x`.
pub(super) fn option_value<'a>(text: &'a str, short: &str, long: &str) -> Option<&'a str> {
    const SEPARATORS: [char; 3] = [' ', '=', '\t'];

    let value = match text.strip_prefix(long) {
        Some(value) if value.starts_with(SEPARATORS) => value,
        _ => text.strip_prefix(short)?,
    };
    Some(value.trim_start_matches(SEPARATORS))
}

/// `name[extras] specifiers ; markers --options`, of which two parts matter here.
#[derive(Debug, PartialEq)]
pub(super) struct Requirement<'a> {
    pub name: &'a str,
    /// As in `>=1,<2`, or `@ https://…`. It is empty if any version will do.
    pub specifiers: &'a str,
}

impl<'a> Requirement<'a> {
    pub fn parse(line: &'a str) -> Option<Self> {
        let (name, rest) = line.split_at(line.find(ends_name).unwrap_or(line.len()));
        let after_extras = match rest.trim_start().strip_prefix('[') {
            Some(extras) => extras.split_once(']')?.1,
            None => rest,
        };
        let before_markers = after_extras.split(';').next()?;
        let before_options = before_markers.split(" --").next()?;
        let specifiers = before_options.trim().trim_matches(['(', ')']);

        let is_valid = name.starts_with(|first: char| first.is_ascii_alphanumeric())
            && (specifiers.is_empty() || specifiers.starts_with(['=', '<', '>', '~', '!', '@']));
        is_valid.then_some(Self { name, specifiers })
    }

    /// The name of a file such as `lib-1.0.tar.gz` is a valid package name too.
    pub fn is_archive_name(&self) -> bool {
        self.name.ends_with(".whl") || self.name.ends_with(".tar.gz")
    }

    pub fn asks_for_version(&self) -> bool {
        let mut operators = ["==", ">=", "<=", "~="].into_iter();
        operators.any(|operator| self.specifiers.starts_with(operator))
    }

    /// The version of the first `==` or `===` that has no wildcard.
    pub fn pinned_version(&self) -> Option<&'a str> {
        self.specifiers
            .split(',')
            .filter_map(version_after_equals)
            .find(|version| !version.contains('*'))
    }
}

fn ends_name(character: char) -> bool {
    !character.is_ascii_alphanumeric() && !"-_.".contains(character)
}

fn version_after_equals(specifier: &str) -> Option<&str> {
    let version = specifier.trim().strip_prefix("==")?.trim_start_matches('=');
    version.split_whitespace().next()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_backslash_continues_a_line_unless_it_ends_a_comment() {
        let lines = logical_lines("a==\\\n1\n\nb # note \\\nc\n");
        let lines: Vec<_> = lines
            .map(|line| format!("{} {}", line.number, line.text))
            .collect();

        assert_eq!(lines, ["1 a==1", "4 b", "5 c"]);
    }

    #[test]
    fn only_an_exact_version_is_pinned() {
        for (line, expected) in [
            ("lib[extra] (>=1, ==1.5) ; os_name == 'nt'", Some("1.5")),
            ("lib===1.5 --hash=sha256:0", Some("1.5")),
            ("lib==1.*", None),
            ("lib ; python_version == '3.9'", None),
        ] {
            let requirement = Requirement::parse(line).unwrap();
            assert_eq!(requirement.pinned_version(), expected, "{line}");
        }
    }

    #[test]
    fn an_include_is_found_in_each_spelling() {
        for line in [
            "-r a.txt",
            "-ra.txt",
            "--requirement=a.txt",
            "--pre -r a.txt",
        ] {
            assert_eq!(included_file(line), Some("a.txt"), "{line}");
        }
        assert_eq!(included_file("--require-hashes"), None);
    }
}
