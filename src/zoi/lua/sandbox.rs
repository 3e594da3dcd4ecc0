//! Runs one package definition, which is untrusted code, in a Luau interpreter of its own.
//!
//! The definition gets no processes, no network, no files beyond its own folder, and bounded time
//! and memory. `sandbox.luau` sets up the globals that it sees. This file adds those that need
//! Rust, and enforces the limits.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

use mlua::chunk::ChunkMode;
use mlua::{Lua, LuaSerdeExt, Scope, Table, Value, VmState};

use crate::error::{Error, Position, Result, error};
use crate::fs;
use crate::parse::json::Json;
use crate::parse::{self, text, yaml};
use crate::zoi::fault::DefinitionFault;
use crate::zoi::files::Files;
use crate::zoi::paths::{file_name, parent};

const TIME_LIMIT: Duration = Duration::from_secs(2);
const MEMORY_LIMIT: usize = 64 << 20;
const MAX_INCLUDE_DEPTH: usize = 16;

/// A definition chooses the text of its own errors, so only this much of one is shown.
const MAX_MESSAGE_CHARS: usize = 300;

/// What the definition passed to `metadata()` and `dependencies()`.
pub(super) struct Declared {
    pub metadata: Table,
    pub dependencies: Table,
}

/// Runs the definition at `path`, and lets `read` copy out what it declared while the interpreter
/// is still alive.
pub(super) fn run<T>(
    files: &Files,
    path: &str,
    read: impl FnOnce(&Declared) -> mlua::Result<T>,
) -> Result<T, DefinitionFault> {
    let lua = Lua::new();
    let sandbox = Sandbox {
        files,
        folder: parent(path),
        halt: Halt::default(),
        include_depth: Cell::new(0),
    };

    let result = sandbox
        .execute(&lua, file_name(path))
        .and_then(|declared| read(&declared));

    match sandbox.halt.take_fault() {
        Some(fault) => Err(fault),
        None => result.map_err(|error| DefinitionFault::Broken(explain(&error, file_name(path)))),
    }
}

struct Sandbox<'a> {
    files: &'a Files,
    /// The package's folder, which is all that the definition may read.
    folder: &'a str,
    halt: Halt,
    include_depth: Cell<usize>,
}

