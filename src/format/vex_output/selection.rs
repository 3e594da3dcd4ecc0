//! Which statements go into a document, so that it clears nothing that they did not clear.
//!
//! Leaving a statement out is not always safe: an open one may be all that holds back an older
//! clearance. That clearance then goes too.

use std::borrow::Cow;
use std::fmt;

use jiff::Timestamp;
use jiff::tz::Offset;

use crate::collections::{Map, Set};
use crate::model::{Statement, id, in_one_document};

/// Who will read the document.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Audience {
    /// The user, who is told which conditions other tools will miss.
    User,
    /// Any client of a published repository, which must get no condition that it may miss.
    Public,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum LossReason {
    Product,
    PastReview,
    ReviewDate,
    LimitIsLost,
    PartlyReopened,
    /// This and those below are about statements that are written all the same.
    ReviewDateInWords,
    ReopenedBeside,
    Alias,
    Justification,
}

impl LossReason {
    pub fn leaves_out(self) -> bool {
        self < Self::ReviewDateInWords
    }
}

impl fmt::Display for LossReason {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Product => "the document cannot name this product as narrowly",
            Self::PastReview => "it is past its review date",
            Self::ReviewDate => "other tools would go on clearing it after its review date",
            Self::LimitIsLost => "a statement that limits it could not be written",
            Self::PartlyReopened => "a later statement reopens a part of it",
            Self::ReviewDateInWords => "its review date is only in words, which other tools skip",
            Self::ReopenedBeside => {
                "a later statement reopens a part of it, which other tools may miss"
            }
            Self::Alias => "an alias that other clearances of its CVE lack is not written",
            Self::Justification => "its justification is written as the format's nearest one",
        })
    }
}

/// A statement that is left out, or is not written quite as it was.
pub(crate) struct Loss<'a> {
    pub statement: &'a Statement,
    pub reason: LossReason,
}

#[derive(Default)]
pub(crate) struct Selection<'a> {
    /// Oldest first. Of two that overlap, the later decides.
    pub statements: Vec<&'a Statement>,
    pub losses: Vec<Loss<'a>>,
}

impl<'a> Selection<'a> {
    /// `can_name` tells whether the format can name a statement's product and subcomponent.
    pub(super) fn new(
        statements: Vec<&'a Statement>,
        can_name: impl Fn(&Statement) -> bool,
        audience: Audience,
        now: Timestamp,
    ) -> Self {
        let mut candidates = Vec::new();
        for statement in without_restated(in_one_document(statements)) {
            let obstacle = if can_name(statement) {
                review_obstacle(statement, audience, now)
            } else {
                Some(LossReason::Product)
            };
            candidates.push(Candidate {
                statement,
                obstacle,
            });
        }

        let limits = Limits::new(&candidates);
        let mut selection = Self::default();
        for (place, candidate) in candidates.iter().enumerate() {
            match candidate.obstacle {
                Some(reason) => selection.note(candidate.statement, reason),
                None => selection.add(candidate.statement, limits.fate_of(place), audience),
            }
        }
        selection
    }

    fn add(&mut self, statement: &'a Statement, fate: Fate, audience: Audience) {
        match (fate, audience) {
            (Fate::Replaced, _) => return,
            (Fate::LimitIsLost, _) => return self.note(statement, LossReason::LimitIsLost),
            (Fate::PartlyReopened, Audience::Public) => {
                return self.note(statement, LossReason::PartlyReopened);
            }
            (Fate::PartlyReopened, Audience::User) => {
                self.note(statement, LossReason::ReopenedBeside);
            }
            (Fate::Stands, _) => {}
        }

        if statement.status().is_cleared() && statement.claim.review_by.is_some() {
            self.note(statement, LossReason::ReviewDateInWords);
        }
        self.statements.push(statement);
    }

    pub(super) fn note(&mut self, statement: &'a Statement, reason: LossReason) {
        self.losses.push(Loss { statement, reason });
    }
}

