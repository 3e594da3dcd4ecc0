//! The `version` field that Zoi's files share.

use crate::parse::keyword;

keyword! {
    /// The version of Zoi's files. Zoi 1.29 reads only "2"; the specification describes "1".
    #[derive(Default)]
    pub(crate) enum Spec as "file version" {
        #[default]
        One = "1",
        Two = "2",
    }
}