impl Sandbox<'_> {
    fn execute(&self, lua: &Lua, file_name: &str) -> mlua::Result<Declared> {
        lua.scope(|scope| {
            let declared = self.run_prelude(lua, scope)?;
            self.add_file_functions(lua, scope)?;
            add_parsers(lua)?;
            self.start_limits(lua)?;

            self.include(lua, file_name)?;
            Ok(declared)
        })
    }

    /// Runs `sandbox.luau`, which returns the tables that the definition will fill.
    fn run_prelude<'scope>(
        &'scope self,
        lua: &Lua,
        scope: &'scope Scope<'scope, '_>,
    ) -> mlua::Result<Declared> {
        let stop =
            scope.create_function(|_, cause: String| self.halt.fail::<()>(Error::new(cause)))?;
        let needs_network =
            scope.create_function(|_, ()| self.halt.raise::<()>(DefinitionFault::NeedsNetwork))?;
        let check_limits = scope.create_function(|_, caught: Value| self.after_pcall(&caught))?;

        let (metadata, dependencies) = lua
            .load(include_str!("sandbox.luau"))
            .set_name("=sandbox")
            .call((stop, needs_network, check_limits))?;
        Ok(Declared {
            metadata,
            dependencies,
        })
    }

    /// Raises again whatever `pcall` must not catch. `caught` is its error message, if any.
    fn after_pcall(&self, caught: &Value) -> mlua::Result<()> {
        match caught.as_string() {
            Some(message) if *message == "not enough memory" => self.halt.fail(out_of_memory()),
            _ => self.halt.check(),
        }
    }

    fn add_file_functions<'scope>(
        &'scope self,
        lua: &Lua,
        scope: &'scope Scope<'scope, '_>,
    ) -> mlua::Result<()> {
        let include = scope.create_function(|lua, name: String| self.include(lua, &name))?;
        let import = scope.create_function(|lua, name: String| self.import(lua, &name))?;

        lua.globals().set("INCLUDE", include)?;
        lua.globals().set("IMPORT", import)
    }

    fn start_limits(&self, lua: &Lua) -> mlua::Result<()> {
        lua.set_memory_limit(MEMORY_LIMIT)?;

        let deadline = Instant::now() + TIME_LIMIT;
        let halt = self.halt.clone();
        lua.set_interrupt(move |_| {
            if Instant::now() > deadline {
                return halt.fail(out_of_time());
            }
            halt.check()?;
            Ok(VmState::Continue)
        });
        Ok(())
    }

    /// `INCLUDE(name)` runs a Lua file of the package.
    fn include(&self, lua: &Lua, name: &str) -> mlua::Result<()> {
        let depth = self.include_depth.get();
        if depth > MAX_INCLUDE_DEPTH {
            return self.halt.fail(error!(
                "its INCLUDEs nest more than {MAX_INCLUDE_DEPTH} deep"
            ));
        }
        let code = self.read_file(name)?;

        // Luau does not verify bytecode, so only source text is loaded.
        let chunk = lua
            .load(code)
            .set_name(format!("={name}"))
            .set_mode(ChunkMode::Text);
        self.include_depth.set(depth + 1);
        let result = chunk.exec();
        self.include_depth.set(depth);

        match result {
            Err(mlua::Error::MemoryError(_)) => self.halt.fail(out_of_memory()),
            other => other,
        }
    }

    /// `IMPORT(name)` gives a file of the package, parsed as its extension says.
    fn import(&self, lua: &Lua, name: &str) -> mlua::Result<Value> {
        let extension = name.rsplit('.').next().unwrap_or_default();
        parse_data(lua, extension, &self.read_file(name)?)
    }

    fn read_file(&self, name: &str) -> mlua::Result<String> {
        let path = format!("{}/{}", self.folder, name.trim_start_matches("./"));
        if !fs::stays_inside(name) || self.links_outside(&path) {
            return self.halt.fail(error!(
                "it reaches for `{name}`, outside the package's own folder"
            ));
        }

        self.files
            .read(&path)
            .and_then(|bytes| Ok(text::decode(&bytes)?.into_owned()))
            .map_err(|error| mlua::Error::runtime(error.headline()))
    }

    /// Whether a file that seems to be in the package's folder is a link to somewhere else.
    fn links_outside(&self, path: &str) -> bool {
        let Some(root) = self.files.root() else {
            return false;
        };
        if !self.files.has(path) {
            return false;
        }

        match (
            root.join(path).canonicalize(),
            root.join(self.folder).canonicalize(),
        ) {
            (Ok(file), Ok(folder)) => !file.starts_with(folder),
            _ => true,
        }
    }
}

/// The reason why a run must end. A definition can catch Lua errors, so the reason is kept here,
/// out of its reach, and is raised again at every chance.
#[derive(Clone, Default)]
struct Halt(Rc<RefCell<Option<DefinitionFault>>>);

impl Halt {
    /// Ends the run. The first reason given is the one that is reported.
    fn raise<T>(&self, fault: DefinitionFault) -> mlua::Result<T> {
        self.0.borrow_mut().get_or_insert(fault);
        Err(mlua::Error::runtime("stopped"))
    }

    fn fail<T>(&self, error: Error) -> mlua::Result<T> {
        self.raise(DefinitionFault::Broken(error))
    }

    /// Fails if the run has been ended.
    fn check(&self) -> mlua::Result<()> {
        if self.0.borrow().is_some() {
            return Err(mlua::Error::runtime("stopped"));
        }
        Ok(())
    }

