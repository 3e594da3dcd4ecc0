//! The kinds of file that can be audited.

use crate::parse::keyword;

keyword! {
    /// The kind of file that was audited.
    #[non_exhaustive]
    pub enum InputFormat as "input format" {
        /// CycloneDX, as JSON or XML.
        CycloneDx = "cyclonedx",
        /// SPDX, as JSON or tag-value.
        Spdx = "spdx",
        /// `Cargo.lock`.
        CargoLock = "cargo-lock",
        /// `go.mod`.
        GoMod = "go-mod",
        /// `package-lock.json`.
        PackageLock = "package-lock",
        /// `requirements.txt`.
        Requirements = "requirements",
        /// `uv.lock`.
        UvLock = "uv-lock",
        /// `poetry.lock`.
        PoetryLock = "poetry-lock",
        /// `zoi.lock`.
        ZoiLock = "zoi-lock",
        /// Zoi's installed packages.
        ZoiInstalled = "zoi-installed",
        /// Package URLs.
        Purls = "purls",
        /// Trivy's JSON report.
        Trivy = "trivy",
        /// Grype's JSON report.
        Grype = "grype",
        /// osv-scanner's JSON report.
        OsvScanner = "osv-scanner",
    }
}

impl InputFormat {
    /// Whether a scanner has already checked every component.
    pub(crate) fn is_scanner_report(self) -> bool {
        matches!(self, Self::Trivy | Self::Grype | Self::OsvScanner)
    }
}
