//! .NET's packages. NuGet compares ids without regard to letter case.

use crate::ecosystem::naming::Naming;
use crate::ecosystem::rules::Ecosystem;

pub(crate) const NUGET: Ecosystem = Ecosystem::new("NuGet", "nuget", Naming::CASE_INSENSITIVE);
