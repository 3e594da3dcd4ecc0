//! What goes into a publication: the author's own registry, then the sources that it mirrors.

use std::path::Path;
use std::sync::Arc;

use crate::authoring;
use crate::collections::Map;
use crate::config::Config;
use crate::error::{Result, error};
use crate::format::zoi::{self, AdvisoriesFile};
use crate::model::Dataset;
use crate::model::{Advisory, Document, Listing, Purl, Statement};
use crate::parse::{Limits, time};
use crate::source::{Outcome, SyncedSource};
use crate::zoi::{Files, Registry};

#[derive(Default)]
pub(crate) struct Content {
    pub name: String,
    pub description: String,
    pub repository_id: Option<String>,
    pub data: Dataset,
    /// `repo.yaml` and Zoi's two indexes.
    pub zoi_files: Vec<(String, Vec<u8>)>,
    /// The advisories as they were written, where `advisories.json` says they are.
    pub advisory_files: Vec<(String, Vec<u8>)>,
    pub warnings: Vec<String>,
    next_tier: u16,
}

impl Content {
    /// A published folder inside a registry is left out of it, so it must not hold any of the registry's documents.
    pub fn check_apart(registry: &Path, output: &Path, limits: &Limits) -> Result<()> {
        let Ok((registry, output)) = registry
            .canonicalize()
            .and_then(|own| Ok((own, output.canonicalize()?)))
        else {
            return Ok(());
        };
        let holds_documents = |inside: &Path| {
            let is_document = |path: &str| {
                Path::new(path).starts_with(inside)
                    && (zoi::is_advisory_name(path) || Registry::is_named_as_vex(path))
            };
            !output.join("shards").exists()
                && Files::in_folder(&registry, *limits)
                    .is_ok_and(|files| files.paths().any(is_document))
        };
        let clash = match output.strip_prefix(&registry) {
            _ if registry.starts_with(&output) => "is the registry's own folder, or holds it",
            Ok(inside) if holds_documents(inside) => "holds some of the registry's own documents",
            _ => return Ok(()),
        };
        Err(error!("--to {clash}").hint("publish into a folder of its own, such as ./public"))
    }

    /// The registry must have passed `check`.
    pub fn of_registry(folder: &Path, limits: &Limits) -> Result<Self> {
        let registry = authoring::open_registry(folder, limits)?;
        let plan = authoring::index::plan(&registry, None, false)?;
        let contents = registry.contents(&[], Some(plan.packages))?;
        if let Some(fault) = plan
            .failures
            .first()
            .map(|error| error.headline())
            .or(contents
                .shard
                .skipped
                .first()
                .map(|skipped| skipped.message.clone()))
        {
            return Err(error!("{fault}").hint("nothing was published"));
        }
        let listed: AdvisoriesFile = registry
            .read_json(zoi::ADVISORIES_FILE)?
            .unwrap_or_default();
        let (drafts, settled): (Vec<_>, Vec<_>) = registry
            .advisory_paths(&listed)
            .into_iter()
            .partition(|path| zoi::is_draft(path));
        let drafts = drafts.iter().map(|path| {
            format!(
                "{path} is published under its temporary id; `vexary index` gives it a lasting one"
            )
        });
        let copy = |path: String| registry.files.read(&path).map(|bytes| (path, bytes));
        Ok(Self {
            name: registry
                .repo
                .name
                .clone()
                .unwrap_or_else(|| registry.handle.clone()),
            description: registry.repo.description.clone().unwrap_or_default(),
            repository_id: registry.repo.repository_id.clone(),
            data: contents.shard,
            zoi_files: plan
                .files
                .into_iter()
                .map(|(name, text)| Ok((name.to_owned(), text.into_bytes())))
                .chain([copy(zoi::REPO_FILE.to_owned())])
                .collect::<Result<_>>()?,
            advisory_files: settled
                .into_iter()
                .filter(|path| crate::parse::yaml::is_yaml_name(path))
                .map(copy)
                .collect::<Result<_>>()?,
            warnings: plan.warnings.into_iter().chain(drafts).collect(),
            next_tier: 1,
        })
    }

