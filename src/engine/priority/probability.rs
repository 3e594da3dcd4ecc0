//! The threshold of `--fail-on-epss`, checked as it is read.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::error::{Error, Result, error, fail};

/// A number from 0 to 1.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(try_from = "f64")]
pub(crate) struct Probability(f64);

impl Probability {
    pub fn parse(text: &str) -> Result<Self> {
        let number: f64 = text
            .trim()
            .parse()
            .map_err(|_| error!("it is not a number from 0 to 1, such as 0.1 for 10%"))?;
        Self::try_from(number)
    }

    pub fn is_reached_by(self, score: Option<f64>) -> bool {
        score.is_some_and(|score| score >= self.0)
    }
}

impl TryFrom<f64> for Probability {
    type Error = Error;

    fn try_from(number: f64) -> Result<Self> {
        // No score would ever reach a threshold of 10, so that gate would pass everything.
        if !(0.0..=1.0).contains(&number) {
            fail!("{number} is not a number from 0 to 1, such as 0.1 for 10%");
        }
        Ok(Self(number))
    }
}
