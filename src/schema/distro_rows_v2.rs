//! A distribution's statements as the store files them for an audit: by package, across documents.
//!
//! One package of one release has statuses in up to thousands of documents, and one document has
//! statuses on up to thousands of packages. So what a document's statements share is written once,
//! as its *head*, and each package has a list of short *rows* that point into heads. A list is a
//! [`Package`] followed by [`Group`]s. All of it is postcard.

use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::statement_v2::{Claim, Document};
use crate::collections::Map;
use crate::ecosystem::Target;
use crate::error::Result;
use crate::model::{self, DistroPackage, Identity, PackageKind, Selector, Statement};

/// The package of a statement that a row can say all of.
pub(crate) fn package_of(statement: &Statement) -> Option<&DistroPackage> {
    let Selector {
        identity: Identity::Distro(package),
        versions: None,
        copy_ref: None,
        repeats_subcomponent: false,
    } = &*statement.product
    else {
        return None;
    };
    statement.subcomponent.is_none().then_some(package)
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Head {
    document: Document,
    vulnerabilities: Vec<Arc<[String]>>,
    topics: Vec<Topic>,
}

/// All of a statement but its document and its product.
#[derive(Serialize, Deserialize)]
struct Topic {
    vulnerability: usize,
    claim: Claim,
    /// Seconds and nanoseconds since the Unix epoch.
    time: Option<(i64, i32)>,
    position: u32,
}

impl Head {
    /// Takes statements of one document, and gives the number of each one's topic too.
    pub fn new(document: &model::Document, statements: &[&Statement]) -> Result<(Self, Vec<u32>)> {
        let mut head = Self {
            document: document.clone().into(),
            vulnerabilities: Vec::new(),
            topics: Vec::new(),
        };

        let mut known = Map::default();
        let mut numbers = Vec::with_capacity(statements.len());
        for statement in statements {
            let topic = (
                &statement.vulnerability,
                &statement.claim,
                statement.timestamp,
                statement.position,
            );
            let next = head.topics.len() as u32;
            let number = *known.entry(topic).or_insert(next);
            if number == next {
                head.add_topic(statement)?;
            }
            numbers.push(number);
        }
        Ok((head, numbers))
    }

    fn add_topic(&mut self, statement: &Statement) -> Result<()> {
        // A document has each vulnerability's statements together.
        if self.vulnerabilities.last() != Some(&statement.vulnerability) {
            self.vulnerabilities.push(statement.vulnerability.clone());
        }

        let time = statement.timestamp;
        self.topics.push(Topic {
            vulnerability: self.vulnerabilities.len() - 1,
            claim: model::Claim::clone(&statement.claim).try_into()?,
            time: time.map(|time| (time.as_second(), time.subsec_nanosecond())),
            position: statement.position,
        });
        Ok(())
    }
}

/// A head in the model's types, which the statements that are made from it share.
pub(crate) struct SharedHead {
    pub document: Arc<model::Document>,
    topics: Vec<SharedTopic>,
}

struct SharedTopic {
    vulnerability: Arc<[String]>,
    claim: Arc<model::Claim>,
    timestamp: Option<Timestamp>,
    position: u32,
}

impl SharedHead {
    /// `None` if a topic points outside the head, or has an impossible time.
    pub fn new(head: Head) -> Option<Self> {
        let mut topics = Vec::with_capacity(head.topics.len());
        for topic in head.topics {
            let timestamp = topic
                .time
                .map(|(seconds, nanoseconds)| Timestamp::new(seconds, nanoseconds));
            topics.push(SharedTopic {
                vulnerability: head.vulnerabilities.get(topic.vulnerability)?.clone(),
                claim: Arc::new(topic.claim.into()),
                timestamp: timestamp.transpose().ok()?,
                position: topic.position,
            });
        }

        Some(Self {
            document: Arc::new(head.document.into()),
            topics,
        })
    }

    pub fn statement(&self, topic: u32, product: Arc<Selector>) -> Option<Statement> {
        let topic = self.topics.get(topic as usize)?;
        Some(Statement {
            vulnerability: topic.vulnerability.clone(),
            product,
            subcomponent: None,
            claim: topic.claim.clone(),
            timestamp: topic.timestamp,
            document: self.document.clone(),
            position: topic.position,
        })
    }
}

/// What all rows of a list are about.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Package<'a> {
    distribution: &'a str,
    release: &'a str,
    name: &'a str,
}

impl<'a> Package<'a> {
    pub fn of(package: &'a DistroPackage) -> Self {
        Self {
            distribution: &package.distribution,
            release: &package.target.release,
            name: &package.name,
        }
    }

    pub fn with(self, build: &Build) -> DistroPackage {
        let architectures = build.architectures.iter().copied();
        DistroPackage {
            distribution: self.distribution.to_owned(),
            target: Target {
                release: self.release.to_owned(),
                stream: build.stream.map(str::to_owned),
            },
            name: self.name.to_owned(),
            kind: if build.is_source {
                PackageKind::Source
            } else {
                PackageKind::Binary
            },
            module: build.module.map(str::to_owned),
            version: build.version.map(str::to_owned),
            architectures: architectures.map(str::to_owned).collect(),
        }
    }
}

/// One document's rows.
#[derive(Serialize, Deserialize)]
pub(crate) struct Group<'a> {
    #[serde(borrow)]
    pub rows: Vec<Row<'a>>,
    /// The place of its head among all heads. It comes last, since it is the last to be known.
    pub head: u32,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Row<'a> {
    pub topic: u32,
    #[serde(borrow)]
    pub build: Build<'a>,
}

/// Which builds of the package a row is about.
#[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Build<'a> {
    is_source: bool,
    stream: Option<&'a str>,
    module: Option<&'a str>,
    version: Option<&'a str>,
    #[serde(borrow)]
    architectures: Vec<&'a str>,
}

impl<'a> Build<'a> {
    pub fn of(package: &'a DistroPackage) -> Self {
        Self {
            is_source: package.kind == PackageKind::Source,
            stream: package.target.stream.as_deref(),
            module: package.module.as_deref(),
            version: package.version.as_deref(),
            architectures: package.architectures.iter().map(String::as_str).collect(),
        }
    }
}
