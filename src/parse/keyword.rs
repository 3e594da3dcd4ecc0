//! Enums that documents spell as words, such as a status or a severity.
//!
//! Tools disagree on letter case and on separators, so a word is read in any such spelling and
//! written in one.

/// Whether two words differ only in letter case and in the choice of `_`, `-` or a space.
pub(crate) fn same_keyword(written: &str, canonical: &str) -> bool {
    written == canonical || normalised(written.trim()).eq(normalised(canonical))
}

fn normalised(word: &str) -> impl Iterator<Item = u8> {
    word.bytes().map(|byte| match byte {
        b'-' | b' ' => b'_',
        _ => byte.to_ascii_lowercase(),
    })
}

/// Declares an enum with a word for each variant, and its `Display`, serde and JSON Schema impls.
///
/// ```text
/// keyword! {
///     enum Severity as "severity" {
///         Low = "low",
///         Medium = "medium" | "moderate",
///     }
/// }
/// ```
///
/// The noun after `as` names the enum in errors. A variant is written as its first word, and read
/// from any of its words. Variants order as they are listed.
macro_rules! keyword {
    (
        $(#[$meta:meta])*
        $visibility:vis enum $name:ident as $noun:literal {
            $(
                $(#[$variant_meta:meta])*
                $variant:ident = $word:literal $(| $synonym:literal)*
            ),+ $(,)?
        }
    ) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $visibility enum $name {
            $($(#[$variant_meta])* $variant),+
        }

        impl $name {
            /// The first word of each variant.
            pub(crate) const WORDS: &'static [&'static str] = &[$($word),+];

            /// The word that reports use.
            $visibility fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $word),+
                }
            }

            pub(crate) fn from_word(word: &str) -> $crate::error::Result<Self> {
                use $crate::parse::same_keyword;

                $(
                    if same_keyword(word, $word) $(|| same_keyword(word, $synonym))* {
                        return Ok(Self::$variant);
                    }
                )+

                let expected = Self::WORDS.join(", ");
                $crate::error::fail!("unknown {} `{word}`, expected one of: {expected}", $noun)
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.pad(self.as_str())
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S>(&self, out: S) -> std::result::Result<S::Ok, S::Error>
            where
                S: serde::Serializer,
            {
                out.serialize_str(self.as_str())
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D>(from: D) -> std::result::Result<Self, D::Error>
            where
                D: serde::Deserializer<'de>,
            {
                let word = <$crate::parse::Str as serde::Deserialize>::deserialize(from)?;
                Self::from_word(&word).map_err(serde::de::Error::custom)
            }
        }

        impl schemars::JsonSchema for $name {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!({ "type": "string", "enum": [$($word $(, $synonym)*),+] })
            }
        }
    };
}

pub(crate) use keyword;

#[cfg(test)]
mod tests {
    keyword! {
        enum Answer as "answer" {
            NotYet = "not_yet" | "later",
            Yes = "yes",
        }
    }

    #[test]
    fn any_spelling_is_read_and_the_first_word_is_written() {
        for word in ["not_yet", " Not Yet ", "NOT-YET", "later"] {
            assert_eq!(Answer::from_word(word).unwrap().as_str(), "not_yet");
        }
    }

    #[test]
    fn an_unknown_word_is_refused_with_the_choices() {
        assert_eq!(
            Answer::from_word("notyet").unwrap_err().to_string(),
            "unknown answer `notyet`, expected one of: not_yet, yes"
        );
    }
}
