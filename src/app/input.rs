//! What is to be audited: files, folders, purls, standard input and Zoi's installed packages.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use etcetera::BaseStrategy;

use crate::engine::{Warning, WarningCode};
use crate::error::{Context, Error, ErrorKind, Result, error, fail};
use crate::format::{self, JsonKind};
use crate::fs;
use crate::model::{Component, InputFormat, Inventory, Purl, ROOT, Role};
use crate::parse::json::Json;
use crate::parse::{Limits, text};

const LOCKFILES: [&str; 7] = [
    "Cargo.lock",
    "go.mod",
    "package-lock.json",
    "npm-shrinkwrap.json",
    "uv.lock",
    "poetry.lock",
    "zoi.lock",
];

/// Lockfiles that we know of and cannot read yet.
const UNREAD: [&str; 19] = [
    "yarn.lock",
    "pnpm-lock.yaml",
    "bun.lock",
    "bun.lockb",
    "deno.lock",
    "Gemfile.lock",
    "composer.lock",
    "Pipfile.lock",
    "pdm.lock",
    "pylock.toml",
    "pom.xml",
    "gradle.lockfile",
    "packages.lock.json",
    "pubspec.lock",
    "mix.lock",
    "Package.resolved",
    "Podfile.lock",
    "conan.lock",
    "renv.lock",
];

fn not_read_yet(path: &Path) -> Option<Error> {
    let folder = fs::folder_of(path).display();
    let hint = format!(
        "make an SBOM with `syft dir:{folder} -o cyclonedx-json=sbom.json` or `trivy fs --format cyclonedx -o sbom.json {folder}`, and audit that"
    );
    let words: Vec<&str> = file_name(path).split('.').collect();
    if words.iter().any(|word| matches!(*word, "cdx" | "spdx"))
        && matches!(
            words.last(),
            Some(&("gz" | "zst" | "xz" | "bz2" | "yaml" | "yml" | "rdf"))
        )
    {
        return Some(
            error!("Vexary cannot read an SBOM that is compressed, or in YAML or RDF")
                .in_file(path.display())
                .hint("unpack it, or convert it to JSON"),
        );
    }
    UNREAD.contains(&file_name(path)).then(|| {
        error!("Vexary cannot read this kind of lockfile yet")
            .in_file(path.display())
            .hint(hint)
    })
}

fn file_name(path: &Path) -> &str {
    path.file_name()
        .and_then(|name| name.to_str())
        .unwrap_or_default()
}

enum Content {
    /// Read only when its turn comes, so that a thousand inputs need not be in memory at once.
    File(PathBuf),
    Bytes(Vec<u8>),
    Ready(Box<Inventory>),
}

pub(crate) struct Input {
    pub name: String,
    /// Which argument it came from.
    pub argument: usize,
    content: Content,
}

impl Input {
    /// The file's bytes, if the input is a file.
    pub fn bytes(&self, limits: &Limits) -> Result<Option<Cow<'_, [u8]>>> {
        Ok(match &self.content {
            Content::File(path) => Some(fs::read(path, limits.document())?.into()),
            Content::Bytes(bytes) => Some(bytes.as_slice().into()),
            Content::Ready(_) => None,
        })
    }

    pub fn read(&self, limits: &Limits, product: Option<&Purl>) -> Result<Cow<'_, Inventory>> {
        let mut inventory = match &self.content {
            Content::Ready(inventory) => Cow::Borrowed(&**inventory),
            Content::Bytes(bytes) => {
                Cow::Owned(crate::input::read_input(&self.name, bytes).in_file(&self.name)?)
            }
            Content::File(path) => Cow::Owned(read_file(path, limits)?),
        };
        product
            .iter()
            .for_each(|product| inventory.to_mut().name_root(product));
        Ok(inventory)
    }
}

fn read_file(path: &Path, limits: &Limits) -> Result<Inventory> {
    let read = crate::input::read_input(file_name(path), &fs::read(path, limits.document())?);
    let mut inventory = read
        .map_err(|error| not_read_yet(path).unwrap_or(error))
        .in_file(path.display())?;
    match inventory.format {
        InputFormat::Requirements => follow_includes(&mut inventory, path, limits),
        InputFormat::PoetryLock => link_project(
            &mut inventory,
            &path.with_file_name("pyproject.toml"),
            limits,
        ),
        _ => {}
    }
    Ok(inventory)
}

fn link_project(inventory: &mut Inventory, project: &Path, limits: &Limits) {
    if !project.is_file() {
        return;
    }
    let link = |bytes: Vec<u8>| {
        text::parse_with(&bytes, |text| {
            format::link_direct_dependencies(inventory, text)
        })
    };
    if let Err(error) = fs::read(project, limits.yaml())
        .and_then(link)
        .in_file(project.display())
    {
        inventory
            .edges
            .extend((1..inventory.components.len()).map(|node| (ROOT, node)));
        inventory.left_out = Some(format!(
            "any package may be a direct dependency, for {}",
            error.headline()
        ));
    }
}

