//! The syntax of a `Gemfile.lock`: headings in capitals, and lines that their indentation explains.

use crate::error::{Position, Result};
use crate::input::common::origin::Origin;
use crate::input::common::syntax_error::unexpected;

#[derive(Default)]
pub(super) struct Lockfile<'a> {
    pub specs: Vec<Spec<'a>>,
    /// The names under `DEPENDENCIES`, if the file has that heading.
    pub direct: Option<Vec<&'a str>>,
}

pub(super) struct Spec<'a> {
    pub name: &'a str,
    pub version: &'a str,
    pub origin: Origin<'a>,
    pub dependencies: Vec<&'a str>,
    pub line: usize,
}

/// The heading that is being read, and the `remote` below it.
#[derive(Default)]
struct Section<'a> {
    heading: &'a str,
    remote: &'a str,
}

impl<'a> Section<'a> {
    /// Where its gems come from, if it lists any.
    fn origin(&self) -> Option<Origin<'a>> {
        match self.heading {
            "GEM" => Some(Origin::Registry),
            "GIT" | "SVN" => Some(Origin::Git(self.remote)),
            "PATH" => Some(Origin::Path(self.remote)),
            "PLUGIN SOURCE" => Some(Origin::Elsewhere(self.remote)),
            _ => None,
        }
    }
}

impl<'a> Lockfile<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let mut lockfile = Self::default();
        let mut section = Section::default();

        for (number, line) in (1..).zip(text.lines()) {
            let content = line.trim_ascii();
            if content.is_empty() || content.starts_with('#') {
                continue;
            }
            let indent = line.len() - line.trim_ascii_start().len();

            let expected = match indent {
                0 if is_heading(content) => {
                    section.heading = content;
                    if content == "DEPENDENCIES" {
                        lockfile.direct.get_or_insert_default();
                    }
                    continue;
                }
                _ if indent == 0 || section.heading.is_empty() => "a heading such as `GEM`",
                _ => match lockfile.read_line(&mut section, content, indent, number) {
                    Some(()) => continue,
                    None => "`name (version)` after four spaces, or a dependency after six",
                },
            };
            return Err(unexpected(content, expected, Position::line(number)));
        }
        Ok(lockfile)
    }

    /// Reads a line below a heading, or gives `None` if it cannot stand there.
    fn read_line(
        &mut self,
        section: &mut Section<'a>,
        content: &'a str,
        indent: usize,
        line: usize,
    ) -> Option<()> {
        let name = content.split([' ', '!']).next()?;
        if section.heading == "DEPENDENCIES" {
            self.direct.as_mut()?.push(name);
        }
        let Some(origin) = section.origin() else {
            return Some(());
        };

        match indent {
            2 if name == "remote:" => section.remote = content[name.len()..].trim_ascii(),
            2 if name.ends_with(':') => {}
            4 => self.specs.push(Spec {
                name,
                version: version_in(&content[name.len()..])?,
                origin,
                dependencies: Vec::new(),
                line,
            }),
            6 => self.specs.last_mut()?.dependencies.push(name),
            _ => return None,
        }
        Some(())
    }
}

fn is_heading(line: &str) -> bool {
    let mut bytes = line.bytes();
    bytes.all(|byte| byte.is_ascii_uppercase() || byte == b' ')
}

/// A gem's version has no hyphen, so what follows one is a platform, as in `(1.0.0-x86_64-linux)`.
fn version_in(parenthesised: &str) -> Option<&str> {
    let inside = parenthesised.trim_ascii().strip_prefix('(')?;
    inside.strip_suffix(')')?.split('-').next()
}
