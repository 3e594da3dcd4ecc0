//! Line numbers for parsers that tell only byte offsets, or that borrow from the text.

use std::ops::Range;

pub(crate) struct LineIndex {
    /// Where the text lies in memory.
    addresses: Range<usize>,
    /// The offset of each newline.
    newlines: Vec<usize>,
}

impl LineIndex {
    pub fn new(text: &str) -> Self {
        let start = text.as_ptr().addr();
        Self {
            addresses: start..start + text.len(),
            newlines: memchr::memchr_iter(b'\n', text.as_bytes()).collect(),
        }
    }

    /// The line, counted from 1, that holds the byte at `offset`.
    pub fn line_at(&self, offset: usize) -> usize {
        self.newlines.partition_point(|&newline| newline < offset) + 1
    }

    /// The line on which a slice of the text starts. A copy, such as a string whose escapes were
    /// decoded, has none.
    pub fn line_of(&self, slice: &str) -> Option<usize> {
        let address = slice.as_ptr().addr();
        let is_borrowed = self.addresses.contains(&address);
        is_borrowed.then(|| self.line_at(address - self.addresses.start))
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

    #[test]
    fn only_a_slice_of_the_text_has_a_line() {
        let text = String::from("a\nb");
        let index = LineIndex::new(&text);

        assert_eq!(index.line_of(&text[2..]), Some(2));
        assert_eq!(index.line_of("b"), None);
    }
}
