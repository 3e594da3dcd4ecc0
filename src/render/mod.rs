//! Data in, text out: reports, explanations, look-ups, lint problems and the site.
//!
//! Each format of the audit report has a file of its own, and [`report`] chooses among them.
//! Much of the text comes from other people's documents, so every format escapes it: it must never
//! act as markup, as a formula, or as a command to the terminal.

mod csaf;
mod csv;
mod cyclonedx;
pub(crate) mod diff;
pub(crate) mod explain;
mod findings;
pub(crate) mod html;
mod json;
pub(crate) mod lookup;
mod markdown;
mod openvex;
mod package_group;
pub(crate) mod packages;
pub(crate) mod problems;
mod sarif;
pub(crate) mod site;
mod table;
pub(crate) mod terminal;
#[cfg(test)]
mod tests;
mod upgrade;
mod upgrade_list;
mod vex;
mod view;
pub(crate) mod wording;

pub(crate) use json::{escape_json_controls, json};
pub(crate) use sarif::cut_notice as sarif_cut;
pub(crate) use table::render as table;
pub(crate) use view::View;

use crate::error::{Result, fail};
use crate::parse::keyword;

keyword! {
    /// The formats of the audit report.
    #[derive(Default)]
    pub(crate) enum Format as "format" {
        #[default]
        Table = "table",
        Json = "json",
        Sarif = "sarif",
        OpenVex = "openvex",
        CycloneDx = "cyclonedx",
        Csaf = "csaf",
        Markdown = "markdown",
        Html = "html",
        Csv = "csv",
        /// The scanner's own report without what is cleared. It is made from the input, by `app`.
        Original = "original",
    }
}

/// Writes an audit report. The table has colour codes in it, which the caller keeps or strips.
pub(crate) fn report(view: &View, format: Format) -> Result<String> {
    match format {
        Format::Table => Ok(table(view, terminal::Screen::default())),
        Format::Json => json(view.report),
        Format::Sarif => json(&sarif::render(view)),
        Format::OpenVex => openvex::render(view).map(escape_json_controls),
        Format::CycloneDx => json(&cyclonedx::render(view)),
        Format::Csaf => csaf::render(view).map(escape_json_controls),
        Format::Markdown => Ok(markdown::render(view)),
        Format::Html => html::report::render(view),
        Format::Csv => csv::render(view.report),
        Format::Original => fail!("--format original needs a scanner's report as its one input"),
    }
}
