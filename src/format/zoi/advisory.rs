//! `*.sec.yaml`.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::ecosystem::Ecosystem;
use crate::error::Result;
use crate::model::{Advisory, Affected, Cvss, Purl, Scheme, Severity, id, parse_requirement};
use crate::parse::{List, time};

pub(crate) fn is_advisory_name(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path).to_ascii_lowercase();
    name == "sec.yaml" || name.ends_with(".sec.yaml") || name.ends_with(".sec.yml")
}

/// Whether an advisory is still waiting for its id.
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

impl SecurityFile {
    /// Reads the value of `withdrawn`.
    pub fn means_withdrawn(value: &str) -> Result<bool> {
        match value.trim().to_ascii_lowercase().as_str() {
            "true" | "yes" | "on" => Ok(true),
            "" | "false" | "no" | "off" => Ok(false),
            _ => time::parse(value)
                .map(|_| true)
                .map_err(|_| crate::error::error!("`{value}` is neither true, false nor a date")),
        }
    }

    /// In doubt, it stands.
    pub fn is_withdrawn(&self) -> bool {
        self.withdrawn
            .as_deref()
            .is_some_and(|value| Self::means_withdrawn(value).unwrap_or(false))
    }

    pub fn other_package(&self) -> Result<Option<Purl>> {
        self.purl
            .as_deref()
            .filter(|purl| !purl.trim().is_empty())
            .map(str::parse)
            .transpose()
    }

    /// From the CVSS vector, or else the label.
    pub fn rating(&self) -> (Option<Cvss>, Severity) {
        let cvss = self
            .cvss
            .as_deref()
            .and_then(|vector| Cvss::parse(vector).ok());
        let severity = cvss.as_ref().map_or_else(
            || Severity::from_label(self.severity.as_deref().unwrap_or_default()),
            Cvss::severity,
        );
        (cvss, severity)
    }

    /// The advisory, for the packages that the registry has found it to mean.
    pub fn to_advisory(&self, id: &str, packages: &[Purl]) -> Result<Advisory> {
        let affected = |package: &Purl| {
            let distribution =
                Ecosystem::of(package, None).filter(|ecosystem| ecosystem.is_distribution());
            let sub_package = self
                .sub_package
                .as_deref()
                .filter(|name| !name.is_empty() && package.package_type() == "zoi");
            Ok(Affected {
                package: match distribution {
                    Some(ecosystem) => ecosystem.purl(package.name())?,
                    None => package
                        .with_version(None)
                        .with_subpath(sub_package.or(package.subpath())),
                },
                release: distribution
                    .filter(|known| known.has_releases())
                    .and_then(|known| known.release(package.qualifier("distro")?)),
                versions: parse_requirement(
                    &self.affected_range,
                    Scheme::of(package.package_type()),
                )?,
                commits_only: false,
                fixed_in: self
                    .fixed_in
                    .iter()
                    .filter(|version| !version.is_empty())
                    .cloned()
                    .collect(),
                severity: None,
                notice: false,
            })
        };
        let (cvss, severity) = self.rating();
        let details = self.description.clone().unwrap_or_default();
        Ok(Advisory {
            aliases: id::distinct(
                self.aliases
                    .iter()
                    .map(String::as_str)
                    .filter(|alias| !id::same(alias, id)),
            ),
            summary: self
                .summary
                .clone()
                .unwrap_or_else(|| crate::parse::text::first_sentence(&details)),
            references: self.references.0.clone(),
            published: self
                .published
                .as_deref()
                .and_then(|day| time::parse(day).ok()),
            withdrawn: self.is_withdrawn(),
            affected: packages.iter().map(affected).collect::<Result<_>>()?,
            details,
            severity,
            cvss,
            ..Advisory::new(id::tidy(id))
        })
    }
}
