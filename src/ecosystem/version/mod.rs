//! Version order: a [`Scheme`] turns text into a [`Version`], which can be compared.
//!
//! Each scheme has a file, and only cuts a version into ranked tokens. The one comparison in
//! `token.rs` then serves them all, so every order is total by construction and no run of digits is
//! too long. Matching parses every bound that it meets, so these files avoid allocating.

mod alpine;
mod bitnami;
mod composer;
mod cran;
mod debian;
mod epoch;
mod gem;
mod go;
mod lex;
mod maven;
mod pub_dev;
mod pypi;
mod rpm;
mod semver;
mod token;

use std::cmp::Ordering;

pub(crate) use token::Version;

use crate::parse::keyword;

keyword! {
    /// A way of writing and ordering versions.
    pub(crate) enum Scheme as "version scheme" {
        /// Also the order of purl types that have none of their own.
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
        Cran = "cran",
        Bitnami = "bitnami",
    }
}

impl Scheme {
    /// The order of a purl type.
    pub fn of(package_type: &str) -> Self {
        Self::named(package_type).unwrap_or(Self::Semver)
    }

    /// The order of a purl type or a `vers` scheme, if it is known to have one.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "semver" | "npm" | "cargo" | "hex" | "swift" | "zoi" => Some(Self::Semver),
            "golang" | "go" => Some(Self::Go),
            "pub" => Some(Self::Pub),
            "nuget" => Some(Self::Nuget),
            "pypi" => Some(Self::Pypi),
            "maven" => Some(Self::Maven),
            "gem" | "rubygems" => Some(Self::Gem),
            "composer" => Some(Self::Composer),
            "deb" => Some(Self::Debian),
            "rpm" => Some(Self::Rpm),
            "apk" | "alpine" => Some(Self::Alpine),
            "cran" => Some(Self::Cran),
            "bitnami" => Some(Self::Bitnami),
            // opam's manual takes its order from Debian.
            "opam" => Some(Self::Debian),
            // Conan keeps upstream's own versions, and Maven's order takes those such as 1.1.1k.
            "conan" => Some(Self::Maven),
            _ => None,
        }
    }

    /// Whether the scheme's versions are SemVer, in whatever spelling.
    pub fn is_semver(self) -> bool {
        matches!(self, Self::Semver | Self::Go | Self::Pub | Self::Bitnami)
    }

    /// Reads a version, or gives `None` if the text has no place in this order.
    pub fn parse(self, text: &str) -> Option<Version> {
        let text = text.trim();
        if text.is_empty() {
            return None;
        }

        match self {
            Self::Semver => semver::parse(text),
            Self::Go => go::parse(text),
            Self::Pub => pub_dev::parse(text),
            // NuGet follows SemVer, but compares pre-release labels without regard to letter case.
            Self::Nuget => semver::parse(&text.to_ascii_lowercase()),
            Self::Pypi => pypi::parse(text),
            Self::Maven => maven::parse(text),
            Self::Gem => gem::parse(text),
            Self::Composer => composer::parse(text),
            Self::Debian => debian::parse(text),
            Self::Rpm => rpm::parse(text),
            Self::Alpine => alpine::parse(text),
            Self::Cran => cran::parse(text),
            Self::Bitnami => bitnami::parse(text),
        }
    }

    /// A quick test that rules out most pairs of versions without parsing them. In these schemes
    /// every digit counts, but for zeros, which may be padding.
    pub fn may_be_equal(self, left: &str, right: &str) -> bool {
        if !matches!(self, Self::Maven | Self::Pypi | Self::Debian | Self::Rpm) {
            return true;
        }

        // Neighbouring versions differ at their ends.
        let is_telling = |byte: &u8| matches!(byte, b'1'..=b'9');
        let left_digits = left.bytes().rev().filter(is_telling);
        left_digits.eq(right.bytes().rev().filter(is_telling))
    }

    /// Whether the version that a statement gives names the one that a component has. Unlike
    /// precedence, this heeds build metadata and a gem's platform.
    pub fn names_same_version(self, stated: &str, actual: &str) -> bool {
        if stated == actual {
            return true;
        }
        if !self.names_same_build(stated, actual) {
            return false;
        }

        let stated = self.parse(stated);
        stated.is_some() && stated == self.parse(actual)
    }

    /// Compares the part of two versions that precedence ignores.
    fn names_same_build(self, stated: &str, actual: &str) -> bool {
        match self {
            Self::Go => go::names_same_build(stated, actual),
            Self::Gem => gem::names_same_platform(stated, actual),
            Self::Semver | Self::Nuget | Self::Composer => {
                semver::build_metadata(stated) == semver::build_metadata(actual)
            }
            _ => true,
        }
    }

    /// How `version` compares with `bound` by build metadata, as in `+k3s1` and `+k3s2`. Gives
    /// `None` unless the bound names a build, and the two have the same precedence.
    pub fn order_of_builds(self, version: &str, bound: &str) -> Option<Ordering> {
        let bound_build = semver::build_metadata(bound)?;
        if bound_build == go::INCOMPATIBLE || self.parse(version) != self.parse(bound) {
            return None;
        }

        let own_build = semver::build_metadata(version).unwrap_or_default();
        Some(semver::compare_builds(own_build, bound_build))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #[test]
        fn the_quick_test_rules_out_no_equal_versions(
            left in "[012]([.:~+!-]?([012]|a|rc|post|final)){0,3}",
            right in "[012]([.:~+!-]?([012]|a|rc|post|final)){0,3}",
        ) {
            for scheme in [Scheme::Maven, Scheme::Pypi, Scheme::Debian, Scheme::Rpm] {
                for right in [right.clone(), format!("{left}.0"), format!("0{left}")] {
                    let parsed = scheme.parse(&left);
                    let are_equal = parsed.is_some() && parsed == scheme.parse(&right);
                    assert!(scheme.may_be_equal(&left, &right) || !are_equal);
                }
            }
        }
    }

    /// Checks a chain of comparisons, such as `1.0 = 1 < 2`.
    #[track_caller]
    fn assert_order(scheme: Scheme, chain: &str) {
        let words: Vec<&str> = chain.split_whitespace().collect();

        for link in words.windows(3).step_by(2) {
            let expected = match link[1] {
                "<" => Ordering::Less,
                "=" => Ordering::Equal,
                sign => panic!("unknown sign {sign}"),
            };
            let left = scheme.parse(link[0]).expect(link[0]);
            let right = scheme.parse(link[2]).expect(link[2]);
            assert_eq!(left.cmp(&right), expected, "{}", link.join(" "));
        }
    }

    #[test]
    fn semver_order() {
        assert_order(
            Scheme::Semver,
            "1.0.0-2 < 1.0.0-10 < 1.0.0-rc < 1.0.0-rc.1 < 1.0.0 = v1 = 1.0.0+build < 1.0.1 \
             < 1.99999999999999999999 < 1.100000000000000000000",
        );
    }

    #[test]
    fn nuget_order() {
        assert_order(Scheme::Nuget, "1.0-RC = 1.0-rc < 1.0 < 1.0.0.1");
    }

    #[test]
    fn go_order() {
        assert_order(
            Scheme::Go,
            "go1.21beta1 < go1.21rc2 < go1.21rc10 < go1.21.0 = v1.21.0 = go1.21.0-acme",
        );
    }

    #[test]
    fn go_experiments_are_no_pre_release() {
        assert_order(
            Scheme::Go,
            "v1.26.0-rc.1 < v1.26.0-X:nodwarf5 = go1.26.0-X:a,b = 1.26.0",
        );
    }

    #[test]
    fn cran_order() {
        assert_order(Scheme::Cran, "1.2.1 < 1.2-3 = 1.2.3 < 1.2-10");
    }

    #[test]
    fn bitnami_order() {
        assert_order(
            Scheme::Bitnami,
            "1.2.3-rc.1 < 1.2.3 = 1.2.3-0 < 1.2.3-2 < 1.2.3-10 < 1.2.4",
        );
    }

    #[test]
    fn pub_order() {
        assert_order(Scheme::Pub, "1.0.0-a < 1.0.0 < 1.0.0+2 < 1.0.0+10 < 1.0.1");
    }

    #[test]
    fn pypi_order() {
        assert_order(
            Scheme::Pypi,
            "1.dev1 < 1a1.dev1 < 1a1 < 1b1 < 1rc1 = 1c1 < 1 < 1+cpu < 1+1 < 1.post1 = 1-1 < 1.1 \
             < 1!0",
        );
    }

    #[test]
    fn maven_order() {
        assert_order(
            Scheme::Maven,
            "1-a1 < 1-b1 < 1-m1 < 1-rc1 < 1-snapshot < 1 = 1.0.Final < 1-sp < 1-foo < 1-1 < 1.1",
        );
    }

    #[test]
    fn gem_order() {
        assert_order(Scheme::Gem, "1.0.a < 1.0.b1 < 1.0-1 < 1.0 = 1-java < 1.0.1");
    }

    #[test]
    fn composer_order() {
        assert_order(
            Scheme::Composer,
            "1.0-dev < 1.0-alpha1 < 1.0-b1 < 1.0-RC1 < 1.0 = v1.0.0-stable < 1.0-p1 < 1.0.1",
        );
    }

    #[test]
    fn debian_order() {
        assert_order(
            Scheme::Debian,
            "1.0~rc1 < 1.0 = 0:1.0 < 1.0-1 < 1.0a < 1.0+b1 < 1.1 < 1:0.1",
        );
    }

    #[test]
    fn rpm_order() {
        assert_order(
            Scheme::Rpm,
            "1.0~rc1 < 1.0 < 1.0-~1 < 1.0-1 < 1.0^git1 < 1.0a < 1.0.1 < 1:0.1",
        );
    }

    #[test]
    fn alpine_order() {
        assert_order(
            Scheme::Alpine,
            "1.0_rc1 < 1.0 < 1.0-r1 = 1.0.r1 < 1.0~ab < 1.0_p1 < 1.0a < 1.0.01 < 1.0.1",
        );
    }

    #[test]
    fn text_that_is_no_version_has_no_order() {
        for (scheme, text) in [
            (Scheme::Semver, "latest"),
            (Scheme::Go, "1234567"),
            (Scheme::Pypi, "1.0-foo"),
            (Scheme::Maven, "[1.0,2.0)"),
            (Scheme::Composer, "1.x-dev"),
            (Scheme::Debian, "unknown"),
            (Scheme::Rpm, "(none)"),
            (Scheme::Alpine, "1.0_foo"),
        ] {
            assert_eq!(scheme.parse(text), None, "{scheme} {text}");
        }
    }

    #[test]
    fn a_stated_build_platform_or_vendor_must_be_the_components() {
        assert!(!Scheme::Semver.names_same_version("1.0.0+a", "1.0.0+b"));

        assert!(Scheme::Gem.names_same_version("1.0", "1.0-java"));
        assert!(!Scheme::Gem.names_same_version("1.0-java", "1.0"));

        assert!(Scheme::Go.names_same_version("go1.22.3", "go1.22.3-acme"));
        assert!(!Scheme::Go.names_same_version("go1.22.3-acme", "go1.22.3"));
    }

    #[test]
    fn builds_are_ordered_only_within_one_version() {
        let order = |version, bound| Scheme::Go.order_of_builds(version, bound);

        assert_eq!(order("v1.0.0+k3s9", "v1.0.0+k3s10"), Some(Ordering::Less));
        assert_eq!(order("v1.0.1+k3s9", "v1.0.0+k3s10"), None);
        assert_eq!(order("v2.0.0", "v2.0.0+incompatible"), None);
    }
}
