//! One test for each format, which compares what is read from every file in the format's
//! `testdata/` with a snapshot in its `snapshots/`.
//!
//! `INSTA_UPDATE=always cargo test --lib input::testdata` writes the snapshots.

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;
    use std::path::{Path, PathBuf};

    use crate::error::Result;
    use crate::fs;
    use crate::input::{FileSystem, is_input, read_file};
    use crate::model::{Component, InputFormat, Inventory, ReportedFinding, Role};
    use crate::parse::{Limit, Limits};

    macro_rules! input_formats {
        ($($group:ident {
            $($(#[$doc:meta])* $name:ident = $word:literal $(in $folder:ident)?,)*
        })*) => {
            $($($(
                #[test]
                fn $folder() {
                    assert_snapshots(InputFormat::$name, stringify!($group), stringify!($folder));
                }
            )?)*)*
        };
    }

    include!("formats.rs");

    /// These only complete the lockfile beside them, and have no snapshot of their own.
    const MANIFESTS: [&str; 7] = [
        "Cargo.toml",
        "Gemfile",
        "Pipfile",
        "composer.json",
        "mix.exs",
        "package.json",
        "pyproject.toml",
    ];

    /// A `testdata/` folder. Paths are relative to it, so no snapshot names the checkout's place.
    struct Testdata(PathBuf);

    impl FileSystem for Testdata {
        fn read(&self, path: &Path, limit: Limit) -> Result<Vec<u8>> {
            fs::read(&self.0.join(path), limit)
        }

        fn is_file(&self, path: &Path) -> bool {
            self.0.join(path).is_file()
        }

        fn subfolders(&self, path: &Path) -> Vec<String> {
            fs::subfolders(&self.0.join(path))
        }

        fn canonical(&self, path: &Path) -> Option<PathBuf> {
            self.0.join(path).canonicalize().ok()
        }
    }

    fn assert_snapshots(format: InputFormat, group: &str, folder: &str) {
        let folder = PathBuf::from_iter([env!("CARGO_MANIFEST_DIR"), "src/input", group, folder]);
        let testdata = Testdata(folder.join("testdata"));
        let limits = Limits::default();

        let mut settings = insta::Settings::clone_current();
        settings.set_snapshot_path(folder.join("snapshots"));
        settings.set_prepend_module_to_snapshot(false);
        settings.set_omit_expression(true);
        let _settings = settings.bind_to_scope();

        let mut has_example = false;
        for file in fs::walk(&testdata.0, &|_| true).unwrap() {
            let name = fs::relative(&testdata.0, &file);
            let path = Path::new(&name);
            if MANIFESTS.iter().any(|manifest| path.ends_with(manifest)) {
                continue;
            }
            let read = read_file(path, &testdata, &limits);
            has_example |= matches!(&read, Ok(inventory) if inventory.format == format);

            let found = is_input(path, &testdata, &limits);
            let content = read.map_or_else(|error| format!("error: {error}"), describe);
            let snapshot = format!("audited in a folder: {found}\n{content}");
            insta::assert_snapshot!(name.replace('/', "__"), snapshot);
        }
        assert!(has_example, "no file in testdata/ is read as {format}");
    }

    /// Folders of the corpus whose files have no marks, so that their lists have none either. Here
    /// the marks come from the graph, and only the packages are compared.
    const MARKED_BY_GRAPH: [&str; 3] = ["yarn", "bun", "pnpm9"];

    /// Folders of the corpus that hold no lockfile.
    const SBOMS: [&str; 3] = ["spdx", "syft", "github"];

    #[test]
    #[ignore = "reads the corpus"]
    fn each_lockfile_of_the_corpus_gives_its_list() {
        let corpus = std::env::var("VEXARY_CORPUS").expect("VEXARY_CORPUS names the corpus");
        let mut compared = 0;

        for entry in std::fs::read_dir(Path::new(&corpus).join("inventories")).unwrap() {
            let folder = entry.unwrap().path();
            let name = folder.file_name().unwrap().to_str().unwrap();
            let is_one_of = |kinds: [&str; 3]| kinds.iter().any(|kind| name.starts_with(kind));
            if !folder.is_dir() || is_one_of(SBOMS) {
                continue;
            }

            let mut found = packages_in(&Testdata(folder.clone()));
            if is_one_of(MARKED_BY_GRAPH) {
                found = found.into_keys().map(|purl| (purl, false)).collect();
            }

            let list = std::fs::read_to_string(folder.join("packages.txt")).unwrap();
            let mut expected = BTreeMap::new();
            for line in list.lines() {
                let purl = line.trim_end_matches("\tdev");
                expected.insert(purl.to_owned(), purl != line);
            }
            assert_eq!(found, expected, "{name}");
            compared += 1;
        }
        assert!(compared > 0, "the corpus has no lockfiles");
    }

    /// The registry's packages in a folder's lockfile, each with whether it is for development.
    fn packages_in(folder: &Testdata) -> BTreeMap<String, bool> {
        let limits = Limits::default();
        let mut files = fs::walk(&folder.0, &|_| true).unwrap();
        files.retain(|path| is_input(path, folder, &limits));
        assert_eq!(files.len(), 1, "{}", folder.0.display());

        let mut packages = BTreeMap::new();
        for component in read_file(&files[0], folder, &limits).unwrap().components {
            if component.role == Role::Package {
                let earlier = packages.insert(component.label(), component.is_dev);
                assert_eq!(earlier, None, "{} is listed twice", component.label());
            }
        }
        packages
    }

    fn describe(inventory: Inventory) -> String {
        let mut lines = vec![format!("format: {}", inventory.format)];
        if let Some(bom) = &inventory.bom {
            lines.push(format!("bom: {}", bom.link("")));
        }
        if inventory.enveloped {
            lines.push("in an attestation".to_owned());
        }
        if let Some(left_out) = &inventory.left_out {
            lines.push(format!("left out: {left_out}"));
        }
        if !inventory.incomplete.is_empty() {
            lines.push(format!("incomplete: {:?}", inventory.incomplete));
        }
        lines.push(String::new());

        for (node, component) in inventory.components.iter().enumerate() {
            lines.push(format!("{node}. {}", component.label()));

            let mut details = vec![describe_component(component)];
            for &(_, to) in inventory.edges.iter().filter(|(from, _)| *from == node) {
                details.push(format!("-> {to}. {}", inventory.components[to].label()));
            }
            let findings = inventory.reported.iter();
            let own_findings = findings.filter(|finding| finding.component == node);
            details.extend(own_findings.map(describe_finding));

            lines.extend(details.iter().map(|detail| format!("     {detail}")));
        }
        lines.join("\n")
    }

    fn describe_component(component: &Component) -> String {
        let role = match &component.role {
            Role::Unmatchable(code, message) => format!("Unmatchable ({code}: {message})"),
            role => format!("{role:?}"),
        };
        let mut details = vec![role];

        details.extend(component.is_dev.then(|| "dev".to_owned()));
        details.extend(component.line.map(|line| format!("line {line}")));
        details.extend(component.reference.iter().map(|id| format!("ref {id}")));
        details.extend(component.system.iter().map(|system| format!("on {system}")));
        details.extend(component.hashes.iter().map(|hash| format!("hash {hash}")));
        if let Some(source) = &component.source_package {
            let version = source.version.as_deref().unwrap_or("(no version)");
            details.push(format!("built from {} {version}", source.name));
        }
        details.join(", ")
    }

    fn describe_finding(finding: &ReportedFinding) -> String {
        let advisory = &finding.advisory;
        let kind = if finding.notice { "notice" } else { "finding" };
        let place = finding.place;
        format!(
            "{kind} {} {:?} at {}.{}.{}: {}, {:?}, fixed in {:?}",
            advisory.id,
            advisory.aliases,
            place.section,
            place.list,
            place.entry,
            advisory.severity,
            advisory.summary,
            finding.fixed_in,
        )
    }
}
