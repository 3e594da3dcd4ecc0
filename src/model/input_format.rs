//! The kinds of file that can be audited, as reports name them.
//!
//! The variants come from the one list of formats, `input/formats.rs`, so a new format needs no
//! edit here. Only the names are taken from that list, and no code of `input`.

use crate::parse::keyword;

macro_rules! input_formats {
    ($($group:ident {
        $($(#[$doc:meta])* $name:ident = $word:literal $(in $folder:ident)?,)*
    })*) => {
        keyword! {
            /// The kind of file that was audited.
            #[non_exhaustive]
            pub enum InputFormat as "input format" {
                $($($(#[$doc])* $name = $word,)*)*
            }
        }

        impl InputFormat {
            /// The heading that the format is listed under: `sbom`, `lockfile` or `scanner`.
            fn group(self) -> &'static str {
                match self {
                    $($(Self::$name => stringify!($group),)*)*
                }
            }
        }
    };
}

include!("../input/formats.rs");

impl InputFormat {
    pub(crate) fn is_sbom(self) -> bool {
        self.group() == "sbom"
    }

    /// Whether a scanner has already checked every component.
    pub(crate) fn is_scanner_report(self) -> bool {
        self.group() == "scanner"
    }
}
