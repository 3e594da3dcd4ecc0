//! Which version of a package to upgrade to, given the fixes of its open findings.

use super::wording;
use crate::model::Scheme;
use crate::model::report::Finding;

/// Advice for the findings of one package, as in `upgrade to 1.2.3` or `1.2.3 fixes 2 of 3`.
pub(super) fn advice(findings: &[&Finding]) -> String {
    let Some(target) = target(findings) else {
        return why_no_upgrade(findings).to_owned();
    };

    let fixable = findings.iter().filter(|it| !it.fixed_in.is_empty()).count();
    if fixable == findings.len() {
        format!("upgrade to {target}")
    } else {
        format!("{target} fixes {fixable} of {}", findings.len())
    }
}

/// The vendor's words if they are the same for every finding. There is no "yet" about those.
fn why_no_upgrade(findings: &[&Finding]) -> &'static str {
    let mut refusals: Vec<_> = findings
        .iter()
        .map(|it| wording::refusal_to_fix(it))
        .collect();
    refusals.dedup();

    match refusals.as_slice() {
        [] => "",
        [None] => "no fix yet",
        [Some(words)] => words,
        _ => "no fix",
    }
}

/// The version that fixes all that can be fixed of one package's findings.
pub(super) fn target<'a>(findings: &[&'a Finding]) -> Option<&'a str> {
    let scheme = Scheme::of(findings.first()?.purl.package_type());
    let fixes: Vec<&[String]> = findings
        .iter()
        .map(|finding| finding.fixed_in.as_slice())
        .collect();

    target_version(scheme, &fixes).map(String::as_str)
}

/// The lowest version that has every fix. `fixes` holds each finding's fixed versions, lowest
/// first.
fn target_version<'a>(scheme: Scheme, fixes: &[&'a [String]]) -> Option<&'a String> {
    let nearest_fixes = fixes.iter().filter_map(|versions| versions.first());
    let minimum = nearest_fixes.max_by_key(|version| scheme.parse(version))?;

    // A vulnerability that is fixed in 1.1.5 and in 1.2.3 is still there in 1.2.0. So the upgrade
    // must also pass every fix on the branch that it lands on.
    let branch = release_branch(minimum);
    fixes
        .iter()
        .copied()
        .flatten()
        .filter(|version| release_branch(version) == branch)
        .max_by_key(|version| scheme.parse(version))
}

/// `1.2` for `v1.2.3`.
fn release_branch(version: &str) -> &str {
    let version = version.trim_start_matches('v');
    match version.match_indices('.').nth(1) {
        Some((second_dot, _)) => &version[..second_dot],
        None => version,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each of `fixes` is one finding's fixed versions, with spaces between.
    fn target(fixes: &[&str]) -> Option<String> {
        let owned: Vec<Vec<String>> = fixes
            .iter()
            .map(|versions| versions.split_whitespace().map(str::to_owned).collect())
            .collect();
        let slices: Vec<&[String]> = owned.iter().map(Vec::as_slice).collect();
        target_version(Scheme::of("npm"), &slices).cloned()
    }

    #[test]
    fn the_target_passes_the_nearest_fix_of_each_finding() {
        assert_eq!(target(&["1.9.0 2.0.1", "1.10.0", ""]).unwrap(), "1.10.0");
        assert_eq!(target(&["", ""]), None);
    }

    #[test]
    fn the_target_passes_every_fix_on_its_own_branch() {
        assert_eq!(target(&["1.1.5 1.2.3", "1.2.0"]).unwrap(), "1.2.3");
    }
}
