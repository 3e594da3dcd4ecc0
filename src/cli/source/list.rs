//! `vexary source list`: each source by priority, with what the store holds of it.

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::cli::args::ListFormat;
use crate::cli::console;
use crate::cli::sync::holdings;
use crate::config::{Config, Origin, Source};
use crate::error::Result;
use crate::parse::time::{self, Period};
use crate::render;
use crate::render::terminal::{BOLD, CAUTION, DIM, PLAIN, Page};
use crate::source::{built_in, slot};
use crate::store::{Index, Provenance};

pub(super) fn run(config: &Config, format: ListFormat) -> Result<()> {
    let configured = config.settings.sources.iter().cloned();
    let rows: Vec<Row> = configured
        .chain(built_ins(config))
        .map(|source| Row::new(config, source))
        .collect();

    match format {
        ListFormat::Table => print_table(&rows),
        ListFormat::Json => print_json(&rows),
    }
}

/// VEX Hub, a row for each family, KEV, EPSS, and those of the families' sources that have been used.
fn built_ins(config: &Config) -> Vec<Source> {
    let sync = &config.settings.sync;
    let mut sources = vec![
        built_in::vexhub(config),
        Source::new(built_in::OSV, &sync.osv_base_url, Origin::BuiltIn),
        Source::new(built_in::ZOI, &sync.zoi_registries_url, Origin::BuiltIn),
    ];
    sources.extend(built_in::exploitation(config));

    let in_use = built_in::in_use(config).into_iter();
    sources.extend(in_use.filter(|source| source.name != built_in::VEXHUB));
    sources.retain(|source| built_in::is_available(config, &source.name));
    sources
}

fn print_table(rows: &[Row]) -> Result<()> {
    if rows.is_empty() {
        console::note("There are no sources. Add one with `vexary source add`.");
    }

    let mut page = Page::default();
    for row in rows {
        row.write_to(&mut page);
    }
    console::emit_styled(&page.finish())
}

fn print_json(rows: &[Row]) -> Result<()> {
    let sources: Vec<Value> = rows.iter().map(Row::to_json).collect();
    let list = json!({ "schema_version": 1, "sources": sources });
    console::emit(&render::json(&list)?)
}

struct Row {
    source: Source,
    is_enabled: bool,
    is_damaged: bool,
    /// The stored copy, if there is one that can be opened.
    index: Option<Index>,
    /// Empty if there is no such copy.
    provenance: Provenance,
}

impl Row {
    fn new(config: &Config, source: Source) -> Self {
        let is_enabled = match source.origin {
            Origin::BuiltIn => built_in::is_enabled(config, &source.name),
            _ => source.is_enabled(),
        };

        let stored = slot(config, &source).open();
        let is_damaged = stored.is_err();
        let (index, provenance) = stored.ok().flatten().unzip();

        Self {
            source,
            is_enabled,
            is_damaged,
            index,
            provenance: provenance.unwrap_or_default(),
        }
    }

    fn write_to(&self, page: &mut Page) {
        let labels = format!("  {}", self.labels().join(", "));
        page.line(&[(BOLD, &self.source.name), (DIM, &labels)]);
        page.verbatim(&format!("  {}", self.source.shown_location()));
        page.wrapped((PLAIN, "  "), DIM, &self.state(time::now()));

        if let Some(cause) = self.last_failure() {
            page.wrapped((CAUTION, "  last update failed: "), PLAIN, cause);
        }
    }

    fn labels(&self) -> Vec<&'static str> {
        let mut labels = Vec::new();
        if self.is_built_in() {
            labels.push("built in");
        }
        if !self.is_enabled {
            labels.push("disabled");
        }

        if self.provenance.verified {
            labels.push("verified");
        } else if self.source.keys.is_empty() && self.source.pgp.is_empty() {
            labels.push("unverified");
        } else {
            labels.push("pinned");
        }
        labels
    }

    fn state(&self, now: Timestamp) -> String {
        if let (Some(index), Some(checked_at)) = (&self.index, self.provenance.checked_at) {
            let ago = Period::between(checked_at, now).roughly();
            format!("{}; checked {ago} ago", holdings(index))
        } else if self.is_damaged {
            "damaged; the next sync builds it again".to_owned()
        } else if self.is_built_in() {
            "fetched when an input needs it".to_owned()
        } else {
            "never synced".to_owned()
        }
    }

    fn to_json(&self) -> Value {
        let summary = self.index.as_ref().map(Index::summary);
        json!({
            "name": self.source.name,
            "location": self.source.shown_location(),
            "enabled": self.is_enabled,
            "built_in": self.is_built_in(),
            "verified": self.provenance.verified,
            "keys": self.source.keys,
            "pgp": self.source.pgp,
            "checked_at": self.provenance.checked_at,
            "failure": self.last_failure(),
            "advisories": summary.map(|summary| summary.advisories),
            "statements": summary.map(|summary| summary.statements),
            "packages": summary.map(|summary| summary.packages),
        })
    }

    fn is_built_in(&self) -> bool {
        self.source.origin == Origin::BuiltIn
    }

    fn last_failure(&self) -> Option<&str> {
        let (_time, cause) = self.provenance.failure.as_ref()?;
        Some(cause)
    }
}
