// The list of input formats. To add one, write its folder and give it a line here.
//
// `CargoLock = "cargo-lock" in cargo`, under `lockfile`, stands for all of these:
// - the public variant `InputFormat::CargoLock`, which reports write as "cargo-lock";
// - the module in `lockfile/cargo/`, whose struct `CargoLock` implements `Reader`;
// - a test that compares what is read from that folder's `testdata/` with its `snapshots/`.
//
// This file is no module. `model/input_format.rs`, `input/mod.rs` and `input/testdata.rs` each
// include it, with an `input_formats!` that takes what they need.

input_formats! {
    sbom {
        /// CycloneDX, as JSON or XML.
        CycloneDx = "cyclonedx" in cyclonedx,
        /// SPDX 2 as JSON or tag-value, and SPDX 3 as JSON-LD.
        Spdx = "spdx" in spdx,
        /// Syft's own JSON.
        Syft = "syft" in syft,
    }
    lockfile {
        /// `Cargo.lock`.
        CargoLock = "cargo-lock" in cargo,
        /// `go.mod`.
        GoMod = "go-mod" in go_mod,
        /// `package-lock.json`.
        PackageLock = "package-lock" in npm,
        /// `requirements.txt`.
        Requirements = "requirements" in requirements,
        /// `uv.lock`.
        UvLock = "uv-lock" in uv,
        /// `poetry.lock`.
        PoetryLock = "poetry-lock" in poetry,
        /// `zoi.lock`.
        ZoiLock = "zoi-lock" in zoi,
        /// Zoi's installed packages.
        ZoiInstalled = "zoi-installed", // These are not one file, so they have no reader.
        /// Package URLs.
        Purls = "purls" in purls,
        /// `yarn.lock`, of Yarn 1 or later.
        YarnLock = "yarn-lock" in yarn,
        /// `pnpm-lock.yaml`.
        PnpmLock = "pnpm-lock" in pnpm,
        /// `bun.lock`.
        BunLock = "bun-lock" in bun,
        /// `Gemfile.lock` or `gems.locked`.
        GemfileLock = "gemfile-lock" in bundler,
        /// `composer.lock`.
        ComposerLock = "composer-lock" in composer,
        /// `gradle.lockfile`.
        GradleLock = "gradle-lock" in gradle,
        /// Gradle's `verification-metadata.xml`.
        GradleVerification = "gradle-verification" in gradle_verification,
        /// NuGet's `packages.lock.json`.
        NugetLock = "nuget-lock" in nuget,
        /// .NET's `*.deps.json`.
        DepsJson = "deps-json" in deps_json,
        /// NuGet's `packages.config`.
        PackagesConfig = "packages-config" in packages_config,
        /// `Pipfile.lock`.
        PipfileLock = "pipfile-lock" in pipenv,
        /// `pdm.lock`.
        PdmLock = "pdm-lock" in pdm,
        /// `pylock.toml`.
        Pylock = "pylock" in pylock,
        /// `pubspec.lock`.
        PubspecLock = "pubspec-lock" in pubspec,
        /// `mix.lock`.
        MixLock = "mix-lock" in mix,
        /// Swift's `Package.resolved`.
        PackageResolved = "package-resolved" in swift,
    }
    scanner {
        /// Trivy's JSON report.
        Trivy = "trivy" in trivy,
        /// Grype's JSON report.
        Grype = "grype" in grype,
        /// osv-scanner's JSON report.
        OsvScanner = "osv-scanner" in osv_scanner,
    }
}
