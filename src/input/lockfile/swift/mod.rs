//! Swift's `Package.resolved`, versions 1 to 3. It has no edges.
//!
//! A package is named by its git repository, so one that is pinned to a release can be checked.

use serde::Deserialize;

use crate::error::{Result, fail};
use crate::input::common::distinct::Distinct;
use crate::input::common::lines::LineIndex;
use crate::input::common::origin::Origin;
use crate::input::file::{InputFile, Syntax};
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, ROOT};
use crate::parse::Str;

pub(crate) struct PackageResolved;

impl Reader for PackageResolved {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Json]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["Package.resolved"]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        (file.has_key("pins") && file.text.contains("\"identity\""))
            || (file.has_key("object") && file.text.contains("\"repositoryURL\""))
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let document: Document = file.json()?.parse()?;
        let Some(pins) = document.object.map_or(document.pins, |object| object.pins) else {
            fail!("it has no `pins`");
        };

        let lines = LineIndex::new(file.text);
        let mut inventory = Inventory::new(InputFormat::PackageResolved);
        inventory.incomplete.push(ROOT);

        let mut distinct = Distinct::default();
        for pin in &pins {
            distinct.add(&mut inventory, pin.to_component(&lines));
        }
        Ok(inventory)
    }
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
struct Document<'a> {
    pins: Option<Vec<Pin<'a>>>,
    /// Version 1 keeps its pins in here.
    object: Option<Box<Document<'a>>>,
}

/// The aliases are version 1's names.
#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
struct Pin<'a> {
    #[serde(default, alias = "package")]
    identity: Str<'a>,
    #[serde(default)]
    kind: Str<'a>,
    #[serde(alias = "repositoryURL")]
    location: Str<'a>,
    state: State<'a>,
}

#[derive(Deserialize)]
struct State<'a> {
    /// A pin to a branch or a commit has none.
    #[serde(borrow)]
    version: Option<Str<'a>>,
}

impl Pin<'_> {
    fn to_component(&self, lines: &LineIndex) -> Component {
        let location = &*self.location;
        let version = self.state.version.as_deref();
        let is_local = &*self.kind == "localSourceControl"
            || location.starts_with(['/', '.'])
            || location.starts_with("file:");

        let (name, origin) = match version {
            _ if is_local => (self.identity.to_string(), Origin::Path(location)),
            _ if &*self.kind == "registry" => {
                (self.identity.to_string(), Origin::Elsewhere("a registry"))
            }
            None => (repository(location), Origin::Git(location)),
            Some(_) => (repository(location), Origin::Registry),
        };

        let mut component = Component::package("swift", &name, version);
        component.line = lines.line_of(location).or(lines.line_of(&self.identity));
        origin.mark(component)
    }
}

/// The host and path of a repository, however its address is written.
fn repository(address: &str) -> String {
    let (authority, path) = match address.split_once("://") {
        Some((_, url)) => url.split_once('/').unwrap_or((url, "")),
        None => address.split_once([':', '/']).unwrap_or((address, "")),
    };

    let host_and_port = authority.rsplit('@').next().unwrap_or(authority);
    let host = host_and_port.split(':').next().unwrap_or(host_and_port);
    let path = path.trim_matches('/').trim_end_matches(".git");
    format!("{}/{path}", host.trim_start_matches("www."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_address_of_a_repository_gives_one_name() {
        for address in [
            "https://example.com/Acme/Lib.git",
            "https://me:token@www.example.com/Acme/Lib/",
            "ssh://git@example.com:22/Acme/Lib.git",
            "git@example.com:Acme/Lib.git",
        ] {
            assert_eq!(repository(address), "example.com/Acme/Lib");
        }
    }
}
