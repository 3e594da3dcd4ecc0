//! Line numbers for parsers that tell only byte offsets.

pub(crate) struct LineIndex {
    /// The offset of each newline.
    newlines: Vec<usize>,
}

impl LineIndex {
    pub fn new(text: &str) -> Self {
        Self {
            newlines: memchr::memchr_iter(b'\n', text.as_bytes()).collect(),
        }
    }

    /// The line, counted from 1, that holds the byte at `offset`.
    pub fn line_at(&self, offset: usize) -> usize {
        self.newlines.partition_point(|&newline| newline < offset) + 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_newline_belongs_to_the_line_that_it_ends() {
        let index = LineIndex::new("a\nb");

        assert_eq!([0, 1, 2].map(|offset| index.line_at(offset)), [1, 1, 2]);
    }
}
