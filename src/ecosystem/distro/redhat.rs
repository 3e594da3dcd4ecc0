//! Red Hat Enterprise Linux, as Red Hat's security data guidelines describe it.
//!
//! Red Hat names its products by CPE, in OSV and in CSAF alike. `enterprise_linux:9` is the main
//! line of RHEL 9, and `rhel_eus:9.2` a stream that keeps 9.2 supported. Every other product, such
//! as OpenShift, is layered on RHEL and has builds of its own.

use super::package_format::{RPM, rpm};
use super::{release, rpm_build};
use crate::ecosystem::habits::{Build, Distro, Streams, Target};
use crate::ecosystem::rules::Ecosystem;

pub(crate) const RED_HAT: Ecosystem = rpm(
    "Red Hat",
    Distro {
        namespaces: &["redhat", "rhel"],
        read_release: Some(release::major),
        release_of_build,
        streams_of,
        describe: Some(describe),
        is_main_product,
        read_side_product,
        base_of_side_product,
        may_omit_epochs: false,
        csaf_publisher: Some("redhat.com"),
        read_cpe,
        ..RPM
    },
);

/// The kinds of extended support for a minor release. They share its builds, so they are one stream.
const MINOR_STREAMS: [&str; 4] = ["eus", "aus", "e4s", "tus"];

/// Extended life-cycle support, which follows the end of a major release.
const ELS: &str = "els";

/// Fast Datapath is a layered product, though its CPE is RHEL's with this edition. Its builds end
/// in `fdp`, so it is read as a stream that only they follow.
const FAST_DATAPATH: &str = "fastdatapath";

/// The suffix is the end of a CPE: `enterprise_linux:9::appstream`.
fn is_main_product(osv_suffix: &str) -> bool {
    let is_number = osv_suffix
        .bytes()
        .all(|byte| byte.is_ascii_digit() || byte == b'.');
    is_number
        || (osv_suffix.starts_with("enterprise_linux:") && !osv_suffix.ends_with(FAST_DATAPATH))
}

fn read_side_product(osv_suffix: &str) -> Option<Target> {
    let mut fields = osv_suffix.split(':');
    read_product(
        fields.next()?,
        fields.next()?,
        fields.next_back().unwrap_or_default(),
    )
}

/// A layered product has a number of its own, and ends in that of RHEL: `openshift:4.16::el9`.
fn base_of_side_product(osv_suffix: &str) -> Option<String> {
    let (_, base) = osv_suffix.split_once("::el")?;
    release::major(base)
}

fn read_cpe([vendor, product, version, _, edition]: [&str; 5]) -> Option<Target> {
    if vendor == "redhat" {
        read_product(product, version, edition)
    } else {
        None
    }
}

fn read_product(product: &str, version: &str, edition: &str) -> Option<Target> {
    let major = release::major(version)?;
    if edition == FAST_DATAPATH {
        return Some(Target::stream(major, FAST_DATAPATH));
    }
    if product == "enterprise_linux" {
        return Some(Target::main_line(major));
    }

    let support = product
        .strip_prefix("rhel_")
        .or(product.strip_prefix("enterprise_linux_"))?;
    if support == ELS {
        Some(Target::stream(major, ELS))
    } else if MINOR_STREAMS.contains(&support) || support == "eus_long_life" {
        Some(Target::stream(major, minor_release(version)?))
    } else {
        None
    }
}

/// `9.2` in `rhel-9.2` or `el9_2`. `None` if there is only a major number.
fn minor_release(text: &str) -> Option<String> {
    release::major_and_minor(text).filter(|release| release.contains('.'))
}

/// Red Hat's own SBOMs have no `distro`. A repository is named as `rhel-9-for-x86_64-baseos-rpms`.
fn release_of_build(build: &Build) -> Option<String> {
    let mut words = build.repository.split('-');
    if let (Some("rhel" | "ubi"), Some(number)) = (words.next(), words.next())
        && number.parse::<u8>().is_ok()
    {
        return Some(number.to_owned());
    }
    rpm_build::enterprise_release(build.version)
}

