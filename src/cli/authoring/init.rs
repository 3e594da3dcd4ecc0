//! `vexary init`: starts a registry.

use std::path::PathBuf;

use clap::Args;

use crate::authoring::init::{Scaffold, init};
use crate::cli::args::one_of;
use crate::cli::console;
use crate::error::Result;
use crate::format::zoi::Spec;

#[derive(Args)]
pub(in crate::cli) struct Init {
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// The registry's name [default: the folder's]
    #[arg(long)]
    name: Option<String>,
    /// Its name in package URLs [default: from the name]
    #[arg(long)]
    handle: Option<String>,
    /// What its advisory ids start with [default: from the name]
    #[arg(long)]
    prefix: Option<String>,
    /// Its git repository's URL
    #[arg(long, value_name = "URL")]
    git: Option<String>,
    /// The version of the index files; Zoi 1.29 reads only 2
    #[arg(long, default_value = "1", value_parser = one_of!(Spec))]
    spec: Spec,
}

impl Init {
    pub fn run(self) -> Result<()> {
        let scaffold = Scaffold {
            name: self.name.as_deref(),
            handle: self.handle.as_deref(),
            prefix: self.prefix.as_deref(),
            git_url: self.git.as_deref(),
            spec: self.spec,
        };

        for file in init(&self.dir, &scaffold)? {
            console::say(&format!("Wrote {}", file.display()))?;
        }
        console::note(
            "Next, in that folder: `vexary advisory new` or `vexary vex add`, \
             then `vexary index` and `vexary publish`.",
        );
        Ok(())
    }
}
