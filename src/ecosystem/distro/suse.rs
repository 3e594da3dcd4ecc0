//! SUSE Linux Enterprise.
//!
//! A release of the server is a version and a service pack: `15.5` is 15 SP5, with all its modules.
//! The desktop's is `desktop 15.5`, and Micro's is `micro 5.5`.

use super::package_format::{RPM, rpm};
use super::release;
use crate::ecosystem::habits::{Build, Distro, EVERY_SERVICE_PACK, RecordNames, Streams, Target};
use crate::ecosystem::rules::Ecosystem;

pub(crate) const SUSE: Ecosystem = rpm(
    "SUSE",
    Distro {
        namespaces: &[
            "suse",
            "sles",
            "sled",
            "slem",
            "sle-micro",
            "sl-micro",
            "sles_sap",
            "suse-microos",
            "suse linux enterprise server",
        ],
        read_release: Some(read_release),
        wider_releases,
        streams_of,
        describe: Some(describe),
        is_main_product,
        read_side_product,
        record_names: RecordNames::SourcesWithBinaries,
        csaf_publisher: Some("suse.com"),
        read_cpe,
        recommends_fixes: true,
        csaf_lists_every_binary: true,
        ..RPM
    },
);

const LTSS: &str = "ltss";
const SAP: &str = "sap";
const DESKTOP: &str = "desktop ";
const MICRO: &str = "micro ";

/// The products that make up a release of the server, after "Linux Enterprise".
const MAIN_PRODUCTS: [&str; 6] = [
    "server 1",
    "module",
    "software development kit",
    "workstation extension",
    "high availability extension",
    "live patching",
];

/// No purl tells whether a system has long-term service pack support. The server for SAP has a
/// longer life of its own.
fn streams_of(build: &Build) -> Streams {
    let stream = if build.system.contains(SAP) {
        SAP
    } else {
        LTSS
    };
    Streams {
        possible: Some(stream.to_owned()),
        ..Streams::default()
    }
}

/// Reads a system's name (`sles-15.5`), a product's name, or the product and version of a CPE.
fn read_release(text: &str) -> Option<String> {
    // A module may have a number in its name: "Module for Python 3 15 SP5".
    let text = text.replace("python 2 ", "").replace("python 3 ", "");
    let numbers = release::major_and_minor(&text)?;
    if text.contains("micro") || text.starts_with("slem") {
        return Some(format!("{MICRO}{numbers}"));
    }

    // The modules of SLE 12 have no service pack in their name, and serve every one.
    if text.contains("module") {
        return Some(if numbers == "12" {
            format!("12{EVERY_SERVICE_PACK}")
        } else {
            numbers
        });
    }

    let numbers = numbers.strip_suffix(".0").unwrap_or(&numbers);
    let is_desktop = text.contains("desktop") || text.starts_with("sled");
    Some(if is_desktop {
        format!("{DESKTOP}{numbers}")
    } else {
        numbers.to_owned()
    })
}

/// The desktop is made of the same modules as the server.
fn wider_releases(release: &str) -> Vec<String> {
    let mut wider = Vec::new();
    let server = release.strip_prefix(DESKTOP);
    wider.extend(server.map(str::to_owned));

    if server.unwrap_or(release).split('.').next() == Some("12") {
        wider.push(format!("12{EVERY_SERVICE_PACK}"));
    }
    wider
}

fn is_main_product(osv_suffix: &str) -> bool {
    let product = osv_suffix
        .strip_prefix("linux enterprise ")
        .unwrap_or_default();
    MAIN_PRODUCTS.iter().any(|main| product.starts_with(main))
}

fn read_side_product(osv_suffix: &str) -> Option<Target> {
    let product = osv_suffix
        .strip_prefix("linux ")?
        .trim_start_matches("enterprise ");
    if product.starts_with("server for sap") {
        return Some(Target::stream(read_release(product)?, SAP));
    }
    if !product.starts_with(DESKTOP) && !product.starts_with(MICRO) {
        return None;
    }
    read_release(product).map(Target::main_line)
}

fn read_cpe([vendor, product, version, update, _]: [&str; 5]) -> Option<Target> {
    if vendor != "suse" {
        return None;
    }

    // SLES 15 SP5 is `sles:15:sp5`, and SLES 16.0 is `sles:16:16.0`.
    let numbers = if update.contains('.') {
        update.to_owned()
    } else {
        format!("{version} {update}")
    };
    let read_as = |kind: &str| read_release(&format!("{kind} {numbers}"));

    match product {
        "sles" | "sled" => read_as(product).map(Target::main_line),
        "sle-sdk" | "sle-we" | "sle-ha" | "sle-live-patching" => {
            read_as("sles").map(Target::main_line)
        }
        "sles_sap" => Some(Target::stream(read_as("sles")?, SAP)),
        "sles-ltss" => Some(Target::stream(read_as("sles")?, LTSS)),
        "sle-micro" | "sl-micro" | "suse-microos" => read_as("micro").map(Target::main_line),
        _ if product.starts_with("sle-module-") => read_as("module").map(Target::main_line),
        _ => None,
    }
}

fn describe(target: &Target) -> String {
    let release = target.release.trim_end_matches(EVERY_SERVICE_PACK);
    if let Some(version) = release.strip_prefix(MICRO) {
        return format!("SUSE Linux Micro {version}");
    }

    let name = match release.strip_prefix(DESKTOP) {
        Some(version) => format!("SLED {version}"),
        None => format!("SLES {release}"),
    };
    let support = match target.stream.as_deref() {
        None => "",
        Some(SAP) => " for SAP",
        Some(_) => " LTSS",
    };
    name.replace('.', " SP") + support
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn systems_products_and_cpes_agree_on_the_release() {
        for (system, product, cpe) in [
            (
                "sled-15.6",
                "linux enterprise desktop 15 sp6",
                ["suse", "sled", "15", "sp6", ""],
            ),
            (
                "slem-5.5",
                "linux enterprise micro 5.5",
                ["suse", "sle-micro", "5.5", "", ""],
            ),
            (
                "sl-micro-6.0",
                "linux micro 6.0",
                ["suse", "sl-micro", "6.0", "", ""],
            ),
        ] {
            let target = read_release(system).map(Target::main_line);
            assert!(target.is_some());
            assert_eq!(read_side_product(product), target);
            assert_eq!(read_cpe(cpe), target);
        }
    }

    #[test]
    fn a_module_is_part_of_the_server() {
        let module =
            read_cpe(["suse", "sle-module-desktop-applications", "15", "sp5", ""]).unwrap();

        assert_eq!(module, Target::main_line("15.5"));
        assert_eq!(describe(&module), "SLES 15 SP5");
        assert_eq!(
            read_cpe(["suse", "sles", "16", "16.0", ""]),
            Some(Target::main_line("16"))
        );
        assert_eq!(
            read_cpe(["suse", "sles_sap", "15", "sp5", ""]),
            Some(Target::stream("15.5", SAP))
        );
    }
}
