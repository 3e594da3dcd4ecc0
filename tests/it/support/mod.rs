//! Runs the real binary in a home of its own.

pub mod server;

use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;

/// A temporary folder that is both the working directory and, below it, `VEXARY_HOME`.
pub struct Home(tempfile::TempDir);

impl Home {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.0.path().join(relative)
    }

    pub fn write(&self, relative: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(relative);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, content).unwrap();
        path
    }

    pub fn read(&self, relative: &str) -> String {
        std::fs::read_to_string(self.path(relative))
            .unwrap_or_else(|error| panic!("{relative}: {error}"))
    }

    pub fn json(&self, relative: &str) -> Value {
        serde_json::from_str(&self.read(relative)).unwrap()
    }

    /// Copies a folder in, with its files writable.
    pub fn copy(&self, from: impl AsRef<Path>, to: &str) {
        for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
            let target = format!("{to}/{}", entry.file_name().to_str().unwrap());
            if entry.path().is_dir() {
                self.copy(entry.path(), &target);
            } else {
                self.write(&target, std::fs::read(entry.path()).unwrap());
            }
        }
    }

    /// The config is `.home/config.toml`, and the cache `.home/cache`.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_vexary"));
        command
            .args(arguments)
            .current_dir(self.0.path())
            .stdin(Stdio::null());
        for name in [
            "HTTPS_PROXY",
            "HTTP_PROXY",
            "ALL_PROXY",
            "NO_PROXY",
            "SOURCE_DATE_EPOCH",
            "CLICOLOR_FORCE",
        ] {
            command.env_remove(name).env_remove(name.to_lowercase());
        }
        command
            .env("VEXARY_HOME", self.path(".home"))
            .env("VEXARY_NO_DEFAULT_SOURCES", "1");
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        Run::of(&mut self.command(arguments))
    }
}

pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(
            self.status, status,
            "stdout:\n{}\nstderr:\n{}",
            self.stdout, self.stderr
        );
        self
    }

    /// On either stream, in any letter case.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        let all = format!("{}{}", self.stdout, self.stderr);
        assert!(
            all.to_lowercase().contains(&text.to_lowercase()),
            "{text:?} is not in:\n{all}"
        );
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}:\n{}{}", self.stdout, self.stderr))
    }

    /// A JSON report's findings as `purl id status`, sorted.
    #[track_caller]
    pub fn findings(&self) -> Vec<String> {
        let report = self.json();
        let all = report["inputs"]
            .as_array()
            .unwrap()
            .iter()
            .flat_map(|input| input["findings"].as_array().unwrap());
        let line = |finding: &Value| {
            ["purl", "id", "status"]
                .map(|key| finding[key].as_str().unwrap())
                .join(" ")
        };
        let mut lines: Vec<String> = all.map(line).collect();
        lines.sort();
        lines
    }
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let [stdout, stderr] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert!(!stderr.contains("panicked"), "{stderr}");
        Self {
            status: output.status.code().unwrap_or(-1),
            stdout,
            stderr,
        }
    }
}

/// A path in this checkout.
pub fn project(relative: &str) -> String {
    format!("{}/{relative}", env!("CARGO_MANIFEST_DIR"))
}

/// A path in the corpus of real public files. Tests that use it are `#[ignore]`d and have `corpus` in their name.
pub fn corpus(relative: &str) -> String {
    let root = std::env::var("VEXARY_CORPUS").expect("VEXARY_CORPUS names the corpus");
    format!(
        "{}/{relative}",
        std::fs::canonicalize(root).unwrap().display()
    )
}

/// Checks a value against one of the corpus's schemas.
#[track_caller]
pub fn assert_passes_schema(schema_file: &str, value: &Value) {
    struct Beside;
    impl jsonschema::Retrieve for Beside {
        fn retrieve(
            &self,
            uri: &jsonschema::Uri<String>,
        ) -> Result<Value, Box<dyn std::error::Error + Send + Sync>> {
            let file = corpus(&format!(
                "schemas/{}",
                uri.as_str().rsplit('/').next().unwrap()
            ));
            Ok(serde_json::from_slice(&std::fs::read(file)?)?)
        }
    }
    let schema =
        serde_json::from_slice(&std::fs::read(corpus(&format!("schemas/{schema_file}"))).unwrap())
            .unwrap();
    let validator = jsonschema::options()
        .with_retriever(Beside)
        .build(&schema)
        .unwrap();
    let errors: Vec<String> = validator
        .iter_errors(value)
        .map(|error| format!("{}: {error}", error.instance_path()))
        .collect();
    assert!(errors.is_empty(), "{schema_file}:\n{}", errors.join("\n"));
}
