//! The table of `vexary packages`. A purl is never cut, so that it can be searched for and copied.

use super::terminal::{CAUTION, DIM, PLAIN, Page, padded};
use crate::model::package_list::{InputPackages, ListedPackage, PackageList};
use crate::parse::text::count;

/// The marks stand after the longest purl, but no further right than this.
const MAX_PURL_COLUMN: usize = 64;

pub(crate) fn table(list: &PackageList) -> String {
    let mut page = Page::default();
    for input in &list.inputs {
        let summary = format!(
            "{}, {}",
            input.format,
            count(input.packages.len(), "package")
        );
        page.gap();
        page.heading(&input.path, (DIM, &summary));

        add_packages(&mut page, &input.packages);
        add_unchecked(&mut page, input);
    }
    page.finish()
}

fn add_packages(page: &mut Page, packages: &[ListedPackage]) {
    let longest = packages.iter().map(|package| package.purl.len()).max();
    let width = longest.unwrap_or_default().min(MAX_PURL_COLUMN);

    for package in packages {
        let marks = match (package.direct, package.dev) {
            (true, true) => "direct, dev",
            (true, false) => "direct",
            (false, true) => "dev",
            (false, false) => "",
        };
        page.verbatim(format!("  {}  {marks}", padded(&package.purl, width)).trim_end());
    }
}

fn add_unchecked(page: &mut Page, input: &InputPackages) {
    if input.unchecked.is_empty() {
        return;
    }

    page.gap();
    page.line(&[(CAUTION, "Cannot be checked")]);
    for unchecked in &input.unchecked {
        page.verbatim(&format!("  {}", unchecked.component));
        page.indented(4, PLAIN, &unchecked.message);
    }
}
