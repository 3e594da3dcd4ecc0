//! A write-once file that maps keys to lists of values.
//!
//! A look-up reads one page of a hash table, one list and its values, however large the file is.
//! Everything that is read has a checksum, so damage is noticed and never taken for "no such key".
//!
//! From front to back, the file has the values, the lists of their spans, the pages that lead to
//! those lists, a header for the caller's use, and a trailer of fixed size.

mod layout;
mod reader;
mod writer;

pub(super) use layout::{Key, Span, Version, damaged};
pub(super) use reader::{Medium, Table};
pub(super) use writer::Writer;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::{ErrorKind, Result};

    /// A table in which each key's one value is that key.
    fn table_of(keys: &[Key]) -> Vec<u8> {
        let mut writer = Writer::new(Vec::new());
        for &key in keys {
            writer.insert(&[key], &key.0.to_le_bytes()).unwrap();
        }
        writer.finish(b"header", Version::One).unwrap()
    }

    fn values(table: &Table, key: Key) -> Vec<Vec<u8>> {
        let values = table.values(key, |bytes| Ok(bytes.to_vec())).unwrap();
        values.map(Result::unwrap).collect()
    }

    #[test]
    fn keys_that_crowd_one_page_are_all_found() {
        for count in [0, 20, 21, 22, 500] {
            let keys: Vec<Key> = (0..count)
                .map(|number| Key(u64::MAX - 2 * number))
                .collect();
            let (table, header) = Table::open(Medium::Memory(table_of(&keys))).unwrap();

            assert_eq!(header, b"header");
            for key in keys {
                assert_eq!(values(&table, key), [key.0.to_le_bytes()]);
                assert!(values(&table, Key(key.0 - 1)).is_empty());
            }
        }
    }

    #[test]
    fn values_that_were_held_back_keep_their_order() {
        let value = |number: u32| number.to_le_bytes().repeat(number as usize % 700);
        let mut writer = Writer::new(Vec::new());
        for number in 0..9000 {
            writer
                .insert_beside(Key(u64::from(number % 3)), value(number))
                .unwrap();
        }

        let bytes = writer.finish(b"", Version::One).unwrap();
        assert!(bytes.len() > 3 * writer::MAX_HELD_BYTES);

        let (table, _) = Table::open(Medium::Memory(bytes)).unwrap();
        assert!(
            values(&table, Key(1))
                .into_iter()
                .eq((1..9000).step_by(3).map(value))
        );
    }

    #[test]
    fn a_change_to_any_byte_is_noticed() {
        let keys: Vec<Key> = (0..30u8).map(|number| Key::new(0, &[number])).collect();
        let sound = table_of(&keys);

        for at in 0..sound.len() {
            let mut bytes = sound.clone();
            bytes[at] ^= 1;

            let checked = Table::open(Medium::Memory(bytes)).and_then(|(table, _)| table.check());
            assert!(checked.unwrap_err().is(ErrorKind::Damaged), "byte {at}");
        }
    }
}
