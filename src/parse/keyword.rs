//! Enums that documents spell as words.

/// Whether two words differ only in letter case and in the choice of `_`, `-` or a space.
pub(crate) fn same_keyword(written: &str, canonical: &str) -> bool {
    let fold = |byte: u8| {
        if matches!(byte, b'-' | b' ') {
            b'_'
        } else {
            byte.to_ascii_lowercase()
        }
    };
    written == canonical
        || written
            .trim()
            .bytes()
            .map(fold)
            .eq(canonical.bytes().map(fold))
}

/// Declares an enum that is written as its words and read in any letter case. Variants order as they are listed.
macro_rules! keyword {
    ($(#[$meta:meta])* $visibility:vis enum $name:ident as $noun:literal {
        $($(#[$variant_meta:meta])* $variant:ident = $word:literal $(| $synonym:literal)*),+ $(,)?
    }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $visibility enum $name { $($(#[$variant_meta])* $variant),+ }

        impl $name {
            pub(crate) const WORDS: &'static [&'static str] = &[$($word),+];

            /// The word that reports use.
            $visibility fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $word),+ }
            }

            pub(crate) fn from_word(word: &str) -> $crate::error::Result<Self> {
                use $crate::parse::same_keyword;
                $(if same_keyword(word, $word) $(|| same_keyword(word, $synonym))* { return Ok(Self::$variant); })+
                Err($crate::error::error!("unknown {} `{word}`, expected one of: {}", $noun, Self::WORDS.join(", ")))
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.pad(self.as_str())
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, out: S) -> std::result::Result<S::Ok, S::Error> {
                out.serialize_str(self.as_str())
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> std::result::Result<Self, D::Error> {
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
