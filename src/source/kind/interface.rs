//! The interface between `detect` and a kind of source.

use std::path::Path;

use jiff::Timestamp;
use url::Url;

use super::collection::Collection;
use super::link::Link;
use crate::error::{Error, Result};
use crate::format::JsonKind;
use crate::parse::json::Json;
use crate::source::job::{Job, Update};
use crate::source::place::Place;
use crate::source::transport::archive::Content;
use crate::source::transport::urls::Route;
use crate::store::Builder;

/// A kind of source. It implements the methods by which it can be recognised, often only one.
pub(crate) trait Kind {
    /// Recognises a source by its location and settings, or by a well-known file below it.
    fn claim_place(&self, _job: &Job, _place: &Place) -> Result<Recognition> {
        Ok(Recognition::NotMine)
    }

    /// Recognises a source whose location is a JSON file.
    fn claim_json(&self, _job: &Job, _file: &JsonFile) -> Result<Option<JsonContent>> {
        Ok(None)
    }

    /// Recognises a source by the files of a folder or archive, or by a lone compressed file.
    fn layout(&self, _collection: &Collection) -> Option<Box<dyn Layout>> {
        None
    }
}

/// How an update goes on.
pub(crate) enum Step {
    /// The data is indexed, or has not changed.
    Done(Box<Update>),
    /// The data is at another location.
    Follow(Link),
}

impl Step {
    pub fn done(update: Update) -> Self {
        Self::Done(Box::new(update))
    }
}

/// A kind's answer to a location.
pub(crate) enum Recognition {
    Mine(Step),
    NotMine,
    /// The site lacks the kind's well-known file. The error is reported if nothing else is there.
    NotFound(Error),
}

/// A JSON file that has been fetched.
pub(crate) struct JsonFile<'a> {
    pub kind: JsonKind,
    pub json: &'a Json<'a>,
    pub size: u64,
    /// What messages call it.
    pub name: &'a str,
    pub origin: JsonOrigin<'a>,
    /// How it was reached, if it was downloaded.
    pub route: Option<&'a Route>,
}

#[derive(Clone, Copy)]
pub(crate) enum JsonOrigin<'a> {
    Local(&'a Path),
    /// The URL beside which the files that were published with it are found.
    Web(&'a Url),
}

/// What a kind has found in a JSON file that it claims.
pub(crate) enum JsonContent {
    /// The file holds all of the data, so it need not be downloaded again until it changes.
    Data(Box<Update>),
    /// The file leads to the data, and is downloaded at every update.
    Pointer(Step),
}

/// One kind's reading of a folder or archive. It is shown each file, and the layout that then fits
/// best is asked to index them.
pub(crate) trait Layout {
    fn observe(&mut self, _collection: &Collection, _path: &str, _content: Content) -> Result<()> {
        Ok(())
    }

    /// How well the files that it has seen so far fit the kind.
    fn fit(&self) -> Fit;

    /// Gives the time at which the publisher last changed the data, if the files tell.
    fn index(
        &self,
        job: &Job,
        collection: &Collection,
        builder: &Builder,
    ) -> Result<Option<Timestamp>>;
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fit {
    /// No further file needs to be looked at.
    Certain,
    /// The files are of this kind unless another kind is certain, or is possible and listed first.
    Possible,
    No,
}
