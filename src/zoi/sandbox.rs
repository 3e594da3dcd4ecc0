//! Runs a package definition with no processes, no network, no files beyond its own folder, and bounded time and memory.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

use mlua::chunk::ChunkMode;
use mlua::{Lua, LuaSerdeExt, Table, Value, VmState};

use super::{DefinitionFault, Files};
use crate::error::{Error, Position, Result, error};
use crate::parse::json::Json;
use crate::parse::{self, text, yaml};

const TIME_LIMIT: Duration = Duration::from_secs(2);
const MEMORY_LIMIT: usize = 64 << 20;
const MOST_NESTED_INCLUDES: usize = 16;

/// What the definition passed to `metadata()` and `dependencies()`.
pub(super) struct Declared {
    pub metadata: Table,
    pub dependencies: Table,
}

/// Why the run must end. Once set it stays set, whatever the definition catches.
#[derive(Clone, Default)]
struct Halt(Rc<RefCell<Option<DefinitionFault>>>);

impl Halt {
    fn raise<T>(&self, fault: DefinitionFault) -> mlua::Result<T> {
        self.0.borrow_mut().get_or_insert(fault);
        Err(mlua::Error::runtime("stopped"))
    }

    fn refuse<T>(&self, error: Error) -> mlua::Result<T> {
        self.raise(DefinitionFault::Broken(error))
    }

    fn check(&self) -> mlua::Result<()> {
        if self.0.borrow().is_some() {
            Err(mlua::Error::runtime("stopped"))
        } else {
            Ok(())
        }
    }
}

fn out_of_memory() -> Error {
    error!(
        "it used more than the memory limit of {}",
        parse::human_size(MEMORY_LIMIT as u64)
    )
}

pub(super) fn run<T>(
    files: &Files,
    path: &str,
    read: impl FnOnce(&Declared) -> mlua::Result<T>,
) -> Result<T, DefinitionFault> {
    let (lua, halt) = (Lua::new(), Halt::default());
    let result = execute(&lua, &halt, files, path).and_then(|declared| read(&declared));
    let fault = match (halt.0.take(), result) {
        (None, Ok(value)) => return Ok(value),
        (Some(fault), _) => fault,
        (None, Err(fault)) => DefinitionFault::Broken(describe(&fault, path)),
    };
    Err(match fault {
        DefinitionFault::Broken(error) => DefinitionFault::Broken(error.in_file(files.shown(path))),
        other => other,
    })
}

fn describe(fault: &mlua::Error, path: &str) -> Error {
    let message = match fault {
        mlua::Error::CallbackError { cause, .. } => return describe(cause, path),
        mlua::Error::MemoryError(_) => return out_of_memory(),
        mlua::Error::RuntimeError(message) | mlua::Error::SyntaxError { message, .. } => {
            message.clone()
        }
        other => other.to_string(),
    };
    let first_line: String = message
        .lines()
        .next()
        .unwrap_or_default()
        .chars()
        .take(300)
        .collect();
    let placed = first_line
        .strip_prefix(path.rsplit('/').next().unwrap_or(path))
        .and_then(|rest| rest.strip_prefix(':')?.split_once(": "));
    match placed.and_then(|(line, cause)| Some((line.parse().ok()?, cause))) {
        Some((line, cause)) => Error::new(cause).at(Position::line(line)),
        None => Error::new(first_line),
    }
}

fn parse_data(lua: &Lua, kind: &str, text: &str) -> mlua::Result<Value> {
    let value: Result<serde_json::Value> = match kind {
        "json" => Json::new(text).and_then(|json| json.parse()),
        "yaml" | "yml" => yaml::parse(text),
        "toml" => parse::toml(text),
        _ => return lua.create_string(text).map(Value::String),
    };
    lua.to_value(&value.map_err(mlua::Error::runtime)?)
}

fn execute(lua: &Lua, halt: &Halt, files: &Files, path: &str) -> mlua::Result<Declared> {
    let (folder, file_name) = path.rsplit_once('/').unwrap_or(("", path));
    let read_own = |name: &str| {
        let path = format!("{folder}/{}", name.trim_start_matches("./"));
        if !crate::fs::stays_inside(name)
            || (files.has(&path) && !files.is_really_inside(&path, folder))
        {
            return halt.refuse(error!(
                "it reaches for `{name}`, outside the package's own folder"
            ));
        }
        files
            .read(&path)
            .and_then(|bytes| Ok(text::decode(&bytes)?.into_owned()))
            .map_err(|error| mlua::Error::runtime(error.headline()))
    };
    let depth = Cell::new(0);
    let include = |lua: &Lua, name: String| {
        if depth.replace(depth.get() + 1) > MOST_NESTED_INCLUDES {
            return halt.refuse(error!(
                "its INCLUDEs nest more than {MOST_NESTED_INCLUDES} deep"
            ));
        }
        // Text only: Luau trusts bytecode.
        let result = read_own(&name).and_then(|code| {
            lua.load(code)
                .set_name(format!("={name}"))
                .set_mode(ChunkMode::Text)
                .exec()
        });
        depth.set(depth.get() - 1);
        match result {
            Err(mlua::Error::MemoryError(_)) => halt.refuse(out_of_memory()),
            other => other,
        }
    };
    lua.scope(|scope| {
        let stop =
            scope.create_function(|_, cause: String| halt.refuse::<()>(Error::new(cause)))?;
        let needs_network =
            scope.create_function(|_, ()| halt.raise::<()>(DefinitionFault::NeedsNetwork))?;
        let check_limits = scope.create_function(|_, caught: Value| match caught.as_string() {
            Some(cause) if *cause == "not enough memory" => halt.refuse(out_of_memory()),
            _ => halt.check(),
        })?;
        let (metadata, dependencies) = lua
            .load(include_str!("sandbox.luau"))
            .set_name("=sandbox")
            .call((stop, needs_network, check_limits))?;
        let globals = lua.globals();
        globals.set("INCLUDE", scope.create_function(include)?)?;
        globals.set(
            "IMPORT",
            scope.create_function(|lua, name: String| {
                parse_data(
                    lua,
                    name.rsplit('.').next().unwrap_or_default(),
                    &read_own(&name)?,
                )
            })?,
        )?;
        let parsers: Table = globals.get::<Table>("UTILS")?.get("PARSE")?;
        for kind in ["json", "yaml", "toml"] {
            parsers.set(
                kind,
                scope.create_function(move |lua, text: String| parse_data(lua, kind, &text))?,
            )?;
        }
        let checksum_of = |_: &Lua, (list, file): (String, String)| {
            let mut lines = list
                .lines()
                .filter_map(|line| line.trim().split_once(char::is_whitespace));
            Ok(lines
                .find(|(_, name)| name.trim().trim_start_matches('*') == file)
                .map(|(digest, _)| digest.to_owned()))
        };
        parsers.set("checksumFile", scope.create_function(checksum_of)?)?;

        let (deadline, watcher) = (Instant::now() + TIME_LIMIT, halt.clone());
        lua.set_memory_limit(MEMORY_LIMIT)?;
        lua.set_interrupt(move |_| match Instant::now() > deadline {
            true => watcher.refuse(error!(
                "it ran past the time limit of {} seconds",
                TIME_LIMIT.as_secs()
            )),
            false => watcher.check().map(|()| VmState::Continue),
        });
        include(lua, file_name.to_owned()).map(|()| Declared {
            metadata,
            dependencies,
        })
    })
}
