//! The statuses and justifications of VEX.

use crate::error::{Result, fail};
use crate::parse::keyword;

keyword! {
    /// What is known of a finding. Orders from best to worst.
    #[non_exhaustive]
    pub enum Status as "status" {
        /// The product contains a fix.
        Fixed = "fixed",
        /// The vulnerability cannot be exploited in the product.
        NotAffected = "not_affected",
        /// Someone is looking into it.
        UnderInvestigation = "under_investigation",
        /// No statement speaks of it.
        Untriaged = "untriaged",
        /// The product is confirmed to be affected.
        Affected = "affected",
    }
}

impl Status {
    /// Whether the finding is cleared, and so never reaches the gate.
    pub fn is_cleared(self) -> bool {
        matches!(self, Self::Fixed | Self::NotAffected)
    }

    /// The words that a statement may use.
    pub(crate) const STATED: &'static [&'static str] =
        &["not_affected", "affected", "fixed", "under_investigation"];

    /// Reads the status of a statement, which cannot be `untriaged`.
    pub(crate) fn stated(word: &str) -> Result<Self> {
        match Self::from_word(word) {
            Ok(status) if status != Self::Untriaged => Ok(status),
            _ => fail!(
                "unknown status `{word}`, expected one of: {}",
                Self::STATED.join(", ")
            ),
        }
    }
}

keyword! {
    /// Why a product is not affected: the five reasons of OpenVEX and CSAF, then CycloneDX's nine.
    #[non_exhaustive]
    pub enum Justification as "justification" {
        /// The vulnerable component is not in the product.
        ComponentNotPresent = "component_not_present",
        /// The component is there, but its vulnerable code is not.
        VulnerableCodeNotPresent = "vulnerable_code_not_present",
        /// The vulnerable code never runs.
        VulnerableCodeNotInExecutePath = "vulnerable_code_not_in_execute_path",
        /// An attacker cannot steer the vulnerable code.
        VulnerableCodeCannotBeControlledByAdversary = "vulnerable_code_cannot_be_controlled_by_adversary",
        /// The product has protections that cannot be turned off.
        InlineMitigationsAlreadyExist = "inline_mitigations_already_exist",
        /// The code was removed.
        CodeNotPresent = "code_not_present",
        /// The code is not invoked.
        CodeNotReachable = "code_not_reachable",
        /// Exploiting it needs a setting that is off.
        RequiresConfiguration = "requires_configuration",
        /// Exploiting it needs a dependency that is absent.
        RequiresDependency = "requires_dependency",
        /// Exploiting it needs another environment.
        RequiresEnvironment = "requires_environment",
        /// A compiler flag prevents it.
        ProtectedByCompiler = "protected_by_compiler",
        /// It is prevented at run time.
        ProtectedAtRuntime = "protected_at_runtime",
        /// It is blocked at the perimeter.
        ProtectedAtPerimeter = "protected_at_perimeter",
        /// Another control prevents it.
        ProtectedByMitigatingControl = "protected_by_mitigating_control",
    }
}

impl Justification {
    pub(crate) const OPENVEX_WORDS: &'static [&'static str] = Self::WORDS.split_at(5).0;

    /// The nearest of OpenVEX's five.
    pub(crate) fn in_openvex(self) -> Self {
        match self {
            Self::CodeNotPresent => Self::VulnerableCodeNotPresent,
            Self::CodeNotReachable => Self::VulnerableCodeNotInExecutePath,
            Self::RequiresDependency => Self::ComponentNotPresent,
            Self::RequiresConfiguration | Self::RequiresEnvironment => {
                Self::VulnerableCodeCannotBeControlledByAdversary
            }
            Self::ProtectedByCompiler
            | Self::ProtectedAtRuntime
            | Self::ProtectedAtPerimeter
            | Self::ProtectedByMitigatingControl => Self::InlineMitigationsAlreadyExist,
            own => own,
        }
    }

    /// The nearest of CycloneDX's nine.
    pub(crate) fn in_cyclonedx(self) -> Self {
        match self {
            Self::ComponentNotPresent | Self::VulnerableCodeNotPresent => Self::CodeNotPresent,
            Self::VulnerableCodeNotInExecutePath => Self::CodeNotReachable,
            Self::VulnerableCodeCannotBeControlledByAdversary => Self::RequiresEnvironment,
            Self::InlineMitigationsAlreadyExist => Self::ProtectedByMitigatingControl,
            own => own,
        }
    }
}
