//! CycloneDX's BOM-Links, by which a VEX document points into one particular SBOM.

const SCHEME: &str = "urn:cdx:";

/// One version of one CycloneDX BOM.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct BomId {
    /// The serial number's UUID, in lower case.
    pub serial: String,
    pub version: u64,
}

impl BomId {
    pub fn new(serial_number: &str, version: u64) -> Self {
        let serial_number = serial_number.trim().to_ascii_lowercase();
        Self {
            serial: serial_number.trim_start_matches("urn:uuid:").to_owned(),
            version,
        }
    }

    /// Splits `urn:cdx:SERIAL/VERSION#BOM-REF`. A link to the whole BOM has an empty bom-ref.
    pub fn from_link(link: &str) -> Option<(Self, &str)> {
        let (scheme, rest) = link.split_at_checked(SCHEME.len())?;
        if !scheme.eq_ignore_ascii_case(SCHEME) {
            return None;
        }

        let (bom, bom_ref) = rest.split_once('#').unwrap_or((rest, ""));
        let (serial, version) = bom.split_once('/')?;
        Some((Self::new(serial, version.parse().ok()?), bom_ref))
    }

    pub fn link(&self, bom_ref: &str) -> String {
        let separator = if bom_ref.is_empty() { "" } else { "#" };
        format!(
            "{SCHEME}{}/{}{separator}{bom_ref}",
            self.serial, self.version
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_names_a_serial_number_in_any_letter_case() {
        let (bom, bom_ref) = BomId::from_link("URN:cdx:ABC/2#lib").unwrap();

        assert_eq!(bom, BomId::new("urn:uuid:abc", 2));
        assert_eq!(bom.link(bom_ref), "urn:cdx:abc/2#lib");
    }
}
