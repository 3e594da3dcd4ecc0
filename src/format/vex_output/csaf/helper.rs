//! A selector as CSAF's "product identification helper", by which readers recognise a product.

use serde_json::{Value, json};

use crate::format::csaf::bom_ref_uri;
use crate::format::openvex::{hash_algorithm, purl_with_range};
use crate::model::{Identity, Purl, Selector};

const PURL_NAMESPACE: &str = "https://github.com/package-url/purl-spec";
const BOM_LINK_NAMESPACE: &str = "https://cyclonedx.org/capabilities/bomlink/";
const BOM_REF_NAMESPACE: &str = "https://cyclonedx.org/docs/1.6/json/#components_items_bom-ref";

pub(super) fn can_name(selector: &Selector) -> bool {
    // Nearly every selector is a plain purl, for which nothing has to be built.
    let is_plain_purl = selector.purl().is_some() && selector.versions.is_none();
    (is_plain_purl && holds_everywhere(selector)) || write(selector).is_some()
}

/// Whether it means the same in every input, and from every source.
fn holds_everywhere(selector: &Selector) -> bool {
    selector.copy_ref.is_none() && !selector.repeats_subcomponent
}

/// Gives `None` where CSAF has no way to say the selector as narrowly.
pub(super) fn write(selector: &Selector) -> Option<Value> {
    if !holds_everywhere(selector) {
        return None;
    }

    match (&selector.identity, &selector.versions) {
        // A range goes into the purl too, since some readers skip the branch that has it.
        (Identity::Purl(_), _) => Some(by_purl(&purl_with_range(selector)?)),
        (Identity::Cpe { cpe, has_purl }, _) if !has_purl && is_valid_cpe(cpe.as_str()) => {
            Some(json!({ "cpe": cpe.as_str() }))
        }
        (Identity::Hash(digest), None) => {
            // CSAF spells algorithms as OpenSSL does.
            let algorithm = hash_algorithm(digest)?.replace("sha-", "sha");
            let hash = json!({ "algorithm": algorithm, "value": digest });
            Some(json!({ "hashes": [{ "filename": "unknown", "file_hashes": [hash] }] }))
        }
        (Identity::Reference { id, bom: None }, None) => {
            Some(by_uri(BOM_REF_NAMESPACE, &bom_ref_uri(id)))
        }
        (Identity::Reference { .. }, None) => {
            let link = selector.to_string();
            is_uri(&link).then(|| by_uri(BOM_LINK_NAMESPACE, &link))
        }
        _ => None,
    }
}

fn by_uri(namespace: &str, uri: &str) -> Value {
    json!({ "x_generic_uris": [{ "namespace": namespace, "uri": uri }] })
}

/// The field `purl` takes only a valid one (test 6.1.13), and scanners write others too.
fn by_purl(purl: &Purl) -> Value {
    if keeps_rules_of_its_type(purl) {
        json!({ "purl": purl.canonical() })
    } else {
        by_uri(PURL_NAMESPACE, &purl.canonical())
    }
}

/// The purl specification's rules for single types, as far as validators apply them.
fn keeps_rules_of_its_type(purl: &Purl) -> bool {
    let has_namespace = purl.namespace().is_some();
    let version = purl.version();

    match purl.package_type() {
        "conan" if has_namespace => purl.qualifiers().next().is_some(),
        "conan" => purl.qualifier("channel").is_none(),
        "cran" => version.is_some(),
        "golang" => version
            .and_then(|version| version.strip_prefix('v'))
            .is_none_or(is_semver),
        "maven" => has_namespace,
        "mlflow" | "oci" => !has_namespace,
        "pub" => is_made_of(purl.name(), "_-"),
        "swift" => has_namespace && version.is_some(),
        _ => true,
    }
}

fn is_semver(version: &str) -> bool {
    let (version, build) = version.split_once('+').unwrap_or((version, "0"));
    let (core, pre_release) = version.split_once('-').unwrap_or((version, "0"));

    let is_identifier = |part: &str| !part.is_empty() && is_made_of(part, "-");
    let is_number = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let has_leading_zero = |part: &str| is_number(part) && part.len() > 1 && part.starts_with('0');
    let mut ordered_parts = core.split('.').chain(pre_release.split('.'));

    core.split('.').count() == 3
        && core.split('.').all(is_number)
        && ordered_parts.all(|part| is_identifier(part) && !has_leading_zero(part))
        && build.split('.').all(is_identifier)
}

/// Whether the schema's pattern takes it. A CPE with wildcards inside a field is not tried.
fn is_valid_cpe(cpe: &str) -> bool {
    const LANGUAGE: usize = 6;

    if let Some(fields) = cpe.strip_prefix("cpe:/") {
        return fields.starts_with(['a', 'h', 'o'])
            && fields.split(':').count() <= 7
            && is_made_of(fields, "._-~%:");
    }

    let fields = without_escapes(cpe.strip_prefix("cpe:2.3:").unwrap_or_default());
    let fields: Vec<&str> = fields.split(':').collect();
    let is_field = |field: &&str| *field == "*" || (!field.is_empty() && is_made_of(field, "._-"));

    fields.len() == 11
        && fields.iter().all(is_field)
        && matches!(fields[0], "a" | "h" | "o" | "*" | "-")
        && (matches!(fields[LANGUAGE], "*" | "-") || matches!(fields[LANGUAGE].len(), 2 | 3 | 5))
}

/// Puts a letter in the place of each punctuation mark that a backslash escapes.
fn without_escapes(text: &str) -> String {
    let mut plain = String::new();
    let mut characters = text.chars().peekable();

    while let Some(character) = characters.next() {
        let needs_escape = |next: &char| next.is_ascii_punctuation() && !"._-".contains(*next);
        let is_escape = character == '\\' && characters.next_if(needs_escape).is_some();
        plain.push(if is_escape { 'x' } else { character });
    }
    plain
}

fn is_uri(text: &str) -> bool {
    is_made_of(text, "-._~:/?#@!$&'()*+,;=%") && text.matches('#').count() <= 1
}

/// Whether it has only ASCII letters, digits and these marks.
fn is_made_of(text: &str, marks: &str) -> bool {
    text.chars()
        .all(|character| character.is_ascii_alphanumeric() || marks.contains(character))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_purls_that_validators_take_go_into_the_purl_field() {
        let is_valid = |purl: &str| keeps_rules_of_its_type(&purl.parse().unwrap());

        assert!(is_valid(
            "pkg:golang/a/b@v0.0.0-20240101000000-0123456789ab"
        ));
        assert!(is_valid("pkg:golang/a/b@v2.0.0+incompatible"));
        assert!(is_valid("pkg:golang/stdlib@1.21"));
        assert!(!is_valid("pkg:golang/stdlib@v1.21"));
        assert!(!is_valid("pkg:maven/log4j@1.2"));
        assert!(!is_valid("pkg:oci/team/shop"));
    }

    #[test]
    fn only_cpes_that_the_schema_takes_are_written() {
        assert!(is_valid_cpe("cpe:/o:example:router_os:9"));
        assert!(is_valid_cpe(r"cpe:2.3:a:example:c\+\+:1.0:*:*:*:*:*:*:*"));
        assert!(!is_valid_cpe("cpe:2.3:a:example:router:1.0"));
        assert!(!is_valid_cpe("cpe:/a:example:two words"));
    }
}
