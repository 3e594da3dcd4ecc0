//! What a `*.pkg.lua` says of its package.

use std::collections::BTreeMap;

use mlua::{Table, Value};

use super::Files;
use super::sandbox::{self, Declared};
use crate::error::Error;
use crate::format::zoi::{BuildDependencies, Dependencies, PackageEntry, SubPackages};
use crate::parse::{Integer, List};

#[derive(Debug)]
pub(crate) enum DefinitionFault {
    /// Its version can only be learnt over the network.
    NeedsNetwork,
    Broken(Error),
}

pub(super) fn evaluate(files: &Files, path: &str) -> Result<PackageEntry, DefinitionFault> {
    let entry = sandbox::run(files, path, to_entry)?;
    match entry.version.as_deref() {
        Some(version) if version.starts_with("http://") || version.starts_with("https://") => {
            Err(DefinitionFault::NeedsNetwork)
        }
        _ => Ok(entry),
    }
}

/// Fields are read raw, so that none of the definition's code runs while they are.
fn text(table: &Table, key: &str) -> mlua::Result<Option<String>> {
    table
        .raw_get(key)
        .map_err(|_| mlua::Error::runtime(format!("`{key}` is not a string")))
}

fn texts(table: &Table, key: &str) -> mlua::Result<Option<Vec<String>>> {
    let list: Option<Table> = table
        .raw_get(key)
        .map_err(|_| mlua::Error::runtime(format!("`{key}` is not a list")))?;
    list.map(|list| items(&list)).transpose()
}

/// A list may repeat one long string a million times at no cost to the interpreter, so its size is bounded here.
fn items(list: &Table) -> mlua::Result<Vec<String>> {
    const MOST_BYTES: usize = 256 << 10;
    let mut size = 0;
    let bounded = |item: mlua::Result<String>| {
        size += item.as_ref().map_or(0, |item| item.len() + 1);
        if size > MOST_BYTES {
            Err(mlua::Error::runtime("a list is too long"))
        } else {
            item
        }
    };
    list.sequence_values().map(bounded).collect()
}

/// At most a handful, for the same reason.
fn tables(list: Option<Table>) -> mlua::Result<Vec<Table>> {
    list.map_or(Ok(Vec::new()), |list| {
        list.sequence_values().take(64).collect()
    })
}

fn to_entry(
    Declared {
        metadata,
        dependencies,
    }: &Declared,
) -> mlua::Result<PackageEntry> {
    if text(metadata, "name")?.is_none() {
        return Err(mlua::Error::runtime(
            "it does not call metadata() with a `name`",
        ));
    }
    let channels: BTreeMap<String, String> = match metadata.raw_get::<Option<Table>>("versions")? {
        Some(channels) => channels.pairs().take(64).collect::<mlua::Result<_>>()?,
        None => BTreeMap::new(),
    };
    let version = text(metadata, "version")?
        .or_else(|| channels.get("stable").or(channels.values().next()).cloned());
    let by_use = || -> mlua::Result<Dependencies> {
        Ok(Dependencies::ByUse {
            runtime: group(dependencies.raw_get("runtime")?)?,
            build: build(dependencies.raw_get("build")?)?,
            test: group(dependencies.raw_get("test")?)?,
        })
    };
    Ok(PackageEntry {
        version: Some(
            version.ok_or_else(|| mlua::Error::runtime("its metadata has no `version`"))?,
        ),
        epoch: metadata
            .raw_get::<Option<u32>>("epoch")?
            .map(|epoch| Integer(epoch.into())),
        revision: text(metadata, "revision")?,
        declared_name: text(metadata, "name")?,
        description: text(metadata, "description")?,
        scope: text(metadata, "scope")?,
        scopes: texts(metadata, "scopes")?,
        sub_packages: texts(metadata, "sub_packages")?.map(SubPackages::Names),
        main_sub_packages: List(texts(metadata, "main_subs")?.unwrap_or_default()),
        dependencies: dependencies
            .pairs::<Value, Value>()
            .next()
            .map(|_| by_use())
            .transpose()?,
        ..PackageEntry::default()
    })
}

/// A plain list, or `required`, `optional` and `options`, in the order that Zoi lists them.
fn group(group: Option<Table>) -> mlua::Result<Vec<String>> {
    let Some(group) = group else {
        return Ok(Vec::new());
    };
    let mut all = items(&group)?;
    for key in ["required", "optional"] {
        all.extend(texts(&group, key)?.unwrap_or_default());
    }
    for option in tables(group.raw_get("options")?)? {
        all.extend(texts(&option, "depends")?.unwrap_or_default());
    }
    Ok(all)
}

fn build(build: Option<Table>) -> mlua::Result<Vec<BuildDependencies>> {
    let Some(build) = build else {
        return Ok(Vec::new());
    };
    let entry = |build_type: String, packages| BuildDependencies {
        build_type,
        packages,
    };
    if let Some(types) = build.raw_get::<Option<Table>>("types")? {
        let types: BTreeMap<String, Table> = types.pairs().take(64).collect::<mlua::Result<_>>()?;
        return types
            .into_iter()
            .map(|(name, packages)| Ok(entry(name, group(Some(packages))?)))
            .collect();
    }
    if build.raw_get::<Value>(1)?.is_table() {
        let listed = |one: Table| {
            Ok(entry(
                text(&one, "type")?.unwrap_or_default(),
                texts(&one, "packages")?.unwrap_or_default(),
            ))
        };
        return tables(Some(build))?.into_iter().map(listed).collect();
    }
    Ok(vec![entry("source".to_owned(), group(Some(build))?)])
}
