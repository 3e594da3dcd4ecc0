//! The lines of an ignore list, and the comments in which people give their reasons.

use std::ops::Range;

pub(super) struct Lines<'a> {
    lines: Vec<&'a str>,
    /// The offset at which each line starts.
    starts: Vec<usize>,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        let lines: Vec<&str> = text.split('\n').collect();

        let mut starts = Vec::with_capacity(lines.len());
        let mut start = 0;
        for line in &lines {
            starts.push(start);
            start += line.len() + 1;
        }
        Self { lines, starts }
    }

    /// The number of the line that has this offset, from 1.
    pub fn number_at(&self, offset: usize) -> usize {
        self.starts.partition_point(|&start| start <= offset)
    }

    /// The comment that follows a value on its line, or else the comment lines right above it.
    pub fn comment_on(&self, value: &Range<usize>) -> Option<String> {
        self.comment_after(value.end)
            .or_else(|| self.comment_above(value.start))
    }

    fn comment_after(&self, offset: usize) -> Option<String> {
        let index = self.number_at(offset) - 1;
        let rest = self.lines[index].get(offset - self.starts[index]..)?;

        join_comments([rest.trim_start_matches([' ', '\t', ',', ']'])])
    }

    /// A comment above `ignore = ["…"]` is about the key, so the value must start its line.
    fn comment_above(&self, offset: usize) -> Option<String> {
        let index = self.number_at(offset) - 1;
        let before = self.lines[index].get(..offset - self.starts[index])?;
        if !before.trim_start_matches([' ', '\t', '-']).is_empty() {
            return None;
        }

        let above = self.lines[..index].iter().rev();
        let count = above.take_while(|line| is_comment(line)).count();
        join_comments(self.lines[index - count..index].iter().copied())
    }
}

pub(super) fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with('#')
}

/// The words of those lines that are comments, as one line. `None` if there are none.
pub(super) fn join_comments<'a>(lines: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let mut words = Vec::new();
    for line in lines.into_iter().filter(|line| is_comment(line)) {
        words.extend(line.trim_start().trim_start_matches('#').split_whitespace());
    }
    (!words.is_empty()).then(|| words.join(" "))
}
