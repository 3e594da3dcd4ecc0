//! Links in archives. Those in place of a document are in `archives`.

use std::io::Cursor;

use super::fixture::*;

/// A link's path, and what it holds.
type Link = (&'static str, &'static str);

fn tgz_with(files: &Files, links: &[Link]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (path, target) in links {
        let mut header = tar_header(path, tar::EntryType::Symlink, 0);
        header.set_link_name(target).unwrap();
        header.set_cksum();
        bytes.extend(header.as_bytes());
    }
    gzip(&[bytes, tar(files)].concat())
}

fn zip_with(files: &Files, links: &[Link]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new_append(Cursor::new(zip(files))).unwrap();
    for (path, target) in links {
        let options = zip::write::SimpleFileOptions::default();
        archive.add_symlink(*path, *target, options).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn site_with_feed(location: &str) -> Site {
    let site = Site::empty();
    site.add("feed", &site.url(location), &[]);
    site
}

#[test]
fn a_link_that_a_repositorys_index_does_not_list_is_passed_over() {
    let links = [
        ("docs/README.md", "../README.md"),
        ("LICENSE", "../LICENSE"),
        ("docs/example.json", "../pkg/vex.json"),
        ("latest", "pkg"),
    ];
    for pack in [tgz_with, zip_with] {
        let site = Site::new();
        site.put("hub.tar.gz", pack(&hub("fixed"), &links));
        assert_eq!(site.sync().exits(0).stderr, "");
        assert_eq!(site.stored(), "fixed");
    }
}

#[test]
fn among_loose_records_only_a_link_that_may_hide_one_matters() {
    let files = vec![("osv/go/a.json".to_owned(), record())];
    let harmless = [
        ("site/b.json", "/b"),
        ("osv/latest", "go"),
        ("osv/logo.png", "../a.png"),
    ];

    for pack in [tgz_with, zip_with] {
        let site = site_with_feed("all.tgz//osv");
        site.put("all.tgz", pack(&files, &harmless));
        assert_eq!(site.sync().exits(0).says("1 advisory").stderr, "");

        site.put("all.tgz", pack(&files, &[("osv/npm", "../other")]));
        site.sync().exits(0).says("skipped osv/npm: it is a link");

        site.put("all.tgz", pack(&files, &[("osv/b.json", "../b.json")]));
        site.sync().exits(2).says("`osv/b.json` is a link");
    }
}

#[test]
fn in_a_registry_only_a_link_that_may_hide_an_advisory_matters() {
    let repo = "name: Example\nrepos: [{name: main, type: official, active: true}]";
    let advisory =
        "id: EX-2026-C0001\npackage: a\nsummary: A\nseverity: high\naffected_range: '<1.0.0'";
    let files = vec![
        ("repo.yaml".to_owned(), repo.to_owned()),
        (
            "main/a/EX-2026-C0001.sec.yaml".to_owned(),
            advisory.to_owned(),
        ),
    ];
    let site = site_with_feed("registry.tgz");

    let harmless = [
        ("docs/README.md", "../README.md"),
        ("docs/site.yml", "../site.yml"),
    ];
    site.put("registry.tgz", tgz_with(&files, &harmless));
    assert_eq!(site.sync().exits(0).says("1 advisory").stderr, "");

    site.put("registry.tgz", tgz_with(&files, &[("main/b", "a")]));
    site.sync().exits(0).says("skipped main/b: it is a link");

    site.put(
        "registry.tgz",
        tgz_with(&files, &[("main/a/b.sec.yaml", "c")]),
    );
    site.sync().exits(2).says("`main/a/b.sec.yaml` is a link");
}
