//! Turns the Lua tables that a definition declared into its entry in `packages.json`.
//!
//! The tables are untrusted. They are read raw, so that no metamethod of the definition runs. What
//! is copied out of them is bounded, because a table can repeat one long string a million times at
//! no cost against the sandbox's memory limit.

use std::collections::BTreeMap;

use mlua::{Error, FromLua, Result, Table, Value};

use super::sandbox::Declared;
use crate::format::zoi::packages::{BuildDependencies, Dependencies, PackageEntry, SubPackages};
use crate::parse::{Integer, List};

/// The most text in one list of strings.
const MAX_LIST_BYTES: usize = 256 << 10;

/// The most channels, options or build types that are read.
const MAX_TABLE_ITEMS: usize = 64;

pub(super) fn to_entry(declared: &Declared) -> Result<PackageEntry> {
    let metadata = &declared.metadata;

    let Some(name) = string_field(metadata, "name")? else {
        return Err(Error::runtime("it does not call metadata() with a `name`"));
    };
    let version = version(metadata)?;
    let epoch: Option<u32> = metadata.raw_get("epoch")?;

    Ok(PackageEntry {
        declared_name: Some(name),
        version: Some(version),
        epoch: epoch.map(|epoch| Integer(epoch.into())),
        revision: string_field(metadata, "revision")?,
        description: string_field(metadata, "description")?,
        scope: string_field(metadata, "scope")?,
        scopes: list_field(metadata, "scopes")?,
        sub_packages: list_field(metadata, "sub_packages")?.map(SubPackages::Names),
        main_sub_packages: List(list_field(metadata, "main_subs")?.unwrap_or_default()),
        dependencies: dependencies(&declared.dependencies)?,
        ..PackageEntry::default()
    })
}

/// `version`, or else the `stable` channel of `versions`, or else its first channel by name.
fn version(metadata: &Table) -> Result<String> {
    let channels: BTreeMap<String, String> = match metadata.raw_get("versions")? {
        Some(channels) => by_key(&channels)?,
        None => BTreeMap::new(),
    };
    let from_channel = channels.get("stable").or(channels.values().next());

    string_field(metadata, "version")?
        .or_else(|| from_channel.cloned())
        .ok_or_else(|| Error::runtime("its metadata has no `version`"))
}

/// `None` if the definition declared nothing.
fn dependencies(table: &Table) -> Result<Option<Dependencies>> {
    if table.pairs::<Value, Value>().next().is_none() {
        return Ok(None);
    }

    Ok(Some(Dependencies::ByUse {
        runtime: dependency_group(table.raw_get("runtime")?)?,
        build: build_dependencies(table.raw_get("build")?)?,
        test: dependency_group(table.raw_get("test")?)?,
    }))
}

/// A group is a plain list, or has `required`, `optional` and `options`. All of them are gathered,
/// in the order in which Zoi lists them.
fn dependency_group(group: Option<Table>) -> Result<Vec<String>> {
    let Some(group) = group else {
        return Ok(Vec::new());
    };

    let mut all = strings(&group)?;
    for key in ["required", "optional"] {
        all.extend(list_field(&group, key)?.unwrap_or_default());
    }
    if let Some(options) = group.raw_get("options")? {
        for option in tables(&options)? {
            all.extend(list_field(&option, "depends")?.unwrap_or_default());
        }
    }
    Ok(all)
}

/// Zoi takes three forms, which the comments below show.
fn build_dependencies(build: Option<Table>) -> Result<Vec<BuildDependencies>> {
    let Some(build) = build else {
        return Ok(Vec::new());
    };

    let mut all = Vec::new();
    if let Some(types) = build.raw_get("types")? {
        // build = { types = { source = GROUP, … } }
        for (build_type, group) in by_key::<Table>(&types)? {
            all.push(BuildDependencies {
                build_type,
                packages: dependency_group(Some(group))?,
            });
        }
    } else if build.raw_get::<Value>(1)?.is_table() {
        // build = { { type = "source", packages = { … } }, … }
        for item in tables(&build)? {
            all.push(BuildDependencies {
                build_type: string_field(&item, "type")?.unwrap_or_default(),
                packages: list_field(&item, "packages")?.unwrap_or_default(),
            });
        }
    } else {
        // build = GROUP
        all.push(BuildDependencies {
            build_type: "source".to_owned(),
            packages: dependency_group(Some(build))?,
        });
    }
    Ok(all)
}

fn string_field(table: &Table, key: &str) -> Result<Option<String>> {
    table
        .raw_get(key)
        .map_err(|_| Error::runtime(format!("`{key}` is not a string")))
}

fn list_field(table: &Table, key: &str) -> Result<Option<Vec<String>>> {
    let list: Option<Table> = table
        .raw_get(key)
        .map_err(|_| Error::runtime(format!("`{key}` is not a list")))?;
    list.as_ref().map(strings).transpose()
}

fn strings(list: &Table) -> Result<Vec<String>> {
    let mut strings = Vec::new();
    let mut bytes = 0;
    for item in list.sequence_values::<String>() {
        let item = item?;
        // The extra byte bounds a list of empty strings too.
        bytes += item.len() + 1;
        if bytes > MAX_LIST_BYTES {
            return Err(Error::runtime("a list is too long"));
        }
        strings.push(item);
    }
    Ok(strings)
}

fn tables(list: &Table) -> Result<Vec<Table>> {
    list.sequence_values().take(MAX_TABLE_ITEMS).collect()
}

fn by_key<T: FromLua>(table: &Table) -> Result<BTreeMap<String, T>> {
    table.pairs().take(MAX_TABLE_ITEMS).collect()
}

#[cfg(test)]
mod tests {
    use mlua::Lua;
    use serde_json::json;

    use super::*;

    fn entry(metadata: &str, dependencies: &str) -> Result<PackageEntry> {
        let lua = Lua::new();
        to_entry(&Declared {
            metadata: lua
                .load(format!("return {{ name = 'a', {metadata} }}"))
                .eval()?,
            dependencies: lua.load(format!("return {{ {dependencies} }}")).eval()?,
        })
    }

    #[test]
    fn the_three_forms_of_build_dependencies_give_the_same_entry() {
        for build in [
            "{ 'make' }",
            "{ types = { source = { required = { 'make' } } } }",
            "{ { type = 'source', packages = { 'make' } } }",
        ] {
            let entry = entry("version = '1'", &format!("build = {build}")).unwrap();
            assert_eq!(
                json!(entry.dependencies)["build"],
                json!([{ "type": "source", "packages": ["make"] }]),
                "{build}"
            );
        }
    }

    #[test]
    fn with_no_stable_channel_the_first_by_name_gives_the_version() {
        let entry = entry("versions = { nightly = '3', beta = '2' }", "").unwrap();
        assert_eq!(entry.version.as_deref(), Some("2"));
    }

    #[test]
    fn a_list_that_repeats_a_long_string_is_refused() {
        let metadata = "version = '1', scopes = table.create(1000, string.rep('x', 1000))";
        let error = entry(metadata, "").unwrap_err();
        assert!(error.to_string().contains("a list is too long"));
    }
}
