//! The few kinds of Elixir term that a `mix.lock` is written in.

use crate::error::{Error, Position, Result};
use crate::input::common::syntax_error::unexpected;
use crate::parse::MAX_DEPTH;

#[derive(Debug, PartialEq)]
pub(super) enum Term<'a> {
    /// A string, an atom, a number or the like, without its quotes or colon.
    Word(&'a str),
    /// A tuple, a list or a map. `key: value` is a tuple of two, as it is in Elixir.
    Sequence(Vec<Term<'a>>),
}

impl<'a> Term<'a> {
    /// It is empty for a sequence.
    pub fn word(&self) -> &'a str {
        match self {
            Self::Word(word) => word,
            Self::Sequence(_) => "",
        }
    }

    /// There are none in a word.
    pub fn items(&self) -> &[Self] {
        match self {
            Self::Word(_) => &[],
            Self::Sequence(items) => items,
        }
    }
}

/// Calls `visit` with each pair of the map that the text is, so that no tree of it all is kept.
pub(super) fn read_map<'a>(
    text: &'a str,
    mut visit: impl FnMut(Term<'a>) -> Result<()>,
) -> Result<()> {
    let mut parser = Parser { text, rest: text };
    if !parser.take("%{") {
        return Err(parser.expected("`%{`"));
    }
    parser.items("}", 1, &mut visit)?;

    parser.skip_blanks();
    if !parser.rest.is_empty() {
        return Err(parser.expected("the end of the file"));
    }
    Ok(())
}

struct Parser<'a> {
    text: &'a str,
    /// What has not been read yet.
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn items(
        &mut self,
        closing: &str,
        depth: usize,
        visit: &mut dyn FnMut(Term<'a>) -> Result<()>,
    ) -> Result<()> {
        if depth > MAX_DEPTH {
            return Err(self.expected("less nesting"));
        }

        while !self.take(closing) {
            let mut item = self.term(depth)?;
            if self.take(":") || self.take("=>") {
                item = Term::Sequence(vec![item, self.term(depth)?]);
            }
            visit(item)?;

            if !self.take(",") && !self.rest.starts_with(closing) {
                return Err(self.expected(&format!("`,` or `{closing}`")));
            }
        }
        Ok(())
    }

    fn term(&mut self, depth: usize) -> Result<Term<'a>> {
        let closing = if self.take("{") || self.take("%{") {
            "}"
        } else if self.take("[") {
            "]"
        } else {
            return self.word().map(Term::Word);
        };

        let mut items = Vec::new();
        self.items(closing, depth + 1, &mut |item| {
            items.push(item);
            Ok(())
        })?;
        Ok(Term::Sequence(items))
    }

    fn word(&mut self) -> Result<&'a str> {
        self.take(":");

        if let Some(inside) = self.rest.strip_prefix('"') {
            let Some((word, rest)) = inside.split_once('"') else {
                return Err(self.expected("this quote to be closed"));
            };
            self.rest = rest;
            return Ok(word);
        }

        let length = self.rest.find(ends_word).unwrap_or(self.rest.len());
        if length == 0 {
            return Err(self.expected("a string, an atom, a tuple or a list"));
        }
        let (word, rest) = self.rest.split_at(length);
        self.rest = rest;
        Ok(word)
    }

    /// Skips white space and comments, and then takes the sign if it is next.
    fn take(&mut self, sign: &str) -> bool {
        self.skip_blanks();
        let Some(rest) = self.rest.strip_prefix(sign) else {
            return false;
        };
        self.rest = rest;
        true
    }

    fn skip_blanks(&mut self) {
        self.rest = self.rest.trim_ascii_start();
        while self.rest.starts_with('#') {
            let (_, rest) = self.rest.split_once('\n').unwrap_or_default();
            self.rest = rest.trim_ascii_start();
        }
    }

    fn expected(&self, what: &str) -> Error {
        let position = Position::of(self.text, self.text.len() - self.rest.len());
        unexpected(self.rest, what, position)
    }
}

fn ends_word(character: char) -> bool {
    !character.is_alphanumeric() && !"_.@?!".contains(character)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pairs(text: &str) -> Result<Vec<Term<'_>>> {
        let mut pairs = Vec::new();
        read_map(text, |pair| {
            pairs.push(pair);
            Ok(())
        })?;
        Ok(pairs)
    }

    #[test]
    fn each_way_to_write_a_key_gives_the_same_pair() {
        let expected = [Term::Sequence(vec![Term::Word("a"), Term::Word("b")])];

        for text in ["%{\"a\": :b,}", "%{a: \"b\"}", "# note\n%{:\"a\" => :b}\n"] {
            assert_eq!(pairs(text).unwrap(), expected, "{text}");
        }
    }

    #[test]
    fn a_cut_off_or_too_deep_term_is_refused() {
        assert!(
            pairs("%{a: {:b")
                .unwrap_err()
                .to_string()
                .contains("cut off")
        );
        assert!(pairs(&format!("%{{{}", "[".repeat(100_000))).is_err());
    }
}
