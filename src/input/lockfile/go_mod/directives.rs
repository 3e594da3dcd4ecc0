//! The syntax of `go.mod`: one directive to a line, or a block of them in parentheses.

use crate::collections::{Map, Set};
use crate::error::{Error, Position, Result, error};

/// The directives that bear on what a module is built from.
#[derive(Default)]
pub(super) struct Directives<'a> {
    pub module: Option<Module<'a>>,
    pub go: Option<GoVersion<'a>>,
    pub toolchain: Option<GoVersion<'a>>,
    pub required: Vec<Module<'a>>,
    /// The lines that end in `// indirect`.
    pub indirect_lines: Set<usize>,
    /// The key is the path that is replaced, with its version unless every version is.
    replacements: Map<(&'a str, Option<&'a str>), Module<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct Module<'a> {
    pub path: &'a str,
    /// The main module has none, and neither has a replacement that is a folder.
    pub version: Option<&'a str>,
    pub line: usize,
}

#[derive(Clone, Copy)]
pub(super) struct GoVersion<'a> {
    pub version: &'a str,
    pub line: usize,
}

/// A `verb (` whose `)` has not come yet.
#[derive(Clone, Copy)]
struct Block<'a> {
    verb: &'a str,
    line: usize,
}

impl<'a> Directives<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let mut directives = Self::default();
        let mut block: Option<Block> = None;

        for (line, written) in (1..).zip(text.lines()) {
            if is_marked_indirect(written) {
                directives.indirect_lines.insert(line);
            }

            match (block, &words(written)[..]) {
                (_, []) | (None, [_, "()"]) => {}
                (None, &[verb, "("]) => block = Some(Block { verb, line }),
                (None, [verb, arguments @ ..]) => directives.add(verb, arguments, line)?,
                (Some(_), [")"]) => block = None,
                (Some(open), arguments) => directives.add(open.verb, arguments, line)?,
            }
        }

        if let Some(Block { verb, line }) = block {
            return Err(error!("this `{verb} (` is never closed").at(Position::line(line)));
        }
        Ok(directives)
    }

    /// A replacement of the very version that is required wins over one of every version.
    pub fn replacement_of(&self, module: Module<'a>) -> Option<Module<'a>> {
        let of_version = self.replacements.get(&(module.path, module.version));
        of_version
            .or_else(|| self.replacements.get(&(module.path, None)))
            .copied()
    }

    fn add(&mut self, verb: &str, arguments: &[&'a str], line: usize) -> Result<()> {
        match (verb, arguments) {
            ("module", &[path]) => self.module = Some(Module::new(path, None, line)),
            ("go", &[version]) => self.go = Some(GoVersion { version, line }),
            ("toolchain", &[name]) => {
                self.toolchain = toolchain_version(name).map(|version| GoVersion { version, line });
            }
            ("require", &[path, version]) => {
                self.required.push(Module::new(path, Some(version), line));
            }
            ("require", _) => return Err(expected("require MODULE VERSION", line)),
            ("replace", _) => self.add_replacement(arguments, line)?,
            ("use", _) => {
                let error = error!("go.work is not read");
                return Err(error.hint("audit its folder, which finds each go.mod"));
            }
            _ if is_other_verb(verb) => {}
            _ => {
                let directives = "module, go, toolchain, require or replace, with its arguments";
                return Err(expected(directives, line));
            }
        }
        Ok(())
    }

    fn add_replacement(&mut self, arguments: &[&'a str], line: usize) -> Result<()> {
        let mut sides = arguments.split(|word| *word == "=>");
        let old = sides.next().and_then(|side| Module::from_words(side, line));
        let new = sides.next().and_then(|side| Module::from_words(side, line));

        let Some((old, new)) = old.zip(new) else {
            let form = "replace MODULE [VERSION] => REPLACEMENT [VERSION]";
            return Err(expected(form, line));
        };
        self.replacements.insert((old.path, old.version), new);
        Ok(())
    }
}

impl<'a> Module<'a> {
    fn new(path: &'a str, version: Option<&'a str>, line: usize) -> Self {
        Self {
            path,
            version,
            line,
        }
    }

    /// Reads `PATH [VERSION]`.
    fn from_words(words: &[&'a str], line: usize) -> Option<Self> {
        Some(Self::new(words.first()?, words.get(1).copied(), line))
    }
}

/// `go1.22.3-custom` gives `1.22.3`, and `default` gives nothing.
fn toolchain_version(name: &str) -> Option<&str> {
    name.strip_prefix("go")?.split('-').next()
}

/// `exclude`, `retract`, `tool` and whatever Go adds next bring in no module, and are passed over.
fn is_other_verb(verb: &str) -> bool {
    verb.bytes().all(|byte| byte.is_ascii_lowercase())
        && !matches!(verb, "module" | "go" | "toolchain")
}

fn expected(form: &str, line: usize) -> Error {
    error!("expected `{form}`").at(Position::line(line))
}

/// Whether a line is one that a `go.mod` has and other files hardly do.
pub(super) fn is_typical_line(line: &str) -> bool {
    match words(line)[..] {
        ["require" | "replace" | "module", "("] => true,
        // `module ==1.0` is a Python requirement.
        ["module", path] => !path.contains(['=', '<', '>']),
        ["require", _, version] => version.starts_with('v'),
        _ => false,
    }
}

/// A line's words, without its comment and their quotes. A final `(` is a word of its own.
fn words(line: &str) -> Vec<&str> {
    let code = line.split("//").next().unwrap_or_default().trim();
    let before_block = code.strip_suffix('(');

    let words = before_block.unwrap_or(code).split_whitespace();
    let mut words: Vec<&str> = words.map(|word| word.trim_matches(['"', '`'])).collect();
    if before_block.is_some() {
        words.push("(");
    }
    words
}

/// Go keeps any other comment after the mark, as in `// indirect; for tests`.
fn is_marked_indirect(line: &str) -> bool {
    let (_, comment) = line.split_once("//").unwrap_or_default();
    comment.split(';').next().map(str::trim) == Some("indirect")
}
