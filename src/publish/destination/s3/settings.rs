//! The usual `AWS_*` variables, which give the credentials, the region and the endpoint.
//!
//! The S3 client takes the first kind of credentials whose variables are all set, and otherwise
//! asks the instance metadata address. A slip in a role's variables would then publish as the
//! machine, so they are checked here, before any request.

use std::collections::BTreeMap;
use std::time::Duration;

use object_store::RetryConfig;
use object_store::aws::AmazonS3Builder;
use url::Url;

use crate::error::{Result, error};
use crate::source::is_loopback;

/// Each kind of credentials, as the variables that it needs.
const CREDENTIALS: [&[&str]; 4] = [
    &["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"],
    &["AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN"],
    &["AWS_CONTAINER_CREDENTIALS_RELATIVE_URI"],
    &[
        "AWS_CONTAINER_CREDENTIALS_FULL_URI",
        "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE",
    ],
];
const METADATA_ENDPOINT: &str = "AWS_METADATA_ENDPOINT";

/// The first of these that is set names the endpoint.
const ENDPOINTS: [&str; 3] = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"];

pub(super) fn from_environment() -> Result<AmazonS3Builder> {
    let texts = std::env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
    let variables = Variables::new(texts);

    variables.check_credentials()?;
    Ok(variables.settings())
}

/// The `AWS_*` variables that have a value. CI gives a secret that is not set as an empty one.
struct Variables(BTreeMap<String, String>);

impl Variables {
    fn new(all: impl Iterator<Item = (String, String)>) -> Self {
        let set = all.filter(|(name, value)| name.starts_with("AWS_") && !value.is_empty());
        Self(set.collect())
    }

    fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    fn check_credentials(&self) -> Result<()> {
        let mut incomplete = None;
        for names in CREDENTIALS {
            let set = names.iter().find(|name| self.has(name));
            let missing = names.iter().find(|name| !self.has(name));

            match (set, missing) {
                (_, None) => return Ok(()),
                (Some(set), Some(missing)) => {
                    incomplete.get_or_insert(error!("{set} is set, but {missing} is not"));
                }
                (None, Some(_)) => {}
            }
        }

        if let Some(error) = incomplete {
            return Err(error.hint("S3 credentials of this kind need both"));
        }
        if !self.has(METADATA_ENDPOINT) {
            return Err(error!("there are no S3 credentials").hint(
                "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, \
                 or AWS_METADATA_ENDPOINT for an instance's role",
            ));
        }
        Ok(())
    }

    fn settings(&self) -> AmazonS3Builder {
        let mut settings = AmazonS3Builder::new().with_retry(RetryConfig {
            max_retries: 3,
            retry_timeout: Duration::from_secs(60),
            ..RetryConfig::default()
        });

        for (name, value) in &self.0 {
            if let Ok(key) = name.to_ascii_lowercase().parse() {
                settings = settings.with_config(key, value);
            }
        }
        if self.endpoint_is_loopback() {
            return settings.with_allow_http(true);
        }
        settings
    }

    fn endpoint_is_loopback(&self) -> bool {
        let Some(endpoint) = ENDPOINTS.iter().find_map(|name| self.0.get(*name)) else {
            return false;
        };
        Url::parse(endpoint).is_ok_and(|url| is_loopback(&url))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Checks the variables alone. No client is built, so nothing can be requested.
    fn check(names: &[&str], value: &str) -> Result<()> {
        let all = names
            .iter()
            .map(|name| (name.to_string(), value.to_owned()));
        Variables::new(all).check_credentials()
    }

    #[test]
    fn whole_credentials_are_taken_unless_they_are_empty() {
        for names in CREDENTIALS.into_iter().chain([&[METADATA_ENDPOINT][..]]) {
            assert!(check(names, "set").is_ok(), "{names:?}");
            assert!(check(names, "").is_err(), "{names:?}");
        }
    }

    #[test]
    fn half_of_any_credentials_never_falls_through_to_the_instance() {
        let pairs = CREDENTIALS.into_iter().filter(|names| names.len() > 1);
        for &name in pairs.flatten() {
            for names in [&[name][..], &[name, METADATA_ENDPOINT]] {
                let error = check(names, "set").unwrap_err().to_string();
                assert!(error.contains(&format!("{name} is set, but")), "{error}");
            }
        }
    }
}
