//! What an RPM's version tells of its build: `1:18.20.4-1.module+el8.10.0+22199+56ea0ead`.

/// The dist tag, such as `el9` or `el9_2`, which names the release that it was built for.
pub(crate) fn dist_tag(version: &str) -> Option<&str> {
    let (_, release) = version.rsplit_once('-')?;

    release.match_indices("el").find_map(|(start, _)| {
        let tag = release[start..].split(['.', '+']).next()?;
        let stands_alone = release[..start].ends_with(['.', '+', '_']);
        (stands_alone && tag[2..].starts_with(|first: char| first.is_ascii_digit())).then_some(tag)
    })
}

/// The major release of Enterprise Linux in the dist tag.
pub(super) fn enterprise_release(version: &str) -> Option<String> {
    super::release::major(dist_tag(version)?)
}

/// Whether it was built for a module. Red Hat writes `.module+el8`, and AlmaLinux `.module_el8`.
pub(crate) fn is_modular(version: &str) -> bool {
    version.contains(".module+") || version.contains(".module_")
}

/// The name and the stream in a module's label: `nodejs:20` in `nodejs:20:9040020240807:rhel9`.
pub(crate) fn module_stream(label: &str) -> Option<String> {
    let mut parts = label.split(':');
    let name = parts.next().filter(|name| !name.is_empty())?;
    let stream = parts.next().filter(|stream| !stream.is_empty())?;
    Some(format!("{name}:{stream}"))
}

/// Splits `1:2.5.0-1` into its epoch, if it has one, and the rest.
pub(crate) fn split_epoch(version: &str) -> (Option<&str>, &str) {
    match version.split_once(':') {
        Some((epoch, rest)) if epoch.bytes().all(|byte| byte.is_ascii_digit()) => {
            (Some(epoch), rest)
        }
        _ => (None, version),
    }
}

/// The upstream project's version, without the epoch and the release.
pub(crate) fn upstream_version(version: &str) -> &str {
    let (_, rest) = split_epoch(version);
    rest.split('-').next().unwrap_or(rest)
}

/// How many leading parts of their upstream versions two builds share: 1 for 18.2 and 18.20.
pub(crate) fn shared_parts(left: &str, right: &str) -> usize {
    let pairs = upstream_version(left)
        .split('.')
        .zip(upstream_version(right).split('.'));
    pairs.take_while(|(left, right)| left == right).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_dist_tag_is_found_in_each_kind_of_build() {
        assert_eq!(dist_tag("2.5.0-3.el9_5.1"), Some("el9_5"));
        assert_eq!(dist_tag("1:18.2-1.module+el8.10.0+1+ab"), Some("el8"));
        assert_eq!(dist_tag("1.0-1.module_el9.4.0+1+ab"), Some("el9"));
        assert_eq!(dist_tag("1.el5-0.rel2.fc40"), None);
    }
}
