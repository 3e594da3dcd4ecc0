//! A ROLIE feed (RFC 8322, in the JSON form of CSAF's requirement 15), which lists documents.

use jiff::Timestamp;
use serde::Deserialize;

use crate::error::{Context, Result, fail};
use crate::parse::List;
use crate::parse::json::Json;
use crate::parse::time;

pub(crate) struct Feed {
    pub entries: Vec<FeedEntry>,
}

/// One document. Its URLs are as the feed writes them.
pub(crate) struct FeedEntry {
    pub url: String,
    pub updated: Timestamp,
    pub hash_url: Option<String>,
    pub signature_url: Option<String>,
}

#[derive(Deserialize)]
struct Root {
    feed: WrittenFeed,
}

#[derive(Deserialize)]
struct WrittenFeed {
    #[serde(default)]
    entry: List<WrittenEntry>,
}

#[derive(Deserialize)]
struct WrittenEntry {
    #[serde(default)]
    link: List<Link>,
    content: Option<Content>,
    updated: String,
}

#[derive(Deserialize)]
struct Link {
    rel: Option<String>,
    href: String,
}

#[derive(Deserialize)]
struct Content {
    src: Option<String>,
}

impl Feed {
    pub fn is(json: &Json) -> bool {
        json.parse::<Root>().is_ok()
    }

    pub fn read(json: &Json) -> Result<Self> {
        let root: Root = json.parse()?;

        let mut entries = Vec::new();
        for (number, entry) in (1..).zip(root.feed.entry.iter()) {
            entries.push(entry.read().during(format_args!("entry {number}"))?);
        }
        Ok(Self { entries })
    }
}

impl WrittenEntry {
    fn read(&self) -> Result<FeedEntry> {
        let source = self.content.as_ref().and_then(|it| it.src.clone());
        let Some(url) = source.or_else(|| self.link_to("self")) else {
            fail!("it has neither `content.src` nor a `self` link");
        };

        Ok(FeedEntry {
            url,
            updated: time::parse(&self.updated)?,
            hash_url: self.link_to("hash"),
            signature_url: self.link_to("signature"),
        })
    }

    fn link_to(&self, relation: &str) -> Option<String> {
        let mut links = self.link.iter();
        let link = links.find(|link| link.rel.as_deref() == Some(relation))?;
        Some(link.href.clone())
    }
}
