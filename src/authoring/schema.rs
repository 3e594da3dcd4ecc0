//! `vexary schema`: JSON Schemas for editors, generated from the types that read the files.

use schemars::generate::SchemaSettings;

use crate::config::Settings;
use crate::error::Result;
use crate::format::zoi::{AdvisoriesFile, PackagesFile, Registries, RepoFile, SecurityFile};
use crate::parse::{json, keyword};

keyword! {
    /// A file that has a schema.
    pub(crate) enum Schema as "schema" {
        Registries = "registries",
        Repo = "repo",
        Advisories = "advisories",
        Advisory = "advisory" | "sec",
        Packages = "packages",
        Config = "config",
    }
}

impl Schema {
    pub fn generate(self) -> Result<String> {
        // Draft 7 is the newest that every editor understands.
        let generator = SchemaSettings::draft07().into_generator();

        let schema = match self {
            Self::Registries => generator.into_root_schema_for::<Registries>(),
            Self::Repo => generator.into_root_schema_for::<RepoFile>(),
            Self::Advisories => generator.into_root_schema_for::<AdvisoriesFile>(),
            Self::Advisory => generator.into_root_schema_for::<SecurityFile>(),
            Self::Packages => generator.into_root_schema_for::<PackagesFile>(),
            Self::Config => generator.into_root_schema_for::<Settings>(),
        };
        json::pretty(&schema)
    }
}
