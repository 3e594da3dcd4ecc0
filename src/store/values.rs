//! How an index's values are encoded: in postcard, with any additions of version 2 after the bytes
//! of version 1.

use std::cell::RefCell;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use zstd::bulk::{Compressor, Decompressor};

use super::table::damaged;
use crate::error::{Error, Result};
use crate::model::exploitation::ExploitationRecord;
use crate::model::{Advisory, Statement};
use crate::schema::advisory_v2::AdvisoryAdditions;
use crate::schema::store_v2::PackedAdvisory;
use crate::schema::{advisory_v1, exploitation_v2, statement_v1, statement_v2};

pub(super) fn encode(value: &impl Serialize) -> Result<Vec<u8>> {
    /// Room for most records, since a list that grows from nothing is copied ten times.
    const USUAL_BYTES: usize = 4096;

    let mut bytes = Vec::with_capacity(USUAL_BYTES);
    encode_onto(&mut bytes, value)?;
    bytes.shrink_to_fit();
    Ok(bytes)
}

pub(super) fn encode_with(
    value: &impl Serialize,
    additions: Option<&impl Serialize>,
) -> Result<Vec<u8>> {
    match additions {
        Some(additions) => encode(&(value, additions)),
        None => encode(value),
    }
}

pub(super) fn encode_onto(bytes: &mut Vec<u8>, value: &impl Serialize) -> Result<()> {
    postcard::to_io(value, bytes).map_err(Error::new)?;
    Ok(())
}

/// Decodes the value that `bytes` start with, and moves them past it.
pub(super) fn take<'a, T: Deserialize<'a>>(bytes: &mut &'a [u8]) -> Result<T> {
    let (value, rest) = postcard::take_from_bytes(bytes).map_err(|_| damaged())?;
    *bytes = rest;
    Ok(value)
}

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|_| damaged())
}

/// A value, and the additions that follow it if there are any.
pub(super) fn decode_with<'a, T: Deserialize<'a>, A: DeserializeOwned>(
    bytes: &'a [u8],
) -> Result<(T, Option<A>)> {
    let (value, rest) = postcard::take_from_bytes(bytes).map_err(|_| damaged())?;
    let additions = if rest.is_empty() {
        None
    } else {
        Some(decode(rest)?)
    };
    Ok((value, additions))
}

pub(super) fn whole_advisory(
    stored: advisory_v1::Advisory,
    additions: Option<AdvisoryAdditions>,
) -> Advisory {
    let mut advisory = Advisory::from(stored);
    if let Some(additions) = additions {
        additions.add_to(&mut advisory);
    }
    advisory
}

pub(super) fn decode_advisory(bytes: &[u8]) -> Result<Advisory> {
    let (stored, additions) = decode_with(bytes)?;
    Ok(whole_advisory(stored, additions))
}

pub(super) fn decode_exploitation(bytes: &[u8]) -> Result<ExploitationRecord> {
    Ok(decode::<exploitation_v2::ExploitationRecord>(bytes)?.into())
}

pub(super) fn decode_chunk(compressed: &[u8]) -> Result<Vec<Statement>> {
    decode::<statement_v1::StatementTable>(&decompress(compressed)?)?.into_statements()
}

pub(super) fn decode_conditional_chunk(compressed: &[u8]) -> Result<Vec<Statement>> {
    decode::<statement_v2::StatementTable>(&decompress(compressed)?)?.into_statements()
}

/// The advisories of a pack whose ids pass the test.
pub(super) fn decode_pack(
    mut rest: &[u8],
    is_wanted: impl Fn(&[&str]) -> bool,
) -> Result<Vec<Advisory>> {
    let mut advisories = Vec::new();
    while !rest.is_empty() {
        let packed: PackedAdvisory = take(&mut rest)?;
        if is_wanted(&packed.ids) {
            advisories.push(decode_advisory(packed.record)?);
        }
    }
    Ok(advisories)
}

pub(super) fn compress(bytes: &[u8]) -> Result<Vec<u8>> {
    const FASTEST_LEVEL: i32 = 1;
    thread_local! {
        static COMPRESSOR: RefCell<Compressor<'static>> = RefCell::default();
    }

    COMPRESSOR.with_borrow_mut(|zstd| {
        zstd.set_compression_level(FASTEST_LEVEL)?;
        Ok(zstd.compress(bytes)?)
    })
}

pub(super) fn decompress(compressed: &[u8]) -> Result<Vec<u8>> {
    thread_local! {
        // To set one up costs more than to unpack a small chunk.
        static DECOMPRESSOR: RefCell<Decompressor<'static>> = RefCell::default();
    }

    let Ok(Some(size)) = zstd::zstd_safe::get_frame_content_size(compressed) else {
        return Err(damaged());
    };
    DECOMPRESSOR
        .with_borrow_mut(|zstd| zstd.decompress(compressed, size as usize))
        .map_err(|_| damaged())
}
