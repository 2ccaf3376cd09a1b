//! Values and rows as a program would write them, and the order in which they are shown.

use std::cmp::Ordering;

use super::model::Model;
use super::{Float, Printer, Signed, Word};
use crate::schema::{Field, Shape, Sort};

/// Each letter that may follow a backslash in a symbol, and the byte that the two stand for.
pub const ESCAPES: [(u8, u8); 9] = [
    (b'"', b'"'),
    (b'\\', b'\\'),
    (b'a', 7),
    (b'b', 8),
    (b't', b'\t'),
    (b'n', b'\n'),
    (b'v', 11),
    (b'f', 12),
    (b'r', b'\r'),
];

impl Model<'_> {
    pub fn value_text(&self, word: Word, sort: Sort) -> String {
        let mut text = Vec::new();
        Printer::new(self.program.schema, self.run.values).print(&mut text, word, sort, &mut quote);
        String::from_utf8_lossy(&text).into_owned()
    }

    pub fn value_texts(&self, relation: usize, row: &[Word]) -> Vec<String> {
        let columns = self.program.schema.relations[relation].columns;
        row.iter().zip(columns).map(|(&word, &(_, sort))| self.value_text(word, sort)).collect()
    }

    pub fn row_text(&self, relation: usize, row: &[Word]) -> String {
        let name = self.program.schema.relations[relation].name;
        format!("{name}({})", self.value_texts(relation, row).join(", "))
    }

    /// By value, since the ids of symbols and terms vary with the number of threads.
    pub fn compare_rows(&self, relation: usize, left: &[Word], right: &[Word]) -> Ordering {
        let (schema, values) = (self.program.schema, self.run.values);
        let mut waiting =
            Vec::from_iter(last_first(schema.relations[relation].columns, left, right));
        while let Some((sort, left, right)) = waiting.pop() {
            let order = match sort {
                _ if left == right => continue,
                Sort::Number => (left as Signed).cmp(&(right as Signed)),
                Sort::Float => Float::from_bits(left).total_cmp(&Float::from_bits(right)),
                Sort::Symbol => values.symbol(left).cmp(values.symbol(right)),
                Sort::Term(position) if schema.types[position].shape != Shape::Enumeration => {
                    match (values.term(left), values.term(right)) {
                        (Some((one, left)), Some((other, right))) if one == other => {
                            waiting.extend(last_first(
                                schema.constructors[one].fields,
                                left,
                                right,
                            ));
                            continue;
                        }
                        (left, right) => left.cmp(&right),
                    }
                }
                Sort::Unsigned | Sort::Term(_) => left.cmp(&right),
            };
            if order.is_ne() {
                return order;
            }
        }
        Ordering::Equal
    }
}

fn last_first<'a>(
    fields: &'static [Field],
    left: &'a [Word],
    right: &'a [Word],
) -> impl Iterator<Item = (Sort, Word, Word)> + 'a {
    (0..fields.len()).rev().map(move |field| (fields[field].1, left[field], right[field]))
}

/// The result is UTF-8, cannot act on a terminal, and reads back as a part of a query.
fn quote(out: &mut Vec<u8>, symbol: &[u8]) {
    let escape = |out: &mut Vec<u8>, byte: u8| match ESCAPES.iter().find(|pair| pair.1 == byte) {
        Some(&(letter, _)) => out.extend([b'\\', letter]),
        None => out.extend(format!("\\x{byte:02x}").bytes()),
    };
    out.push(b'"');
    for chunk in symbol.utf8_chunks() {
        for character in chunk.valid().chars() {
            let mut buffer = [0; 4];
            let bytes = character.encode_utf8(&mut buffer).bytes();
            if character.is_control() || matches!(character, '"' | '\\') {
                bytes.for_each(|byte| escape(out, byte));
            } else {
                out.extend(bytes);
            }
        }
        chunk.invalid().iter().for_each(|&byte| escape(out, byte));
    }
    out.push(b'"');
}
