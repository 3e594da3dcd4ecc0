//! Renders every file of the site, and hands it to the sink.

use std::collections::BTreeSet;

use askama::Template;
use rayon::prelude::*;

use super::catalogue::{Catalogue, Package, Row, Vulnerability};
use super::facts::{Sink, SiteFacts};
use super::frame::Frame;
use super::front_page::FrontPage;
use super::statements::{self, Section};
use super::{paths, search};
use crate::error::Result;
use crate::model::{Advisory, ZoiPackage};
use crate::render::html::{STYLE, finish};

const ROWS_PER_PAGE: usize = 1000;
const FEED_ENTRIES: usize = 50;
const SEARCH_SCRIPT: &str = include_str!("../../../templates/site/search.js");

/// Writes the whole site. A page goes to the sink before the lists that link to it.
pub(crate) fn write(facts: &SiteFacts, sink: Sink) -> Result<()> {
    let catalogue = &Catalogue::new(facts.data);
    let site = Site {
        facts,
        catalogue,
        sink,
    };

    catalogue
        .vulnerabilities
        .par_iter()
        .try_for_each(|(id, vulnerability)| site.write_advisory_page(id, vulnerability))?;
    catalogue
        .packages
        .par_iter()
        .try_for_each(|(_, package)| site.write_package_page(package))?;

    let vulnerabilities = catalogue.vulnerability_rows();
    let packages = catalogue.package_rows();
    let title = "Advisories and vulnerabilities";
    site.write_list(paths::ADVISORY_PAGES, title, &vulnerabilities)?;
    site.write_list(paths::PACKAGE_PAGES, "Packages", &packages)?;
    site.write_assets(&vulnerabilities, &packages)?;
    site.write_feed(&vulnerabilities)?;

    let front_page = FrontPage::new(facts, catalogue, &vulnerabilities);
    site.write_file(paths::FRONT_PAGE, finish(&front_page)?)
}

struct Site<'a> {
    facts: &'a SiteFacts<'a>,
    catalogue: &'a Catalogue<'a>,
    sink: Sink<'a>,
}

impl Site<'_> {
    fn write_advisory_page(&self, id: &str, vulnerability: &Vulnerability) -> Result<()> {
        let page = AdvisoryPage {
            frame: Frame::in_folder(self.facts.name),
            id,
            advisories: &vulnerability.advisories,
            aliases: &vulnerability.aliases,
            exploitation: self.catalogue.exploitation(id, &vulnerability.advisories),
            products: self.catalogue.product_rows_of(vulnerability),
        };
        self.write_file(paths::advisory_page(id), finish(&page)?)
    }

    fn write_package_page(&self, package: &Package) -> Result<()> {
        let page = PackagePage {
            frame: Frame::in_folder(self.facts.name),
            title: package.title(),
            purl: package.bare_purl(),
            details: package.details,
            advisories: self.catalogue.advisory_rows_of(package),
            sections: statements::sections(package, self.catalogue),
        };
        self.write_file(paths::package_page(package.purl), finish(&page)?)
    }

    /// Writes a list over as many pages as it needs. An empty list has one page too.
    fn write_list(&self, folder: &str, title: &str, rows: &[Row]) -> Result<()> {
        let page_count = rows.len().div_ceil(ROWS_PER_PAGE).max(1);
        let pages: Vec<String> = (1..=page_count).map(paths::list_page_name).collect();

        let mut chunks = rows.chunks(ROWS_PER_PAGE);
        for (current, name) in pages.iter().enumerate() {
            let page = ListPage {
                frame: Frame::in_folder(self.facts.name),
                title,
                items: chunks.next().unwrap_or_default(),
                pages: &pages,
                current,
            };
            self.write_file(format!("{folder}{name}"), finish(&page)?)?;
        }
        Ok(())
    }

    fn write_assets(&self, vulnerabilities: &[Row], packages: &[Row]) -> Result<()> {
        self.write_file(paths::STYLESHEET, STYLE)?;
        self.write_file(paths::SEARCH_SCRIPT, SEARCH_SCRIPT)?;

        let index = search::index(self.catalogue, vulnerabilities, packages)?;
        self.write_file(paths::SEARCH_INDEX, index)
    }

    fn write_feed(&self, newest_first: &[Row]) -> Result<()> {
        let feed = Feed {
            facts: self.facts,
            entries: &newest_first[..newest_first.len().min(FEED_ENTRIES)],
        };
        // XML cannot hold these two characters, even as references.
        let xml = finish(&feed)?.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
        self.write_file(paths::FEED, xml)
    }

    fn write_file(&self, path: impl Into<String>, text: impl Into<Vec<u8>>) -> Result<()> {
        (self.sink)(path.into(), text.into())
    }
}

#[derive(Template)]
#[template(path = "site/advisory.html")]
struct AdvisoryPage<'a> {
    frame: Frame<'a>,
    id: &'a str,
    advisories: &'a [&'a Advisory],
    aliases: &'a BTreeSet<&'a str>,
    exploitation: BTreeSet<String>,
    products: Vec<Row>,
}

/// Whether the advisory page makes a link of a reference. `javascript:` and its like stay text.
fn is_web_link(reference: &str) -> bool {
    reference.starts_with("https://") || reference.starts_with("http://")
}

#[derive(Template)]
#[template(path = "site/package.html")]
struct PackagePage<'a> {
    frame: Frame<'a>,
    title: String,
    purl: String,
    details: Option<&'a ZoiPackage>,
    advisories: Vec<Row>,
    sections: Vec<Section<'a>>,
}

#[derive(Template)]
#[template(path = "site/list.html")]
struct ListPage<'a> {
    frame: Frame<'a>,
    title: &'a str,
    items: &'a [Row],
    /// The file names of all the list's pages.
    pages: &'a [String],
    /// This page's place among them, from 0.
    current: usize,
}

#[derive(Template)]
#[template(path = "site/feed.xml")]
struct Feed<'a> {
    facts: &'a SiteFacts<'a>,
    entries: &'a [Row],
}
