//! Gathers what matters from the YAML of a `pnpm-lock.yaml`, in one pass.

use super::package::Package;
use crate::error::{Result, error};
use crate::input::common::edges::Scope;
use crate::input::common::yaml_walk::walk;

const SBOM_HINT: &str = "make an SBOM of the project, and audit that";

#[derive(Default)]
pub(super) struct Lockfile<'a> {
    version: &'a str,
    /// The folders of the workspace's members.
    pub importers: Vec<&'a str>,
    pub packages: Vec<Package<'a>>,
    /// Each is a package with one choice of peers, of which only the id is known.
    pub snapshots: Vec<Package<'a>>,
    pub dependencies: Vec<Dependency<'a>>,
}

pub(super) struct Dependency<'a> {
    pub dependent: Dependent<'a>,
    pub name: &'a str,
    pub reference: &'a str,
    pub scope: Scope,
}

#[derive(Clone, Copy)]
pub(super) enum Dependent<'a> {
    /// The member in this folder.
    Importer(&'a str),
    /// The package of this id.
    Package(&'a str),
}

impl<'a> Lockfile<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let mut lockfile = Self::default();
        walk(text, |path, value| lockfile.visit(path, value))?;

        match lockfile.version.split('.').next().unwrap_or_default() {
            "5" | "6" | "7" | "9" => Ok(lockfile),
            "" => Err(error!("it has no `lockfileVersion`").hint("write the lockfile again")),
            other => Err(error!("lockfile version {other} is not read").hint(SBOM_HINT)),
        }
    }

    fn visit(&mut self, path: &[&'a str], value: &'a str) {
        match *path {
            ["lockfileVersion"] => self.version = value,
            ["importers", folder] => self.importers.push(folder),
            ["packages", id] => self.packages.push(Package::new(id)),
            ["snapshots", id] => self.snapshots.push(Package::new(id)),
            ["importers", folder, ref rest @ ..] => {
                self.add_dependency(Dependent::Importer(folder), rest, value);
            }
            ["snapshots", id, ref rest @ ..] => {
                self.add_dependency(Dependent::Package(id), rest, value);
            }
            ["packages", id, ref rest @ ..] => {
                self.add_dependency(Dependent::Package(id), rest, value);
                if let Some(package) = self.packages.last_mut() {
                    package.set_field(rest, value);
                }
            }
            // Before version 9, a project with no workspace has its dependencies at the top.
            _ => self.add_dependency(Dependent::Importer("."), path, value),
        }
    }

    fn add_dependency(&mut self, dependent: Dependent<'a>, path: &[&'a str], reference: &'a str) {
        let ([list, name] | [list, name, "version"]) = *path else {
            return;
        };
        let scope = match list {
            "devDependencies" => Scope::Development,
            "dependencies" | "optionalDependencies" => Scope::Runtime,
            "configDependencies" | "packageManagerDependencies" => Scope::Runtime,
            _ => return,
        };

        if !reference.is_empty() {
            self.dependencies.push(Dependency {
                dependent,
                name,
                reference,
                scope,
            });
        }
    }
}
