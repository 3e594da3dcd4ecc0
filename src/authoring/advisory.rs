//! `vexary advisory new`.

use std::path::{Path, PathBuf};

use super::check::{self, Level};
use super::ids;
use crate::error::{Result, error, fail};
use crate::format::zoi::SecurityFile;
use crate::fs;
use crate::model::{Cvss, Purl, Severity};
use crate::parse::Limits;
use crate::parse::yaml::quoted;
use crate::zoi::Registry;

/// The folder for an advisory, and the `package` to write in it.
pub(crate) fn place(registry: &Registry, draft: &SecurityFile) -> Result<(String, String)> {
    if let Some(purl) = draft.other_package()? {
        if purl.version().is_some() {
            return Err(error!("`{purl}` has a version")
                .hint("name the package alone, and give the versions with --range"));
        }
        return Ok((
            "advisories".to_owned(),
            draft.package.clone().unwrap_or_else(|| Purl::label(&purl)),
        ));
    }
    let Some(package) = draft.package.as_deref() else {
        fail!("name the package with --package, or with --purl if it is not a Zoi package")
    };
    match &registry.packages_meant("", Some(package))[..] {
        [path] if registry.defines(path) => Ok((
            path.clone(),
            path.rsplit('/').next().unwrap_or(path).to_owned(),
        )),
        [first, second, ..] if registry.defines(first) => {
            Err(error!("both {first} and {second} are named `{package}`")
                .hint("give the sub-repo too, as in --package main/name"))
        }
        _ => Err(error!("the registry defines no package `{package}`")
            .hint("for a package of another ecosystem, give its package URL (--purl)")),
    }
}

/// Writes a draft, which `vexary index` gives its id. Nothing is written if it would fail `check`.
pub(crate) fn create(folder: &Path, draft: &SecurityFile, limits: &Limits) -> Result<PathBuf> {
    let registry = super::open_registry(folder, limits)?;
    let (home, package) = place(&registry, draft)?;
    let scored = draft
        .cvss
        .as_deref()
        .map(Cvss::parse)
        .transpose()?
        .map(|cvss| cvss.severity());
    let severity = match (
        scored,
        draft
            .severity
            .as_deref()
            .map(Severity::from_word)
            .transpose()?,
    ) {
        (Some(scored), Some(stated)) if scored != stated => {
            return Err(
                error!("the CVSS vector is {scored}, not {stated}").hint("leave out --severity")
            );
        }
        (Some(severity), _) | (None, Some(severity)) => severity,
        (None, None) => fail!("give --cvss or --severity"),
    };
    let now = fs::build_time()?;
    let stem = format!("{}-{}", ids::prefix_of(&registry)?, ids::year_of(now));
    let names = (1..).map(|number| {
        if number == 1 {
            format!("{stem}-TEMP")
        } else {
            format!("{stem}-{number}-TEMP")
        }
    });
    let _lock = fs::lock(folder)?;
    let Some((id, path)) = names
        .map(|id| (format!("{home}/{id}.sec.yaml"), id))
        .find(|(path, _)| !folder.join(path).exists())
        .map(|(path, id)| (id, path))
    else {
        fail!("no free name")
    };

    let line = |key: &str, value: Option<&str>| {
        value
            .map(|value| format!("{key}: {}\n", quoted(value)))
            .unwrap_or_default()
    };
    let list = |key: &str, items: &[String]| match items {
        [] => String::new(),
        _ => items.iter().fold(format!("{key}:\n"), |text, item| {
            format!("{text}  - {}\n", quoted(item))
        }),
    };
    let text = [
        format!("id: {id}\n"),
        line("package", Some(&package)),
        line("sub_package", draft.sub_package.as_deref()),
        line("purl", draft.purl.as_deref()),
        list("aliases", &draft.aliases),
        line("summary", draft.summary.as_deref()),
        format!("severity: {severity}\n"),
        line("cvss", draft.cvss.as_deref()),
        line("affected_range", Some(&draft.affected_range)),
        line("fixed_in", draft.fixed_in.as_deref()),
        line("published", Some(&now.strftime("%F").to_string())),
        line(
            "description",
            draft.description.as_deref().or(draft.summary.as_deref()),
        ),
        list("references", &draft.references),
    ]
    .concat();
    if let Some(problem) = check::draft(&registry, &path, &text)
        .into_iter()
        .find(|problem| problem.level == Level::Error)
    {
        return Err(error!("{} [{}]", problem.message, problem.code).hint(problem.help));
    }
    fs::write(&folder.join(&path), text.as_bytes())?;
    Ok(registry.files.shown(&path).into())
}
