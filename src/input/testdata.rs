//! One test for each format, which compares what is read from every file in the format's
//! `testdata/` with a snapshot in its `snapshots/`.
//!
//! `INSTA_UPDATE=always cargo test --lib input::testdata` writes the snapshots.

#[cfg(test)]
mod tests {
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

    /// A `testdata/` folder. Paths are relative to it, so no snapshot names the checkout's place.
    struct Testdata(PathBuf);

    impl FileSystem for Testdata {
        fn read(&self, path: &Path, limit: Limit) -> Result<Vec<u8>> {
            fs::read(&self.0.join(path), limit)
        }

        fn is_file(&self, path: &Path) -> bool {
            self.0.join(path).is_file()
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
            let read = read_file(path, &testdata, &limits);
            has_example |= matches!(&read, Ok(inventory) if inventory.format == format);

            let found = is_input(path, &testdata, &limits);
            let content = read.map_or_else(|error| format!("error: {error}"), describe);
            let snapshot = format!("audited in a folder: {found}\n{content}");
            insta::assert_snapshot!(name.replace('/', "__"), snapshot);
        }
        assert!(has_example, "no file in testdata/ is read as {format}");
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
        format!(
            "{kind} {} {:?} at {:?}: {}, {:?}, fixed in {:?}",
            advisory.id,
            advisory.aliases,
            finding.place,
            advisory.severity,
            advisory.summary,
            finding.fixed_in,
        )
    }
}
