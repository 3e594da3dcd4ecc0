//! Archives: each format, and the limits and entries for which one is refused.

use std::io::{Cursor, Write};

use tar::EntryType;

use super::fixture::*;
use crate::support::Run;

fn bzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn xz(bytes: &[u8]) -> Vec<u8> {
    let mut encoder =
        lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

fn every_format(status: &str) -> Vec<(&'static str, Vec<u8>)> {
    let tar = tar(&hub(status));
    let document = openvex(CVE, status).into_bytes();

    let mut all = vec![("a.zip", zip(&hub(status))), ("a.tar.zst", zstd(&tar))];
    all.extend(["a.tar.gz", "a.tgz", "a.gz"].map(|name| (name, gzip(&tar))));
    all.extend(["a.tar.bz2", "a.tbz2", "a.bz2"].map(|name| (name, bzip(&tar))));
    all.extend(["a.tar.xz", "a.txz", "a.xz"].map(|name| (name, xz(&tar))));
    all.extend([
        ("v.json.gz", gzip(&document)),
        ("v.json.bz2", bzip(&document)),
        ("v.json.xz", xz(&document)),
    ]);
    all
}

fn offer(site: &Site, name: &str, bytes: &[u8]) {
    site.put(name, bytes);
    site.locations(&[&site.url(name)]);
}

/// Refused within 300 MB of address space, and the old data stays.
#[track_caller]
fn assert_refused(site: &Site, bytes: &[u8], cause: &str) {
    site.put("hub.tar.gz", bytes);
    site.sync_within("-v 300000").exits(2).says(cause);
    assert_eq!(site.stored(), "not_affected");
}

/// Compressed streams may be joined, so a huge one costs one small block.
pub fn bomb(start: &[u8], filler: u8, mebibytes: usize, end: &[u8]) -> Vec<u8> {
    [
        zstd(start),
        zstd(&vec![filler; 1 << 20]).repeat(mebibytes),
        zstd(end),
    ]
    .concat()
}

#[test]
fn a_zip_entry_with_the_wrong_checksum_refuses_the_archive() {
    let site = Site::synced();
    let mut bytes = zip(&hub("affected"));

    // The checksum is 16 bytes into an entry's record in the directory.
    let records: Vec<usize> = memchr::memmem::find_iter(&bytes, b"PK\x01\x02").collect();
    for record in records {
        bytes[record + 16] ^= 1;
    }
    assert_refused(&site, &bytes, "damaged");
}

#[test]
fn each_format_is_read() {
    let site = Site::new();
    let cleared = every_format("fixed");
    let open = every_format("affected");

    for (number, (cleared, open)) in cleared.into_iter().zip(open).enumerate() {
        let (expected, (name, bytes)) = if number % 2 == 0 {
            ("fixed", cleared)
        } else {
            ("affected", open)
        };
        offer(&site, name, &bytes);
        site.sync().exits(0).says("updated; 1 statement");
        assert_eq!(site.stored(), expected, "{name}");
    }
}

#[test]
fn each_format_is_refused_when_it_lacks_its_end() {
    let site = Site::synced();
    let plain = tar(&hub("affected"));

    for (name, bytes) in every_format("affected")
        .into_iter()
        .chain([("a.tar", plain[..plain.len() - 1020].to_vec())])
    {
        offer(&site, name, &bytes[..bytes.len() - 4]);
        site.sync().exits(2).says("damaged or cut off");
    }

    assert_eq!(site.stored(), "not_affected");
}

#[test]
fn a_subdirectory_chooses_among_several_repositories() {
    let site = Site::new();
    let within = |folder: &'static str, status| {
        hub(status)
            .into_iter()
            .map(move |(name, text)| (format!("{folder}/{name}"), text))
    };
    let files = within("main/a", "affected")
        .chain(within("main/b", "fixed"))
        .collect();
    site.put("both.tgz", tgz(&files));
    site.put("both.zip", zip(&files));

    for (location, expected) in [
        ("both.tgz//main/a", "affected"),
        ("both.tgz//main/b/", "fixed"),
        ("both.zip//main/a", "affected"),
    ] {
        site.locations(&[&site.url(location)]);
        site.sync().exits(0);
        assert_eq!(site.stored(), expected);
    }

    site.locations(&[&site.url("both.tgz//main/c")]);
    site.sync()
        .exits(2)
        .says("no index.json in its subdirectory `main/c`");
}