    /// Adds a source below all that is here already, with its own order of priority and its authors kept.
    pub fn include(&mut self, opened: &SyncedSource, config: &Config) -> Result<()> {
        let (name, scope) = (&opened.source.name, &opened.source.scope);
        // A fresh signature on old statements would pass them off as current.
        if let Some(why) = opened
            .staleness(config, time::now())
            .filter(|_| !config.policy.allow_stale)
        {
            return Err(
                error!("source {name} is stale: {why}").hint("sync it, or give --allow-stale")
            );
        }
        if let Outcome::Failed(error) = &opened.outcome {
            self.warnings.push(format!(
                "{name}: the update failed, so its last good copy is mirrored: {}",
                error.headline()
            ));
        }
        let is_in_scope = |purl: Option<&Purl>| {
            scope.is_empty()
                || purl.is_some_and(|purl| scope.iter().any(|pattern| pattern.matches(purl)))
        };
        let (base, catalogue) = (self.next_tier, opened.index.catalogue()?);
        let mut lower = |tier: u16| {
            self.next_tier = self
                .next_tier
                .max(base.saturating_add(tier).saturating_add(1));
            base.saturating_add(tier)
        };
        let mut documents: Map<Arc<Document>, Arc<Document>> = Map::default();
        for statement in opened
            .index
            .all_statements()?
            .into_iter()
            .filter(|statement| is_in_scope(statement.product.purl()))
        {
            let mirrored = |own: &Arc<Document>| {
                Arc::new(Document {
                    tier: lower(own.tier),
                    origin: own.origin.clone().or(Some(name.clone())),
                    ..Document::clone(own)
                })
            };
            let document = documents
                .entry(statement.document.clone())
                .or_insert_with_key(mirrored)
                .clone();
            self.data.statements.push(Statement {
                document,
                ..statement
            });
        }
        self.data.listings.extend(
            catalogue
                .listings
                .into_iter()
                .filter(|listing| is_in_scope(Some(&listing.package)))
                .map(|listing| Listing {
                    tier: lower(listing.tier),
                    ..listing
                }),
        );
        for advisory in opened.index.all_advisories()? {
            let advisory = advisory?;
            self.data.advisories.push(Advisory {
                origin: advisory.origin.clone().or(Some(name.clone())),
                ..advisory
            });
        }
        for mut skipped in catalogue.skipped {
            self.warnings
                .push(format!("{name}: skipped {}", skipped.message));
            skipped.message = format!("{} (in {name})", skipped.message);
            self.data.skipped.push(skipped);
        }
        self.data.packages.extend(catalogue.packages);
        self.data.coverage.merge(catalogue.coverage);
        Ok(())
    }

    /// Puts everything in an order that depends on the content alone.
    pub fn settle(&mut self) {
        use rayon::slice::ParallelSliceMut;
        let Dataset {
            advisories,
            statements,
            listings,
            packages,
            skipped,
            ..
        } = &mut self.data;
        let packages_of = |advisory: &Advisory| {
            advisory
                .affected
                .iter()
                .map(|affected| format!("{} {}", affected.package, affected.versions))
                .collect::<Vec<_>>()
        };
        advisories.par_sort_by(|left, right| {
            (&left.id, &left.origin, left.modified)
                .cmp(&(&right.id, &right.origin, right.modified))
                .then_with(|| packages_of(left).cmp(&packages_of(right)))
        });
        let targets = |statement: &Statement| {
            (
                statement.product.to_string(),
                statement.subcomponent.as_ref().map(ToString::to_string),
                statement.claim.impact.clone(),
            )
        };
        statements.par_sort_by(|left, right| {
            (&left.document, left.position)
                .cmp(&(&right.document, right.position))
                .then_with(|| targets(left).cmp(&targets(right)))
        });
        listings.sort_by(|left, right| {
            (left.tier, left.package.as_str()).cmp(&(right.tier, right.package.as_str()))
        });
        listings.dedup();
        packages.sort_by(|left, right| left.purl.as_str().cmp(right.purl.as_str()));
        skipped.sort();
    }
}