/// Of the statements on exactly the same thing, keeps the last.
fn without_restated(mut statements: Vec<&Statement>) -> Vec<&Statement> {
    let mut seen = Set::default();

    statements.reverse();
    statements.retain(|&one| seen.insert((&one.vulnerability, &one.product, &one.subcomponent)));
    statements.reverse();
    statements
}

fn review_obstacle(
    statement: &Statement,
    audience: Audience,
    now: Timestamp,
) -> Option<LossReason> {
    if statement.claim.review_by? < Offset::UTC.to_datetime(now).date() {
        return Some(LossReason::PastReview);
    }

    let would_outlast_it = audience == Audience::Public && statement.status().is_cleared();
    would_outlast_it.then_some(LossReason::ReviewDate)
}

struct Candidate<'a> {
    statement: &'a Statement,
    /// Why it cannot be written, whatever the others say.
    obstacle: Option<LossReason>,
}

/// What later statements make of one, from the least to the most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    Stands,
    PartlyReopened,
    LimitIsLost,
    Replaced,
}

/// The statements that hold back older clearances: the open ones, and those with a review date,
/// after which no older clearance comes back.
struct Limits<'c, 'a> {
    candidates: &'c [Candidate<'a>],
    /// Their places among the candidates.
    by_topic: Map<Topic<'a>, Vec<usize>>,
}

#[derive(PartialEq, Eq, Hash)]
struct Topic<'a> {
    product: Cow<'a, str>,
    vulnerability: String,
}

/// A distribution's package has a key of its own, and is also what a purl of it names.
fn topics(statement: &Statement) -> Vec<Topic<'_>> {
    let mut products = vec![statement.product.key()];
    if let Some(package) = statement.product.distro_package() {
        let purls = package.spellings();
        products.extend(
            purls
                .iter()
                .map(|purl| purl.key().as_str().to_owned().into()),
        );
    }

    let mut topics = Vec::new();
    for product in products {
        topics.extend(statement.vulnerability.iter().map(|name| Topic {
            product: product.clone(),
            vulnerability: name.to_ascii_uppercase(),
        }));
    }
    topics
}

impl<'c, 'a> Limits<'c, 'a> {
    fn new(candidates: &'c [Candidate<'a>]) -> Self {
        let mut by_topic: Map<Topic, Vec<usize>> = Map::default();

        for (place, Candidate { statement, .. }) in candidates.iter().enumerate() {
            if statement.status().is_cleared() && statement.claim.review_by.is_none() {
                continue;
            }
            for topic in topics(statement) {
                by_topic.entry(topic).or_default().push(place);
            }
        }
        Self {
            candidates,
            by_topic,
        }
    }

    fn fate_of(&self, place: usize) -> Fate {
        let statement = self.candidates[place].statement;
        let mut fate = Fate::Stands;
        if !statement.status().is_cleared() {
            return fate;
        }

        for topic in topics(statement) {
            let places = self.by_topic.get(&topic).into_iter().flatten();
            for &later in places.filter(|&&other| other > place) {
                fate = fate.max(self.candidates[later].effect_on(statement));
            }
        }
        fate
    }
}

impl Candidate<'_> {
    fn effect_on(&self, older_clearance: &Statement) -> Fate {
        if !self.statement.overlaps(older_clearance) {
            Fate::Stands
        } else if self.obstacle.is_some() {
            Fate::LimitIsLost
        } else if replaces(self.statement, older_clearance) {
            Fate::Replaced
        } else if self.statement.status().is_cleared() {
            Fate::Stands
        } else {
            Fate::PartlyReopened
        }
    }
}

/// Like [`Statement::covers`], but where the older one names CVEs, its other aliases do not count.
fn replaces(later: &Statement, older: &Statement) -> bool {
    let names = older.vulnerability.iter();
    let cves: Vec<String> = names.filter(|name| id::is_cve(name)).cloned().collect();
    if cves.is_empty() {
        return later.covers(older);
    }

    later.covers(&Statement {
        vulnerability: cves.into(),
        ..older.clone()
    })
}