    fn take_fault(&self) -> Option<DefinitionFault> {
        self.0.take()
    }
}

/// Fills Zoi's `UTILS.PARSE` table.
fn add_parsers(lua: &Lua) -> mlua::Result<()> {
    let parsers: Table = lua.globals().get::<Table>("UTILS")?.get("PARSE")?;

    for format in ["json", "yaml", "toml"] {
        let parser =
            lua.create_function(move |lua, text: String| parse_data(lua, format, &text))?;
        parsers.set(format, parser)?;
    }

    let checksum_file = lua.create_function(|_, (list, file): (String, String)| {
        Ok(find_checksum(&list, &file).map(str::to_owned))
    })?;
    parsers.set("checksumFile", checksum_file)
}

/// Text of any other format than JSON, YAML or TOML is given as it is.
fn parse_data(lua: &Lua, format: &str, text: &str) -> mlua::Result<Value> {
    let value: Result<serde_json::Value> = match format {
        "json" => Json::new(text).and_then(|json| json.parse()),
        "yaml" | "yml" => yaml::parse(text),
        "toml" => parse::toml(text),
        _ => return lua.create_string(text).map(Value::String),
    };
    lua.to_value(&value.map_err(mlua::Error::runtime)?)
}

/// Looks a file up in the output of `sha256sum`, which marks binary files with `*`.
fn find_checksum<'a>(list: &'a str, file: &str) -> Option<&'a str> {
    list.lines()
        .filter_map(|line| line.trim().split_once(char::is_whitespace))
        .find(|(_, name)| name.trim().trim_start_matches('*') == file)
        .map(|(digest, _)| digest)
}

fn out_of_memory() -> Error {
    let limit = parse::human_size(MEMORY_LIMIT as u64);
    error!("it used more than the memory limit of {limit}")
}

fn out_of_time() -> Error {
    error!(
        "it ran past the time limit of {} seconds",
        TIME_LIMIT.as_secs()
    )
}

/// Turns Lua's error into ours, with a line number if it arose in the definition's own file.
fn explain(error: &mlua::Error, file_name: &str) -> Error {
    let message = match error {
        mlua::Error::CallbackError { cause, .. } => return explain(cause, file_name),
        mlua::Error::MemoryError(_) => return out_of_memory(),
        mlua::Error::RuntimeError(message) | mlua::Error::SyntaxError { message, .. } => {
            message.clone()
        }
        other => other.to_string(),
    };

    // The lines after the first are a stack trace.
    let first_line = message.lines().next().unwrap_or_default();
    let first_line: String = first_line.chars().take(MAX_MESSAGE_CHARS).collect();

    with_line_number(&first_line, file_name).unwrap_or_else(|| Error::new(&first_line))
}

/// Reads a message of the form `<file_name>:<line>: <cause>`.
fn with_line_number(message: &str, file_name: &str) -> Option<Error> {
    let rest = message.strip_prefix(file_name)?.strip_prefix(':')?;
    let (line, cause) = rest.split_once(": ")?;
    Some(Error::new(cause).at(Position::line(line.parse().ok()?)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_checksum_is_found_by_its_files_whole_name() {
        let list = "aa  app.tar.gz\nbb *app.zip\n";
        assert_eq!(find_checksum(list, "app.tar.gz"), Some("aa"));
        assert_eq!(find_checksum(list, "app.zip"), Some("bb"));
        assert_eq!(find_checksum(list, "app"), None);
    }

    #[test]
    fn only_an_error_in_the_definitions_own_file_gets_a_position() {
        let error = mlua::Error::runtime("a.pkg.lua:3: jammed\nstack traceback:");
        assert_eq!(
            explain(&error, "a.pkg.lua").to_string(),
            "line 3, column 1: jammed"
        );
        assert_eq!(
            explain(&error, "b.pkg.lua").to_string(),
            "a.pkg.lua:3: jammed"
        );
    }
}
