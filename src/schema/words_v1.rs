//! The words that version 1 of the store and of the shards may hold.
//!
//! A released reader refuses any other word. So each enum of the model has a frozen twin here, and
//! a variant that is added to the model does not compile until it is decided how to write it.

use crate::model;
use crate::parse::keyword;

/// Declares the frozen twin of the model's enum of the same name, with both conversions.
macro_rules! frozen_words {
    ($name:ident as $noun:literal { $($variant:ident = $word:literal $(| $synonym:literal)*),+ $(,)? }) => {
        keyword! {
            pub(crate) enum $name as $noun { $($variant = $word $(| $synonym)*),+ }
        }

        impl From<model::$name> for $name {
            fn from(value: model::$name) -> Self {
                match value { $(model::$name::$variant => Self::$variant),+ }
            }
        }

        impl From<$name> for model::$name {
            fn from(value: $name) -> Self {
                match value { $($name::$variant => Self::$variant),+ }
            }
        }
    };
}

frozen_words! {
    Severity as "severity" {
        Unknown = "unknown",
        Low = "low" | "negligible" | "unimportant" | "none" | "info",
        Medium = "medium" | "moderate",
        High = "high" | "important",
        Critical = "critical",
    }
}

frozen_words! {
    Status as "status" {
        Fixed = "fixed",
        NotAffected = "not_affected",
        UnderInvestigation = "under_investigation",
        Untriaged = "untriaged",
        Affected = "affected",
    }
}

frozen_words! {
    Justification as "justification" {
        ComponentNotPresent = "component_not_present",
        VulnerableCodeNotPresent = "vulnerable_code_not_present",
        VulnerableCodeNotInExecutePath = "vulnerable_code_not_in_execute_path",
        VulnerableCodeCannotBeControlledByAdversary =
            "vulnerable_code_cannot_be_controlled_by_adversary",
        InlineMitigationsAlreadyExist = "inline_mitigations_already_exist",
        CodeNotPresent = "code_not_present",
        CodeNotReachable = "code_not_reachable",
        RequiresConfiguration = "requires_configuration",
        RequiresDependency = "requires_dependency",
        RequiresEnvironment = "requires_environment",
        ProtectedByCompiler = "protected_by_compiler",
        ProtectedAtRuntime = "protected_at_runtime",
        ProtectedAtPerimeter = "protected_at_perimeter",
        ProtectedByMitigatingControl = "protected_by_mitigating_control",
    }
}

keyword! {
    pub(crate) enum Scheme as "version scheme" {
        Semver = "semver",
        Go = "go",
        Pub = "pub",
        Nuget = "nuget",
        Pypi = "pypi",
        Maven = "maven",
        Gem = "gem",
        Composer = "composer",
        Debian = "debian",
        Rpm = "rpm",
        Alpine = "alpine",
    }
}

impl From<model::Scheme> for Scheme {
    fn from(scheme: model::Scheme) -> Self {
        match scheme {
            model::Scheme::Semver => Self::Semver,
            model::Scheme::Go => Self::Go,
            model::Scheme::Pub => Self::Pub,
            model::Scheme::Nuget => Self::Nuget,
            model::Scheme::Pypi => Self::Pypi,
            model::Scheme::Maven => Self::Maven,
            model::Scheme::Gem => Self::Gem,
            model::Scheme::Composer => Self::Composer,
            model::Scheme::Debian => Self::Debian,
            model::Scheme::Rpm => Self::Rpm,
            model::Scheme::Alpine => Self::Alpine,
            // These are written as the nearest order. Their package's type tells the true one.
            model::Scheme::Cran => Self::Rpm,
            model::Scheme::Bitnami => Self::Semver,
        }
    }
}

impl From<Scheme> for model::Scheme {
    fn from(scheme: Scheme) -> Self {
        match scheme {
            Scheme::Semver => Self::Semver,
            Scheme::Go => Self::Go,
            Scheme::Pub => Self::Pub,
            Scheme::Nuget => Self::Nuget,
            Scheme::Pypi => Self::Pypi,
            Scheme::Maven => Self::Maven,
            Scheme::Gem => Self::Gem,
            Scheme::Composer => Self::Composer,
            Scheme::Debian => Self::Debian,
            Scheme::Rpm => Self::Rpm,
            Scheme::Alpine => Self::Alpine,
        }
    }
}
