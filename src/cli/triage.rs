//! `vexary triage`: decides findings in a full-screen view, or from flags, a sheet or an earlier
//! version, and writes the decisions into the first `--vex` file.

use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};
use jiff::civil::Date;

use super::args::{InputArgs, SourceArgs, one_of};
use super::audit::GateArgs;
use super::console;
use super::exit::ExitStatus;
use super::progress::Bars;
use crate::app::triage::{
    self, Change, Decision, Filter, Opened, PackagePattern, Session, short_name,
};
use crate::app::{AuditJob, Inputs, SourceSelection};
use crate::authoring::vex::{VexFile, check_not_past, parse_review_date};
use crate::config::Config;
use crate::error::{Result, error, fail};
use crate::model::{Justification, Purl, Status};
use crate::parse::text::count;

#[derive(Args)]
#[command(group = ArgGroup::new("without_view").args(["set", "from", "carry_forward"]))]
pub(super) struct Triage {
    #[command(flatten)]
    input_args: InputArgs,
    #[command(flatten)]
    decision_args: DecisionArgs,
    #[command(flatten)]
    gate_args: GateArgs,
    #[command(flatten)]
    source_args: SourceArgs,
}

// Where the decisions come from, and what goes into each statement.
#[derive(Args)]
#[command(next_help_heading = "Decisions")]
struct DecisionArgs {
    /// Give the open findings this status, without the full-screen view
    #[arg(long, value_name = "STATUS", ignore_case = true)]
    #[arg(value_parser = one_of!(Status, Status::STATED))]
    set: Option<Status>,
    /// Why they are not affected
    #[arg(long, requires = "set", ignore_case = true)]
    #[arg(value_parser = one_of!(Justification, Justification::OPENVEX_WORDS))]
    justification: Option<Justification>,
    /// Your reasoning or, for affected, what users should do
    #[arg(long, value_name = "TEXT", requires = "set")]
    note: Option<String>,
    /// Set only the findings with this id or alias, even if they are cleared
    #[arg(long = "vulnerability", visible_alias = "vuln", value_name = "ID")]
    #[arg(value_delimiter = ',', requires = "set")]
    vulnerabilities: Vec<String>,
    /// Set only the findings in this package: a name or a purl, in which * is any text
    #[arg(long = "package", value_name = "PATTERN", requires = "set")]
    #[arg(value_parser = PackagePattern::parse)]
    packages: Vec<PackagePattern>,
    /// Take the decisions from a CSV report that has been filled in
    #[arg(long, value_name = "FILE.csv")]
    from: Option<PathBuf>,
    /// Restate the decisions on this earlier version, where nothing they rest on has changed
    #[arg(long, value_name = "OLD_INPUT")]
    carry_forward: Option<PathBuf>,
    /// Name the root of OLD_INPUT, if it does not
    #[arg(long, value_name = "PURL", requires = "carry_forward")]
    old_product: Option<Purl>,
    /// The last day on which the decisions count, as 2027-03-31 or 90d
    #[arg(long, value_name = "DATE", value_parser = parse_review_date)]
    review_by: Option<Date>,
    /// Who decides [default: the file's author, or the registry's name]
    #[arg(long)]
    author: Option<String>,
    /// Show what would be written, and write nothing
    #[arg(long, requires = "without_view")]
    dry_run: bool,
}

impl Triage {
    pub fn run(self, mut config: Config) -> Result<ExitStatus> {
        let mut selection = self.source_args.apply(&mut config);
        self.gate_args.apply(&mut config.gate);
        let args = &self.decision_args;

        // Whatever can fail quickly is done before any source is synced.
        let path = take_file_to_write(&mut selection)?;
        args.check()?;
        let file = VexFile::read(&path, config.limits())?;
        let inputs = self.input_args.gather(&config, &mut selection)?;

        let job = AuditJob {
            config: &config,
            selection: &selection,
            inputs: &inputs,
            product: self.input_args.product.as_ref(),
            progress: &Bars::default(),
        };
        let opened = Opened::new(&job, &path)?;
        console::report_warnings(&opened.warnings);

        let mut session = Session::new(&opened, file, args.author.as_deref())?;
        warn_of_tags(&session);
        match args.changes(&session, &self.input_args, &config)? {
            Some(changes) => args.apply(&mut session, &changes)?,
            None => view::run(&mut session, args.review_by)?,
        }
        console::say(&what_is_open(&session))?;
        Ok(ExitStatus::Passed)
    }
}

