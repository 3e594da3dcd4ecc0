//! Ways to find a release in text such as `debian-12.5`, `v3.18` or `jammy`.

/// The runs of digits.
pub(super) fn numbers(text: &str) -> impl Iterator<Item = &str> {
    text.split(|character: char| !character.is_ascii_digit())
        .filter(|number| !number.is_empty())
}

/// The first numbers, joined by dots. `None` if there is no number.
pub(super) fn leading_numbers(text: &str, count: usize) -> Option<String> {
    let parts: Vec<&str> = numbers(text).take(count).collect();
    (!parts.is_empty()).then(|| parts.join("."))
}

/// `12` for `debian-12.5`.
pub(super) fn major(text: &str) -> Option<String> {
    leading_numbers(text, 1)
}

/// `3.18` for `alpine-3.18.4`.
pub(super) fn major_and_minor(text: &str) -> Option<String> {
    leading_numbers(text, 2)
}

/// Looks for a code name from a table of code names and their releases.
pub(super) fn by_code_name(text: &str, releases: &[(&str, &str)]) -> Option<String> {
    let (_, release) = releases.iter().find(|(name, _)| text.contains(name))?;
    Some((*release).to_owned())
}