#[test]
fn documents_are_found_by_their_location_however_it_is_encoded() {
    for (location, name) in [
        ("p/%40a b.json", "p/%40a b.json"),
        ("p/%40a.json", "p/@a.json"),
        ("p/@a.json", "p/%40a.json"),
        ("./x", "./x"),
    ] {
        let site = Site::new();
        let decoy = (
            "pkg/golang/example.com/lib/vex.json".into(),
            openvex(CVE, "affected"),
        );
        site.put(
            "hub.tar.gz",
            tgz(&vec![
                decoy,
                (name.into(), openvex(CVE, "fixed")),
                ("index.json".into(), index(location)),
            ]),
        );
        assert_eq!(status(&site.audit(&[])), "fixed", "{location}");
    }
}

#[test]
fn names_that_leave_the_archive_are_refused() {
    let site = Site::synced();

    for name in [
        "../escaped",
        "pkg/../../escaped",
        "..\\escaped",
        "C:/escaped",
        "/escaped",
    ] {
        let files = [hub("affected"), vec![(name.into(), String::new())]].concat();
        assert_refused(&site, &tgz(&files), "absolute name or `..`");
        assert_refused(&site, &zip(&files), "absolute name or `..`");
    }
}

#[test]
fn devices_and_links_in_place_of_documents_are_refused() {
    let site = Site::synced();

    for (kind, cause) in [
        (EntryType::Symlink, "is a link"),
        (EntryType::Link, "is a link"),
        (EntryType::Fifo, "not a regular file"),
    ] {
        let mut header = tar_header("pkg/vex.json", kind, 0);
        header.set_link_name("pkg/other.json").unwrap();
        header.set_cksum();
        assert_refused(
            &site,
            &gzip(&[&header.as_bytes()[..], &tar(&hub("affected"))].concat()),
            cause,
        );
    }

    let mut archive =
        zip::ZipWriter::new_append(Cursor::new(zip(&hub("affected")[..1].to_vec()))).unwrap();
    archive
        .add_symlink(
            "pkg/vex.json",
            "../outside",
            zip::write::SimpleFileOptions::default(),
        )
        .unwrap();
    assert_refused(&site, archive.finish().unwrap().get_ref(), "is a link");
}

#[test]
fn the_default_limits_hold_in_bounded_memory() {
    let site = Site::synced();
    let header = |name, kind, size| tar_header(name, kind, size).as_bytes().to_vec();
    assert_refused(
        &site,
        &bomb(&header("big", EntryType::Regular, 33 << 30), 0, 8, b""),
        "limit of 32 GiB",
    );
    assert_refused(
        &site,
        &bomb(
            &header("index.json", EntryType::Regular, 513 << 20),
            b' ',
            513,
            b"",
        ),
        "limit of 512 MiB",
    );
    assert_refused(
        &site,
        &bomb(
            &header("name", EntryType::GNULongName, 1 << 30),
            b'a',
            1024,
            b"",
        ),
        "limit of 1 MiB",
    );
    assert_refused(
        &site,
        &bomb(&header("pax", EntryType::XHeader, 1 << 30), b'a', 1024, b""),
        "limit of 1 MiB",
    );
    site.put(
        MANIFEST,
        format!("{{\"versions\": []{}}}", " ".repeat(1 << 20)),
    );
    site.sync_within("-v 300000")
        .exits(2)
        .says("limit of 1 MiB")
        .says("limits.manifest");
}

#[test]
fn yaml_that_is_huge_deep_or_self_multiplying_is_refused_in_bounded_memory() {
    let site = Site::empty();
    site.add("registry", &site.url("registry.tar.zst"), &[]);
    let huge = bomb(
        tar_header("repo.yaml", EntryType::Regular, 17 << 20).as_bytes(),
        b' ',
        17,
        &[0; 1024],
    );
    let laughs: String = (1..30)
        .map(|n| {
            format!(
                "a{n}: &a{n} [{}]\n",
                vec![format!("*a{}", n - 1); 9].join(",")
            )
        })
        .collect();
    let with = |text: String| {
        zstd(&tar(&vec![(
            "repo.yaml".into(),
            format!("name: x\nrepos: []\n{text}"),
        )]))
    };

    for (bytes, cause) in [
        (huge, "limit of 16 MiB"),
        (
            with(format!("x: {}{}", "[".repeat(100), "]".repeat(100))),
            "nested deeper than the limit of 64 levels",
        ),
        (
            with(format!("a0: &a0 lol\n{laughs}")),
            "aliases expand to too much data",
        ),
    ] {
        site.put("registry.tar.zst", bytes);
        site.sync_within("-v 300000")
            .exits(2)
            .says("repo.yaml")
            .says(cause);
    }
}

