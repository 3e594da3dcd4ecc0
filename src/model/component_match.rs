//! Whether a component is the one that a statement names.

use super::bom::BomId;
use super::component::Component;
use super::cpe::Cpe;
use super::graph::Graph;
use super::image_match::{self, image_matches};
use super::inventory::{NodeId, ROOT};
use super::os_match::{self, os_package_matches};
use super::os_package::OsPackage;
use super::purl::Purl;
use super::purl_match::{Mismatch, purl_matches};
use super::selector::{Identity, Selector};
use super::vers::Vers;
use crate::parse::text::percent_decode;

impl Selector {
    pub fn matches(&self, graph: &Graph, node: NodeId) -> Result<(), Mismatch> {
        let component = graph.component(node);

        match &self.identity {
            Identity::Purl(stated) => self.match_purl(stated, graph, node)?,
            Identity::Reference { id, bom } => match_reference(id, bom.as_ref(), graph, node)?,
            Identity::Hash(digest) if component.hashes.contains(digest) => {}
            Identity::Hash(_) => return Err(Mismatch::Package),
            Identity::Cpe { has_purl: true, .. } if component.purl.is_some() => {
                return Err(Mismatch::Package);
            }
            Identity::Cpe { cpe, .. } => component.match_cpe(cpe)?,
            Identity::Distro(stated) => {
                stated.may_be(&OsPackage::of(component).ok_or(Mismatch::Package)?)?
            }
        }

        if !self.has_range() {
            return Ok(());
        }
        match component.full_version() {
            Some(version) if self.ranges_contain(component.scheme(), &version) => Ok(()),
            _ => Err(Mismatch::Version),
        }
    }

    fn match_purl(&self, stated: &Purl, graph: &Graph, node: NodeId) -> Result<(), Mismatch> {
        graph.component(node).match_purl(stated)?;

        if let Some(meant) = self
            .copy_ref
            .as_deref()
            .and_then(|id| graph.by_reference(id))
            && meant != node
            && graph.component(meant).match_purl(stated).is_ok()
        {
            return Err(Mismatch::OtherCopy);
        }
        Ok(())
    }

    /// The bom-ref of the copy that it means, if the input does not show which of its own that is.
    pub fn unidentified_copy(&self, graph: &Graph) -> Option<&str> {
        let bom_ref = self.copy_ref.as_deref()?;
        let is_identified = graph
            .by_reference(bom_ref)
            .is_some_and(|node| self.matches(graph, node).is_ok());
        (!is_identified).then_some(bom_ref)
    }

    /// Whether a range holds the component's version, but by a bound that leaves out its build.
    pub fn leaves_out_build(&self, component: &Component) -> bool {
        for range in self.ranges() {
            if let Ok(range) = Vers::parse(range, component.scheme())
                && let Some(version) = component.full_version()
                && range.leaves_out_build(&version)
            {
                return true;
            }
        }
        false
    }
}

fn match_reference(
    id: &str,
    bom: Option<&BomId>,
    graph: &Graph,
    node: NodeId,
) -> Result<(), Mismatch> {
    let meant = if id.is_empty() {
        Some(ROOT)
    } else {
        graph
            .by_reference(id)
            .or_else(|| graph.by_reference(&percent_decode(id)))
    };

    if meant != Some(node) {
        Err(Mismatch::Package)
    } else if bom.is_some() && bom != graph.bom() {
        Err(Mismatch::Bom)
    } else {
        Ok(())
    }
}

impl Component {
    /// The purls that a statement on it may be filed under, beside its own.
    pub fn other_spellings(&self) -> Vec<Purl> {
        match OsPackage::of(self) {
            Some(package) => os_match::spellings(&package),
            None => image_match::spellings(self),
        }
    }

    /// The purls agree as they are written or, for an OS package or an image, in what they mean.
    fn match_purl(&self, stated: &Purl) -> Result<(), Mismatch> {
        let Some(actual) = self.versioned_purl() else {
            return Err(Mismatch::Package);
        };
        let Err(as_written) = purl_matches(stated, &actual) else {
            return Ok(());
        };

        if let Some(path) = self.path_as_named().filter(|path| path == stated.path()) {
            return purl_matches(stated, &actual.with_path(&path));
        }

        let by_meaning = match OsPackage::of(self) {
            Some(package) => Some(os_package_matches(stated, &package, &actual)),
            None => image_matches(stated, self),
        };
        match by_meaning {
            Some(Ok(())) => Ok(()),
            // The meaning gives the better reason only where the names as written do not explain it.
            Some(Err(reason)) if as_written == Mismatch::Package || self.is_os_package() => {
                Err(if reason == Mismatch::Package {
                    as_written
                } else {
                    reason
                })
            }
            _ => Err(as_written),
        }
    }

    fn match_cpe(&self, stated: &Cpe) -> Result<(), Mismatch> {
        let mut namesakes = self
            .parsed_cpes()
            .filter(|own| own.key() == stated.key())
            .peekable();

        if namesakes.peek().is_none() {
            Err(Mismatch::Package)
        } else if namesakes.any(|own| stated.includes(&own)) {
            Ok(())
        } else {
            Err(Mismatch::Version)
        }
    }

    pub fn parsed_cpes(&self) -> impl Iterator<Item = Cpe> {
        self.cpes.iter().filter_map(|text| Cpe::parse(text))
    }
}
