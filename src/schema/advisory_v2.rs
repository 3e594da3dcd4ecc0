//! What version 2 adds to an advisory.
//!
//! It is written beside the version 1 record, where a released reader does not look. That reader
//! still gets the findings that it got before.

use serde::{Deserialize, Serialize};

use crate::ecosystem::EVERY_SERVICE_PACK;
use crate::model::{self, Advisory, DistroDetails};

#[derive(Serialize, Deserialize)]
pub(crate) struct AdvisoryAdditions {
    related_cves: Vec<String>,
    /// One for each of the record's `affected`, in their order.
    affected: Vec<AffectedAdditions>,
}

#[derive(Serialize, Deserialize)]
struct AffectedAdditions {
    every_service_pack: bool,
    is_own_rating: bool,
    modules: Vec<String>,
    binaries: Vec<BinaryPackage>,
}

#[derive(Serialize, Deserialize)]
struct BinaryPackage {
    name: String,
    own_fix: Option<String>,
}

impl AdvisoryAdditions {
    /// Of most advisories, version 1 says all that there is.
    pub fn are_needed_for(advisory: &Advisory) -> bool {
        let has_more = |affected: &model::Affected| {
            affected.distro != DistroDetails::default() || is_for_every_service_pack(affected)
        };
        !advisory.related_cves.is_empty() || advisory.affected.iter().any(has_more)
    }

    pub fn of(advisory: &Advisory) -> Option<Self> {
        if !Self::are_needed_for(advisory) {
            return None;
        }

        Some(Self {
            related_cves: advisory.related_cves.clone(),
            affected: advisory
                .affected
                .iter()
                .map(AffectedAdditions::of)
                .collect(),
        })
    }

    pub fn add_to(self, advisory: &mut Advisory) {
        advisory.related_cves = self.related_cves;
        for (additions, affected) in self.affected.into_iter().zip(&mut advisory.affected) {
            additions.add_to(affected);
        }
    }
}

impl AffectedAdditions {
    fn of(affected: &model::Affected) -> Self {
        let DistroDetails {
            is_own_rating,
            modules,
            binaries,
        } = affected.distro.clone();
        let binaries = binaries.into_iter().map(|binary| BinaryPackage {
            name: binary.name,
            own_fix: binary.own_fix,
        });

        Self {
            every_service_pack: is_for_every_service_pack(affected),
            is_own_rating,
            modules,
            binaries: binaries.collect(),
        }
    }

    fn add_to(self, affected: &mut model::Affected) {
        if self.every_service_pack
            && let Some(release) = &mut affected.release
        {
            release.push_str(EVERY_SERVICE_PACK);
        }

        let binaries = self
            .binaries
            .into_iter()
            .map(|binary| model::BinaryPackage {
                name: binary.name,
                own_fix: binary.own_fix,
            });
        affected.distro = DistroDetails {
            is_own_rating: self.is_own_rating,
            modules: self.modules,
            binaries: binaries.collect(),
        };
    }
}

fn is_for_every_service_pack(affected: &model::Affected) -> bool {
    let release = affected.release.as_ref();
    release.is_some_and(|release| release.ends_with(EVERY_SERVICE_PACK))
}
