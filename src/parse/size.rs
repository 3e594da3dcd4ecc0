//! Sizes in bytes, and how messages write them.

pub(super) const KIB: u64 = 1024;
pub(super) const MIB: u64 = 1024 * KIB;
pub(super) const GIB: u64 = 1024 * MIB;

/// `512 bytes`, `16 MiB`, `1.5 GiB`.
pub(crate) fn human_size(bytes: u64) -> String {
    let (unit_size, unit) = match bytes {
        GIB.. => (GIB, "GiB"),
        MIB.. => (MIB, "MiB"),
        KIB.. => (KIB, "KiB"),
        _ => (1, "bytes"),
    };

    if bytes.is_multiple_of(unit_size) {
        format!("{} {unit}", bytes / unit_size)
    } else {
        format!("{:.1} {unit}", bytes as f64 / unit_size as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_has_a_decimal_only_where_it_is_not_whole() {
        assert_eq!(human_size(0), "0 bytes");
        assert_eq!(human_size(1023), "1023 bytes");
        assert_eq!(human_size(16 * MIB), "16 MiB");
        assert_eq!(human_size(GIB + GIB / 2), "1.5 GiB");
    }
}
