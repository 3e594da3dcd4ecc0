//! `*.sec.yaml`: one advisory as its author writes it, and its conversion to the model.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::ecosystem::Ecosystem;
use crate::error::{Result, fail};
use crate::model::{
    Advisory, Affected, Cvss, DistroDetails, Purl, Scheme, Severity, id, parse_requirement,
};
use crate::parse::{List, text, time};

pub(crate) fn is_advisory_name(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path).to_ascii_lowercase();
    name == "sec.yaml" || name.ends_with(".sec.yaml") || name.ends_with(".sec.yml")
}

/// Whether an advisory is still waiting for its id, which Zoi shows by the name `*-TEMP.sec.yaml`.
pub(crate) fn is_draft(path: &str) -> bool {
    path.to_ascii_lowercase().ends_with("-temp.sec.yaml")
}

/// `*.sec.yaml`: one advisory.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
pub(crate) struct SecurityFile {
    /// The advisory's id. A `*-TEMP.sec.yaml` file gets it from `vexary index`.
    pub id: Option<String>,
    /// The affected package's name.
    pub package: Option<String>,
    /// The affected sub-package; all of them if absent.
    pub sub_package: Option<String>,
    /// Vexary's addition: the package, if it is of another ecosystem than Zoi.
    pub purl: Option<String>,
    /// Vexary's addition: other ids of the vulnerability, such as its CVE.
    #[serde(default)]
    pub aliases: List<String>,
    /// One line.
    pub summary: Option<String>,
    #[schemars(with = "Option<Severity>")]
    pub severity: Option<String>,
    /// A CVSS 2, 3 or 4 vector.
    pub cvss: Option<String>,
    /// The affected versions, such as ">=1.0, <1.2.3", with `||` between alternatives.
    pub affected_range: String,
    /// The version that fixes it.
    pub fixed_in: Option<String>,
    pub description: Option<String>,
    /// URLs.
    #[serde(default)]
    pub references: List<String>,
    /// Vexary's addition: the day that it was published.
    pub published: Option<String>,
    /// Vexary's addition: `true`, or the day that it was withdrawn.
    #[schemars(extend("type" = ["string", "boolean", "null"]))]
    pub withdrawn: Option<String>,
}

/// How severe an advisory is.
pub(crate) struct Rating {
    pub cvss: Option<Cvss>,
    pub severity: Severity,
}

impl SecurityFile {
    /// Reads a value of `withdrawn`: a YAML boolean, or a date, which means true.
    pub fn parse_withdrawn(value: &str) -> Result<bool> {
        match value.trim().to_ascii_lowercase().as_str() {
            "true" | "yes" | "on" => Ok(true),
            "" | "false" | "no" | "off" => Ok(false),
            _ if time::parse(value).is_ok() => Ok(true),
            _ => fail!("`{value}` is neither true, false nor a date"),
        }
    }

    /// A value that cannot be read leaves the advisory in force, so that a typo hides no finding.
    pub fn is_withdrawn(&self) -> bool {
        self.withdrawn
            .as_deref()
            .is_some_and(|value| Self::parse_withdrawn(value).unwrap_or(false))
    }

    /// The affected package, if the advisory names it by purl and not as a Zoi package.
    pub fn parse_purl(&self) -> Result<Option<Purl>> {
        match self.purl.as_deref() {
            Some(purl) if !purl.trim().is_empty() => Ok(Some(purl.parse()?)),
            _ => Ok(None),
        }
    }

    /// A readable CVSS vector decides the severity. The `severity` field counts only without one.
    pub fn rating(&self) -> Rating {
        let vector = self.cvss.as_deref();
        let cvss = vector.and_then(|vector| Cvss::parse(vector).ok());
        let severity = match &cvss {
            Some(cvss) => cvss.severity(),
            None => Severity::from_label(self.severity.as_deref().unwrap_or_default()),
        };
        Rating { cvss, severity }
    }

    /// Converts to the model. The caller gives the id and the packages, because both may follow
    /// from where the file is in its registry.
    pub fn to_advisory(&self, id: &str, packages: &[Purl]) -> Result<Advisory> {
        let affected = packages
            .iter()
            .map(|package| self.to_affected(package))
            .collect::<Result<_>>()?;

        let aliases = self.aliases.iter().map(String::as_str);
        let details = self.description.clone().unwrap_or_default();
        let summary = match &self.summary {
            Some(summary) => summary.clone(),
            None => text::first_sentence(&details),
        };
        let published = self.published.as_deref();
        let Rating { cvss, severity } = self.rating();

        Ok(Advisory {
            aliases: id::distinct(aliases.filter(|alias| !id::same(alias, id))),
            summary,
            details,
            references: self.references.0.clone(),
            published: published.and_then(|day| time::parse(day).ok()),
            withdrawn: self.is_withdrawn(),
            affected,
            severity,
            cvss,
            ..Advisory::new(id::tidy(id))
        })
    }

    fn to_affected(&self, purl: &Purl) -> Result<Affected> {
        let distribution = Ecosystem::of(purl, None).filter(|found| found.is_distribution());
        let package = match distribution {
            Some(distribution) => distribution.purl(purl.name())?,
            None => purl.with_version(None).with_subpath(self.subpath_for(purl)),
        };
        let release = distribution
            .filter(|distribution| distribution.has_releases())
            .and_then(|distribution| distribution.release(purl.qualifier("distro")?));

        let scheme = Scheme::of(purl.package_type());
        let fixed_in = self.fixed_in.iter().filter(|version| !version.is_empty());

        Ok(Affected {
            distro: DistroDetails::default(),
            package,
            release,
            versions: parse_requirement(&self.affected_range, scheme)?,
            commits_only: false,
            fixed_in: fixed_in.cloned().collect(),
            severity: None,
            notice: false,
        })
    }

    /// A Zoi purl names a sub-package in its subpath.
    fn subpath_for<'a>(&'a self, purl: &'a Purl) -> Option<&'a str> {
        match self.sub_package.as_deref() {
            Some(name) if !name.is_empty() && purl.package_type() == "zoi" => Some(name),
            _ => purl.subpath(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parse::yaml;

    fn file(fields: &str) -> SecurityFile {
        yaml::parse(&format!("affected_range: '<2'\n{fields}")).unwrap()
    }

    #[test]
    fn a_readable_vector_outranks_the_severity_field() {
        let vector = "CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:H/A:H";
        let scored = file(&format!("severity: low\ncvss: {vector}"));
        assert_eq!(scored.rating().severity, Severity::Critical);

        let garbled = file("severity: low\ncvss: nonsense");
        assert_eq!(garbled.rating().severity, Severity::Low);
    }

    #[test]
    fn a_sub_package_narrows_only_a_zoi_package() {
        let packages = ["pkg:zoi/acme/main/curl", "pkg:npm/curl"].map(|purl| purl.parse().unwrap());

        let advisory = file("sub_package: docs")
            .to_advisory("A-1", &packages)
            .unwrap();

        assert_eq!(advisory.affected[0].package.subpath(), Some("docs"));
        assert_eq!(advisory.affected[1].package.subpath(), None);
    }
}
