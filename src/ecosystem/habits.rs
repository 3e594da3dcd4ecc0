//! What each distribution's file fills in: its releases, its streams, and how its records and its
//! VEX name packages.
//!
//! A *release* is what advisories are issued for, such as Debian 12 or SLES 15 SP5. A *stream* is a
//! line of extended support within one, such as RHEL 9.2 EUS, which has fixes of its own.

/// The end of a release that stands for all of its service packs, as in `12.*`.
pub(crate) const EVERY_SERVICE_PACK: &str = ".*";

/// The habits of one distribution. Text is given to its functions in lower case.
pub(crate) struct Distro {
    /// The purl namespaces that tools use for it. Its packages are filed under the first.
    pub namespaces: &'static [&'static str],
    /// A relative's namespace, which is this distribution's where the system's name says so.
    pub borrowed_namespace: Option<&'static str>,
    /// Reads the release out of `debian-12.5`, `bookworm` or `15 sp5`. A rolling distribution has
    /// no such function.
    pub read_release: Option<fn(text: &str) -> Option<String>>,
    /// Adds to a release what only a package's version tells of it.
    pub refine_release: fn(release: String, version: &str) -> String,
    /// The release that a package was built for, where the input tells no other.
    pub release_of_build: fn(build: &Build) -> Option<String>,
    /// The other releases whose advisories hold for this one too.
    pub wider_releases: fn(release: &str) -> Vec<String>,
    /// The streams that a package is on, or may be on.
    pub streams_of: fn(build: &Build) -> Streams,
    /// A release in the vendor's words: `RHEL 9.2 EUS`.
    pub describe: Option<fn(target: &Target) -> String>,

    /// Whether an OSV ecosystem's suffix names the distribution itself. Side products, such as FIPS
    /// builds and appliances, have versions of their own of the same packages.
    pub is_main_product: fn(osv_suffix: &str) -> bool,
    /// What a side product's suffix stands for, if a purl can tell that a package is from it.
    pub read_side_product: fn(osv_suffix: &str) -> Option<Target>,
    /// The release that a side product is built on, where `read_release` would not find it.
    pub base_of_side_product: fn(osv_suffix: &str) -> Option<String>,
    pub record_names: RecordNames,
    /// Whether its records may leave out the epoch of a package that has one.
    pub may_omit_epochs: bool,
    /// Whether a sub-package may have an epoch of its own, which then says nothing of its source's.
    pub has_own_epochs: bool,
    /// Whether a binary package's name is never that of another source package, so that it is safe
    /// to look up in a feed by source.
    pub has_unique_names: bool,
    /// Whether a record's summary starts with its rating: `Important: curl security update`.
    pub rates_in_summary: bool,

    /// The qualifier in which osv-scanner names a package's source package.
    pub source_qualifier: &'static str,
    /// The side product that a purl's `distro` names, such as the `fips` of `fips/jammy`.
    pub pocket_of: fn(distro: &str) -> Option<&str>,

    /// The domain under which it publishes CSAF.
    pub csaf_publisher: Option<&'static str>,
    /// What a CPE stands for, given its vendor, product, version, update and edition.
    pub read_cpe: fn(fields: [&str; 5]) -> Option<Target>,
    /// Whether its CSAF lists fixes under `recommended`.
    pub recommends_fixes: bool,
    /// Whether its CSAF names each binary package, so that a bare name is never a source's.
    pub csaf_lists_every_binary: bool,
}

/// Which packages a distribution's OSV records name.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum RecordNames {
    /// Source packages alone, so a binary package is found only if the input tells its source.
    Sources,
    /// Source packages, each with a list of the binary packages that are built from it.
    SourcesWithBinaries,
    /// Binary packages, each of which has an entry of its own.
    Binaries,
    /// Binary or source packages.
    Either,
}

/// What a record or a statement is issued for.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Target {
    pub release: String,
    /// `None` for the main line.
    pub stream: Option<String>,
}

impl Target {
    pub fn main_line(release: impl Into<String>) -> Self {
        Self {
            release: release.into(),
            stream: None,
        }
    }

    pub fn stream(release: impl Into<String>, stream: impl Into<String>) -> Self {
        Self {
            release: release.into(),
            stream: Some(stream.into()),
        }
    }
}

/// What an input says of where one package comes from.
pub(crate) struct Build<'a> {
    pub version: &'a str,
    /// The operating system, as `rhel-9.2`. It is empty if the input does not tell.
    pub system: &'a str,
    /// The repository that it was installed from. It is empty if the input does not tell.
    pub repository: &'a str,
}

/// How a package stands to the streams of its release. Few inputs say outright.
#[derive(Debug, Default)]
pub(crate) struct Streams {
    /// The input says that the system follows this stream.
    pub stated: Option<String>,
    /// The system is of the age that it may follow this stream.
    pub possible: Option<String>,
    /// The package's version shows that it was built for this stream.
    pub built_for: Option<String>,
    /// Its version or repository shows that it was built for a product that is layered on the release.
    pub is_layered: bool,
}

impl Distro {
    pub fn has_releases(&self) -> bool {
        self.read_release.is_some()
    }

    /// The release that a purl's qualifier or an operating system's name tells.
    pub fn release(&self, text: &str) -> Option<String> {
        self.read_release?(&text.to_ascii_lowercase())
    }

    /// The release of an OSV ecosystem with this suffix. A side product keeps its whole suffix.
    pub(super) fn release_in_osv(&self, suffix: &str) -> Option<String> {
        if suffix.is_empty() || !self.has_releases() {
            return None;
        }

        let suffix = suffix.to_ascii_lowercase();
        if (self.is_main_product)(&suffix) {
            self.release(&suffix).or(Some(suffix))
        } else {
            Some(suffix)
        }
    }

    pub fn has_namespace(&self, namespace: &str) -> bool {
        self.namespaces
            .iter()
            .any(|own| own.eq_ignore_ascii_case(namespace))
    }

    /// Whether `debian-12.5` or the like is a release of this distribution.
    pub fn is_named_in(&self, system: &str) -> bool {
        let system = system.to_ascii_lowercase();
        self.namespaces.iter().any(|own| system.starts_with(own))
    }
}