/// pip's `-r` lines. A file that cannot be read stays listed as unchecked, and none of its text is shown.
fn follow_includes(inventory: &mut Inventory, path: &Path, limits: &Limits) {
    let mut pending: Vec<(usize, PathBuf)> = format::requirements_includes(inventory)
        .into_iter()
        .map(|(node, name)| (node, fs::folder_of(path).join(name)))
        .collect();
    let mut seen: Vec<PathBuf> = std::fs::canonicalize(path).into_iter().collect();
    while let Some((node, file)) = pending.pop() {
        let Some(real) = std::fs::canonicalize(&file).ok().filter(|real| {
            real.is_file()
                && real
                    .extension()
                    .is_some_and(|ending| ending == "txt" || ending == "in")
        }) else {
            continue;
        };
        if !seen.contains(&real) {
            let included = fs::read(&real, limits.document())
                .and_then(|bytes| crate::input::read_input("requirements.txt", &bytes));
            let Some(included) = included
                .ok()
                .filter(|included| included.format == InputFormat::Requirements)
            else {
                continue;
            };
            let (offset, line) = (
                inventory.components.len() - 1,
                inventory.components[node].line,
            );
            pending.extend(
                format::requirements_includes(&included)
                    .into_iter()
                    .map(|(inner, name)| (offset + inner, fs::folder_of(&file).join(name))),
            );
            for component in included.components.into_iter().skip(1) {
                inventory.add_under(node, Component { line, ..component });
            }
            seen.push(real);
        }
        inventory.components[node] = Component {
            role: Role::Container,
            ..Component::default()
        };
    }
}

#[derive(Default)]
pub(crate) struct Inputs {
    pub list: Vec<Input>,
    pub warnings: Vec<Warning>,
    arguments: usize,
}

impl Inputs {
    fn push(&mut self, name: String, content: Content) {
        self.list.push(Input {
            name,
            argument: self.arguments,
            content,
        });
    }

    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.list.iter().filter_map(|input| {
            if let Content::File(path) = &input.content {
                Some(&**path)
            } else {
                None
            }
        })
    }

    /// The bytes can never make anything else be read: no file, no URL.
    pub fn add_bytes(&mut self, name: &str, bytes: Vec<u8>) {
        self.arguments += 1;
        self.push(name.to_owned(), Content::Bytes(bytes));
    }

    pub fn add_purls(&mut self, purls: impl IntoIterator<Item = Purl>) {
        let mut inventory = Inventory::new(InputFormat::Purls);
        inventory
            .components
            .extend(purls.into_iter().map(Component::from_purl));
        self.arguments += 1;
        self.push("purls".to_owned(), Content::Ready(Box::new(inventory)));
    }

    pub fn add_path(&mut self, path: &Path, limits: &Limits) -> Result<()> {
        self.arguments += 1;
        let metadata = std::fs::metadata(path).in_file(path.display())?;
        if metadata.is_dir() {
            return self.add_folder(path, limits);
        }
        // A pipe can be read only once.
        let content = if metadata.is_file() {
            Content::File(path.to_owned())
        } else {
            Content::Bytes(fs::read(path, limits.document())?)
        };
        self.push(path.display().to_string(), content);
        Ok(())
    }

    fn add_folder(&mut self, folder: &Path, limits: &Limits) -> Result<()> {
        let (before, mut unread) = (self.list.len(), Vec::new());
        let mut walk = ignore::WalkBuilder::new(folder);
        // Only the project's own `.gitignore` files count, so that every machine audits the same files.
        walk.require_git(false)
            .parents(false)
            .ignore(false)
            .git_global(false)
            .git_exclude(false)
            .hidden(false)
            .sort_by_file_name(Ord::cmp);
        walk.filter_entry(|entry| {
            entry.depth() == 0
                || ![".git", ".hg", ".svn", ".venv", "node_modules"]
                    .iter()
                    .any(|name| entry.file_name() == *name)
        });
        for entry in walk.build() {
            let path = entry
                .map_err(|fault| error!("cannot read the folder: {fault}"))?
                .into_path();
            let shown = path.strip_prefix(".").unwrap_or(&path).to_owned();
            if path.is_file() && is_known(&path, limits) {
                self.push(shown.display().to_string(), Content::File(shown));
            } else {
                unread.extend(not_read_yet(&shown));
            }
        }
        if self.list.len() == before {
            let nothing = error!("there is no SBOM, lockfile or scanner report in this folder")
                .in_file(folder.display())
                .hint("name a file, or see `vexary audit --help`");
            return Err(unread.into_iter().next().unwrap_or(nothing));
        }
        self.warnings.extend(
            unread
                .iter()
                .map(|error| Warning::new(WarningCode::UnreadFile, error.to_string())),
        );
        Ok(())
    }

    /// The current version of each package in Zoi's user, system and project stores.
    pub fn add_installed_zoi_packages(&mut self, limits: &Limits) -> Result<()> {
        let platform = etcetera::base_strategy::choose_native_strategy().ok();
        let data = std::env::var_os("XDG_DATA_HOME")
            .map(PathBuf::from)
            .filter(|path| path.is_absolute())
            .or(platform.as_ref().map(BaseStrategy::data_dir));
        let system = if cfg!(windows) {
            "C:\\ProgramData\\zoi"
        } else if cfg!(target_os = "macos") {
            "/Library/Application Support/zoi"
        } else {
            "/var/lib/zoi"
        };
        let homes = [
            data.map(|data| data.join("zoi")),
            platform.map(|platform| platform.home_dir().join(".zoi")),
            Some(system.into()),
            Some(".zoi".into()),
        ];
        let mut stores: Vec<PathBuf> = homes
            .into_iter()
            .flatten()
            .filter_map(|home| std::fs::canonicalize(home.join("pkgs/store")).ok())
            .collect();
        stores.sort();
        stores.dedup();
        if stores.is_empty() {
            fail!("no Zoi store (pkgs/store) was found in the user, system or project folder");
        }
        let mut manifests = Vec::new();
        for store in &stores {
            for package in std::fs::read_dir(store)
                .in_file(store.display())?
                .flatten()
                .map(|entry| entry.path())
                .filter(|path| path.is_dir())
                .collect::<std::collections::BTreeSet<_>>()
            {
                // Older versions are kept for rollback, and are not what runs.
                let current = Some(package.join("latest"))
                    .filter(|latest| latest.is_dir())
                    .unwrap_or(package);
                let is_version_folder = |folder: &Path| {
                    folder.parent() == Some(&current) && !current.ends_with("latest")
                };
                for file in fs::walk(&current, &is_version_folder)?
                    .iter()
                    .filter(|file| file_name(file).starts_with("manifest"))
                {
                    let is_current_form = file.extension().is_some_and(|ending| {
                        ending == "json"
                            || (ending == "yaml" && !file.with_extension("json").exists())
                    });
                    if is_current_form {
                        manifests
                            .push((file.display().to_string(), fs::read(file, limits.yaml())?));
                    }
                }
            }
        }
        self.arguments += 1;
        self.push(
            "zoi-installed".to_owned(),
            Content::Ready(Box::new(format::installed_zoi_packages(&manifests)?)),
        );
        Ok(())
    }
}

