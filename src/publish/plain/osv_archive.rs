//! The advisories as OSV records in one `all.zip`, which is how osv.dev lays out its own.

use jiff::Timestamp;

use crate::collections::Map;
use crate::error::Result;
use crate::format::osv;
use crate::model::Advisory;
use crate::parse::json;
use crate::publish::archive::{Archive, ArchiveFormat};
use crate::publish::content::OutputFile;

pub(super) fn build(advisories: &[Advisory], updated_at: Timestamp) -> Result<OutputFile> {
    let mut archive = Archive::new(ArchiveFormat::Zip)?;
    let mut names = FileNames::default();

    for advisory in advisories {
        let record = json::compact(&osv::write(advisory, updated_at))?;
        archive.add(&names.unique_for(&advisory.id), &record, updated_at)?;
    }
    Ok(OutputFile::new("osv/all.zip", archive.finish()?))
}

/// Gives each record a file name of its own. In a mirror, several sources may have the same id.
#[derive(Default)]
struct FileNames {
    uses_of_stem: Map<String, usize>,
}

impl FileNames {
    fn unique_for(&mut self, id: &str) -> String {
        let stem = id.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_");
        let uses = self.uses_of_stem.entry(stem.clone()).or_default();
        *uses += 1;

        match *uses {
            1 => format!("{stem}.json"),
            number => format!("{stem}.{number}.json"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_safe_and_never_repeat() {
        let mut names = FileNames::default();
        assert_eq!(names.unique_for("RHSA-2026:1"), "RHSA-2026_1.json");
        assert_eq!(names.unique_for("RHSA-2026_1"), "RHSA-2026_1.2.json");
        assert_eq!(names.unique_for("../x"), "___x.json");
    }
}
