//! CPE names, by which equipment vendors and distributions identify their products.

use crate::parse::text::percent_decode;

/// Part, vendor, product, version, update, edition, language, software edition, target software,
/// target hardware, and other.
const FIELDS: usize = 11;
const VERSION: usize = 3;
const EDITION: usize = 5;
const FIRST_PACKED: usize = 7;

/// A CPE's fields, decoded and in lower case. An empty one stands for any value.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Cpe {
    text: String,
    fields: [String; FIELDS],
}

impl Cpe {
    /// Reads the 2.3 form `cpe:2.3:a:vendor:product:…` or the 2.2 form `cpe:/a:vendor:product`.
    /// `None` unless it names a vendor and a product.
    pub fn parse(text: &str) -> Option<Self> {
        let lower_case = text.trim().to_ascii_lowercase();
        let mut fields = match lower_case.strip_prefix("cpe:2.3:") {
            Some(rest) => split_formatted_string(rest),
            None => split_uri(lower_case.strip_prefix("cpe:/")?),
        };
        if fields.len() > FIELDS {
            return None;
        }

        fields.resize(FIELDS, String::new());
        for field in fields.iter_mut().filter(|field| *field == "*") {
            field.clear();
        }

        let cpe = Self {
            text: text.trim().to_owned(),
            fields: fields.try_into().ok()?,
        };
        let [vendor, product, ..] = cpe.identity();
        (!vendor.is_empty() && !product.is_empty()).then_some(cpe)
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// The vendor, the product, the version, the update and the edition.
    pub fn identity(&self) -> [&str; 5] {
        [1, 2, VERSION, 4, EDITION].map(|index| self.fields[index].as_str())
    }

    pub fn version(&self) -> Option<&str> {
        Some(self.fields[VERSION].as_str()).filter(|version| !matches!(*version, "" | "-"))
    }

    /// What statements on the product are filed under.
    pub fn key(&self) -> String {
        let [vendor, product, ..] = self.identity();
        format!("cpe:{vendor}:{product}")
    }

    /// Whether `actual` agrees in every field that this one gives. A field that only this one gives
    /// does not agree, since the component may have any value there.
    pub fn includes(&self, actual: &Self) -> bool {
        self.fields
            .iter()
            .zip(&actual.fields)
            .all(|(stated, actual)| match stated.strip_suffix('*') {
                Some(start) => !actual.is_empty() && actual.starts_with(start),
                // "Not applicable" is what a field that is left out usually means.
                None => {
                    stated.is_empty() || stated == actual || (stated == "-" && actual.is_empty())
                }
            })
    }
}

/// In the 2.3 form, a backslash escapes the next character.
fn split_formatted_string(text: &str) -> Vec<String> {
    let mut fields = Vec::new();
    let mut field = String::new();

    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        match character {
            ':' => fields.push(std::mem::take(&mut field)),
            '\\' => field.extend(characters.next()),
            _ => field.push(character),
        }
    }

    fields.push(field);
    fields
}

/// The 2.2 form packs the last four fields into its edition: `~edition~a~b~c~d`.
fn split_uri(text: &str) -> Vec<String> {
    let mut fields: Vec<String> = text
        .split(':')
        .map(|field| percent_decode(field).into_owned())
        .collect();

    if let Some(packed) = fields
        .get(EDITION)
        .and_then(|edition| edition.strip_prefix('~'))
    {
        let mut packed: Vec<String> = packed.split('~').map(str::to_owned).collect();
        fields[EDITION] = packed.remove(0);
        fields.resize(FIRST_PACKED, String::new());
        fields.extend(packed);
    }
    fields
}

#[cfg(test)]
mod tests {
    use super::*;

    fn includes(stated: &str, actual: &str) -> bool {
        Cpe::parse(stated)
            .unwrap()
            .includes(&Cpe::parse(actual).unwrap())
    }

    #[test]
    fn both_forms_are_compared_field_by_field() {
        let router = r"cpe:2.3:o:Acme:router\+:2.1:*:*:*:pro:*:*:*";

        assert!(includes("cpe:/o:acme:router%2b", router));
        assert!(includes("cpe:/o:acme:router%2b:2.1::~~pro~~~", router));
        assert!(includes(r"cpe:2.3:o:acme:router\+:2.*", router));
        assert!(!includes("cpe:/o:acme:router%2b:2.1.1", router));
        assert!(!includes("cpe:/h:acme:router%2b", router));
        assert!(!includes(router, "cpe:/o:acme:router%2b:2.1"));
    }

    #[test]
    fn a_cpe_must_name_a_product() {
        assert_eq!(Cpe::parse("cpe:2.3:a:acme:*"), None);
        assert_eq!(Cpe::parse("pkg:npm/a"), None);
    }
}