/// A stream is stated by a repository such as `rhel-9-for-x86_64-baseos-eus-rpms__9_dot_2`, or by
/// Syft's `rhel-9.2+eus`.
fn streams_of(build: &Build) -> Streams {
    if let Some(stream) = stream_of_major_release(build) {
        return Streams {
            stated: Some(stream.to_owned()),
            possible: Some(stream.to_owned()),
            built_for: None,
            is_layered: is_layered(build),
        };
    }

    let of_repository = build
        .repository
        .split_once("__")
        .and_then(|(_, end)| minor_release(end));
    let of_build = rpm_build::dist_tag(build.version).and_then(minor_release);
    let possible = of_repository
        .or_else(|| minor_release(build.system))
        .or(of_build.clone());

    Streams {
        stated: possible.clone().filter(|_| mentions(build, &MINOR_STREAMS)),
        built_for: of_build.filter(|stream| Some(stream) == possible.as_ref()),
        possible,
        is_layered: is_layered(build),
    }
}

fn stream_of_major_release(build: &Build) -> Option<&'static str> {
    if rpm_build::dist_tag(build.version).is_some_and(|tag| tag.ends_with("fdp")) {
        return Some(FAST_DATAPATH);
    }
    mentions(build, &[ELS]).then_some(ELS)
}

/// A layered product marks its builds: `.el8jbcs`, `.el9sat`, or OpenShift's `.rhaos4.14.el8`. Its
/// repositories are named as `rhocp-4.16-for-rhel-9-x86_64-rpms`, and so is one of RHEL's own.
fn is_layered(build: &Build) -> bool {
    let tag = rpm_build::dist_tag(build.version).unwrap_or_default();
    let letters = tag
        .trim_start_matches("el")
        .bytes()
        .filter(u8::is_ascii_alphabetic);
    let product = build.repository.split_once("-for-rhel-");

    letters.count() > 1
        || build.version.contains(".rhaos")
        || product.is_some_and(|(name, _)| name != "codeready-builder")
}

fn mentions(build: &Build, kinds_of_support: &[&str]) -> bool {
    let mut words = build
        .repository
        .split(['-', '_'])
        .chain(build.system.split(['-', '+', ' ']));
    words.any(|word| kinds_of_support.contains(&word))
}

fn describe(target: &Target) -> String {
    match target.stream.as_deref() {
        None => format!("RHEL {}", target.release),
        Some(ELS) => format!("RHEL {} ELS", target.release),
        Some(FAST_DATAPATH) => format!("Fast Datapath for RHEL {}", target.release),
        Some(minor) => format!("RHEL {minor} EUS"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_rhel_and_its_streams_are_read_from_a_cpe() {
        let read = |product, version| read_cpe(["redhat", product, version, "", ""]);

        assert_eq!(
            read("enterprise_linux", "10.1"),
            Some(Target::main_line("10"))
        );
        assert_eq!(read("rhel_e4s", "9.0"), Some(Target::stream("9", "9.0")));
        assert_eq!(
            read("enterprise_linux_eus", "10.0"),
            Some(Target::stream("10", "10.0"))
        );
        assert_eq!(read("rhel_els", "7"), Some(Target::stream("7", "els")));
        assert_eq!(read("openshift", "4.16"), None);
        assert_eq!(read("rhel_software_collections", "3"), None);
    }

    #[test]
    fn a_dist_tag_alone_does_not_state_a_stream() {
        let streams = |system, repository| {
            streams_of(&Build {
                version: "1-3.el9_2",
                system,
                repository,
            })
        };

        assert_eq!(streams("rhel-9.2", "").stated, None);
        assert_eq!(streams("rhel-9.2", "").built_for.unwrap(), "9.2");
        assert_eq!(streams("rhel-9.4", "").built_for, None);
        assert_eq!(streams("rhel-9.4+eus", "").stated.unwrap(), "9.4");
        assert_eq!(
            streams("", "rhel-9-for-x86_64-baseos-eus-rpms__9_dot_2")
                .stated
                .unwrap(),
            "9.2"
        );
    }
}
