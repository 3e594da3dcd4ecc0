//! The problems of VEX statements that show only beside other statements, whatever their format.

use std::borrow::Cow;
use std::collections::BTreeMap;

use jiff::civil::Date;
use jiff::tz::Offset;

use super::lint::Lint;
use super::rules::vex::VexFormat;
use crate::collections::Set;
use crate::model::problem::{Code, Level};
use crate::model::{Statement, id};
use crate::parse::time::{self, Period};
use crate::parse::tree::Node;

/// How many days before its review date a statement is warned of.
const REVIEW_NOTICE_DAYS: u64 = 14;

/// A problem with a statement, not yet tied to a place in its file.
pub(super) struct Conflict<'a> {
    pub statement: &'a Statement,
    level: Level,
    code: Code,
    message: String,
    help: &'static str,
}

/// What the statements that may conflict have in common.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Topic<'a> {
    /// The product at any version.
    product: Cow<'a, str>,
    vulnerability: &'a str,
}

pub(super) fn find(statements: &[Statement]) -> Vec<Conflict<'_>> {
    let mut by_topic: BTreeMap<Topic, Vec<&Statement>> = BTreeMap::new();
    for statement in statements {
        by_topic
            .entry(Topic::of(statement))
            .or_default()
            .push(statement);
    }

    let calendar = Calendar::now();
    let mut conflicts = Vec::new();
    let mut warned_products = Set::default();
    for (topic, group) in &by_topic {
        conflicts.extend(contradictions(group, topic.vulnerability));
        conflicts.extend(reviews_due(group, topic.vulnerability, &calendar));

        // A generated document repeats a product for every vulnerability, so once is enough.
        if let Some(statement) = versionless_among_versioned(group)
            && warned_products.insert(&topic.product)
        {
            conflicts.push(Conflict::versionless(statement, topic.vulnerability));
        }
    }
    conflicts
}

/// Reports conflicts whose statements are all in the document at `root`.
pub(super) fn report(lint: &mut Lint, root: &Node, format: VexFormat, conflicts: &[Conflict]) {
    for conflict in conflicts {
        let span = format.status_span(root, conflict.statement);
        lint.report(
            conflict.level,
            conflict.code,
            span,
            &conflict.message,
            conflict.help,
        );
    }
}

impl<'a> Topic<'a> {
    /// A vulnerability goes by its CVE where it has one, so that its aliases meet.
    fn of(statement: &'a Statement) -> Self {
        let cve = statement.vulnerability.iter().find(|name| id::is_cve(name));
        Self {
            product: statement.product.key(),
            vulnerability: cve.map_or(statement.name(), String::as_str),
        }
    }
}

/// One conflict for each statement that contradicts an earlier one of its group.
fn contradictions<'a>(group: &[&'a Statement], vulnerability: &str) -> Vec<Conflict<'a>> {
    // Most groups agree throughout, and need not be compared pair by pair.
    if group
        .iter()
        .all(|statement| statement.status() == group[0].status())
    {
        return Vec::new();
    }

    let mut conflicts = Vec::new();
    for (index, statement) in group.iter().enumerate() {
        let earlier = &group[..index];
        if let Some(other) = earlier.iter().find(|other| contradict(other, statement)) {
            conflicts.push(Conflict::contradiction(statement, other, vulnerability));
        }
    }
    conflicts
}

/// Whether two statements surely give one thing two statuses, with no later one to decide.
fn contradict(a: &Statement, b: &Statement) -> bool {
    a.timestamp == b.timestamp
        && a.status() != b.status()
        && a.overlaps(b)
        && a.product.surely_overlaps(&b.product)
        && subcomponents_surely_overlap(a, b)
}

fn subcomponents_surely_overlap(a: &Statement, b: &Statement) -> bool {
    match (&a.subcomponent, &b.subcomponent) {
        (Some(a), Some(b)) => a.surely_overlaps(b),
        // A statement with no subcomponent is about all of them.
        _ => true,
    }
}

/// The days, in UTC, that review dates are held against.
struct Calendar {
    today: Date,
    /// The last review date that is near.
    horizon: Date,
}

impl Calendar {
    fn now() -> Self {
        let now = time::now();
        let horizon = Period::days(REVIEW_NOTICE_DAYS).after(now);
        Self {
            today: Offset::UTC.to_datetime(now).date(),
            horizon: Offset::UTC.to_datetime(horizon).date(),
        }
    }
}

/// The statements whose review date is near or past, unless they have been decided again.
fn reviews_due<'a>(
    group: &[&'a Statement],
    vulnerability: &str,
    calendar: &Calendar,
) -> Vec<Conflict<'a>> {
    let mut conflicts = Vec::new();
    for &statement in group {
        if let Some(date) = statement.claim.review_by
            && date <= calendar.horizon
            && !group.iter().any(|other| restates(other, statement))
        {
            let consequence = if date < calendar.today {
                format!("was to be reviewed by {date}, and no longer counts")
            } else {
                format!("is to be reviewed by {date}, and will not count after that day")
            };
            conflicts.push(Conflict {
                statement,
                level: Level::Warning,
                code: Code::ReviewDue,
                message: format!("this statement on {vulnerability} {consequence}"),
                help: "decide it again with `vexary triage` or `vexary vex add`",
            });
        }
    }
    conflicts
}

/// Both are about one vulnerability, though they may list other aliases of it.
fn restates(later: &Statement, earlier: &Statement) -> bool {
    (later.timestamp, later.position) > (earlier.timestamp, earlier.position)
        && later.covers(&Statement {
            vulnerability: later.vulnerability.clone(),
            ..earlier.clone()
        })
}

/// The first statement whose product has no version, if others of its group do have one.
fn versionless_among_versioned<'a>(group: &[&'a Statement]) -> Option<&'a Statement> {
    let versionless = group
        .iter()
        .find(|statement| statement.product.is_versionless())?;
    let has_versioned = group
        .iter()
        .any(|statement| !statement.product.is_versionless());
    has_versioned.then_some(*versionless)
}

impl<'a> Conflict<'a> {
    fn contradiction(statement: &'a Statement, other: &Statement, vulnerability: &str) -> Self {
        let other_place = if other.document == statement.document {
            "another statement".to_owned()
        } else {
            format!("a statement in {}", other.document.name)
        };
        let message = format!(
            "this says {} of {vulnerability} in {}, and {other_place} says {} at the same instant",
            statement.status(),
            statement.product,
            other.status()
        );

        // `fixed` and `not_affected` come to the same verdict.
        let both_clear = statement.status().is_cleared() && other.status().is_cleared();
        // Distributions list one package under two statuses, and their rules say which counts.
        let is_vendors_habit = statement.product.distro_package().is_some();
        Self {
            statement,
            level: if both_clear || is_vendors_habit {
                Level::Warning
            } else {
                Level::Error
            },
            code: Code::Contradiction,
            message,
            help: "give the one that holds a later timestamp, or remove the other",
        }
    }

    fn versionless(statement: &'a Statement, vulnerability: &str) -> Self {
        Self {
            statement,
            level: Level::Warning,
            code: Code::VersionlessProduct,
            message: format!(
                "{} has no version, so it speaks for every release, \
                 beside statements on {vulnerability} for single versions",
                statement.product
            ),
            help: "add the version, unless all past and future releases are meant",
        }
    }
}