#[test]
fn the_configured_limits_count_entries_and_unpacked_bytes() {
    let site = Site::synced();
    site.configure("[limits]\narchive = 100000\narchive_entries = 10");
    let padded = |count, size| {
        [
            hub("affected"),
            (0..count)
                .map(|n| (format!("{n}"), " ".repeat(size)))
                .collect(),
        ]
        .concat()
    };

    for pack in [tgz, zip] {
        assert_refused(&site, &pack(&padded(9, 0)), "limits.archive_entries");
        assert_refused(&site, &pack(&padded(3, 40_000)), "limits.archive`");
    }

    site.put("hub.tar.gz", tgz(&padded(8, 0)));
    site.sync().exits(0);
}

#[test]
fn a_document_that_was_too_large_is_read_once_the_limit_is_raised() {
    let site = Site::empty();
    let large = record()
        .replace("GO-2099-0001", "GO-2099-0002")
        .replace(CVE, "CVE-2099-1002")
        + &" ".repeat(5000);
    site.put(
        "all.zip",
        zip(&vec![("a.json".into(), record()), ("b.json".into(), large)]),
    );
    site.add("feed", &site.url("all.zip"), &[]);
    site.configure("[limits]\ndocument = 4000");
    site.sync().exits(0).says("1 advisory, 1 skipped");
    site.configure("");
    site.sync().exits(0).says("2 advisories");
}

#[test]
fn too_many_entries_are_refused_in_bounded_memory() {
    const COUNT: u64 = 2_000_001;
    // A zip64 file that is little but its directory, which is written by hand to be quick.
    let start = [&b"PK\x03\x04"[..], &[0; 26]].concat();
    let entry = [
        &b"PK\x01\x02\x14\0\x14\0"[..],
        &[0; 20],
        &[1],
        &[0; 17],
        b"a",
    ]
    .concat();

    let offset = start.len() as u64;
    let size = entry.len() as u64 * COUNT;
    let counts = [COUNT, COUNT, size, offset].map(u64::to_le_bytes).concat();
    let end = [
        &b"PK\x06\x06"[..],
        &44u64.to_le_bytes(),
        b"\x2d\0\x2d\0",
        &[0; 8],
        &counts,
    ]
    .concat();
    let locator = [
        &b"PK\x06\x07\0\0\0\0"[..],
        &(offset + size).to_le_bytes(),
        &[1, 0, 0, 0],
    ]
    .concat();
    let last = [&b"PK\x05\x06\0\0\0\0"[..], &[0xff; 12], &[0; 2]].concat();
    let site = Site::empty();
    let path = site.home.write(
        "many.zip",
        [start, entry.repeat(COUNT as usize), end, locator, last].concat(),
    );
    site.add("many", path.to_str().unwrap(), &[]);
    site.sync_within("-v 300000")
        .exits(2)
        .says("limit of 2000000 entries");
}

#[test]
fn a_folder_of_several_sources_is_not_read_in_part_without_a_word() {
    let repository = |folder: &str| -> Vec<(String, Vec<u8>)> {
        hub("fixed")
            .into_iter()
            .map(|(name, text)| (format!("{folder}/{name}"), text.into()))
            .collect()
    };
    let loose = |name: &str| vec![(name.to_owned(), record().into_bytes())];
    let feed = zip(&vec![("b.json".into(), record().replace("0001", "0002"))]);
    let stray = "id: EX-2026-C0001\npackage: a\npurl: pkg:npm/a\nsummary: A\n\
                 severity: high\naffected_range: '<1.0.0'";

    let several = "it holds several sources";
    sync_folder([repository("hub"), loose("osv/a.json")])
        .exits(2)
        .says(&format!("{several}: `hub`, and `osv/a.json` outside that"));
    sync_folder([repository("one"), repository("two")])
        .exits(2)
        .says(&format!(
            "{several}: `one`, and `two/index.json` outside that"
        ));

    sync_folder([loose("a.json"), vec![("go.zip".into(), feed)]])
        .exits(0)
        .says("1 advisory, 1 skipped")
        .says("go.zip: an archive inside a source is not opened");
    sync_folder([loose("a.json"), vec![("a.sec.yaml".into(), stray.into())]])
        .exits(0)
        .says("1 advisory, 1 skipped")
        .says("a.sec.yaml: an advisory outside a registry");
}

/// Syncs a folder that holds both groups of files.
fn sync_folder(groups: [Vec<(String, Vec<u8>)>; 2]) -> Run {
    let site = Site::empty();

    for (name, bytes) in groups.concat() {
        site.put(&name, bytes);
    }

    site.home.run(&["sync", "./www"])
}