fn warn_of_tags(session: &Session) {
    for product in session.products() {
        if product.version().is_none() && product.qualifier("tag").is_some() {
            console::warn(&format!(
                "{product} has no digest, so decisions hold for every image that gets this tag; \
                 --product can name one"
            ));
        }
    }
}

/// Takes the first `--vex` out of the selection, since it need not exist yet.
fn take_file_to_write(selection: &mut SourceSelection) -> Result<PathBuf> {
    if selection.vex.is_empty() {
        return Err(error!("triage needs a file to write the decisions to")
            .hint("give --vex vex.openvex.json; it is started if need be"));
    }

    let path = selection.vex.remove(0);
    let name = path.to_string_lossy();
    let is_remote = name == "oci" || name.contains("://");
    if is_remote || name == "-" || (path.exists() && !path.is_file()) {
        return Err(
            error!("decisions are written to the first --vex, and {name} is not a file")
                .hint("put --vex FILE before it"),
        );
    }
    Ok(path)
}

impl DecisionArgs {
    fn check(&self) -> Result<()> {
        let date_check = self.review_by.map_or(Ok(()), check_not_past);
        if self.set.is_none() && self.from.is_none() && self.carry_forward.is_none() {
            // The view would hide a warning.
            date_check?;
            return view::check_available();
        }

        if let Err(passed) = date_check {
            console::warn(&passed.headline());
        }
        self.decision().map_or(Ok(()), |decision| decision.check())
    }

    fn decision(&self) -> Option<Decision> {
        Some(Decision {
            status: self.set?,
            justification: self.justification,
            note: self.note.clone(),
            review_by: self.review_by,
        })
    }

    /// `None` if the decisions are to be made in the view.
    fn changes(
        &self,
        session: &Session,
        input_args: &InputArgs,
        config: &Config,
    ) -> Result<Option<Vec<Change>>> {
        if let Some(decision) = self.decision() {
            let filter = Filter {
                vulnerabilities: &self.vulnerabilities,
                packages: &self.packages,
            };
            return filter.changes(session, &decision).map(Some);
        }
        if let Some(sheet) = &self.from {
            return changes_from_sheet(session, sheet, self.review_by).map(Some);
        }
        let Some(old_input) = &self.carry_forward else {
            return Ok(None);
        };

        let mut inputs = Inputs::default();
        inputs.add_path(old_input, config.limits())?;
        if let Some(distro) = &input_args.distro {
            inputs.assume_distro(distro);
        }

        let product = input_args.product.as_ref();
        let old = triage::read_old_version(session, &inputs, self.old_product.as_ref(), product)?;
        triage::carry_forward(session, &old, self.review_by).map(Some)
    }

    fn apply(&self, session: &mut Session, changes: &[Change]) -> Result<()> {
        let file = session.path().display().to_string();
        if changes.is_empty() {
            return console::say(&format!("Nothing to write: {file} is unchanged."));
        }

        let (draft, verb) = if self.dry_run {
            (session.rehearse(changes)?, "Would write")
        } else {
            (session.write(changes)?, "Wrote")
        };
        if let Some(warning) = draft.warning() {
            console::warn(&warning);
        }

        print_changes(changes)?;
        let decisions = count(changes.len(), "decision");
        console::say(&format!("{verb} {decisions} to {file}."))
    }
}

