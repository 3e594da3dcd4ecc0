//! What the full-screen view shows beside a finding, for the user to decide by.

use std::cmp::Reverse;

use jiff::Timestamp;

use super::items::{Item, ItemId, name_of, short_name};
use super::session::Session;
use crate::collections::{Map, Set};
use crate::error::Result;
use crate::format::openvex::authors_words;
use crate::model::query::{Sourced, StatementInfo};
use crate::model::{Claim, Justification, Purl, Selector, Status};

#[derive(Default)]
pub(crate) struct Dossier {
    /// The advisory's full text.
    pub details: String,
    pub references: Vec<String>,
    /// The shortest dependency path from each direct dependency down to the component.
    pub paths: Vec<Vec<String>>,
    /// The user's own come first.
    pub precedents: Vec<Precedent>,
}

/// What someone has said of the vulnerability for other versions or products.
pub(crate) struct Precedent {
    pub speaker: String,
    pub status: Status,
    pub justification: Option<Justification>,
    pub note: Option<String>,
    /// The nearest or newest of the products that it was said of.
    pub product: String,
    /// How many more there are.
    pub other_products: usize,
}

impl Session<'_> {
    pub fn dossier(&self, id: ItemId) -> Result<Dossier> {
        let item = &self.items()[id];
        let mut dossier = Dossier::default();

        for path in self.items.paths_of(item) {
            dossier.paths.push(path.into_iter().map(name_of).collect());
        }

        let mut said = self.said_by_user(item);
        if let Some(known) = self.opened.sources.vulnerability(&item.finding.id)? {
            let advisories = known.advisories.into_iter().map(|sourced| sourced.item);
            let active = advisories.filter(|advisory| !advisory.withdrawn);
            if let Some(fullest) = active.max_by_key(|advisory| advisory.details.len()) {
                dossier.details = fullest.details;
                dossier.references = fullest.references;
            }
            said.extend(known.statements.into_iter().map(Said::by_source));
        }

        dossier.precedents = precedents(said, item);
        Ok(dossier)
    }

    /// What the user has decided for an item, if that gives it its status.
    pub fn own_claim(&self, id: ItemId) -> Option<&Claim> {
        let statement = self.own.decision_on(&self.items()[id])?;
        Some(&statement.claim)
    }

    fn said_by_user(&self, item: &Item) -> Vec<Said> {
        let mut said = Vec::new();
        for statement in self.own.on(&item.finding) {
            let claim = &statement.claim;
            let text = claim.action.as_ref().or(claim.impact.as_ref());

            said.push(Said {
                opinion: Opinion {
                    is_own: true,
                    speaker: statement.document.name.clone(),
                    status: claim.status,
                    justification: claim.justification,
                },
                note: text.and_then(|text| authors_words(text)),
                product: statement.product.to_string(),
                timestamp: statement.timestamp,
            });
        }
        said
    }
}

/// One statement, of the user's or of a source's.
struct Said {
    opinion: Opinion,
    note: Option<String>,
    product: String,
    timestamp: Option<Timestamp>,
}

/// What the statements of one precedent share.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Opinion {
    is_own: bool,
    speaker: String,
    status: Status,
    justification: Option<Justification>,
}

impl Said {
    fn by_source(Sourced { source, item }: Sourced<StatementInfo>) -> Self {
        Self {
            opinion: Opinion {
                is_own: false,
                speaker: source,
                status: item.status,
                justification: item.justification,
            },
            note: item.impact,
            product: item.product,
            timestamp: item.timestamp,
        }
    }
}

/// A hub may say the same of hundreds of products, so each opinion is given once, with a count.
fn precedents(mut said: Vec<Said>, item: &Item) -> Vec<Precedent> {
    let products = item.known_products();
    said.retain(|said| !names_any(&said.product, products));
    said.sort_by_cached_key(|said| {
        let purl = said.product.parse::<Purl>().ok();
        let is_related = purl.is_some_and(|purl| products.iter().any(|it| it.key() == purl.key()));
        Reverse((said.opinion.is_own, is_related, said.timestamp))
    });

    let mut precedents: Vec<Precedent> = Vec::new();
    let mut places: Map<Opinion, usize> = Map::default();
    let mut seen = Set::default();
    for said in said {
        let place = *places
            .entry(said.opinion.clone())
            .or_insert(precedents.len());
        if !seen.insert((place, said.product.clone())) {
            continue;
        }

        match precedents.get_mut(place) {
            Some(precedent) => precedent.other_products += 1,
            None => precedents.push(Precedent {
                speaker: said.opinion.speaker,
                status: said.opinion.status,
                justification: said.opinion.justification,
                note: said.note,
                product: said
                    .product
                    .parse()
                    .map_or(said.product, |it| short_name(&it)),
                other_products: 0,
            }),
        }
    }
    precedents
}

fn names_any(stated: &str, products: &[Purl]) -> bool {
    let Some(stated) = Selector::from_id(stated) else {
        return false;
    };
    products
        .iter()
        .any(|product| stated.covers(&product.clone().into()))
}
