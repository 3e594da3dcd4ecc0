//! Pipenv's `Pipfile.lock`, which lists packages by category: `default`, `develop`, and any that
//! the project adds. It has no edges, and the `Pipfile` beside it tells which packages are direct.

use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, IgnoredAny, MapAccess, Visitor};

use crate::collections::Set;
use crate::error::{Result, fail};
use crate::input::common::distinct::Distinct;
use crate::input::common::edges::hang_from_root;
use crate::input::common::json_entries::Entries;
use crate::input::common::lines::LineIndex;
use crate::input::common::manifest::{complete_root, read_manifest};
use crate::input::common::origin::Origin;
use crate::input::common::python::PackageIndex;
use crate::input::file::{InputFile, Syntax};
use crate::input::neighbours::Neighbours;
use crate::input::reader::Reader;
use crate::model::{Component, InputFormat, Inventory, ROOT, Role};
use crate::parse::{self, Str};

/// The tables of a `Pipfile` that are not categories of packages.
const SETTINGS: [&str; 4] = ["source", "requires", "scripts", "pipenv"];

pub(crate) struct PipfileLock;

impl Reader for PipfileLock {
    fn syntaxes(&self) -> &'static [Syntax] {
        &[Syntax::Json]
    }

    fn file_names(&self) -> &'static [&'static str] {
        &["Pipfile.lock"]
    }

    fn has_signature(&self, file: &InputFile) -> bool {
        file.has_key("_meta") && file.has_key("default") && file.has_key("develop")
    }

    fn read(&self, file: &InputFile) -> Result<Inventory> {
        let Lockfile(categories) = file.json()?.parse()?;
        if !file.has_key("_meta") && !file.has_key("default") {
            fail!("it has no `_meta` and no `default`");
        }

        let lines = LineIndex::new(file.text);
        let mut inventory = Inventory::new(InputFormat::PipfileLock);
        inventory.incomplete.push(ROOT);

        let mut distinct = Distinct::default();
        for category in &categories {
            for (name, package) in category.packages.iter() {
                let mut component = package.to_component(name);
                component.is_dev = &*category.name == "develop";
                component.line = lines.line_of(name);
                distinct.add(&mut inventory, component);
            }
        }
        Ok(inventory)
    }

    fn read_neighbours(&self, inventory: &mut Inventory, neighbours: &Neighbours) {
        let pipfile = read_manifest(inventory, neighbours, "Pipfile", parse::toml::<toml::Table>);
        let Some(pipfile) = pipfile else { return };

        let index = PackageIndex::new(inventory);
        let mut direct = Set::default();
        for (category, table) in &pipfile {
            if let Some(packages) = table.as_table()
                && !SETTINGS.contains(&category.as_str())
            {
                direct.extend(packages.keys().flat_map(|name| index.named(name)));
            }
        }

        complete_root(inventory);
        hang_from_root(inventory, &direct);
    }
}

/// Every top-level key but `_meta` is a category.
struct Lockfile<'a>(Vec<Category<'a>>);

struct Category<'a> {
    name: Str<'a>,
    packages: Entries<'a, Package>,
}

impl<'de> Deserialize<'de> for Lockfile<'de> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_map(CategoriesVisitor).map(Self)
    }
}

struct CategoriesVisitor;

impl<'de> Visitor<'de> for CategoriesVisitor {
    type Value = Vec<Category<'de>>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an object of categories")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Self::Value, A::Error> {
        let mut categories = Vec::new();
        while let Some(name) = object.next_key::<Str>()? {
            if &*name == "_meta" {
                object.next_value::<IgnoredAny>()?;
            } else {
                let packages = object.next_value()?;
                categories.push(Category { name, packages });
            }
        }
        Ok(categories)
    }
}

#[derive(Deserialize)]
struct Package {
    /// As in `==1.0.0`.
    version: Option<String>,
    #[serde(alias = "hg", alias = "svn", alias = "bzr")]
    git: Option<String>,
    path: Option<String>,
    /// An archive or a folder, as a path or a URL.
    file: Option<String>,
}

impl Package {
    fn to_component(&self, name: &str) -> Component {
        let version = self.version.as_deref().filter(|version| *version != "*");
        let version = version.map(|version| version.trim_start_matches('='));
        let mut component = Component::package("pypi", name, version);

        let origin = match (&self.git, self.path.as_deref().or(self.file.as_deref())) {
            (Some(repository), _) => Origin::Git(repository),
            (_, Some("." | "./")) => {
                component.role = Role::Member;
                return component;
            }
            (_, Some(url)) if url.starts_with("http") => Origin::Elsewhere(url),
            (_, Some(path)) => Origin::Path(path),
            (None, None) => Origin::Registry,
        };
        origin.mark(component)
    }
}