/// An earlier `--format cyclonedx`, which lists what the project once had.
fn is_our_report(text: &str) -> bool {
    let sole_tool = |bom: serde_json::Value| {
        bom.pointer("/metadata/tools/components")
            .and_then(|tools| tools.as_array())
            .is_some_and(|tools| matches!(&tools[..], [tool] if tool["name"] == "vexary"))
    };
    text.contains("\"vexary\"")
        && Json::new(text)
            .and_then(|json| json.parse())
            .is_ok_and(sole_tool)
}

/// Whether a file in a folder is one to audit. One that is named as such counts even if it is broken, so that it fails aloud.
fn is_known(path: &Path, limits: &Limits) -> bool {
    let name = file_name(path).to_ascii_lowercase();
    let in_requirements = file_name(fs::folder_of(path)) == "requirements";
    if LOCKFILES.contains(&file_name(path))
        || (name.ends_with(".txt") && (name.contains("requirements") || in_requirements))
    {
        return true;
    }
    let Some(ending) = ["json", "jsonl", "xml", "spdx", "cdx"]
        .into_iter()
        .find(|ending| name.rsplit('.').next() == Some(ending))
    else {
        return false;
    };
    let is_named_as_sbom = name
        .split(['.', '-', '_'])
        .any(|word| matches!(word, "sbom" | "bom" | "cdx" | "spdx" | "cyclonedx"));
    let Ok(bytes) = fs::read(path, limits.document()) else {
        return is_named_as_sbom;
    };
    let Ok(text) = text::decode(&bytes) else {
        return is_named_as_sbom;
    };
    let has_sbom_mark = [
        "bomFormat",
        "\"ArtifactName\"",
        "\"VulnerabilityID\"",
        "\"matchDetails\"",
        "spdxVersion",
        "SPDXVersion",
        "cyclonedx.org/schema/bom",
    ]
    .iter()
    .any(|mark| text.contains(mark));
    let kind = Json::new(&text)
        .ok()
        .filter(|_| ending.starts_with("json"))
        .map(|json| (JsonKind::of(&json), json.has("components")));
    match (kind, crate::input::read_input(&name, &bytes)) {
        // A CycloneDX file with analyses and no components is VEX.
        (Some((JsonKind::CycloneDx, false)), Ok(_)) => !text.contains("\"analysis\""),
        (Some((JsonKind::CycloneDx, true)), Ok(_)) => !is_our_report(&text),
        // `matches` and `results` are common keys in files of all kinds.
        (Some((JsonKind::Grype | JsonKind::OsvScanner | JsonKind::Trivy, _)), read) => {
            read.map_or(has_sbom_mark, |inventory| {
                inventory
                    .components
                    .iter()
                    .any(|component| component.role == Role::Package)
            })
        }
        (_, Ok(_)) => true,
        (_, Err(error)) => {
            !error.is(ErrorKind::Unrecognised) && (has_sbom_mark || is_named_as_sbom)
        }
    }
}
