//! Chooses the findings that `--set` decides.

use std::collections::BTreeSet;

use super::change::{Change, Decision};
use super::items::Item;
use super::session::Session;
use crate::collections::Set;
use crate::error::{Result, error};
use crate::model::report::Finding;
use crate::model::{Purl, PurlPattern, Status, id};

/// The package type that stands in for any, so that a name can be matched as a purl is.
const ANY_TYPE: &str = "generic";

/// A purl or a package's name, with or without a version, in which `*` stands for any text.
#[derive(Clone)]
pub(crate) struct PackagePattern {
    text: String,
    pattern: PurlPattern,
}

impl PackagePattern {
    pub fn parse(text: &str) -> Result<Self> {
        let text = text.trim();
        let pattern = if Purl::has_scheme(text) {
            PurlPattern::parse(text)?
        } else {
            PurlPattern::parse(&format!("pkg:{ANY_TYPE}/{}", text.to_lowercase()))
                .map_err(|_| error!("`{text}` is neither a package's name nor a package URL"))?
        };

        Ok(Self {
            text: text.to_owned(),
            pattern,
        })
    }

    fn matches(&self, finding: &Finding) -> bool {
        let purl = finding.versioned_purl();
        if Purl::has_scheme(&self.text) {
            return self.pattern.matches(&purl);
        }

        let version = purl.version().map(str::to_lowercase);
        [&purl.label(), purl.path()].into_iter().any(|name| {
            let named = Purl::build(ANY_TYPE, &name.to_lowercase(), version.as_deref());
            named.is_ok_and(|named| self.pattern.matches(&named))
        })
    }
}

/// A finding must have one of the vulnerabilities and one of the packages. An empty list is any.
pub(crate) struct Filter<'a> {
    pub vulnerabilities: &'a [String],
    pub packages: &'a [PackagePattern],
}

impl Filter<'_> {
    /// What the decision changes for the findings that are chosen.
    pub fn changes(&self, session: &Session, decision: &Decision) -> Result<Vec<Change>> {
        self.refuse_unmatched(session.items())?;

        let mut changes = Vec::new();
        for (id, item) in session.items().iter().enumerate() {
            if self.matches(&item.finding) && self.may_decide(item, session) {
                changes.extend(session.change(id, decision)?);
            }
        }
        Ok(changes)
    }

    fn matches(&self, finding: &Finding) -> bool {
        let mut ids = self.vulnerabilities.iter();
        let mut packages = self.packages.iter();

        (self.vulnerabilities.is_empty() || ids.any(|wanted| has_id(finding, wanted)))
            && (self.packages.is_empty() || packages.any(|pattern| pattern.matches(finding)))
    }

    /// A cleared finding is decided again only if its vulnerability is named.
    fn may_decide(&self, item: &Item, session: &Session) -> bool {
        let gate = &session.opened.config.gate;
        let mut finding = item.finding.clone();
        gate.mark_omitted(&mut finding);
        if finding.omitted.is_some() {
            return false;
        }

        if gate.untriaged_only {
            return item.finding.status == Status::Untriaged;
        }
        item.is_open() || !self.vulnerabilities.is_empty()
    }

    /// A filter that matches nothing is likely a typing error, which a script must not pass over.
    fn refuse_unmatched(&self, items: &[Item]) -> Result<()> {
        const HINT: &str = "`vexary audit --show-cleared` lists the findings";

        let mut findings: Vec<&Finding> = items.iter().map(|item| &item.finding).collect();
        for pattern in self.packages {
            if !findings.iter().any(|finding| pattern.matches(finding)) {
                let error = error!("no finding is in a package that matches {}", pattern.text);
                let hint = binaries_hint(&pattern.text, &findings);
                return Err(error.hint(hint.as_deref().unwrap_or(HINT)));
            }
        }

        findings.retain(|finding| self.matches(finding));
        let mut known = Set::default();
        for finding in &findings {
            known.extend(ids_of(finding).map(|id| id.to_ascii_uppercase()));
        }

        for wanted in self.vulnerabilities {
            if !known.contains(&id::tidy(wanted).to_ascii_uppercase()) {
                let scope = match self.packages {
                    [] => "the inputs",
                    _ => "those packages",
                };
                let error = error!("{wanted} is no finding of {scope}");
                return Err(error.hint(erratum_hint(wanted, items).as_deref().unwrap_or(HINT)));
            }
        }
        Ok(())
    }
}

/// The table names OS packages by their source, but a statement is about one binary package.
fn binaries_hint(source: &str, findings: &[&Finding]) -> Option<String> {
    let mut names = BTreeSet::new();
    for finding in findings {
        if finding.source_package.as_deref() == Some(source) {
            names.insert(finding.purl.name());
        }
    }

    let names = Vec::from_iter(names).join(", ");
    (!names.is_empty()).then(|| format!("that is a source package; name its binaries: {names}"))
}

/// The table names an erratum's exploited CVE, but a decision is about all that the erratum fixes.
fn erratum_hint(cve: &str, items: &[Item]) -> Option<String> {
    let mut findings = items.iter().map(|item| &item.finding);
    let erratum = findings.find(|it| {
        it.exploited_cve
            .as_ref()
            .is_some_and(|own| id::same(own, cve))
    })?;
    Some(format!(
        "it is one of the CVEs of {}; name that",
        erratum.id
    ))
}

fn ids_of(finding: &Finding) -> impl Iterator<Item = &String> {
    std::iter::once(&finding.id).chain(&finding.aliases)
}

fn has_id(finding: &Finding, wanted: &str) -> bool {
    let wanted = id::tidy(wanted);
    ids_of(finding).any(|own| id::same(own, &wanted))
}
