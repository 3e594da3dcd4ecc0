//! Reads the `WWW-Authenticate` header by which a registry asks for credentials (RFC 9110, 11.6.1).

#[derive(Debug, PartialEq)]
pub(super) enum Challenge {
    Basic,
    Bearer(TokenService),
}

/// Where to get a token, and what to ask for.
#[derive(Debug, PartialEq)]
pub(super) struct TokenService {
    pub realm: String,
    pub service: Option<String>,
    pub scope: Option<String>,
}

impl Challenge {
    /// A bearer token is preferred, where a registry offers both.
    pub fn parse(header: &str) -> Option<Self> {
        let lower_case = header.to_ascii_lowercase();
        let Some(start) = lower_case.find("bearer ") else {
            return lower_case.contains("basic").then_some(Self::Basic);
        };

        let parameters = parameters(&header[start + "bearer ".len()..]);
        let value_of = |wanted: &str| {
            let mut parameters = parameters.iter();
            let (_, value) = parameters.find(|(name, _)| name.eq_ignore_ascii_case(wanted))?;
            Some((*value).to_owned())
        };
        Some(Self::Bearer(TokenService {
            realm: value_of("realm")?,
            service: value_of("service"),
            scope: value_of("scope"),
        }))
    }
}

/// The names and values of `name="value",name=value`. A quoted value may hold commas.
fn parameters(mut text: &str) -> Vec<(&str, &str)> {
    let mut parameters = Vec::new();

    while let Some((name, rest)) = text.split_once('=') {
        let rest = rest.trim_start();
        let (value, rest) = match rest.strip_prefix('"') {
            Some(quoted) => quoted.split_once('"').unwrap_or((quoted, "")),
            None => rest.split_once(',').unwrap_or((rest, "")),
        };
        parameters.push((name.trim_matches([',', ' ', '\t']), value.trim()));
        text = rest;
    }
    parameters
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scope_may_hold_commas() {
        let header =
            r#"Basic realm="a", bearer Realm="https://t/?a=b", scope="r:a:pull,push",service=s"#;

        let expected = TokenService {
            realm: "https://t/?a=b".to_owned(),
            service: Some("s".to_owned()),
            scope: Some("r:a:pull,push".to_owned()),
        };
        assert_eq!(Challenge::parse(header), Some(Challenge::Bearer(expected)));
    }

    #[test]
    fn other_schemes_are_not_answered() {
        assert_eq!(Challenge::parse("Basic realm=a"), Some(Challenge::Basic));
        assert_eq!(Challenge::parse("Negotiate"), None);
        assert_eq!(Challenge::parse("Bearer service=s"), None);
    }
}