fn changes_from_sheet(
    session: &Session,
    file: &Path,
    review_by: Option<Date>,
) -> Result<Vec<Change>> {
    let sheet = triage::read_sheet(session, file, review_by)?;

    for warning in &sheet.warnings {
        console::warn(warning);
    }
    for error in &sheet.bad_rows {
        console::error(error);
    }
    if !sheet.bad_rows.is_empty() {
        let rows = count(sheet.bad_rows.len(), "bad row");
        fail!("{} has {rows}, so nothing was written", file.display());
    }
    Ok(sheet.changes)
}

/// Lists the changes under the products that they are for.
fn print_changes(changes: &[Change]) -> Result<()> {
    let id_width = changes.iter().map(|it| it.finding.id.len()).max();
    let id_width = id_width.unwrap_or_default();
    let status_width = changes
        .iter()
        .map(|it| it.claim.status.as_str().len())
        .max();
    let status_width = status_width.unwrap_or_default();

    for of_products in changes.chunk_by(|left, right| left.products == right.products) {
        let products: Vec<&str> = of_products[0].products.iter().map(Purl::as_str).collect();
        console::say(&products.join(", "))?;

        for change in of_products {
            let Change { finding, claim, .. } = change;
            let status = claim.status.as_str();
            let component = short_name(&finding.versioned_purl());
            console::say(&format!(
                "  {status:status_width$}  {:id_width$}  {component}{}",
                finding.id,
                overruled(change)
            ))?;
        }
        console::say("")?;
    }
    Ok(())
}

/// A wide filter may take in a finding that was known to be affected, which is easy to miss.
fn overruled(change: &Change) -> &'static str {
    let was_affected = change.item.is_some() && change.finding.status == Status::Affected;
    if was_affected && change.claim.status.is_cleared() {
        "  (was affected)"
    } else {
        ""
    }
}

fn what_is_open(session: &Session) -> String {
    let mut counts = Vec::new();
    for status in [
        Status::Untriaged,
        Status::UnderInvestigation,
        Status::Affected,
    ] {
        let items = session.items().iter();
        let number = items.filter(|item| item.finding.status == status).count();
        if number > 0 {
            counts.push(format!("{number} {status}"));
        }
    }

    if counts.is_empty() {
        "That leaves no finding open.".to_owned()
    } else {
        format!("That leaves open: {}.", counts.join(", "))
    }
}

#[cfg(feature = "tui")]
mod view {
    use std::io::{self, IsTerminal};

    use jiff::civil::Date;

    use crate::app::triage::Session;
    use crate::cli::console;
    use crate::error::{Result, error};
    use crate::parse::text::count;
    use crate::tui::{self, Colours};

    pub fn check_available() -> Result<()> {
        let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        if is_dumb || !io::stdout().is_terminal() {
            return Err(error!("the full-screen view needs a terminal")
                .hint("in a script, give --set, --from or --carry-forward"));
        }
        Ok(())
    }

    pub fn run(session: &mut Session, review_by: Option<Date>) -> Result<()> {
        if session.items().is_empty() {
            return console::say("There are no findings to triage.");
        }

        let colours = match anstream::AutoStream::choice(&io::stdout()) {
            anstream::ColorChoice::Never => Colours::Off,
            _ => Colours::On,
        };
        let written = tui::run(session, review_by, colours)?;

        let decisions = count(written, "decision");
        let file = session.path().display();
        console::say(&format!("Wrote {decisions} to {file}."))
    }
}

#[cfg(not(feature = "tui"))]
mod view {
    use jiff::civil::Date;

    use crate::app::triage::Session;
    use crate::error::{Result, error};

    pub fn check_available() -> Result<()> {
        Err(error!("this build has no full-screen view").hint(
            "install with `cargo install --locked --features tui --path .`, \
             or give --set, --from or --carry-forward",
        ))
    }

    pub fn run(_session: &mut Session, _review_by: Option<Date>) -> Result<()> {
        check_available()
    }
}
